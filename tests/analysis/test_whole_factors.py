"""`fit --whole-factors`."""

import io

import numpy as np
import pandas as pd
import pytest
from tables import csv, load, notes_of, write

from thresreg import ThresholdedCox, ThresholdedRegression
from thresreg.analysis.choices import Choices, ModelChoice
from thresreg.analysis.fitting import analyse
from thresreg.errors import InputError

rng = np.random.default_rng(0)
CONDITIONS = rng.permutation(np.repeat(["fair", "good", "poor", "ruin"], [50, 60, 39, 1]))
EFFECTS = pd.Series(CONDITIONS).map({"good": 0, "fair": -0.05, "poor": -2, "ruin": -3})
TABLE = pd.DataFrame({"area": rng.normal(size=150), "state": CONDITIONS})
TABLE["street"], TABLE["y"] = rng.choice(list("abcde"), 150), TABLE["area"] + EFFECTS
TABLE["y"] += rng.normal(0, 0.5, 150)
X = pd.get_dummies(TABLE.drop(columns="y"), prefix_sep="=", dtype=float)
LABELS = [name.partition("=")[0] for name in X]


@pytest.fixture
def fit(cli, tmp_path):
    def run(frame, options=""):
        path, folder = write(tmp_path / "table", csv(frame)), tmp_path / "m"
        words = ["--target", "y", "--whole-factors", "--out", folder, *options.split()]
        code, out, err = cli("fit", path, *words)
        assert code == 0, err
        return out, pd.read_csv(folder / "coefficients.csv", index_col="term")["coefficient"]

    return run


@pytest.fixture
def predict(cli, tmp_path):
    def run(*words):
        return pd.read_csv(
            io.StringIO(cli("predict", tmp_path / "m", tmp_path / "table", *words)[1])
        )

    return run


def test_every_level_of_a_selected_factor_is_shown(fit, predict):
    out, written = fit(TABLE, "--size 2 --compare lasso --splits 2")
    assert "Hard selects 2 of 3 predictors" in out
    assert "state=good  reference" in "  ".join(out.split())
    levels = [f"state={level}" for level in ("good", "fair", "poor", "ruin")]
    assert written.index.tolist() == ["(intercept)", "area", *levels]
    expected = ThresholdedRegression(size=2, column_groups=LABELS).fit(X, TABLE["y"])
    np.testing.assert_allclose(predict()["prediction"], expected.predict(X))


@pytest.mark.parametrize("penalty", ["lasso", "hard"])
def test_no_result_depends_on_the_reference_level(tmp_path, penalty):
    """Two levels are equally common, so their names decide. A fold lacks the one ruin."""
    table, found = TABLE.drop(TABLE.index[TABLE["state"] == "good"][:10]), []
    for name in ("fair", "so-so"):
        data = load(tmp_path, csv(table.replace("fair", name)), whole_factors=True)
        (result,) = analyse(data, Choices([ModelChoice(penalty)])).results
        found.append(
            (data.variables[1].levels[0], data.linear(result.model), result.held_out.linear)
        )
    assert [own[0] for own in found] == ["fair", "good"]
    np.testing.assert_allclose(found[0][1:], found[1][1:], atol=1e-6)


def test_survival_is_predicted_against_the_reference_levels(fit, predict):
    table = TABLE.assign(y=np.exp(TABLE["y"]), died=np.arange(150) % 5 > 0)
    _, written = fit(table, "--event died --size 2 --shrinkage 0.1")
    model = ThresholdedCox(size=2, shrinkage=0.1, column_groups=LABELS).fit(X, table[["y", "died"]])
    assert written["state=good"] == 0
    expected = model.predict_survival(X, [1])[:, 0]
    np.testing.assert_allclose(predict("--at", 1)["survival_1"], expected, atol=1e-6)


def test_factors_may_be_kept_or_given_a_penalty_factor(fit):
    table = TABLE.assign(y=TABLE["y"] > -0.5)
    _, written = fit(table, "--family binomial --keep street --penalty-factors state=inf --size 1")
    assert written.index.str.partition("=").get_level_values(0).tolist() == [
        "(intercept)",
        "area",
        *["street"] * 5,
    ]


def test_what_the_flag_cannot_do_is_said(cli, tmp_path):
    with pytest.raises(InputError, match="takes the column 'state', not a level"):
        load(tmp_path, csv(TABLE), whole_factors=True, penalty_factors=["state=poor=2"])
    words = ["fit", tmp_path / "table", "--target", "y", "--whole-factors", "--size", 4]
    assert "only 3 predictors" in cli(*words)[2]
    data = load(tmp_path, csv(TABLE[["area", "y"]]), whole_factors=True)
    assert "--whole-factors changes nothing" in notes_of(data)
