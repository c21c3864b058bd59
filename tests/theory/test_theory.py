from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import regression, standardised

from thresreg import regularization_path, theory

BETA = np.array([1.0, 0, -0.5, 0.3, 0, 0.2])
losses = pytest.mark.parametrize("loss", ["l2", "prediction"])


def orthogonal(n, p):
    return np.linalg.qr(np.random.default_rng(0).standard_normal((n, p)))[0] * np.sqrt(n)


@losses
@pytest.mark.parametrize("ridge", [0, 2, 30])
def test_risk_matches_monte_carlo(loss, ridge):
    X = regression(0, n=25, p=6, rho=0.7)[0]
    X0, beta = X[:, BETA != 0], BETA[BETA != 0, None]
    Y = X0 @ beta + 0.8 * np.random.default_rng(1).standard_normal((25, 40_000))
    errors = np.linalg.solve(X0.T @ X0 + ridge * np.eye(4), X0.T @ Y) - beta
    draws = np.sum(errors**2, axis=0) if loss == "l2" else np.mean((X0 @ errors) ** 2, axis=0)
    assert abs(theory.refit_risk(X, BETA, 0.8, ridge, loss) - draws.mean()) < 4 * draws.std() / 200


@losses
def test_optimum_on_an_orthogonal_design(loss):
    best = theory.optimal_ridge(orthogonal(30, 6), BETA, 0.7, loss)
    expected = 4 * 0.7**2 / (BETA @ BETA)
    assert [best.ridge, best.leading_term, best.lower, best.upper] == pytest.approx([expected] * 4)


@losses
@given(st.integers(0, 10**6), st.floats(0.05, 5), st.sampled_from([0, 0.6, 0.99]))
def test_optimum_beats_a_grid_and_the_sandwich_holds(loss, seed, sigma, rho):
    X = regression(seed, n=20, p=6, rho=rho)[0]
    best = theory.optimal_ridge(X, BETA, sigma, loss)
    grid = theory.refit_risk(X, BETA, sigma, np.r_[0, np.geomspace(1e-4, 1e5, 500)], loss)
    assert best.risk <= grid.min() * (1 + 1e-12)
    assert best.risk < grid[0]
    assert best.lower <= best.leading_term <= best.upper


@losses
def test_leading_term_and_plugin_approach_the_optimum(loss):
    X = standardised(*regression(2, n=50_000, p=6))[0]
    y = X @ BETA + np.random.default_rng(3).standard_normal(len(X))
    best = theory.optimal_ridge(X, BETA, 1.0, loss)
    assert best.leading_term == pytest.approx(best.ridge, rel=1e-3)
    assert theory.plugin_ridge(X[:, BETA != 0], y, loss) == pytest.approx(best.ridge, rel=0.05)


@given(st.integers(0, 10**6), st.sampled_from([4, 7, 20]), st.sampled_from([1e-9, 0.2, 0.5, 1.1]))
def test_robust_spark_matches_enumeration(seed, n, c):
    X = regression(seed, n=n, p=8, rho=0.6)[0]
    Z = X / np.linalg.norm(X, axis=0)
    collinear = (
        k
        for k in range(1, 9)
        for s in combinations(range(8), k)
        if k > n or np.linalg.svd(Z[:, s], compute_uv=False)[-1] < c
    )
    spark = theory.robust_spark(X, c)
    assert spark.exact
    assert spark.upper_bound == next(collinear, np.inf)


def test_a_large_design_gets_a_bound_with_a_witness():
    X = regression(4, n=100, p=1000)[0]
    spark = theory.robust_spark(X, 0.3)
    witness = X[:, spark.columns] / np.linalg.norm(X[:, spark.columns], axis=0)
    assert not spark.exact
    assert len(spark.columns) == spark.upper_bound < 30
    assert np.linalg.svd(witness)[1][-1] == pytest.approx(spark.singular_value)
    assert spark.singular_value < 0.3


def test_theorem_1_holds_at_its_probability():
    n, sigma, trials = 200, 0.2, 300
    X = regression(5, n=n, p=12, rho=0.1)[0]
    X /= np.sqrt(np.mean(X**2, axis=0))
    beta = np.r_[2.2, -2.5, np.zeros(10)]
    guarantee = theory.selection_guarantee(X, beta, sigma, c=0.7)
    assert guarantee.failures == []
    assert guarantee.probability > 0.99
    low, high = guarantee.alpha_window
    rng, held = np.random.default_rng(6), 0
    for _ in range(trials):
        y = X @ beta + sigma * rng.standard_normal(n)
        path = regularization_path(X, y, "hard", [low * 1.001, high * 0.999], "exact", False)
        errors = path.coefs - beta[:, None]
        held += (
            ((path.coefs != 0) == (beta != 0)[:, None]).all()
            and (np.linalg.norm(X @ errors, axis=0) / n**0.5 <= guarantee.prediction_bound).all()
            and all(
                (np.linalg.norm(errors, q, 0) <= guarantee.lq_bound(q)).all()
                for q in (1, 2, np.inf)
            )
        )
    assert held / trials >= guarantee.probability


def test_theorem_1_formulas_by_hand():
    guarantee = theory.selection_guarantee(orthogonal(100, 6), 10 * BETA, 0.1, c=0.5)
    log_n = np.log(100)
    assert guarantee.alpha_window == pytest.approx((0.2 * (0.9 * log_n) ** 0.5, 0.5**0.5))
    assert guarantee.signal_required == pytest.approx(8 * guarantee.alpha_window[0])
    assert guarantee.lq_bound(1) == pytest.approx(8 * 0.02**0.5 * 4 * log_n**0.5 / 10)
    assert guarantee.prediction_bound == pytest.approx(4 * 0.02**0.5 * (0.04 * log_n) ** 0.5)
    failure = (2 / np.pi / log_n) ** 0.5 * (1e-8 / 10**0.5 + 0.04 / 2**0.5)
    assert 1 - guarantee.probability == pytest.approx(failure)


def test_the_failing_parts_are_named():
    X = regression(7, n=100, p=1000)[0]
    beta = np.r_[np.full(12, 0.6), np.zeros(988)]
    guarantee = theory.selection_guarantee(X, beta, 0.4, c=1.0, c3=0.5)
    failed = [name for name, part in guarantee.conditions.items() if part.holds is False]
    assert failed == ["2, sparsity", "2, signal", "3, singular values"]
    assert guarantee.signal_required == pytest.approx(6.65, abs=0.01)
    assert "smallest signal above 6.65" in guarantee.failures[1]
