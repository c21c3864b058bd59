"""What the table of coefficients and the paragraph of methods say."""

import numpy as np
import pandas as pd
import pytest
from tables import csv, load, trial

from thresreg.analysis.accuracy import three_digits
from thresreg.errors import InputError
from thresreg.render.tex import escaped

TABLE = trial("binomial", 800)


def test_the_table_says_what_is_shrunken_kept_and_compared(fitted):
    result = fitted(TABLE, "--keep age --size 2 --shrinkage 0.01")
    remarks = result.table("coefficients")["Remarks"].to_dict()
    assert remarks == {"(intercept)": "", "age": "kept", "dose": "", "site=C": "against A, B, D"}
    latex = (result.folder / "tables/coefficients.tex").read_text()
    for words in ["their odds ratios towards 1", "were not selected"]:
        assert words in latex
        assert words in result.text
    for words in ["age\xa0[1]", "[1] Kept.", "site=C\xa0[2]", "[2] Against A, B, D."]:
        assert escaped(words) in latex
    assert result.text.index("Brier score") < result.text.index("Coefficients, in")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--size 2", "are not shrunken"),
        ("--size 2 --ridge 3", "by a ridge refit with parameter 3"),
        ("--penalty lasso", "by the Lasso penalty"),
        ("--penalty mcp --shrinkage 0", "by the MCP penalty (least where they are large)"),
    ],
)
def test_the_cause_of_shrinkage(fitted, options, words):
    assert words in fitted(TABLE, options).text


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (1, "1.00"),
        (0.05123, "0.0512"),
        (12.04, "12.0"),
        (99.96, "100"),
        (1234.5, "1230"),
        (3e9, "3.00e+09"),
    ],
)
def test_three_digits(value, text):
    assert three_digits(value) == text


def test_a_ratio_near_one_is_also_given_for_a_usual_step(fitted):
    result = fitted(TABLE.assign(dose=1000 * TABLE["dose"]), "--size 3")
    exact = pd.read_csv(result.folder / "coefficients.csv", index_col=0).loc["dose"]
    shown = result.table("coefficients").loc["dose"]
    assert shown["Odds ratio"] == "1.00"
    assert shown["Remarks"] == f"odds ratio {exact['odds_ratio'] ** 1000:.2f} per 1000"


@pytest.mark.parametrize("options", ["--keep site --size 2", "--whole-factors --size 3"])
def test_another_reference_gives_the_same_fit_in_other_terms(fitted, cli, tmp_path, options):
    found = []
    for reference in ("", "--reference SITE=c"):
        folder = fitted(TABLE, f"{options} {reference}").folder
        predictions = cli("predict", folder, tmp_path / "table")[1].splitlines()[1:]
        coefs = pd.read_csv(folder / "coefficients.csv", index_col=0)["coefficient"]
        found.append((coefs, [float(line.split(",")[-1]) for line in predictions]))
    (usual, chances), (against_c, same_chances) = found
    assert against_c["site=A"] == pytest.approx(-usual["site=C"], rel=1e-5)
    assert same_chances == pytest.approx(chances, rel=1e-5)


def test_a_reference_may_hold_an_equals_sign(tmp_path):
    table = TABLE.assign(**{"a=b": np.resize(["<5", "<5", ">=5"], 800)})
    assert "a=b=<5" in load(tmp_path, csv(table), reference=["a=b=>=5"]).terms


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        (["site"], "takes NAME=LEVEL"),
        (["site=E"], "reference of 'site' must be 'A', 'B', 'C' or 'D'; got 'E'"),
        (["sight=A"], "no column 'sight'"),
        (["age=1"], "holds numbers; see --categorical"),
        (["y=No"], "not a predictor"),
        (["site=B", "site=C"], "twice"),
    ],
)
def test_a_bad_reference_is_refused(tmp_path, entries, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, csv(TABLE), reference=entries)


@pytest.mark.parametrize(
    ("options", "said", "unsaid"),
    [
        (
            "--missing drop --keep age --folds 4",
            ["in 797 observations", "excluded 3 other rows", "included age, without", "by 4-fold"],
            ["variable's mean", "fixed"],
        ),
        (
            "--missing mean --size 2 --groups team --splits 3",
            ["variable's mean", "fixed at 2", "same team stayed", "not shrunken", "3 random"],
            ["excluded", "We chose"],
        ),
        (
            "--missing mean --penalty lasso --criterion bic --whole-factors",
            ["by the lasso", "strength of the penalty by the Bayesian", "selected together"],
            ["pooled", "hard thresholding"],
        ),
    ],
)
def test_the_methods_say_what_was_done(fitted, options, said, unsaid):
    table = TABLE.assign(team=np.arange(800) // 2, noise=TABLE["noise"].mask(TABLE.index < 3))
    text = (fitted(table, options).folder / "methods.txt").read_text(encoding="utf-8")
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []
