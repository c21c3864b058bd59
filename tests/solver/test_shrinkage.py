"""Shrinkage, penalty factors and sizes, against answers that the solver had no part in."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES, penalty_value, regression, spectra, standardised
from sklearn.datasets import load_diabetes
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import ElasticNet, Lasso
from sklearn.preprocessing import PolynomialFeatures

from thresreg import regularization_path
from thresreg.solver.least_squares.sizes import forward_selection

seeds = st.integers(0, 10**6)
shapes = st.sampled_from([(20, 45), (70, 12)])
few = settings(max_examples=12)
SHAPES = {"sica": 0.1, "mcp": 3.0, "scad": 3.7}


def ridge_loss(Z, y, support, shrinkage):
    """Twice the least of the smooth part of the objective, on a support."""
    n, k = len(y), len(support)
    added = np.vstack([Z[:, list(support)], np.sqrt(n * shrinkage) * np.eye(k)])
    response = np.r_[y, np.zeros(k)]
    return np.sum((response - added @ np.linalg.lstsq(added, response)[0]) ** 2) / n


def losses(Z, y, path, shrinkage):
    return np.mean((y[:, None] - Z @ path.coefs) ** 2, axis=0) + shrinkage * (path.coefs**2).sum(0)


def uneven_factors(seed, p):
    return np.exp(np.random.default_rng(seed).uniform(-2, 2, p))


@pytest.mark.parametrize(("n", "p"), [(20, 60), (90, 15)])
@pytest.mark.parametrize("shrinkage", [0.01, 2.0])
def test_shrunken_lasso_is_scikit_learns_elastic_net(n, p, shrinkage):
    Z, y = standardised(*regression(1, n, p))
    path = regularization_path(Z, y, "lasso", n_alphas=6, shrinkage=shrinkage)
    assert path.alphas[0] == pytest.approx(abs(Z.T @ y).max() / n)
    for alpha, coef in zip(path.alphas, path.coefs.T, strict=True):
        net = ElasticNet(alpha + shrinkage, l1_ratio=alpha / (alpha + shrinkage), tol=1e-13)
        np.testing.assert_allclose(coef, net.set_params(max_iter=10**6).fit(Z, y).coef_, atol=1e-8)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_alpha_zero_is_ridge_regression_on_more_columns_than_a_factor_holds(penalty):
    Z, y = standardised(*regression(2, 15, 600))
    expected = Z.T @ np.linalg.solve(Z @ Z.T + 15 * 0.5 * np.eye(15), y)
    path = regularization_path(Z, y, penalty, [0.0], "coordinate", shrinkage=0.5)
    np.testing.assert_allclose(path.coefs[:, 0], expected, atol=2e-6)


@pytest.mark.parametrize(
    ("penalty", "search"), [("lasso", "swap"), ("l0", "coordinate"), ("hard", "exact")]
)
@few
@given(seeds, st.sampled_from([9, 60]), st.sampled_from([0.05, 1.5]))
def test_shrinkage_is_the_same_problem_with_added_rows(penalty, search, seed, n, shrinkage):
    Z, y = standardised(*regression(seed, n, 12, rho=0.8))
    path = regularization_path(Z, y, penalty, None, search, n_alphas=8, shrinkage=shrinkage)
    # Scaled so that a mean over all rows is the mean over the n real ones, plus the shrinkage.
    stretch = np.sqrt((n + 12) / n)
    X = stretch * np.vstack([Z, np.sqrt(n * shrinkage) * np.eye(12)])
    alphas = path.alphas / np.sqrt(1 + shrinkage) if penalty == "lasso" else path.alphas
    added = regularization_path(X, stretch * np.r_[y, np.zeros(12)], penalty, alphas, search, False)
    np.testing.assert_allclose(path.coefs[:, 1:], added.coefs[:, 1:], atol=1e-8)


@pytest.mark.parametrize("name", ["lasso", "l0", "sica", "mcp", "scad"])
@few
@given(seeds, shapes, st.sampled_from([0, 0.3]), st.booleans())
def test_no_coordinate_improves_a_fit(name, seed, shape, shrinkage, weighted):
    Z, y = standardised(*regression(seed, *shape, rho=0.8))
    factors, a = uneven_factors(seed, shape[1]) ** weighted, SHAPES.get(name)
    options = {"a": a, "n_alphas": 6, "shrinkage": shrinkage, "penalty_factors": factors}
    path = regularization_path(Z, y, name, **options)
    z = path.coefs + Z.T @ (y[:, None] - Z @ path.coefs) / len(y)

    def along(b):
        penalties = factors[:, None] * penalty_value(name, b, path.alphas, a)
        return (b - z) ** 2 / 2 + shrinkage * b**2 / 2 + penalties

    best = along(z * np.linspace(0, 1, 201)[:, None, None]).min(axis=0)
    assert (along(path.coefs) <= best + 1e-9).all()


@pytest.mark.parametrize("penalty", PENALTIES)
@few
@given(seeds, shapes, st.sampled_from([0, 0.3]))
def test_the_grid_starts_where_the_first_column_enters(penalty, seed, shape, shrinkage):
    X, y = regression(seed, *shape)
    options = {"shrinkage": shrinkage, "penalty_factors": uneven_factors(seed, shape[1])}
    options |= {"search": "coordinate", "n_alphas": 2, "alpha_min_ratio": 0.999}
    sizes = regularization_path(X, y, penalty, **options).sizes
    assert sizes[0] == 0 < sizes[1]


def test_factors_give_the_adaptive_lasso():
    Z, y = standardised(*regression(3))
    factors = uneven_factors(3, 80)
    path = regularization_path(Z, y, "lasso", [0.2, 0.02], penalty_factors=factors)
    for alpha, coef in zip(path.alphas, path.coefs.T, strict=True):
        rescaled = Lasso(alpha, tol=1e-13, max_iter=10**6).fit(Z / factors, y).coef_
        np.testing.assert_allclose(coef, rescaled / factors, atol=1e-8)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("shape", [(30, 40), (90, 12)])
def test_a_factor_of_zero_keeps_a_column_and_infinity_leaves_it_out(penalty, shape):
    X, y = regression(4, *shape)
    factors = np.r_[np.inf, 0, np.ones(shape[1] - 2)]
    path = regularization_path(X, y, penalty, n_alphas=8, penalty_factors=factors)
    expected = regularization_path(X[:, 1:], y, penalty, n_alphas=8, keep=[0])
    assert not path.coefs[0].any()
    np.testing.assert_allclose(path.coefs[1:], expected.coefs, atol=1e-8)


def test_equal_factors_only_rescale_alpha():
    X, y = regression(5, rho=0.8)
    plain = regularization_path(X, y, n_alphas=20)
    scaled = regularization_path(X, y, n_alphas=20, penalty_factors=np.full(80, 0.25))
    np.testing.assert_allclose(scaled.alphas, 2 * plain.alphas)
    np.testing.assert_allclose(scaled.coefs, plain.coefs, atol=1e-9)


@few
@given(seeds, st.sampled_from([6, 40]), st.sampled_from([0, 0.2]), st.booleans())
def test_searches_against_enumeration(seed, n, shrinkage, weighted):
    Z, y = standardised(*regression(seed, n, 8, rho=0.9, sigma=1))
    factors = uneven_factors(seed, 8) ** weighted
    supports = [list(s) for k in range(9) for s in combinations(range(8), k)]
    every_loss = np.array([ridge_loss(Z, y, s, shrinkage) for s in supports])
    costs, alphas = [factors[s].sum() for s in supports], np.geomspace(1, 0.01, 9)
    reached = {}
    for search in ("exact", "swap", "coordinate"):
        options = {"shrinkage": shrinkage, "penalty_factors": factors}
        path = regularization_path(Z, y, "hard", alphas, search, **options)
        reached[search] = losses(Z, y, path, shrinkage) + alphas**2 * (factors @ (path.coefs != 0))
    best = (every_loss + np.outer(alphas**2, costs)).min(axis=1)
    np.testing.assert_allclose(reached["exact"], best, atol=1e-9)
    assert (reached["swap"] <= reached["coordinate"] + 1e-10).all()


@few
@given(seeds, st.sampled_from([7, 50]), st.sampled_from([0, 0.2]))
def test_sizes_against_enumeration(seed, n, shrinkage):
    Z, y = standardised(*regression(seed, n, 10, rho=0.95, sigma=1))
    sizes = [0, 2, 3, 5]
    best = [min(ridge_loss(Z, y, s, shrinkage) for s in combinations(range(10), k)) for k in sizes]
    options = {"size": sizes, "shrinkage": shrinkage}
    paths = [
        regularization_path(Z, y, search=s, **options) for s in ("exact", "swap", "coordinate")
    ]
    exact, swap, forward = (losses(Z, y, path, shrinkage) for path in paths)
    assert all(np.count_nonzero(path.coefs, axis=0).tolist() == sizes for path in paths)
    assert not paths[0].gaps.any()
    np.testing.assert_allclose(exact, best, atol=1e-9)
    assert (swap <= forward + 1e-10).all()


def test_the_tree_alone_finds_the_best_of_each_size(monkeypatch):
    """Swaps usually hand it the optimum, so here it starts from forward selection."""
    monkeypatch.setattr("thresreg.solver.least_squares.search.swap_sizes", forward_selection)
    Z, y = standardised(*regression(1, 14, 12, rho=0.95, sigma=1))
    best = [min(ridge_loss(Z, y, s, 0) for s in combinations(range(12), k)) for k in range(1, 7)]
    forward = regularization_path(Z, y, search="coordinate", size=range(1, 7))
    exact = regularization_path(Z, y, search="exact", size=range(1, 7))
    assert (losses(Z, y, forward, 0) - best).max() > 1e-3
    np.testing.assert_allclose(losses(Z, y, exact, 0), best, atol=1e-9)


@pytest.mark.parametrize("shrinkage", [0, 0.3])
def test_forward_selection_adds_the_best_column_each_time(shrinkage):
    Z, y = standardised(*regression(6, 8, 14, rho=0.8))
    path = regularization_path(Z, y, search="coordinate", size=range(12), shrinkage=shrinkage)
    assert path.sizes[-1] == (11 if shrinkage else 7)
    support = []
    for loss in losses(Z, y, path, shrinkage)[1:]:
        others = [j for j in range(14) if j not in support]
        support.append(min(others, key=lambda j: ridge_loss(Z, y, [*support, j], shrinkage)))
        assert loss == pytest.approx(ridge_loss(Z, y, support, shrinkage), abs=1e-10)


@pytest.mark.parametrize("shrinkage", [0, 0.01])
def test_no_swap_improves_a_model_of_a_given_size(shrinkage):
    Z, y = standardised(*spectra(2, n=30, p=320))
    path = regularization_path(Z, y, size=4, shrinkage=shrinkage)
    support = set(np.flatnonzero(path.coefs))
    swaps = (support - {i} | {j} for i in support for j in set(range(320)) - support)
    best = min(ridge_loss(Z, y, s, shrinkage) for s in swaps)
    assert losses(Z, y, path, shrinkage)[0] <= best + 1e-10


def test_a_size_among_64_diabetes_terms_is_proved_and_an_early_end_has_a_gap():
    raw, y = load_diabetes(return_X_y=True)
    X = np.delete(PolynomialFeatures(include_bias=False).fit_transform(raw), 20, axis=1)
    assert regularization_path(X, y, search="exact", size=5).gaps.tolist() == [0]
    with pytest.warns(ConvergenceWarning, match="not proved optimal"):
        assert regularization_path(X, y, search="exact", size=7, time_limit=0).gaps[0] > 0


def test_sizes_end_when_y_is_fitted():
    X, _ = regression(7)
    path = regularization_path(X, X[:, 0] - X[:, 40], size=range(5))
    assert path.sizes.tolist() == [0, 1, 2]
    assert path.stop_reason == "no further column improves the fit"


def test_a_model_does_not_depend_on_the_other_sizes():
    X, y = regression(8, n=70, p=200, rho=0.9, sigma=2)
    together = regularization_path(X, y, size=range(40)).coefs
    for size in (3, 24, 25):
        alone = regularization_path(X, y, size=size).coefs
        np.testing.assert_allclose(alone[:, 0], together[:, size], atol=1e-9)
