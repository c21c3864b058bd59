"""Sparse Lasso models that outgrow the factor, which are fitted eight alphas at a time."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning

from thresreg import regularization_path
from thresreg.solver.descent import batched_lasso

N, P = 1600, 2500


def data(seed):
    """With an empty column, a repeated one and a full one far from zero."""
    rng = np.random.default_rng(seed)
    X = sparse.random_array((N, P - 3), density=0.004, format="csc", random_state=rng)
    extra = np.c_[np.zeros(N), X[:, [0]].toarray(), 1e6 + rng.standard_normal(N)]
    X = sparse.hstack([X, sparse.csc_array(extra)], format="csc")
    return X, X @ rng.standard_normal(P) * 0.3 + 0.1 * rng.standard_normal(N)


def violation(X, y, path, shrinkage=0.0, sample_weight=None, penalty_factors=None, keep=()):
    """The largest distance from the optimality conditions, over the spread of y."""
    weights = np.ones(N) if sample_weight is None else sample_weight
    weights, Z = weights / weights.sum(), X.toarray()
    Z -= weights @ Z
    kept = Z[:, list(keep)]  # a column is scaled by what these leave of it
    scale = np.sqrt(weights @ (Z - kept @ np.linalg.lstsq(kept, Z)[0]) ** 2)[:, None]
    residuals = (y - weights @ y)[:, None] - Z @ path.coefs
    assert abs(kept.T @ residuals).max(initial=0) < 1e-6
    used = scale[:, 0] > 1e-8
    coefs, scale = path.coefs[used], scale[used]
    force = Z.T[used] @ (weights[:, None] * residuals) / scale - shrinkage * coefs * scale
    limits = np.outer(np.ones(P) if penalty_factors is None else penalty_factors, path.alphas)[used]
    return (abs(force - limits * np.sign(coefs)) - limits * (coefs == 0)).max() / y.std()


@pytest.fixture
def groups(monkeypatch):
    """Whether each group of eight converged."""
    outcomes, descend = [], batched_lasso._BatchWalker._descend

    def watched(group):
        outcomes.append(descend(group))
        return outcomes[-1]

    monkeypatch.setattr(batched_lasso._BatchWalker, "_descend", watched)
    return outcomes


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]), st.sampled_from([7, 41]), st.booleans())
def test_every_fit_is_optimal(seed, shrinkage, n_alphas, weighted):
    X, y = data(seed)
    rng, options = np.random.default_rng(seed), {"shrinkage": shrinkage}
    if weighted:
        options |= {"sample_weight": rng.random(N), "penalty_factors": rng.uniform(0.5, 2, P)}
    path = regularization_path(X, y, "lasso", n_alphas=n_alphas, alpha_min_ratio=0.003, **options)
    assert path.sizes[-1] > 600
    assert path.converged.all()
    assert list(path.sizes) == list(np.count_nonzero(path.coefs, axis=0))
    assert violation(X, y, path, **options) < 1.01e-7


def test_kept_columns_are_left_unpenalised(groups):
    X, y = data(1)
    path = regularization_path(X, y, "lasso", n_alphas=30, keep=[0, 1, P - 1])
    assert groups
    assert all(groups)
    assert violation(X, y, path, keep=[0, 1, P - 1]) < 1.01e-7


def test_one_alpha_and_a_size_cap_give_the_fits_of_the_whole_path():
    X, y = data(2)
    whole = regularization_path(X, y, "lasso", keep=[P - 1])
    alone = regularization_path(X, y, "lasso", whole.alphas[-20], keep=[P - 1])
    capped = regularization_path(X, y, "lasso", max_size=900, keep=[P - 1])
    assert len(capped.sizes) == np.argmax(whole.sizes > 900)
    for path, place in ((alone, -20), (capped, len(capped.sizes) - 1)):
        difference = X @ (path.coefs[:, -1] - whole.coefs[:, place])
        assert np.ptp(difference) < 1e-4


def test_conjugate_gradients_go_on_where_the_sweeps_stall(groups, monkeypatch):
    monkeypatch.setattr(batched_lasso, "MAX_SWEEPS", 50)
    X, y = data(3)
    path = regularization_path(X, y, "lasso", keep=[P - 1])
    assert (groups[0], groups[-1], len(path.alphas)) == (True, False, 100)
    assert violation(X, y, path, keep=[P - 1]) < 1.01e-7


def test_too_few_sweeps_are_reported():
    with pytest.warns(ConvergenceWarning, match="max_iter=1 "):
        path = regularization_path(*data(4), "lasso", keep=[P - 1], max_iter=1)
    assert not path.converged[-1]


@pytest.mark.parametrize("max_sweeps", [1, 60, 500])
def test_alphas_that_all_but_agree_each_get_their_fit(monkeypatch, max_sweeps):
    monkeypatch.setattr(batched_lasso, "MAX_SWEEPS", max_sweeps)
    X, y = data(1)
    alphas = regularization_path(X, y, "lasso", n_alphas=12).alphas
    path = regularization_path(X, y, "lasso", np.r_[alphas, alphas * (1 - 1e-12)])
    assert violation(X, y, path) < 1.01e-7
