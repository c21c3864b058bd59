"""`fit` and `predict` for two classes and for counts."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_predict, cross_val_score
from tables import csv, load, notes_of, write

from thresreg.errors import InputError

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(120, 2)).round(2), columns=["a", "b"])
IS_ILL = X["a"] - X["b"] / 2 > RNG.logistic(size=120)
CLASSES = X.assign(y=np.where(IS_ILL, "Yes", "No"))
YEARS = RNG.integers(1, 30, 120)
COUNTS = X.assign(years=YEARS, y=RNG.poisson(YEARS * np.exp(X["a"] / 2 - 1)))


@pytest.fixture
def fit(cli, tmp_path):
    """Gives what `fit` prints, its coefficients, and the predictions for the same file."""

    def run(frame, options):
        path, folder = write(tmp_path / "table", csv(frame)), tmp_path / "m"
        code, out, err = cli("fit", path, "--target", "y", "--out", folder, *options.split())
        assert code == 0, err
        predicted = pd.read_csv(io.StringIO(cli("predict", folder, path)[1]))
        return out, pd.read_csv(folder / "coefficients.csv"), predicted

    return run


@pytest.mark.usefixtures("rendered_figures")
def test_two_words_are_a_logistic_model(fit, tmp_path):
    out, written, predicted = fit(CLASSES, "--size 2")
    peer = sm.Logit(IS_ILL, sm.add_constant(X)).fit(disp=False)
    assert f"The positive class is Yes ({IS_ILL.sum()} rows), against No" in out
    np.testing.assert_allclose(written["coefficient"], peer.params, atol=1e-5)
    np.testing.assert_allclose(written["odds_ratio"][1:], np.exp(peer.params[1:]), 1e-4)
    np.testing.assert_allclose(predicted["probability"], peer.predict(), atol=1e-5)
    assert list(predicted["prediction"] == "Yes") == list(peer.predict() > 0.5)
    assert {"roc", "calibration", "held_out"} <= {f.stem for f in tmp_path.glob("m/figures/*")}

    folds, plain = StratifiedKFold(5, shuffle=True, random_state=0), LogisticRegression(C=1e9)
    held_out = cross_val_predict(plain, X, IS_ILL, cv=folds, method="predict_proba")[:, 1]
    errors = pd.read_csv(tmp_path / "m/tables/errors.csv").iloc[0]
    deviance = float(errors["Deviance (SE)"].split()[0])
    assert deviance == pytest.approx(2 * log_loss(IS_ILL, held_out), abs=1e-3)
    tests = [np.array(IS_ILL)[test] for _, test in folds.split(X, IS_ILL)]
    areas = cross_val_score(plain, X, IS_ILL, cv=folds, scoring="roc_auc")
    pairs = [own.sum() * (len(own) - own.sum()) for own in tests]
    assert errors["AUC"] == pytest.approx(np.average(areas, weights=pairs), abs=1e-3)
    assert errors["Error rate"] == pytest.approx(np.mean((held_out > 0.5) != IS_ILL), abs=1e-3)


def test_counts_with_an_exposure(fit, cli, tmp_path):
    out, written, predicted = fit(COUNTS, "--size 2 --family poisson --exposure years")
    peer = sm.GLM(COUNTS["y"], sm.add_constant(X), sm.families.Poisson(), exposure=YEARS).fit()
    np.testing.assert_allclose(written["coefficient"], peer.params, atol=1e-5)
    np.testing.assert_allclose(predicted["prediction"], peer.fittedvalues, 1e-4)
    assert f"have {peer.pearson_chi2 / peer.df_resid:.3g} times the variance" in out
    assert "little or no overdispersion" in out

    new = write(tmp_path / "new", "a,b,time\n0,0,2\n")
    assert "no column 'years' for the exposure" in cli("predict", tmp_path / "m", new)[2]
    mean = cli("predict", tmp_path / "m", new, "--exposure", "time")[1].split(",")[-1]
    assert float(mean) == pytest.approx(2 * np.exp(peer.params["const"]), 1e-4)


@pytest.mark.parametrize(
    ("labels", "roles", "classes"),
    [
        (["ill", "Well"], {}, ("ill", "Well")),
        (["ill", "well"], {"positive": "ILL"}, ("well", "ill")),
        ([10, 9], {"family": "binomial"}, ("9", "10")),
        ([0, 1], {"positive": "0.0"}, ("1", "0")),
        (["a", "b", "?"], {"na": ["?"], "missing": "drop"}, ("a", "b")),
    ],
)
def test_the_positive_class(tmp_path, labels, roles, classes):
    frame = X.assign(y=np.resize(labels, 120))
    data = load(tmp_path, csv(frame), **roles)
    assert data.target.classes == classes
    assert list(data.y) == list(frame["y"][data.rows - 2].astype(str) == classes[1])


@pytest.mark.parametrize(("values", "family"), [([0, 1], "binomial"), ([0, 0, 1, 4], "poisson")])
def test_numbers_keep_least_squares_with_a_note(tmp_path, values, family):
    content = csv(X.assign(y=np.resize(values, 120)))
    assert load(tmp_path, content).target.family.is_least_squares
    assert f"--family {family}" in notes_of(load(tmp_path, content))
    assert not notes_of(load(tmp_path, content, family="gaussian"))


@pytest.mark.parametrize(
    ("frame", "roles", "message"),
    [
        (COUNTS, {"family": "binomial"}, "needs two classes"),
        (COUNTS, {"family": "gamma"}, "family must be one of"),
        (X.assign(y=["a", "b", "c"] * 40), {}, r"has .a. \(40\), .b. \(40\), .c. \(40\); merge"),
        (X.assign(y=["a"] * 118 + ["b"] * 2), {}, "3 rows of each class, and 'b'"),
        (CLASSES, {"positive": "Maybe"}, "--positive must be 'No' or 'Yes'"),
        (COUNTS, {"family": "poisson", "positive": "1"}, "--positive is for two classes"),
        (COUNTS, {"family": "gaussian", "exposure": "years"}, "--exposure is for counts"),
        (X.assign(y=[1, -2] + [0] * 118), {"family": "poisson"}, "row 3, column 'y': '-2' is not"),
        (COUNTS.assign(years=range(120)), {"exposure": "years"}, "row 2.*'0' is not positive"),
    ],
)
def test_a_target_that_does_not_suit_is_refused(tmp_path, frame, roles, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, csv(frame), **roles)
