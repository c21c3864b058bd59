"""Every search on every design, with the kernels run as plain Python.

Compiled kernels see bare pointers, so NumPy's bounds checks here are the only check on their
indices. Run alone with NUMBA_DISABLE_JIT=1, these tests can be stepped through in pdb.
"""

import os
import subprocess
import sys

import numpy as np
import pytest
from group_cases import Case
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import FAMILIES, maximum_likelihood
from samples import enumerated_minimum, l0_objectives, loss_of, regression, standardised
from scipy import sparse
from survival_cases import concordance, log_likelihood

from thresreg import ThresholdedCox, regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.descent import batched_lasso, support_steps, sweeps
from thresreg.solver.designs import dense
from thresreg.solver.designs import sparse as sparse_design
from thresreg.solver.families import family_named
from thresreg.solver.jit.pointers import PLAIN_PYTHON
from thresreg.solver.linalg import dot
from thresreg.solver.options import PathOptions
from thresreg.solver.path import solve_path
from thresreg.solver.penalties import make_penalty

plain = pytest.mark.skipif(not PLAIN_PYTHON, reason="run by the first test, without the compiler")
few = settings(max_examples=4)
seeds = st.integers(0, 10**6)
DESIGNS = {
    "Dense": (13, np.ascontiguousarray),
    "Dense by columns": (13, np.asfortranarray),
    "Gram": (50, np.asarray),
    "Sparse": (14, sparse.csc_array),
}
every_design = pytest.mark.parametrize("design", DESIGNS)


@pytest.mark.skipif(PLAIN_PYTHON, reason="this is the run without the compiler")
def test_this_file_passes_without_the_compiler():
    command = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    run = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout
    assert "passed, 1 skipped" in run.stdout


def draw(design, seed, p):
    """X as the design wants it, and the same data standardised."""
    n, form = DESIGNS[design]
    X, y = regression(seed, n, p)
    X[np.abs(X) < 0.5] = 0
    X[0] += 1  # so that no column is constant
    assert type(make_problem(form(X), y).design).__name__ == design.split()[0]
    return form(X), y, X, *standardised(X, y)


def assert_lasso_optimal(path, X, Z, y, shrinkage=0.0):
    beta = path.coefs * X.std(axis=0)[:, None]
    gradient = Z.T @ (y[:, None] - Z @ beta) / len(y) - shrinkage * beta
    assert (abs(gradient) <= path.alphas + 1e-6).all()
    assert abs(gradient - path.alphas * np.sign(beta))[beta != 0].max(initial=0) < 1e-6


@plain
def test_an_index_out_of_bounds_is_caught():
    with pytest.raises(IndexError):
        dot(np.ones(3), np.ones(3), 4)


@plain
@every_design
@few
@given(seed=seeds, p=st.integers(1, 11), shrinkage=st.sampled_from([0.0, 0.3]))
def test_the_lasso_is_optimal(design, seed, p, shrinkage):
    given_X, y, X, Z, centred = draw(design, seed, p if design == "Gram" else 2 * p + 2)
    path = regularization_path(given_X, y, "lasso", n_alphas=6, shrinkage=shrinkage)
    assert_lasso_optimal(path, X, Z, centred, shrinkage)


@plain
@every_design
@pytest.mark.parametrize("penalty", ["sica", "mcp", "scad"])
@settings(max_examples=2)
@given(seed=seeds, p=st.integers(3, 7))
def test_a_concave_penalty_ends_near_least_squares(design, penalty, seed, p):
    given_X, y, X, Z, centred = draw(design, seed, p)
    path = regularization_path(given_X, y, penalty, n_alphas=3, alpha_min_ratio=0.02)
    error = np.mean((y - X @ path.coefs[:, -1] - path.intercepts[-1]) ** 2) / 2
    assert path.converged.all()
    assert 0 <= error - loss_of(Z, centred, np.flatnonzero(path.coefs[:, -1])) + 1e-12 < 0.01


@plain
@every_design
@few
@given(seed=seeds, p=st.integers(3, 7), with_factors=st.booleans())
def test_each_search_does_no_worse_than_the_simpler_one(design, seed, p, with_factors):
    given_X, y, X, Z, centred = draw(design, seed, p)
    alphas = np.array([0.6, 0.2, 0.05])
    factors = np.r_[1 + 1e-9, np.ones(p - 1)] if with_factors else None
    coordinate, swap, exact = (
        l0_objectives(X, y, regularization_path(given_X, y, "l0", alphas, search, **options))
        for search in ("coordinate", "swap", "exact")
        for options in [{"penalty_factors": factors}]
    )
    assert (swap <= coordinate + 1e-8).all()
    np.testing.assert_allclose(exact, enumerated_minimum(Z, centred, alphas), atol=1e-8)


@plain
@every_design
@few
@given(seed=seeds, p=st.integers(3, 7), shrinkage=st.sampled_from([0.0, 0.3]))
def test_the_searches_by_size_are_in_order(design, seed, p, shrinkage):
    given_X, y, X, Z, centred = draw(design, seed, p)
    losses = []
    for search in ("coordinate", "swap", "exact"):
        path = regularization_path(given_X, y, search=search, size=range(p), shrinkage=shrinkage)
        beta = path.coefs * X.std(axis=0)[:, None]
        errors = np.mean((centred[:, None] - Z @ beta) ** 2, axis=0)
        losses.append(errors + shrinkage * np.sum(beta**2, axis=0))
    assert (np.diff(losses, axis=0) <= 1e-10).all()


@plain
@pytest.mark.parametrize("batch_sweeps", [500, 3], ids=["batches", "conjugate gradients"])
def test_a_sparse_model_that_outgrows_the_factor(monkeypatch, batch_sweeps):
    monkeypatch.setattr(sparse_design, "FACTORED_WHOLE", 2)
    monkeypatch.setattr(sparse_design, "FACTORED_PART", 2)
    monkeypatch.setattr(batched_lasso, "MAX_SWEEPS", batch_sweeps)
    given_X, y, X, Z, centred = draw("Sparse", 1, 9)
    if batch_sweeps == 500:  # the batches must do it alone, with no second try to hide a fault
        monkeypatch.setattr(sweeps, "follow_trend", None)
    assert_lasso_optimal(regularization_path(given_X, y, "lasso", n_alphas=20), X, Z, centred)


@plain
@pytest.mark.parametrize("design", ["Dense", "Dense by columns"])
def test_kept_products_change_no_fit(monkeypatch, design):
    X, y, *_ = draw(design, 3, 22)
    expected = regularization_path(X, y, size=range(4)).coefs
    monkeypatch.setattr(dense, "_room_for_products", lambda n, p: 16)
    np.testing.assert_allclose(regularization_path(X, y, size=range(4)).coefs, expected, atol=1e-9)


@plain
@every_design
def test_nearly_dependent_columns_are_proved(design):
    _, y, X, _, centred = draw(design, 4, 5)
    X[:, 1] = X[:, 0] + 1e-5 * X[:, 1]
    path = regularization_path(DESIGNS[design][1](X), y, "l0", [0.3, 0.01], "exact")
    best = enumerated_minimum(standardised(X, y)[0], centred, path.alphas)
    np.testing.assert_allclose(l0_objectives(X, y, path), best, atol=1e-8)


@plain
@pytest.mark.parametrize("n", [100, 30], ids=["Gram", "Dense"])
def test_columns_that_enter_several_at_a_time(monkeypatch, n):
    monkeypatch.setattr(support_steps, "BEYOND_CACHE", 1)
    X, y = regression(2, n=n, p=23, rho=0, sigma=3)
    path = regularization_path(X, y, "lasso", n_alphas=3)
    assert_lasso_optimal(path, X, *standardised(X, y))


@plain
@every_design
@pytest.mark.parametrize("family", FAMILIES)
@settings(max_examples=2)
@given(seed=seeds, p=st.integers(1, 5))
def test_every_search_of_a_likelihood_ends_at_its_maximum(design, family, seed, p):
    given_X, y, X, _, _ = draw(design, seed, p if design == "Gram" else p + 2)
    y = 1.0 * (y > np.median(y)) * (1 if family == "binomial" else 3)
    best = maximum_likelihood(family, X, y, 0.05 * X.var(axis=0))[0]
    for penalty, search in [("lasso", "swap"), ("mcp", "swap"), ("l0", "swap"), ("l0", "exact")]:
        problem = make_problem(given_X, y, family=family_named(family))
        path = solve_path(
            problem,
            make_penalty(penalty, shrinkage=0.05),
            PathOptions(search, warm_start_on_grid=True),
            np.array([0.2, 0.0]),
        )
        np.testing.assert_allclose(path.coefs[:, -1], best[1:], atol=1e-3)


@plain
@every_design
def test_every_search_of_cox_s_model_ends_at_its_maximum(design):
    given_X, y, X, _, _ = draw(design, 0, 4)
    y, strata = np.c_[np.floor(2 * np.abs(y)), np.arange(len(y)) % 4 > 0], np.arange(len(y)) % 2
    for penalty, search in [("lasso", "swap"), ("l0", "exact")]:
        model = ThresholdedCox(penalty, 0.0, shrinkage=0.1, search=search)
        eta = model.fit(given_X, y, strata=strata).predict(X)
        gradient = log_likelihood(y, eta, strata=strata)[1] @ X / len(y)
        np.testing.assert_allclose(gradient, 0.1 * model.coef_ * X.var(axis=0), atol=1e-5)
    assert model.score(X, y, strata=strata) == pytest.approx(concordance(y, eta, strata=strata))


@plain
@every_design
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
@pytest.mark.parametrize("is_large", [False, True])
def test_every_search_over_groups_is_optimal(monkeypatch, design, family, is_large):
    if is_large:  # which brings in single precision, shortlists and Newton steps
        monkeypatch.setattr("thresreg.solver.groups.problem.SMALL_PASS", 0)
        monkeypatch.setattr("thresreg.solver.groups.supports.DIRECTIONS", 3)
        monkeypatch.setattr("thresreg.solver.groups.descent.LEAST_PATIENCE", 4)
        monkeypatch.setattr("thresreg.solver.groups.wide.LEAST_COLUMNS", -1)
        monkeypatch.setattr("thresreg.solver.groups.wide.LEAST_SHARE", 0)
    given_X, y, X, _, _ = draw(design, 0, 7)
    y = y if family == "gaussian" else 1.0 * (y > np.median(y))
    case = Case(X, y, np.array([0, 1, 0, 2, 1, 0, 3]), family)
    options = case.options | {"shrinkage": 0.1}
    for penalty in ("lasso", "mcp"):
        path = regularization_path(given_X, y, penalty, [0.1], **options)
        assert case.violation(path.coefs[:, 0], path.intercepts[0], penalty, 0.1, 0.1) < 2e-6
    path = regularization_path(given_X, y, size=3, **options)
    least = min(loss for own, loss in case.every_subset(0.1).items() if len(own) == 3)
    assert case.shrunken_loss(path.coefs[:, 0], path.intercepts[0], 0.1) == pytest.approx(least)
