import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import (
    enumerated_minimum,
    l0_objectives,
    loss_of,
    penalty_value,
    regression,
    spectra,
    standardised,
)
from sklearn.exceptions import ConvergenceWarning

from thresreg import regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.least_squares.beam import beam_search
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import make_penalty

seeds = st.integers(0, 10**6)


def tangled(seed, n, p):
    """Nearly low-rank columns and a y that needs many of them: hard for local search."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, 3)) @ rng.standard_normal((3, p)) + 0.3 * rng.standard_normal(
        (n, p)
    )
    return standardised(X, X @ rng.standard_normal(p) + rng.standard_normal(n))


@given(seeds, st.sampled_from([0.5, 0.9]), st.sampled_from([None, [0.3, 0.011, 0.07]]))
def test_swap_is_never_worse_than_coordinate(seed, rho, alphas):
    X, y = regression(seed, n=40, p=120, rho=rho)
    swap = regularization_path(X, y, alphas=alphas)
    coordinate = regularization_path(X, y, alphas=swap.alphas, search="coordinate")
    assert (l0_objectives(X, y, swap) <= l0_objectives(X, y, coordinate) + 1e-10).all()


@pytest.mark.parametrize("problem", [tangled(0, 30, 25), standardised(*spectra(1, n=40, p=320))])
def test_no_add_drop_or_swap_improves_the_result(problem):
    Z, y = problem
    path = regularization_path(Z, y, n_alphas=6, alpha_min_ratio=0.03)
    for alpha, coef, reached in zip(
        path.alphas, path.coefs.T, l0_objectives(Z, y, path), strict=True
    ):
        support = set(np.flatnonzero(coef))
        for leaving in [None, *support]:
            for entering in [None, *range(Z.shape[1])]:
                moved = list((support - {leaving} | {entering}) - {None})
                assert loss_of(Z, y, moved) + alpha**2 / 2 * len(moved) >= reached - 1e-9


def test_swap_finds_signals_that_hide_each_other():
    beta = np.zeros(5000)
    beta[:36] = np.tile([0.6, 0, 0, -0.6, *[0] * 8], 3)
    found = {"swap": 0, "coordinate": 0}
    for seed in range(30):
        X, _ = regression(seed, n=100, p=5000, rho=0.8)
        y = X @ beta + 0.3 * np.random.default_rng([seed, 1]).standard_normal(100)
        for search in found:
            coefs = regularization_path(X, y, search=search, max_size=20).coefs
            found[search] += (coefs[beta != 0] != 0).all(axis=0).any()
    assert found["swap"] >= 28
    assert found["coordinate"] <= 24


@given(seeds, st.sampled_from([7, 12, 40]), st.booleans())
def test_exact_matches_enumeration(seed, n, duplicate):
    Z, y = tangled(seed, n, 9)
    if duplicate:
        Z[:, 5] = Z[:, 2]
    path = regularization_path(Z, y, search="exact", n_alphas=15, alpha_min_ratio=1e-3)
    assert not path.gaps.any()
    expected = enumerated_minimum(Z, y, path.alphas)
    np.testing.assert_allclose(l0_objectives(Z, y, path), expected, atol=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_the_tree_alone_finds_the_minimum(seed, monkeypatch):
    """Swap usually hands the tree the optimum already, so here it hands over empty models."""

    def empty_models(problem, penalty, walker, top, fits):
        fits.sizes[:], fits.losses[:], fits.converged[:] = 0, 1.0, True

    monkeypatch.setattr("thresreg.solver.least_squares.search.swap_path", empty_models)
    Z, y = tangled(seed, 16, 12)
    path = regularization_path(Z, y, search="exact", n_alphas=30)
    expected = enumerated_minimum(Z, y, path.alphas)
    np.testing.assert_allclose(l0_objectives(Z, y, path), expected, atol=1e-9)


def test_an_interrupted_search_reports_a_true_gap():
    Z, y = tangled(3, 35, 30)
    y = np.random.default_rng(0).standard_normal(35)
    proved = regularization_path(Z, y, search="exact")
    with pytest.warns(ConvergenceWarning, match="not proved optimal"):
        cut_short = regularization_path(Z, y, "l0", proved.alphas, "exact", time_limit=0)
    assert not proved.gaps.any()
    assert cut_short.gaps.max() > 0
    excess = l0_objectives(Z, y, cut_short) - l0_objectives(Z, y, proved)
    assert (excess >= -1e-9).all()
    assert (excess <= cut_short.gaps + 1e-9).all()


def test_a_second_start_never_raises_sicas_objective_and_sometimes_lowers_it():
    gains = []
    for seed in range(5):
        X, y = regression(seed, p=300, rho=0.8)
        problem, penalty, objectives = make_problem(X, y), make_penalty("sica", 1e-4), []
        for second_start in (False, True):
            path = solve_path(problem, penalty, PathOptions(n_alphas=20, second_start=second_start))
            penalties = penalty_value(
                "sica", path.coefs * X.std(axis=0)[:, None], path.alphas, 1e-4
            )
            losses = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0) / 2
            objectives.append(losses + penalties.sum(axis=0))
        gains += list(objectives[0] - objectives[1])
    assert min(gains) > -1e-12
    assert max(gains) > 1e-3


def test_beyond_its_largest_model_the_swap_search_is_no_worse_than_coordinates(monkeypatch):
    monkeypatch.setattr("thresreg.solver.least_squares.swap.MAX_SIZE", 9)
    X, y = regression(1, n=60, p=120, rho=0.8)
    swap, coordinate = (regularization_path(X, y, search=s) for s in ("swap", "coordinate"))
    gains = l0_objectives(X, y, coordinate) - l0_objectives(X, y, swap)
    assert gains.min() > -1e-10
    assert gains[swap.sizes <= 9].max() > 1e-3
    assert swap.sizes[-1] == coordinate.sizes[-1] > 9


def test_the_beam_is_the_same_when_every_column_has_a_large_mean():
    X, y = regression(2, rho=0.8)
    plain, offset = (list(beam_search(make_problem(Z, y), 4, 5)) for Z in (X, X + 1e9))
    assert [set(support) for support, _ in offset] == [set(support) for support, _ in plain]
    Z, centred = standardised(X, y)
    for support, loss in offset:
        assert loss == pytest.approx(2 * loss_of(Z, centred, support) / y.var(), abs=1e-5)
