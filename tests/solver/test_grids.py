"""Penalty factors: the grid reaches every column, and the search is as good as without them."""

import warnings

import numpy as np
import pytest
from samples import regression, standardised

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV, regularization_path

rng = np.random.default_rng(0)
X = rng.standard_normal((200, 150))
y = X[:, :4].sum(axis=1) + 0.3 * rng.standard_normal(200)


def one_factor(column, factor, p=150):
    return np.where(np.arange(p) == column, factor, 1.0)


@pytest.mark.parametrize("penalty", ["lasso", "hard", "mcp", "sica"])
@pytest.mark.parametrize(("column", "factor"), [(0, 1e-3), (9, 1e-8), (0, 1e-60), (9, 1e60)])
def test_one_extreme_factor_does_not_hide_the_other_columns(penalty, column, factor):
    model = ThresholdedRegressionCV(penalty, penalty_factors=one_factor(column, factor))
    assert model.fit(X[:100], y[:100]).score(X[100:], y[100:]) > 0.95


def test_a_classifier_gets_the_same_grid():
    model = ThresholdedClassifierCV("lasso", shrinkage=0.0, penalty_factors=one_factor(0, 1e-6))
    assert {0, 1, 2, 3} <= set(model.fit(X, y > 0).support_)


def test_each_tier_is_covered_and_the_gap_between_them_is_skipped():
    path = regularization_path(X, y, "lasso", n_alphas=41, penalty_factors=one_factor(0, 1e-9))
    products = np.abs(np.dot(standardised(X, y)[1], standardised(X, y)[0])) / 200
    steps = 0.01 ** (np.arange(21) / 20)
    expected = np.r_[1e9 * products[0] * steps[:-1], products.max() * steps]
    np.testing.assert_allclose(np.delete(path.alphas, 20), np.delete(expected, 20))


def test_factors_of_one_magnitude_leave_the_grid_evenly_spaced():
    alphas = regularization_path(X, y, "lasso", penalty_factors=np.linspace(0.5, 3, 150)).alphas
    np.testing.assert_allclose(alphas, alphas[0] * np.geomspace(1, 0.01, 100))


@pytest.mark.parametrize(
    ("options", "remedy"),
    [({"alpha_min_ratio": 0.5}, "alpha_min_ratio"), ({"alphas": [1, 0.5]}, "smaller alphas")],
)
@pytest.mark.parametrize("p", [4, 150])
def test_choosing_the_last_alpha_warns(options, remedy, p):
    with pytest.warns(UserWarning, match=f"chose the last alpha.*{remedy}"):
        ThresholdedRegressionCV("lasso", **options).fit(X[:, :p], y)


@pytest.mark.parametrize("options", [{}, {"alphas": [0.5]}, {"alphas": [1, 0]}])
@pytest.mark.parametrize("penalty", ["lasso", "hard"])
def test_a_path_with_nothing_beyond_it_does_not_warn(penalty, options):
    with warnings.catch_warnings(action="error"):
        ThresholdedRegressionCV(penalty, **options).fit(X[:, :4], y)


@pytest.mark.parametrize("seed", range(4))
def test_a_factor_next_to_one_gives_fits_as_good_as_no_factors(seed):
    X, _ = regression(seed, n=60, p=600, rho=0.85)
    y = X[:, :18] @ np.tile([1, 0, -1, 0, 0, 0], 3) + 0.3 * X[:, 300]
    y += 0.3 * np.random.default_rng([seed, 1]).standard_normal(60)
    alphas, objectives = np.geomspace(0.6, 0.15, 10), []
    for factors in (None, one_factor(599, 1.000001, 600)):
        path = regularization_path(X, y, alphas=alphas, penalty_factors=factors)
        errors = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
        objectives.append(errors + alphas**2 * path.sizes)
    assert (objectives[1] <= objectives[0] + 1e-6).all()


def test_with_factors_a_fit_does_not_depend_on_the_other_alphas():
    X, y = regression(3, n=40, p=90, rho=0.9)
    factors = np.exp(np.random.default_rng(0).uniform(-6, 2, 90))
    path = regularization_path(X, y, n_alphas=12, penalty_factors=factors)
    for alpha, coef in zip(path.alphas, path.coefs.T, strict=True):
        alone = regularization_path(X, y, alphas=alpha, penalty_factors=factors)
        np.testing.assert_allclose(alone.coefs[:, 0], coef, atol=1e-7)
