"""The estimators of Cox's model, against R's survival package and within scikit-learn's tools."""

import io
import pickle
import shutil
import subprocess
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES
from scipy import sparse
from sklearn import clone, config_context
from sklearn.model_selection import GridSearchCV, KFold, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from survival_cases import concordance, likeliest, log_likelihood, survival

from thresreg import ThresholdedCox, ThresholdedCoxCV, ThresholdedRegression

X, Y = survival(0, 150, tied=True)
STRATA = np.array(["north", "south", "west"])[np.arange(150) % 3]
COXPH = """
library(survival)
d <- read.csv(file("stdin"))
fit <- coxph(Surv(time, event) ~ a + b + c + strata(site), d, weights = w, ties = "%s", eps = 1e-12)
curves <- summary(survfit(fit, newdata = d[1:6, ]), times = c(0, 1, 2.5, 4))
cat(format(c(coef(fit), concordance(fit)$concordance, curves$surv), digits = 15))
"""


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_coefficients_concordance_and_curves_are_those_of_r(ties):
    weights, three = np.random.default_rng(0).uniform(0.3, 3, 150), X[:, :3]
    table = pd.DataFrame(np.c_[three, Y, weights], columns=["a", "b", "c", "time", "event", "w"])
    text = table.assign(site=STRATA).to_csv()
    run = subprocess.run(
        ["Rscript", "-e", COXPH % ties], input=text, capture_output=True, text=True
    )
    if "no package called" in run.stderr:
        pytest.skip("needs R's survival package")
    expected = np.loadtxt(io.StringIO(run.stdout))
    model = ThresholdedCox(size=3, ties=ties).fit(three, Y, weights, strata=STRATA)
    assert model.coef_ == pytest.approx(expected[:3], abs=1e-8)
    assert model.score(three, Y, weights, strata=STRATA) == pytest.approx(expected[3])
    curves = model.predict_survival(three[:6], [0, 1, 2.5, 4], strata=STRATA[:6])
    assert curves.ravel() == pytest.approx(expected[4:], abs=1e-8)


def test_every_form_of_y_gives_the_same_fit():
    structured = np.rec.fromarrays([Y[:, 1] == 1, Y[:, 0]], names=["Status", "Survival_in_days"])
    frame = pd.DataFrame({"days": Y[:, 0].astype(int), "died": Y[:, 1] == 1})
    expected = likeliest(X, Y).params
    for y in (Y, Y.tolist(), structured, frame, frame.to_records(index=False)):
        model = ThresholdedCox(size=6).fit(X.tolist(), y)
        assert model.predict(X) == pytest.approx(X @ expected, abs=1e-7)
        assert model.score(X, y) == pytest.approx(concordance(Y, X @ expected))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_counts_are_rows_written_out(ties):
    counts = np.random.default_rng(1).integers(0, 4, 150)
    rows = np.repeat(np.arange(150), counts)
    model = ThresholdedCox("lasso", 0.03, ties=ties, weighting="counts", tol=1e-10)
    expected = clone(model).fit(X[rows], Y[rows]).predict_survival(X, [1, 3])
    assert model.fit(X, Y, counts).predict_survival(X, [1, 3]) == pytest.approx(expected)


def test_the_ridge_refit_is_the_shrunken_fit_on_its_support():
    refit = ThresholdedCox(size=2, ridge=15.0).fit(X, Y)
    used = X[:, refit.support_]
    gradient = log_likelihood(Y, refit.predict(X))[1] @ used / used.std(axis=0)
    assert gradient == pytest.approx(15 * refit.coef_[refit.support_] * used.std(axis=0), abs=1e-6)


def test_a_fold_scores_all_rows_less_its_training_rows():
    X, y = survival(1, 100)
    model = ThresholdedCoxCV("lasso", alphas=[0.2, 0.05, 0.01, 0.0]).fit(X, y)
    assert model.shrinkages_.tolist() == [0]
    for fold, (train, test) in enumerate(StratifiedKFold(5).split(X, y[:, 1])):
        eta = ThresholdedCox("lasso", 0.05).fit(X[train], y[train]).predict(X)
        added = log_likelihood(y, eta)[0] - log_likelihood(y[train], eta[train])[0]
        assert model.mse_path_[1, fold] == pytest.approx(-2 * added / len(test), abs=1e-5)


def test_the_bic_counts_events():
    model = ThresholdedCoxCV("l0", criterion="bic", shrinkage=0.0).fit(X, Y)
    path = model.path_
    misfits = np.array([-2 * log_likelihood(Y, X @ coef)[0] for coef in path.coefs.T])
    expected = misfits + path.sizes * np.log(Y[:, 1].sum())
    assert model.scores_ - model.scores_[0] == pytest.approx(expected - expected[0], abs=1e-6)


@settings(max_examples=40)
@given(
    st.sampled_from(PENALTIES),
    st.sampled_from(["cv", "1se", "bic", "ebic"]),
    st.sampled_from(["auto", "counts", "relative", None]),
    st.sets(st.sampled_from(["sparse", "strata", "offset", "keep", "ridge", "factors", "groups"])),
    st.integers(0, 1000),
)
def test_a_tuned_fit_finds_the_signal_whatever_its_options(
    penalty, criterion, weighting, extras, seed
):
    X, y = survival(seed, 200, 6, tied=True, density=0.7, strength=1.0)
    rng = np.random.default_rng(seed)
    model = ThresholdedCoxCV(
        penalty, 3, criterion=criterion, n_alphas=12, weighting=weighting or "auto"
    )
    model.set_params(
        keep=[4] if "keep" in extras else None, ridge=[0, 5] if "ridge" in extras else 0
    )
    model.set_params(penalty_factors=rng.uniform(0.8, 1.2, 6) if "factors" in extras else None)
    rows = {"strata": rng.integers(0, 2, 200), "offset": rng.normal(0, 0.2, 200)}
    rows = {name: values for name, values in rows.items() if name in extras}
    groups = np.arange(200) // 2 if "groups" in extras else None
    given_X = sparse.csr_array(X) if "sparse" in extras else X
    with warnings.catch_warnings(action="ignore"):  # of whole weights, and of the last alpha
        model.fit(given_X, y, weighting and rng.integers(1, 3, 200), groups, **rows)
    assert model.score(given_X, y, **rows) > 0.6
    assert model.coef_[4] or "keep" not in extras
    curves = model.predict_survival(given_X, [0, 1, 2], **rows)
    assert ((curves >= 0) & (np.diff(curves, prepend=1) <= 0)).all()


def test_the_default_selects_the_signal_and_is_pickled_whole():
    X, y = survival(2, 300, 40)
    model = ThresholdedCoxCV(n_jobs=2).fit(X, y)
    assert (model.tuned_by_, model.support_.tolist()) == ("size", [0, 2])
    assert model.shrinkage_ > 0
    stored = pickle.dumps(model)
    assert b"thresreg." not in stored
    copy = pickle.loads(stored)
    assert (copy.predict_survival(X, 1.0) == model.predict_survival(X, 1.0)).all()
    assert "partial deviance" in copy.plot_cv().get_ylabel()


@pytest.mark.filterwarnings("error")
def test_a_search_over_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), ThresholdedCox())
    search = GridSearchCV(pipeline, {"thresholdedcox__size": [0, 2]}).fit(X, Y)
    assert search.cv_results_["mean_test_score"][0] == 0.5 < search.best_score_
    with config_context(enable_metadata_routing=True):
        search = GridSearchCV(ThresholdedCox(), {"size": [2]}, cv=2).fit(X, Y, strata=STRATA)
    train, test = next(KFold(2).split(X))
    eta = ThresholdedCox(size=2).fit(X[train], Y[train], strata=STRATA[train]).predict(X[test])
    expected = concordance(Y[test], eta, strata=STRATA[test])
    assert search.cv_results_["split0_test_score"][0] == pytest.approx(expected)


@pytest.mark.filterwarnings("error")
def test_folds_and_strata_without_events_or_without_censoring():
    y = Y.copy()
    y[STRATA == "west", 1] = y[:30, 1] = 0
    model = ThresholdedCoxCV(cv=KFold(5)).fit(X, y, strata=STRATA)
    assert np.isfinite(model.mse_path_).all()
    assert model.predict_survival(X[:1], [2], strata=["west"]) == 1
    y[2:, 1] = 1
    assert ThresholdedCoxCV().fit(X, y).size_
    y[:, 1] = np.arange(150) < 9
    with pytest.raises(ValueError, match="training rows of fold 1, every time in y is censored"):
        ThresholdedCoxCV(cv=KFold(5)).fit(X, y)


def test_a_few_events_are_spread_over_the_folds():
    with pytest.warns(UserWarning, match="only 3 members"):
        model = ThresholdedCoxCV().fit(X, np.c_[Y[:, 0], np.arange(150) < 3])
    assert np.isfinite(model.mse_path_).all()


def test_survival_is_not_extrapolated_or_lost_to_overflow():
    model, last = ThresholdedCox(size=2).fit(X, Y), Y[:, 0].max()
    with pytest.warns(UserWarning, match=f"follow-up ended at {last:g}"):
        curves = model.predict_survival(X, [1, last, last + 1])
    assert np.isnan(curves).all(axis=0).tolist() == [False, False, True]
    far = ThresholdedCox(size=2).fit(X + 1e5, Y)
    assert far.predict_survival(X + 1e5, [1, last]) == pytest.approx(curves[:, :2], abs=1e-6)


def test_misuse_is_named():
    model = ThresholdedCox(size=2).fit(X, Y, strata=STRATA)
    with pytest.raises(ValueError, match="the stratum 'east' at row 1 has no baseline"):
        model.predict_survival(X[:2], 1, strata=["west", "east"])
    with pytest.raises(ValueError, match="fitted with strata"):
        model.predict_survival(X, 1)
    with pytest.raises(ValueError, match="times cannot be negative"):
        model.predict_survival(X, -1, strata=STRATA)
    with pytest.warns(UserWarning, match="scored on pairs from any of them"):
        model.score(X, Y)
    with pytest.raises(ValueError, match="fitted without strata"):
        ThresholdedCox().fit(X, Y).predict_survival(X, 1, strata=STRATA)
    with pytest.raises(ValueError, match="is for least squares"):
        ThresholdedCox(ridge="plugin").fit(X, Y)
    with pytest.raises(ValueError, match="use ThresholdedCox"):
        ThresholdedRegression(family="cox").fit(X, Y)
