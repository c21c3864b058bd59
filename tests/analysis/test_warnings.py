"""Repeated subjects, and terms that separate."""

import numpy as np
import pandas as pd
import pytest
from tables import csv, family_flags, load, trial

WHO = np.arange(120) // 4
TABLE = trial("gaussian", 120)


@pytest.mark.parametrize(
    ("name", "values", "roles"),
    [
        ("patient", WHO, {}),
        ("Subject No.", WHO // 4 + 100, {}),
        ("record_id", WHO, {}),
        ("USUBJID", [f"01-701-{k}" for k in WHO], {"drop": ["USUBJID"]}),
        ("Kennung", [f"P{k:03}" for k in WHO], {}),
        ("token", [f"{(k + 11) ** 9:x}a1" for k in WHO], {}),
        ("id", np.minimum(np.arange(120), 100 + np.arange(120) % 10), {"id": "id"}),
    ],
)
def test_a_repeated_identifier_is_found(tmp_path, name, values, roles):
    found = load(tmp_path, csv(TABLE.assign(**{name: values})), **roles).subjects
    assert found == (name, len(set(values)), 120)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("patient", np.arange(120)),
        ("patient", WHO % 2),
        ("subject", np.resize(["maths", "art", "music", "history"], 120)),
        ("child", np.resize([0, 0, 0, 0, 1, 1, 2, 3, 4, 5, 6], 120)),
        ("plant", WHO / 7),
        ("site_id", WHO // 4),
        ("paid", WHO),
        ("visit", [f"V{k % 8}" for k in range(120)]),
        ("day", [f"2020-01-{k + 1:02}" for k in WHO]),
    ],
)
def test_other_columns_are_not(tmp_path, name, values):
    assert load(tmp_path, csv(TABLE.assign(**{name: values}))).subjects is None


def test_the_advice_ends_the_leak(fitted):
    table = (
        trial("gaussian", 40)
        .iloc[np.arange(200) // 5]
        .assign(patient=[f"P{k // 5}" for k in range(200)])
    )
    table["y"] = np.repeat(np.random.default_rng(1).choice(["No", "Yes"], 40), 5)
    leaky = fitted(table, "--penalty lasso")
    assert "--groups patient" in leaky.warnings[0]
    assert float(leaky.table("errors")["AUC"].iloc[0]) > 0.95
    grouped = fitted(table, "--groups patient")
    assert not grouped.warnings
    assert float(grouped.table("errors")["AUC"].iloc[0]) < 0.75


def without_events(table, family, rows):
    column, none = {"binomial": ("y", "No"), "poisson": ("y", 0), "cox": ("died", 0)}[family]
    return table.assign(**{column: table[column].mask(rows, none)})


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
@pytest.mark.parametrize(
    ("site", "options"), [("B", ""), ("A", "--ridge 1"), ("D", "--whole-factors")]
)
def test_a_kept_level_with_no_events_is_named(fitted, family, site, options):
    table = trial(family)
    table = without_events(table, family, table["site"] == site)
    (warning,) = fitted(table, f"{family_flags(family)} --keep site {options}").warnings
    assert f"through the kept term site={site}. Its coefficient" in warning


def test_a_selected_term_that_separates_is_named(fitted):
    table = trial("binomial")
    result = fitted(table.assign(y=np.where(table["dose"] > 0, "Yes", "No")), "--shrinkage 0")
    assert "through the term dose" in result.warnings[0]
    assert "separates" in result.table("coefficients")["Remarks"]["dose"]


@pytest.mark.parametrize("seed", [8, 12])  # both events fall in one fold, and so seem far out
def test_the_only_two_events_at_a_site_are_not_blamed(fitted, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame({"x": rng.normal(size=100), "site": rng.choice(list("ABC"), 100)})
    table["y"] = ((rng.random(100) < 0.15) & (table["site"] != "C")).astype(int)
    table.loc[table.index[table["site"] == "C"][:2], "y"] = 1
    result = fitted(table, "--family binomial --keep site --size 0")
    (warning,) = result.warnings
    assert "when 1 of the 5 folds is held out" in warning
    assert "the kept term site=C" in warning
    assert "calibration slope far too low" in warning


def test_a_wrong_count_is_still_found_beside_a_site_with_no_events(fitted):
    table = trial("poisson")
    table = without_events(table, "poisson", table["site"] == "D")
    row = (table["site"] == "A").idxmax()
    table.loc[row, "y"] = 900
    spoilt, separated = fitted(table, "--family poisson --keep site").warnings
    assert f"--drop-rows {row + 2} " in spoilt
    assert "site=D" in separated
