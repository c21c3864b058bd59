"""The estimators with `column_groups`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from group_cases import FAMILIES, grouped
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES
from scipy import sparse
from scipy.special import comb
from sklearn.base import clone
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import SplineTransformer

import thresreg
from thresreg import ThresholdedRegression, ThresholdedRegressionCV
from thresreg.errors import InputError


def estimator(family, suffix, *arguments, **options):
    name = {"binomial": "Classifier", "cox": "Cox"}.get(family, "Regression")
    options |= {"family": family} if name == "Regression" else {}
    return getattr(thresreg, f"Thresholded{name}{suffix}")(*arguments, **options)


@pytest.mark.filterwarnings("ignore:tuning chose the last alpha")
@settings(max_examples=40)
@given(st.sampled_from(FAMILIES), st.sampled_from(PENALTIES), st.integers(0, 1000), st.data())
def test_tuning_selects_whole_groups_on_either_layout(family, penalty, seed, data):
    case = grouped(family, seed, 200, awkward=True)
    options = {
        "criterion": data.draw(st.sampled_from(["cv", "1se", "bic", "ebic"])),
        "shrinkage": data.draw(st.sampled_from([0.02, [0.01, 0.3]])),
        "ridge": data.draw(st.sampled_from([0, 5.0, [0, 1, 30]])),
        "keep": data.draw(st.sampled_from([None, [np.argmax(case.labels == 1)]])),
        "alpha_min_ratio": 0.05,
    }
    weights = data.draw(st.sampled_from([None, np.linspace(0.5, 1.5, 200)]))
    model = estimator(family, "CV", penalty, 3, column_groups=case.labels, n_alphas=6, **options)
    dense = clone(model).fit(case.X, case.y, weights)
    in_model = np.isin(case.labels, dense.selected_groups_) & case.X.any(axis=0)
    assert dense.support_.tolist() == np.flatnonzero(in_model).tolist()
    assert dense.size_ == len(dense.selected_groups_) - bool(options["keep"])
    thin = model.fit(sparse.csr_array(case.X), case.y, weights)
    np.testing.assert_allclose(thin.coef_, dense.coef_, atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [40, 200])
def test_the_ridge_refit_shrinks_each_group_s_effect(family, n):
    case = grouped(family, 0, n, awkward=True)
    model = estimator(family, "", size=2, ridge=12.0, shrinkage=0.1, column_groups=case.labels)
    model.fit(case.X, case.y)
    found = case.shrunken_loss(model.coef_, model.intercept_, 12 / n)
    assert found == pytest.approx(case.least_loss(model.selected_groups_, 12 / n), abs=1e-8)


def test_the_plugin_ridge_is_that_of_the_groups_bases():
    case = grouped("gaussian", 1, awkward=True)
    model = ThresholdedRegression(size=2, ridge="plugin", column_groups=case.labels)
    model.fit(case.X, case.y)
    Q = np.hstack([case.bases[label] for label in model.selected_groups_])
    assert model.ridge_ == pytest.approx(thresreg.theory.plugin_ridge(Q, case.y), rel=1e-5)


@pytest.mark.parametrize("n", [45, 150])
def test_each_fold_is_fitted_on_its_own_rows_even_where_a_group_is_empty(n):
    case = grouped("gaussian", 2, n)
    case.X[10:, case.labels == 3] = 0
    case.X[10:, np.argmax(case.labels == 0)] = 0
    options = {"penalty": "lasso", "column_groups": case.labels}
    model = ThresholdedRegressionCV(cv=3, alphas=[1, 0.1, 1e-4], ridge=[9], **options)
    model.fit(case.X, case.y)
    for fold, (train, test) in enumerate(KFold(3).split(case.X)):
        for ridge, errors in [
            (0, model.mse_path_[model.best_index_]),
            (9, model.ridge_mse_path_[0]),
        ]:
            own = ThresholdedRegression(alpha=model.alpha_, ridge=ridge, **options)
            fitted = own.fit(case.X[train], case.y[train]).predict(case.X[test])
            assert errors[fold] == pytest.approx(np.mean((fitted - case.y[test]) ** 2))


@pytest.mark.parametrize("criterion", ["bic", "ebic"])
def test_information_criteria_count_ranks(criterion):
    case = grouped("gaussian", 3, awkward=True)
    model = ThresholdedRegressionCV(criterion=criterion, column_groups=case.labels)
    path, bases = model.fit(case.X, case.y).path_, case.bases
    for coef, intercept, score in zip(path.coefs.T, path.intercepts, model.scores_, strict=True):
        chosen, error = case.selected(coef), 2 * case.shrunken_loss(coef, intercept, 0)
        expected = 90 * np.log(error) + np.log(90) * sum(bases[g].shape[1] for g in chosen)
        assert score == pytest.approx(
            expected + 2 * (criterion == "ebic") * np.log(comb(5, len(chosen)))
        )


def test_on_wide_data_a_bic_does_not_choose_a_saturated_model():
    case = grouped("gaussian", 4, 100, (4,) * 50 + (20,) * 10)
    model = ThresholdedRegressionCV(criterion="bic", column_groups=case.labels).fit(case.X, case.y)
    assert 0 < model.path_.ranks[model.best_index_] <= 100 / np.log(400)


def test_groups_columns_and_factors_may_be_named():
    case = grouped("gaussian", 5, sizes=(3, 1, 4))
    X = pd.DataFrame(case.X[:, np.argsort(case.labels, kind="stable")], columns=list("abcdefgh"))
    groups = dict.fromkeys("abc", "site") | dict.fromkeys("efgh", "dose")
    model = ThresholdedRegression("lasso", 10.0, column_groups=groups, keep=["site", "e"])
    assert model.fit(X, case.y).selected_features_ == list("abce")
    assert (model.selected_groups_, model.size_) == (["dose", "site"], 0)
    model.set_params(alpha=1e-3, keep=None, penalty_factors={"site": np.inf, "d": 2})
    assert model.fit(X, case.y).selected_groups_ == ["d", "dose"]
    assert ThresholdedRegression().fit(X, case.y).selected_groups_ is None
    with pytest.raises(InputError, match="cannot overlap; 'a' has"):
        ThresholdedRegression(column_groups={"a": ["one", "two"]}).fit(X, case.y)
    with pytest.raises(InputError, match="column_groups names 'z', which X lacks"):
        ThresholdedRegression(column_groups={"z": "one"}).fit(X, case.y)


def test_splines_are_selected_whole_and_the_model_is_pickled_and_plotted():
    rng = np.random.default_rng(0)
    X = rng.uniform(-2, 2, (300, 8))
    y = np.sin(2 * X[:, 1]) + X[:, 5] ** 2 + rng.normal(0, 0.3, 300)
    model = ThresholdedRegressionCV(column_groups=np.repeat(list("abcdefgh"), 7), shrinkage="cv")
    stored = pickle.dumps(make_pipeline(SplineTransformer(), model).fit(X, y))
    assert b"thresreg.solver" not in stored
    copy = pickle.loads(stored)[-1]
    assert copy.selected_groups_ == ["b", "f"]
    assert [text.get_text() for text in copy.plot_path().get_legend().get_texts()] == ["f", "b"]
    assert copy.plot_cv().get_xlabel().startswith("Groups selected")
