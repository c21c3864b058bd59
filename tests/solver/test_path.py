"""Invariances and the interface of `regularization_path`."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES, regression, standardised
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from thresreg import regularization_path

seeds = st.integers(0, 10**6)
every_penalty = pytest.mark.parametrize("penalty", PENALTIES)
shapes = st.sampled_from([(30, 60), (80, 12)])
few = settings(max_examples=10)


def coefs(X, y, penalty, **options):
    return regularization_path(X, y, penalty, n_alphas=10, alpha_min_ratio=0.05, **options).coefs


@every_penalty
@few
@given(seeds, shapes)
def test_units_signs_and_row_order_do_not_matter(penalty, seed, shape):
    X, y = regression(seed, *shape)
    rng = np.random.default_rng(seed)
    units = rng.choice([-1, 1], shape[1]) * 10.0 ** rng.integers(-15, 16, shape[1])
    y_unit, rows = -(10.0 ** rng.integers(-8, 9)), rng.permutation(shape[0])
    moved = coefs(((X + 5) * units)[rows], ((y - 2) * y_unit)[rows], penalty)
    np.testing.assert_allclose(moved * units[:, None] / y_unit, coefs(X, y, penalty), atol=1e-7)


@every_penalty
@few
@given(seeds, shapes)
def test_whole_weights_act_like_repeated_rows(penalty, seed, shape):
    X, y = regression(seed, *shape)
    weights = np.random.default_rng(seed).integers(0, 4, len(y))
    repeated = coefs(X.repeat(weights, axis=0), y.repeat(weights), penalty)
    np.testing.assert_allclose(coefs(X, y, penalty, sample_weight=weights), repeated, atol=1e-7)


@every_penalty
@few
@given(seeds, st.lists(st.floats(0.005, 1.5), min_size=1, max_size=5))
def test_a_fit_does_not_depend_on_the_other_alphas(penalty, seed, alphas):
    X, y = regression(seed, n=30, p=60, rho=0.8)
    path = regularization_path(X, y, penalty, [*alphas, alphas[0]])
    assert path.alphas.tolist() == [*alphas, alphas[0]]
    for alpha, coef in zip(path.alphas, path.coefs.T, strict=True):
        alone = regularization_path(X, y, penalty, alpha)
        np.testing.assert_allclose(alone.coefs[:, 0], coef, atol=1e-7)


@every_penalty
def test_kept_columns_are_fitted_by_least_squares(penalty):
    X, y = regression(4)
    path = regularization_path(X, y, penalty, keep=[50, 1], n_alphas=8)
    residuals = y[:, None] - X @ path.coefs - path.intercepts
    alone = regularization_path(X, y, penalty, 10 * path.alphas[0], keep=[50, 1])
    least_squares = np.linalg.lstsq(np.c_[X[:, [1, 50]], np.ones(50)], y)[0]
    assert np.flatnonzero(alone.coefs).tolist() == [1, 50]
    np.testing.assert_allclose(np.r_[alone.coefs[[1, 50], 0], alone.intercepts], least_squares)
    assert (path.coefs[[1, 50]] != 0).all()
    assert abs(np.c_[X[:, [1, 50]], np.ones(50)].T @ residuals).max() < 1e-9


@every_penalty
def test_the_path_ends_before_the_first_model_over_max_size(penalty):
    X, y = regression(5)
    whole, capped = (regularization_path(X, y, penalty, max_size=size) for size in (None, 6))
    assert len(capped.alphas) == np.argmax(whole.sizes > 6)
    assert "max_size=6" in capped.stop_reason


@every_penalty
def test_alpha_zero_interpolates_a_wide_table(penalty):
    X, y = regression(6, n=20, p=50)
    path = regularization_path(X, y, penalty, [0.0])
    np.testing.assert_allclose(X @ path.coefs[:, 0] + path.intercepts, y, atol=1e-5)


def test_smallest_singular_values():
    X, y = regression(7)
    path = regularization_path(X, y, "lasso", n_alphas=5)
    Z = standardised(X, y)[0] / np.sqrt(50)
    expected = [np.linalg.svd(Z[:, coef != 0])[1][-1] for coef in path.coefs.T[1:]]
    np.testing.assert_allclose(path.min_singular_values, [np.nan, *expected])


def test_running_out_of_sweeps_is_flagged():
    with pytest.warns(ConvergenceWarning, match="max_iter=1"):
        path = regularization_path(*regression(8), "mcp", max_iter=1)
    assert not path.converged.all()
    assert np.isfinite(path.coefs).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"penalty": "ridge"}, "penalty must be one of"),
        ({"search": "best"}, "search must be one of"),
        ({"penalty": "lasso", "search": "exact"}, "hard and l0"),
        ({"alphas": [0.1, -1]}, "none negative"),
        ({"alphas": []}, "alphas must be"),
        ({"max_size": 2.5}, "max_size must be a whole number"),
        ({"keep": [80]}, "from 0 to 79"),
        ({"sample_weight": -np.ones(50)}, "negative at row 0"),
        ({"y": np.ones(49)}, "each of X's 50 rows"),
        ({"X": np.ones(50)}, "rows and columns"),
        ({"X": np.full((50, 2), "a")}, "real numbers"),
        ({"X": np.eye(50) * 1e200}, "rescale"),
        ({"X": np.where(np.eye(50, k=3), np.inf, 1)}, "infinity at row 0, column 3"),
        ({"X": np.where(np.eye(50, k=-2), np.nan, 1)}, "NaN at row 2, column 0"),
        ({"X": sparse.eye_array(50, k=-2) * np.nan}, "NaN at row 2, column 0"),
        ({"shrinkage": -1}, "shrinkage must be a number from 0"),
        ({"shrinkage": "cv"}, "shrinkage must be a number from 0"),
        ({"size": 2.5}, "size must be a whole number"),
        ({"size": 2, "alphas": [0.1]}, "size or alphas, not both"),
        ({"size": 2, "penalty": "lasso"}, "size is for the hard and l0"),
        ({"size": 50}, "at most 49 penalised columns"),
        ({"size": 3, "max_size": 2}, "above max_size=2"),
        ({"penalty_factors": np.ones(79)}, "each of X's 80 columns"),
        ({"penalty_factors": np.r_[1, np.nan, np.ones(78)]}, "column 1 has nan"),
        ({"penalty_factors": -np.ones(80)}, "column 0 has -1"),
        ({"X": np.ones((50, 2001)), "search": "exact"}, "up to 2000 columns"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    X, y = regression(9)
    with pytest.raises(ValueError, match=message):
        regularization_path(**{"X": X, "y": y, **change})


def test_a_whole_number_of_alphas_is_questioned():
    with pytest.warns(UserWarning, match="n_alphas=100"):
        assert regularization_path(*regression(9), alphas=100).alphas.tolist() == [100]
