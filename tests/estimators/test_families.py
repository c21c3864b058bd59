"""The classifiers, and the regressors with counts."""

import numpy as np
import pandas as pd
import pytest
import sklearn
import statsmodels.api as sm
from likelihood_cases import loss, sample
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.multiclass import OneVsRestClassifier
from sklearn.utils.estimator_checks import parametrize_with_checks

from thresreg import (
    ThresholdedClassifier,
    ThresholdedClassifierCV,
    ThresholdedRegression,
    ThresholdedRegressionCV,
)


@pytest.mark.filterwarnings("ignore:.*separates")  # the checks' classes are mostly separable
@parametrize_with_checks(
    [
        ThresholdedClassifier(),
        ThresholdedClassifier("lasso", alpha=0.01),
        ThresholdedClassifierCV(),
        ThresholdedRegression(family="poisson"),
    ]
)
def test_scikit_learn_checks(estimator, check):
    if sklearn.__version__.startswith("1.6") and "sample_weight_equivalence" in str(check):
        pytest.skip("this version's check gives its two fits different classes")
    check(estimator)


def test_any_two_labels_give_the_same_model():
    X, y = sample("binomial", 1)
    coded = ThresholdedClassifierCV().fit(X, y)
    named = ThresholdedClassifierCV().fit(
        X, pd.Series(np.where(y, "ill", "well"), dtype="category")
    )
    assert named.classes_.tolist() == ["ill", "well"]
    np.testing.assert_allclose(named.predict_proba(X), coded.predict_proba(X)[:, ::-1], atol=1e-7)
    assert ((named.predict(X) == "ill") == coded.predict(X)).all()


@pytest.mark.parametrize("class_weight", [None, "balanced", {0: 0.2}])
def test_class_weights_are_those_of_scikit_learn(class_weight):
    X, y = sample("binomial", 2)
    ours = ThresholdedClassifier(alpha=0, class_weight=class_weight).fit(X, y)
    theirs = LogisticRegression(
        C=1e12, solver="newton-cholesky", tol=1e-12, class_weight=class_weight
    ).fit(X, y)
    np.testing.assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-7)


@pytest.mark.parametrize("penalty", ["lasso", "hard"])
def test_folds_are_stratified_and_scored_by_deviance(penalty):
    X, y = sample("binomial", 3)
    order = np.argsort(y)  # plain folds would be far from the stratified ones
    X, y = X[order], y[order]
    tuned = ThresholdedClassifierCV(penalty, shrinkage=0.01, alphas=[0.2, 0.05]).fit(X, y)
    for fold, (train, test) in enumerate(StratifiedKFold(5).split(X, y)):
        single = ThresholdedClassifier(penalty, 0.05, shrinkage=0.01).fit(X[train], y[train])
        expected = 2 * log_loss(y[test], single.predict_proba(X[test]))
        assert tuned.mse_path_[1, fold] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_default_tuned_fit_finds_the_signals_among_many_columns(family, form):
    rng = np.random.default_rng(4)
    X = rng.normal(size=(400, 600)) * (rng.random((400, 600)) < 0.5)
    eta = X[:, [3, 50, 99]] @ [2, -2, 2]
    if family == "binomial":
        model, y = ThresholdedClassifierCV(), rng.logistic(size=400) < eta
    else:
        model, y = ThresholdedRegressionCV(family="poisson"), rng.poisson(np.exp(eta / 4))
    assert model.fit(form(X), y).support_.tolist() == [3, 50, 99]


def test_the_bic_is_the_deviance_plus_log_n_for_each_column():
    X, y = sample("poisson", 5)
    model = ThresholdedRegressionCV(family="poisson", criterion="bic").fit(X, y)
    fit = sm.GLM(y, sm.add_constant(X[:, model.support_]), sm.families.Poisson()).fit()
    assert model.scores_[model.best_index_] == pytest.approx(
        fit.deviance + model.size_ * np.log(150)
    )


def test_an_exposure_scales_the_predicted_count():
    X, y = sample("poisson", 6)
    offset = np.log(np.random.default_rng(6).uniform(0.5, 2, len(y)))
    model = ThresholdedRegression(alpha=0, family="poisson").fit(X, y, offset=offset)
    fit = sm.GLM(y, sm.add_constant(X), sm.families.Poisson(), offset=offset).fit()
    np.testing.assert_allclose(model.predict(X, offset), fit.mu, rtol=1e-6)
    np.testing.assert_allclose(model.predict(X) * np.exp(offset), fit.mu, rtol=1e-6)
    assert np.isfinite(model.predict(X * 1e6)).all()


def test_the_ridge_refit_is_tuned_on_the_deviance():
    X, y = sample("binomial", 7, n=80)
    options = {"size": 6, "shrinkage": 0.0}
    tuned = ThresholdedClassifierCV(ridge=[0, 3], **options).fit(X, y)
    train, test = next(StratifiedKFold(5).split(X, y))
    single = ThresholdedClassifier(ridge=3, **options).fit(X[train], y[train])
    expected = 2 * loss("binomial", y[test], single.decision_function(X[test]))
    assert tuned.ridge_mse_path_[1, 0] == pytest.approx(expected)


def test_three_classes_need_one_versus_rest():
    rng = np.random.default_rng(8)
    X, y = rng.normal(size=(240, 10)), np.arange(240) % 3
    X[np.arange(240), y] += 3
    with pytest.raises(ValueError, match="OneVsRestClassifier"):
        ThresholdedClassifierCV().fit(X, y)
    assert OneVsRestClassifier(ThresholdedClassifierCV()).fit(X, y).score(X, y) > 0.9


def test_separable_classes_warn_unless_shrinkage_holds_the_coefficients():
    X = np.random.default_rng(9).normal(size=(80, 30))
    y = X[:, 4] > 0
    with pytest.warns(ConvergenceWarning, match="separates the classes"):
        ThresholdedClassifier().fit(X, y)
    tuned = ThresholdedClassifierCV().fit(X, y)
    assert tuned.support_.tolist() == [4]
    assert np.isfinite(tuned.predict_proba(X * 1e300)).all()


@pytest.mark.parametrize(
    ("model", "y", "message"),
    [
        (ThresholdedClassifierCV(cv=KFold(2)), [0] * 10 + [1] * 10, "fold 1, y holds only one"),
        (ThresholdedClassifier(), ["a"] * 20, "only one class, 'a'"),
        (ThresholdedClassifier(), ["a", None] + ["b"] * 18, "no class at row 1"),
        (ThresholdedClassifier(class_weight={"c": 2}), ["a", "b"] * 10, "names 'c'"),
        (ThresholdedClassifier(ridge="plugin"), [0, 1] * 10, "for least squares"),
        (ThresholdedRegressionCV(family="poisson"), [1, -1] * 10, "none negative"),
    ],
)
def test_bad_input_names_its_cause(model, y, message):
    with pytest.raises(ValueError, match=message):
        model.fit(np.random.default_rng(0).normal(size=(20, 3)), np.array(y))


def test_counts_that_a_kept_column_gives_linearly_are_not_yet_fitted():
    """Least squares would fit them exactly, but a log-linear model needs the logarithm too."""
    y = np.random.default_rng(0).poisson(5, 80) + 1.0
    model = ThresholdedRegressionCV(family="poisson", shrinkage="cv", keep=[0])
    assert list(model.fit(np.c_[y, np.log(y)], y).support_) == [0, 1]
    assert "fit y exactly" not in model.path_.stop_reason
