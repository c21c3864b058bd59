"""Each returned point against an answer that the solver had no part in."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import penalty_value, regression, spectra, standardised
from sklearn.linear_model import lasso_path

from thresreg import regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.designs.dense import make_dense
from thresreg.solver.ridge import make_refit

problems = st.builds(
    regression,
    seed=st.integers(0, 10**6),
    n=st.integers(3, 70),
    p=st.integers(1, 300),
    rho=st.sampled_from([0, 0.5, 0.95, 0.999]),
)


def gradients(Z, y, path):
    return Z.T @ (y[:, None] - Z @ path.coefs) / len(y)


def test_lasso_matches_scikit_learn():
    Z, y = standardised(*regression(1))
    path = regularization_path(Z, y, "lasso")
    expected = lasso_path(Z, y, alphas=path.alphas, tol=1e-13, max_iter=10**6)[1]
    np.testing.assert_allclose(path.coefs, expected, atol=1e-7)
    np.testing.assert_allclose(path.alphas, abs(Z.T @ y).max() / 50 * np.geomspace(1, 0.01, 100))


@given(problems, st.sampled_from([1e-2, 1e-5]))
def test_lasso_meets_its_optimality_conditions(problem, ratio):
    Z, y = standardised(*problem)
    path = regularization_path(Z, y, "lasso", n_alphas=12, alpha_min_ratio=ratio)
    gradient, active = gradients(Z, y, path), path.coefs != 0
    assert (abs(gradient) <= path.alphas + 1e-9).all()
    assert abs(gradient - path.alphas * np.sign(path.coefs))[active].max(initial=0) < 1e-9


@pytest.mark.parametrize("search", ["coordinate", "swap"])
@given(problems, st.sampled_from(["hard", "l0"]))
def test_hard_is_least_squares_and_meets_lemma_1(search, problem, penalty):
    Z, y = standardised(*problem)
    path = regularization_path(Z, y, penalty, search=search, n_alphas=12)
    z, active = path.coefs + gradients(Z, y, path), path.coefs != 0
    assert (abs(z) > path.alphas - 1e-9)[active].all()
    assert (abs(z) <= path.alphas + 1e-9)[~active].all()
    for coef, support in zip(path.coefs.T, active.T, strict=True):
        np.testing.assert_allclose(coef[support], np.linalg.lstsq(Z[:, support], y)[0], rtol=1e-5)


@pytest.mark.parametrize(("name", "a"), [("sica", 1e-4), ("sica", 0.5), ("mcp", 3), ("scad", 3.7)])
@given(problems)
def test_no_coordinate_improves_a_non_convex_fit(name, a, problem):
    Z, y = standardised(*problem)
    path = regularization_path(Z, y, name, a=a, n_alphas=6)
    z = path.coefs + gradients(Z, y, path)
    tried = z * np.linspace(0, 1, 201)[:, None, None]
    best = ((tried - z) ** 2 / 2 + penalty_value(name, tried, path.alphas, a)).min(axis=0)
    reached = (path.coefs - z) ** 2 / 2 + penalty_value(name, path.coefs, path.alphas, a)
    assert (reached <= best + 1e-9).all()


def test_lasso_on_collinear_spectra_ignores_column_order():
    X, y = spectra(0)
    forward = regularization_path(X, y, "lasso", alpha_min_ratio=1e-4, max_iter=30)
    backward = regularization_path(X[:, ::-1], y, "lasso", alpha_min_ratio=1e-4, max_iter=30)
    np.testing.assert_allclose(forward.coefs, backward.coefs[::-1], atol=1e-7)


@given(st.integers(0, 10**6), st.integers(2, 300), st.sampled_from("CF"))
def test_the_sketch_bounds_every_gradient(seed, n, order):
    rng = np.random.default_rng(seed)
    X = np.asarray(rng.standard_cauchy((n, 300)), order=order)
    Z, y = standardised(X, rng.standard_normal(n))
    design = make_dense(X, y / np.linalg.norm(y), centered=True)
    exact = abs(Z.T @ design.y) / np.sqrt(n)
    assert (exact <= design.marginal_bounds).all()
    assert (design.marginal_bounds <= exact + 2.001 * design.slack).all()


@pytest.mark.parametrize("n", [30, 400])
def test_refit_matches_a_direct_solve(n):
    X, y = regression(2, n=n, p=20)
    X = X * np.arange(1, 21) + 3
    support, ridges = np.array([0, 3, 4, 11]), np.array([0, 0.5, 40])
    models = make_refit(make_problem(X, y), support).at(ridges)
    Z, centred = standardised(X[:, support], y)
    for ridge, values, intercept in zip(ridges, models.values.T, models.intercepts, strict=True):
        direct = np.linalg.solve(Z.T @ Z + ridge * np.eye(4), Z.T @ centred) / X[:, support].std(0)
        np.testing.assert_allclose(values, direct)
        assert intercept == pytest.approx(y.mean() - X[:, support].mean(axis=0) @ direct)


def test_refit_of_an_empty_support_is_zero():
    models = make_refit(make_problem(*regression(2), False), np.array([], int)).at(np.ones(2))
    assert not models.dense(80).any()
