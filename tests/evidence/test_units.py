"""No verdict depends on a measure's units."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from commands import SMALL
from hypothesis import given, settings
from hypothesis import strategies as st

from thresreg import run_study
from thresreg.evidence.agreement import compare
from thresreg.evidence.matching import Match
from thresreg.evidence.published import PublishedCell
from thresreg.evidence.units import Unit, observed_unit, unit_in
from thresreg.study.plan import make_plan

DRAWS = {
    "never": lambda rng, n: np.zeros(n),
    "always": lambda rng, n: np.ones(n),
    "rare": lambda rng, n: 1.0 * (rng.random(n) < 0.02),
    "count": lambda rng, n: 1.0 * rng.poisson(3, n),
    "loss": lambda rng, n: rng.exponential(size=n),
}


def z_of(values, value, last_digit, statistic, sd, unit):
    cell = PublishedCell(1, {}, "m", "x", statistic, value, sd, 200, "", last_digit)
    row = {"setting": 1, "method": "m", "measure": "x", "mean": values.mean(), "failed": 0}
    summary = pd.DataFrame([row | {"sd": values.std(ddof=1), "replicates": len(values)}])
    return compare(summary, [Match(1, cell)], lambda *_: values, lambda *_: unit)["z"][0]


@settings(max_examples=400)
@given(
    st.sampled_from(list(DRAWS)),
    st.integers(0, 1000),
    st.sampled_from(["mean", "mean and sd", "sd", "median", "q0.9", "q0.05"]),
    st.integers(0, 400),
    st.integers(0, 3),
    st.sampled_from(["100", "0.01", "1000", "1e-9", "1e12", "3", "0.125"]),
    st.booleans(),
)
def test_z_is_the_same_in_any_units(kind, seed, statistic, digits, decimals, scale, is_defined):
    values, zs = DRAWS[kind](np.random.default_rng(seed), 30), []
    if not (is_defined or values.any()):  # then only the printed digits show a scale
        scale = "100"
    for factor in (Decimal(1), Decimal(scale)):
        last_digit = factor / 10**decimals
        ours, value = values * float(factor), float(digits * last_digit)
        unit = Unit(float(factor), kind != "loss") if is_defined else observed_unit(ours)
        sd = value / 2 if statistic == "mean and sd" else math.nan
        zs.append(z_of(ours, value, float(last_digit), statistic.split()[0], sd, unit))
    assert np.clip(zs[1], -30, 30) == pytest.approx(np.clip(zs[0], -30, 30), rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "unit"),
    [
        ("100*(fp == 3)", Unit(100, True)),
        ("(1 - lost)*100", Unit(100, True)),
        ("100*fp/max(size, 1)", Unit(100, True)),
        ("fp/(p - 10)", Unit(1 / 40, True)),
        ("(10*l2)^2", Unit(100, False)),
        ("100*b.covered", Unit(100, True)),
    ],
)
def test_a_formulas_unit(formula, unit):
    study = {"p": 50, "measures": {"x": {"formula": formula}}, "measure": {"b": {"coefficient": 1}}}
    assert unit_in(make_plan(study, []).description, 1, "x") == pytest.approx(unit)


def never(fit, data):
    return 0.0


@pytest.mark.parametrize(("share", "percent", "code"), [("0.005", "0.5", 0), ("0.613", "61.3", 1)])
def test_an_event_that_we_never_saw(cli, tmp_path, share, percent, code):
    measures = {"share": {"formula": "fp == 3"}, "percent": {"formula": "100*(fp == 3)"}}
    study = {"p": 40, "methods": ["oracle"], "measures": measures | {"own": never}}
    run_study(study | {"replicates": 30, "n_jobs": 1}, tmp_path / "run", progress=False)
    for name, value in [("share", share), ("percent", percent), ("own", share), ("own", percent)]:
        file = tmp_path / "values.csv"
        file.write_text(f"method,measure,value,replicates\noracle,{name},{value},1000\n")
        assert cli("check", tmp_path / "run", "--published", file)[0] == code


@pytest.mark.parametrize("formula", ["l2", "l2*1e-12"])
def test_two_runs_differ_in_any_units(cli, tmp_path, formula):
    words = [*SMALL, "methods=[oracle]", "measures=[x]", f"+measure.x.formula={formula}"]
    folders = [run_study([*words, f"seed={seed}"], tmp_path / str(seed)).folder for seed in (1, 2)]
    assert cli("check", folders[0], "--against", folders[1])[0] == 1
