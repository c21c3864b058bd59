"""Inputs that have tripped the users of other libraries, for every penalty."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import PENALTIES, regression, spectra
from sklearn.exceptions import ConvergenceWarning
from statsmodels.datasets import longley

from thresreg import ThresholdedRegression, ThresholdedRegressionCV, regularization_path
from thresreg.estimators.tuned import CRITERIA

pytestmark = pytest.mark.parametrize("penalty", PENALTIES)
X, y = regression(0, n=50, p=30)


def tuned(penalty, X, y, **options):
    return ThresholdedRegressionCV(penalty, **options).fit(X, y)


@pytest.mark.parametrize("value", [1.0, 0.1])
def test_constant_column(penalty, value):
    model = tuned(penalty, np.c_[X, np.full(50, value)], y)
    assert model.coef_[-1] == 0
    np.testing.assert_allclose(model.coef_[:-1], tuned(penalty, X, y).coef_, atol=1e-9)


def test_column_constant_within_one_fold(penalty):
    rare = np.r_[0.7, 0.3, np.full(48, 0.1)]
    options = {"alphas": [0.3, 0.2, 0.15]}
    model, without = tuned(penalty, np.c_[X, rare], y, **options), tuned(penalty, X, y, **options)
    np.testing.assert_allclose(model.mse_path_[:, 0], without.mse_path_[:, 0])


@pytest.mark.parametrize(
    ("column_scale", "offset", "y_scale"),
    [(1e-15, 0, 1), (1e15, 0, 1), (1, 1e9, 1), (1, 0, 1e-8), (1, 0, 1e8)],
)
@pytest.mark.parametrize("seed", range(3))
def test_units(penalty, column_scale, offset, y_scale, seed):
    X, y = regression(seed, n=50, p=(30, 120, 8)[seed])
    changed = X.copy()
    changed[:, 3] = X[:, 3] * column_scale + offset
    plain, model = tuned(penalty, X, y), tuned(penalty, changed, y * y_scale)
    assert list(model.support_) == list(plain.support_)
    np.testing.assert_allclose(model.predict(changed) / y_scale, plain.predict(X), atol=1e-5)


def test_constant_y(penalty):
    model = tuned(penalty, X, np.full(50, 0.1))
    assert model.selected_features_ == []
    np.testing.assert_allclose(model.predict(X), 0.1)
    assert model.path_.stop_reason == "y is constant"


def test_noiseless_y(penalty):
    exact = 2 * X[:, 0] - X[:, 7] + 5
    model = tuned(penalty, X, exact)
    assert list(model.support_) == [0, 7]
    np.testing.assert_allclose(model.predict(X), exact, atol=2e-3)
    if penalty in ("hard", "l0", "mcp", "scad"):  # the others shrink, so their fits keep changing
        path = regularization_path(X, exact, penalty)
        assert len(path.alphas) < 100
        assert path.stop_reason == "the model fits y exactly"


def test_one_column(penalty):
    model = tuned(penalty, pd.DataFrame({"dose": X[:, 0]}), 3 * X[:, 0] + 0.1 * X[:, 20])
    assert model.selected_features_ == ["dose"]
    assert model.coef_[0] == pytest.approx(3, abs=0.05)


def test_three_rows(penalty):
    path = regularization_path(X[:3], y[:3], penalty)
    assert path.converged.all()
    assert path.sizes.max() <= 2
    np.testing.assert_allclose(
        X[:3] @ path.coefs[:, -1] + path.intercepts[-1], y[:3], atol=0.2 * y[:3].std()
    )
    assert np.isfinite(tuned(penalty, X[:3], y[:3], cv=3).predict(X)).all()


def test_identical_columns(penalty):
    model = tuned(penalty, np.c_[X[:, 0], X], y)
    assert model.coef_[:2].sum() == pytest.approx(tuned(penalty, X, y).coef_[0], abs=1e-6)
    if penalty in ("hard", "l0"):
        assert np.count_nonzero(model.coef_[:2]) == 1


@pytest.mark.parametrize(
    "form",
    [
        lambda X: (10 * X).astype(int),
        lambda X: X > 0,
        lambda X: X.astype(np.float32),
        lambda X: np.broadcast_to(X, X.shape),
        lambda X: X.repeat(2, axis=1)[::-1, ::2][::-1],
        np.asfortranarray,
    ],
)
def test_array_types(penalty, form):
    given, response = form(X), y.copy()
    before = given.copy()
    expected = tuned(penalty, np.array(given, float, order="C"), y).coef_
    np.testing.assert_allclose(tuned(penalty, given, response).coef_, expected, atol=1e-9)
    assert np.array_equal(given, before)
    assert np.array_equal(response, y)


def test_errors_name_the_place(penalty):
    frame = pd.DataFrame(X).add_prefix("g")
    frame.iloc[4, 2] = np.nan
    with pytest.raises(ValueError, match="NaN at row 4, column 'g2'"):
        tuned(penalty, frame, y)
    with pytest.raises(ValueError, match="y contains infinity at row 49"):
        tuned(penalty, X, np.r_[y[1:], np.inf])
    with pytest.raises(ValueError, match="more folds than there are rows"):
        tuned(penalty, X[:4], y[:4])


@pytest.mark.parametrize("alphas", [[0.05, 0.2, 0.6], [0.2, 0.05, 0.2], [0.2]])
def test_alphas_in_any_order(penalty, alphas):
    path = regularization_path(X, y, penalty, alphas)
    assert list(path.alphas) == alphas
    for alpha, coef in zip(alphas, path.coefs.T, strict=True):
        np.testing.assert_allclose(
            coef, ThresholdedRegression(penalty, alpha).fit(X, y).coef_, atol=1e-7
        )
    assert tuned(penalty, X, y, alphas=alphas).alpha_ in alphas


@pytest.mark.parametrize("seed", range(4))
def test_one_fit_at_the_tuned_alpha(penalty, seed):
    X, y = regression(seed, p=200, rho=0.85, sigma=0.6)
    model = tuned(penalty, X, y)
    single = ThresholdedRegression(penalty, model.alpha_).fit(X, y)
    np.testing.assert_allclose(single.coef_, model.coef_, atol=1e-7)


def test_an_alpha_that_a_fold_never_reached_is_not_scored(penalty):
    model = tuned(penalty, *regression(1, p=200), max_size=6)
    unreached = np.isnan(model.mse_path_).any(axis=1)
    assert unreached.any()
    assert np.isnan(model.scores_[unreached]).all()
    assert model.alpha_ > model.alphas_[unreached].max()


def test_iteration_limit(penalty):
    X, y = spectra(0)
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        model = ThresholdedRegression(penalty, 0.002, max_iter=1).fit(X, y)
    assert model.n_iter_ == 1
    assert model.score(X, y) > 0.8


def test_one_predictor_or_none(penalty):
    frame, response = pd.DataFrame(X).add_prefix("g"), 5 * X[:, 11] + 0.1 * y
    assert ThresholdedRegression(penalty, 2.0).fit(frame, response).selected_features_ == ["g11"]
    assert ThresholdedRegression(penalty, 500.0).fit(frame, response).selected_features_ == []


def test_longley(penalty):
    """Against the values certified by NIST's Statistical Reference Datasets."""
    data = longley.load_pandas()
    model = ThresholdedRegression(penalty, alpha=0).fit(data.exog, data.endog)
    certified = [15.0618722713733, -0.035819179292591, -2.02022980381683, -1.03322686717359]
    certified += [-0.0511041056535807, 1829.15146461355]
    np.testing.assert_allclose(model.coef_, certified, rtol=1e-9)
    assert model.intercept_ == pytest.approx(-3482258.63459582, rel=1e-9)


@given(st.integers(0, 10**6), st.integers(3, 12), st.integers(1, 40), st.sampled_from(CRITERIA))
def test_tiny_tables_can_always_be_tuned(penalty, seed, n, p, criterion):
    X, y = regression(seed, n, p, rho=0.95, sigma=3)
    model = tuned(penalty, X.round(), y, cv=3, criterion=criterion, ridge="cv")
    assert model.path_.sizes[0] == 0
    assert np.isfinite(model.mse_path_[0]).all()
    assert np.isfinite(model.predict(X)).all()
