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


def weakest_signals(X, size):
    """Theorem 1 at σ = 1 and c = 0.99, for `size` signals that only just meet its Condition 2."""
    signs = np.r_[np.resize([1.0, -1.0], size), np.zeros(X.shape[1] - size)]
    beta = 1.001 * signs * theory.selection_guarantee(X, signs, 1.0, c=0.99).signal_required
    guarantee = theory.selection_guarantee(X, beta, 1.0, c=0.99)
    assert guarantee.failures == []
    return beta, guarantee


def noise_limits(n, beta):
    """The proof's event: how large each |x_jᵀε|/n may be, at σ = 1 and p <= n."""
    return np.where(beta != 0, 2, 10) ** 0.5 * (np.log(n) / n) ** 0.5


def test_theorem_1s_probability_is_close_below_that_of_its_event():
    X = orthogonal(30, 8)
    beta, guarantee = weakest_signals(X, 2)
    errors = np.random.default_rng(6).standard_normal((100_000, 30))
    outside = (np.abs(errors @ X / 30) > noise_limits(30, beta)).any(axis=1).mean()
    assert outside <= 1 - guarantee.probability <= 1.25 * outside


@pytest.mark.parametrize("penalty", ["hard", "l0"])
@pytest.mark.parametrize("size", [1, 3])
def test_theorem_1_holds_for_the_worst_noise_in_its_event(penalty, size):
    """Random noise stays far inside the theorem's bounds, so it could not show a wrong one.

    This noise shrinks each signal, and favours each other column, as far as the event allows.
    """
    X = orthogonal(30, 8)
    beta, guarantee = weakest_signals(X, size)
    y = X @ (beta - np.where(beta < 0, -1, 1) * noise_limits(30, beta))
    path = regularization_path(X, y, penalty, guarantee.alpha_window, "exact", False)
    for coef in path.coefs.T:
        assert np.array_equal(coef != 0, beta != 0)
        losses = [np.linalg.norm(coef - beta, q) / guarantee.lq_bound(q) for q in (1, 2)]
        losses.append(np.linalg.norm(X @ (coef - beta)) / 30**0.5 / guarantee.prediction_bound)
        assert losses == pytest.approx([0.5] * 3, rel=0.03)  # the proof gives away a factor of 2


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
