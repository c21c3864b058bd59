"""Searches among nearly dependent columns, against enumeration by singular values."""

import warnings
from itertools import combinations

import numpy as np
import pytest
from samples import l0_objectives, standardised
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from thresreg import ThresholdedRegression, regularization_path

FORMS = {"wide": (20, np.array), "tall": (120, np.array), "sparse": (120, sparse.csc_array)}


def conditioned(seed, n, digits):
    """Seven columns with a condition number of 10^digits, and a y that needs every direction."""
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.standard_normal((rows, 7)))[0] for rows in (n, 7))
    y = U @ rng.standard_normal(7) + 0.01 * rng.standard_normal(n)
    return U * np.geomspace(1, 10.0**-digits, 7) @ V, y / y.std()


def enumerated_losses(X, y, shrinkage=0.0):
    """Half the least mean square of each size."""
    (Z, y), (n, p) = standardised(X, y), X.shape
    Z, y = np.vstack([Z, np.sqrt(n * shrinkage) * np.eye(p)]), np.r_[y, np.zeros(p)]

    def loss(support):
        return np.sum((y - Z[:, support] @ np.linalg.lstsq(Z[:, support], y, 1e-12)[0]) ** 2)

    subsets = [combinations(range(p), size) for size in range(p + 1)]
    return np.array([min(loss(list(s)) for s in of_size) for of_size in subsets]) / (2 * n)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("digits", [2, 4, 5, 6, 7, 8, 10, 14])
@pytest.mark.parametrize("by_size", [True, False])
def test_no_model_beats_a_fit_by_more_than_its_gap(form, digits, by_size):
    n, convert = FORMS[form]
    for seed in range(3):
        X, y = conditioned(seed, n, digits)
        best, options = enumerated_losses(X, y), {"size": range(8)} if by_size else {"n_alphas": 8}
        with warnings.catch_warnings(record=True, action="always") as caught:
            path = regularization_path(convert(X), y, "l0", search="exact", **options)
        if by_size:
            errors = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
            excess = errors / 2 - best[path.sizes]
        else:
            least = (best + np.outer(path.alphas**2 / 2, range(8))).min(axis=1)
            excess = l0_objectives(X, y, path) - least
        assert (excess <= path.gaps + 1e-6).all()
        assert len(caught) == path.gaps.any()
        assert all("nearly dependent" in str(warning.message) for warning in caught)
        if digits <= 6:
            assert not path.gaps.any()
            assert len(path.sizes) == 8 or not by_size


def test_a_little_shrinkage_makes_any_columns_provable():
    X, y = conditioned(0, 40, 14)
    path = regularization_path(X, y, search="exact", size=range(8), shrinkage=1e-9)
    errors = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
    ridges = 1e-9 * np.sum((path.coefs * X.std(axis=0)[:, None]) ** 2, axis=0)
    np.testing.assert_allclose((errors + ridges) / 2, enumerated_losses(X, y, 1e-9), atol=1e-8)


@pytest.mark.parametrize("size", [4, 5, 6])
def test_powers_of_x(size):
    rng = np.random.default_rng(0)
    x = rng.uniform(1, 2, 150)
    X, y = x[:, None] ** np.arange(1, 10), np.sin(9 * x) + 0.05 * rng.standard_normal(150)
    model = ThresholdedRegression(size=size, search="exact").fit(X, y)
    error = np.mean((y - model.predict(X)) ** 2)
    assert error / 2 == pytest.approx(enumerated_losses(X, y)[size], rel=1e-6)


@pytest.mark.parametrize("search", ["coordinate", "swap", "exact"])
def test_a_cubic_in_calendar_years(search):
    year = np.random.default_rng(0).uniform(1990, 2020, 200)
    X, t = year[:, None] ** [1, 2, 3], (year - 2005) / 10
    model = ThresholdedRegression(size=3, search=search).fit(X, t**3 - 1.4 * t)
    np.testing.assert_allclose(model.predict(X), t**3 - 1.4 * t, atol=1e-6)


@pytest.mark.parametrize("search", ["coordinate", "swap", "exact"])
def test_a_size_that_dependence_rules_out_is_refused_for_that_reason(search):
    X, y = conditioned(0, 40, 10)
    with pytest.raises(ValueError, match="linear combinations of those in the model"):
        ThresholdedRegression(size=7, search=search).fit(X, y)


def test_a_pair_that_cannot_be_fitted_leaves_a_gap():
    rng = np.random.default_rng(0)
    X, y = rng.standard_normal((50, 4)), rng.standard_normal(50)
    X[:, 1] = X[:, 0] + 1e-9 * y
    with pytest.warns(ConvergenceWarning, match="nearly dependent"):
        path = regularization_path(X, y, size=2, search="exact")
    assert path.gaps[0] == pytest.approx(np.var(y - X @ path.coefs[:, 0]) / 2, rel=1e-4)


@pytest.mark.parametrize("convert", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n", [30, 3000])
def test_a_full_set_of_indicators_is_proved(convert, n):
    rng = np.random.default_rng(n)
    X = np.hstack([np.eye(4)[rng.permutation(n) % 4] for _ in range(2)])
    y = X @ rng.standard_normal(8) + rng.standard_normal(n)
    path = regularization_path(convert(X), y, size=range(9), search="exact")
    errors = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
    assert not path.gaps.any()
    np.testing.assert_allclose(errors / 2, enumerated_losses(X, y)[:7], atol=1e-9)
