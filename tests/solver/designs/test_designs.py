"""Dense, Gram and sparse designs give the same fits, and keep their digits."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES, regression, standardised
from scipy import sparse
from statsmodels.datasets import longley

from thresreg import regularization_path
from thresreg.solver.data.dataset import make_dataset, make_problem
from thresreg.solver.data.from_rows import for_another_response
from thresreg.solver.designs.dense import Dense
from thresreg.solver.designs.gram import Gram
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import make_penalty
from thresreg.solver.ridge import make_refit

seeds = st.integers(0, 10**6)
few = settings(max_examples=12)


def mostly_zeros(seed, n, p):
    """With a constant column, an empty one and one that is offset by 1e9."""
    X, _ = regression(seed, n, p)
    rng = np.random.default_rng(seed)
    X *= rng.random((n, p)) < 0.4
    X[:, 4], X[:, 5], X[:, 6] = 0.1, 0.0, np.round(rng.standard_normal(n) * 1024) / 1024
    y = X[:, [0, 3, 6, 9]] @ [1, -1, 0.5, 0.7] + 0.3 * rng.standard_normal(n)
    return X, y


def extras(seed, n, p):
    rng = np.random.default_rng(seed)
    options = {
        "fit_intercept": False,
        "weights": rng.integers(0, 6, n) / 2,
        "keep": [2, 9],
        "factors": np.r_[np.inf, rng.uniform(0.5, 2, p - 1)],
    }
    return {name: value for name, value in options.items() if rng.random() < 0.4}


def solve(problem, penalty, shrinkage=0.0):
    options = PathOptions(n_alphas=8, alpha_min_ratio=0.05)
    return solve_path(
        problem, make_penalty(penalty, None, problem.spread, None, shrinkage), options
    )


def assert_same(path, expected):
    np.testing.assert_allclose(path.alphas, expected.alphas, rtol=1e-9)
    np.testing.assert_allclose(path.coefs, expected.coefs, atol=1e-7)
    np.testing.assert_allclose(path.intercepts, expected.intercepts, atol=1e-7)
    np.testing.assert_allclose(path.min_singular_values, expected.min_singular_values, atol=1e-6)


@pytest.mark.parametrize("penalty", PENALTIES)
@few
@given(seeds, st.sampled_from([0, 0.2]), st.sampled_from([sparse.csr_matrix, sparse.csc_array]))
def test_sparse_is_the_same_as_dense(penalty, seed, shrinkage, form):
    X, y = mostly_zeros(seed, 60, 90)
    dense, thin = (make_dataset(Z, y, **extras(seed, 60, 90)).problem() for Z in (X, form(X)))
    assert (type(dense.design), type(thin.design)) == (Dense, Sparse)
    assert_same(solve(thin, penalty, shrinkage), solve(dense, penalty, shrinkage))


@pytest.mark.parametrize("penalty", PENALTIES)
@few
@given(seeds, st.sampled_from([np.array, np.asfortranarray, sparse.csr_array]), st.booleans())
def test_a_folds_gram_matrix_is_the_same_as_its_rows(penalty, seed, form, with_repeats):
    X, y = mostly_zeros(seed, 120, 12)
    X[:, 7] = np.r_[X[:20, 7] + 1e6, np.full(100, 0.3)]  # constant in the fold
    X[:20, 8] *= 1e3 ** (seed % 2)  # subtraction would lose six digits
    rows = np.r_[20:120, 30:40] if with_repeats else np.arange(20, 120)
    problem = make_dataset(form(X), y, **extras(seed, 120, 12)).problem(rows)
    assert isinstance(problem.design, Gram)
    assert_same(solve(problem, penalty), solve(problem.from_rows(), penalty))


@few
@given(seeds, st.sampled_from([np.array, sparse.csr_array]), st.sampled_from([2, 5]), st.booleans())
def test_one_pass_over_the_test_rows_gives_the_whole_and_every_fold(seed, form, count, overlap):
    X, y = mostly_zeros(seed, 160, 12)
    parts = np.array_split(np.random.default_rng(seed).permutation(160), count)
    parts[0] = np.r_[parts[0], parts[1][:overlap]]  # then their sum is not the whole
    plain, by_parts = (make_dataset(form(X), y, **extras(seed, 160, 12)) for _ in range(2))
    by_parts.reduce_by_parts(parts, lambda job, items: list(map(job, items)))
    for rows in [None, *(np.setdiff1d(np.arange(160), part) for part in parts)]:
        expected = plain.problem(rows).from_rows()
        assert_same(solve(by_parts.problem(rows), "lasso"), solve(expected, "lasso"))


@pytest.mark.parametrize("fit_intercept", [False, True])
def test_another_response_shares_the_sketch_of_the_very_same_columns_only(fit_intercept):
    X, y = mostly_zeros(8, 40, 60)
    first, other = make_problem(X, y, fit_intercept), 3 + X[:, 20] - y[::-1]
    before = solve(first, "hard")
    second = for_another_response(first, X, other, fit_intercept)
    assert second.design.sketch is first.design.sketch
    assert_same(solve(second, "hard"), solve(make_problem(X, other, fit_intercept), "hard"))
    assert_same(solve(first, "hard"), before)
    assert for_another_response(first, X.copy(), other, fit_intercept) is None
    assert for_another_response(first, X[:30], other[:30], fit_intercept) is None
    assert for_another_response(first, X, other, not fit_intercept) is None


@pytest.mark.parametrize("apart", [1, 0.2, 1e-3, 1e-6])
def test_a_refit_keeps_its_digits_as_two_columns_close_in(apart):
    X, y = regression(9, 30, 40)
    X[:, 1] = X[:, 0] + apart * X[:, 1]
    refit = make_refit(make_problem(X, y, False), np.arange(5))
    direct, (rss,), *_ = np.linalg.lstsq(X[:, :5], y)
    np.testing.assert_allclose(refit.at(np.zeros(1)).values[:, 0], direct, rtol=1e-13 / apart)
    assert refit.rss * refit.problem.spread**2 == pytest.approx(rss, rel=1e-9)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n", [40, 200])
def test_refits_and_errors_match_direct_sums(form, n):
    X, y = mostly_zeros(1, n, 20)
    weights, train, test = np.arange(n) % 4, np.arange(10, n), np.arange(10)
    data = make_dataset(form(X), y, weights=weights)
    models = make_refit(data.problem(train), np.array([0, 3, 6])).at(np.zeros(1))
    root = np.sqrt(weights[train])
    table = np.c_[X[:, [0, 3, 6]], np.ones(n)]
    direct = np.linalg.lstsq(table[train] * root[:, None], y[train] * root)[0]
    np.testing.assert_allclose(np.r_[models.values[:, 0], models.intercepts], direct)
    error = np.average((y - table @ direct)[test] ** 2, weights=weights[test])
    assert data.errors(models, test) == pytest.approx([error])


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("shape", [(40, 50), (200, 12)])
@pytest.mark.parametrize("penalty", ["lasso", "hard"])
def test_an_offset_of_1e9_changes_no_coefficient(form, shape, penalty):
    X, y = mostly_zeros(2, *shape)
    expected = regularization_path(X, y, penalty, n_alphas=10, alpha_min_ratio=0.1).coefs
    X[:, 6] += 1e9
    path = regularization_path(form(X), y, penalty, n_alphas=10, alpha_min_ratio=0.1)
    np.testing.assert_allclose(path.coefs, expected, atol=1e-9)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("copies", [1, 50])
@pytest.mark.parametrize("options", [{"alphas": 0}, {"size": 6}, {"alphas": 0, "penalty": "lasso"}])
def test_longley_has_nine_digits(form, copies, options):
    data = longley.load_pandas()
    X, y = np.tile(data.exog, (copies, 1)), np.tile(data.endog, copies)
    path = regularization_path(form(X), y, **options)
    certified = [15.0618722713733, -0.035819179292591, -2.02022980381683, -1.03322686717359]
    certified += [-0.0511041056535807, 1829.15146461355, -3482258.63459582]  # NIST StRD
    np.testing.assert_allclose(np.r_[path.coefs[:, 0], path.intercepts], certified, rtol=1e-9)


def test_a_tall_fit_that_a_gram_matrix_would_blur_is_made_from_the_rows():
    X, y = regression(3, 500, 6)
    X[:, 5] = X[:, 4] + 1e-5 * X[:, 5]
    expected = np.linalg.lstsq(X - X.mean(axis=0), y - y.mean())[0]
    np.testing.assert_allclose(regularization_path(X, y, alphas=0).coefs[:, 0], expected, 1e-8)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("penalty", PENALTIES)
@few
@given(seeds, st.integers(8, 16), st.sampled_from([25, 82]))
def test_nearly_dependent_powers_never_end_above_a_simpler_fit(penalty, seed, degree, n):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-9, -3, n)
    X, y = x[:, None] ** np.arange(1, degree + 1), np.tanh(2 * x + 13) + 0.05 * rng.normal(size=n)
    path = regularization_path(X, y, penalty, [1e-3, 0], max_iter=100)
    errors = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
    assert errors[1] <= errors[0] + 1e-6 <= y.var()


@pytest.mark.parametrize("penalty", ["lasso", "l0", "mcp"])
def test_sparse_models_too_large_for_a_factor_are_optimal(penalty):
    rng = np.random.default_rng(4)
    X = sparse.random_array((1600, 3000), density=0.005, format="csc", random_state=rng)
    y = X @ rng.standard_normal(3000)
    options = {"search": "coordinate", "n_alphas": 3, "alpha_min_ratio": 0.08}
    path = regularization_path(X, y, penalty, **options)
    assert path.sizes[-1] > 500
    alpha, scale = path.alphas[-1], X.toarray().std(axis=0)
    beta = path.coefs[:, -1] * scale
    gradient = X.T @ (y - X @ path.coefs[:, -1] - path.intercepts[-1]) / 1600 / (scale + 1e-300)
    slopes = {"lasso": alpha, "l0": 0, "mcp": np.maximum(alpha - abs(beta) / 3, 0)}[penalty]
    assert abs(gradient - slopes * np.sign(beta))[beta != 0].max() < 1e-6
    assert abs(gradient[beta == 0]).max() < alpha + 1e-6


def test_sparse_input_is_left_as_it_was_and_its_repeated_entries_add_up():
    X, y = mostly_zeros(5, 30, 40)
    half = sparse.csc_array(X / 2)
    parts = np.repeat(half.data, 2), np.repeat(half.indices, 2), 2 * half.indptr
    twice = sparse.csc_array(tuple(part.copy() for part in parts), shape=X.shape)
    assert_same(solve(make_problem(twice, y), "lasso"), solve(make_problem(X, y), "lasso"))
    assert all(map(np.array_equal, parts, (twice.data, twice.indices, twice.indptr)))


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
@pytest.mark.parametrize("n", [30, 200])
@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_a_column_beyond_the_range_of_squares_is_refused(form, n, unit):
    X, y = mostly_zeros(6, n, 12)
    X[:, 3] *= unit
    with pytest.raises(ValueError, match="column 3 of X varies on a scale"):
        regularization_path(form(X), y)


@pytest.mark.parametrize(("form", "n"), [(np.array, 30), (np.array, 200), (sparse.csr_array, 30)])
def test_problems_and_paths_can_be_pickled(form, n):
    X, y = mostly_zeros(7, n, 12)
    problem = make_problem(form(X), y)
    path = solve(problem, "hard")
    assert_same(solve(pickle.loads(pickle.dumps(problem)), "hard"), path)
    assert_same(pickle.loads(pickle.dumps(solve(problem, "hard"))), path)


def test_a_large_square_lasso_with_repeated_columns_is_optimal():
    X, y = regression(8, n=420, p=400, sigma=3)
    Z, y = standardised(np.c_[X, X[:, :40]], y)
    path = regularization_path(Z, y, "lasso", n_alphas=12)
    gradient = Z.T @ (y[:, None] - Z @ path.coefs) / 420
    assert path.sizes[-1] > 300  # where columns join the factor four at a time
    assert (abs(gradient) <= path.alphas + 1e-9).all()
    assert abs(gradient - path.alphas * np.sign(path.coefs))[path.coefs != 0].max() < 1e-9
