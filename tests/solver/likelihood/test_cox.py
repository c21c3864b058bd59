"""Cox's paths against statsmodels, enumeration and the optimality conditions."""

import warnings
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import scales
from samples import PENALTIES, penalty_value
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from survival_cases import concordance, likeliest, log_likelihood, survival

from thresreg import regularization_path
from thresreg.solver.data.concordance import concordance_of
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.families.cox import cox_with
from thresreg.solver.likelihood import quadratic

seeds, each_tie = st.integers(0, 1000), st.sampled_from(["efron", "breslow"])
EXTRAS = ["sparse", "tied", "weights", "offset", "keep", "factors", "strata", "shifted"]


def cox(X, y, *arguments, **options):
    return regularization_path(X, y, *arguments, family="cox", **options)


@given(seeds, each_tie, st.booleans(), st.sampled_from([0.1, 2, 2000]))
def test_the_loss_and_its_derivatives(seed, ties, tied, spread):
    (X, y), rng = survival(seed, 40, 3, tied), np.random.default_rng(seed)
    weights, strata = rng.integers(0, 4, 40) * 0.7, rng.integers(0, 3, 40)
    eta, other = rng.normal(0, spread, (2, 40)) + 1e3
    risk_sets, total = RiskSets(cox_with(ties), np.c_[y, strata], weights), weights.sum()

    def at(eta):
        return log_likelihood(y, eta, ties, weights, strata)

    deviance, others = risk_sets.mean_deviances(np.c_[eta, other])
    rise = others - deviance
    assert rise == pytest.approx(2 * (at(eta)[0] - at(other)[0]) / total, abs=1e-9)
    assert deviance >= 0
    assert risk_sets.deviances(eta) @ weights / total == pytest.approx(deviance)
    assert risk_sets.residuals(eta) * weights == pytest.approx(at(eta)[1], abs=1e-9)
    root, step = risk_sets.information_root(eta, X), 1e-5
    hessian = [(at(eta - step * x)[1] - at(eta + step * x)[1]) @ X / (2 * step) for x in X.T]
    assert root.T @ root == pytest.approx(np.array(hessian) / total, abs=1e-5)
    rounded = np.round(eta / spread)
    found = concordance_of(np.c_[y, strata], rounded, weights)
    assert found == pytest.approx(concordance(y, rounded, weights, strata))


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_no_penalty_gives_the_maximum_partial_likelihood(penalty, ties):
    (X, y), rng = survival(1, tied=True), np.random.default_rng(1)
    extras = {"strata": rng.integers(0, 3, len(y)), "offset": rng.normal(0, 0.5, len(y))}
    path = cox(X, y, penalty, [0.0], ties=ties, **extras)
    assert path.coefs[:, 0] == pytest.approx(likeliest(X, y, ties, **extras).params, abs=2e-5)
    assert not path.intercepts.any()


@settings(max_examples=80)
@given(
    seeds,
    st.sampled_from(["lasso", "mcp", "scad", "sica", "l0"]),
    each_tie,
    st.sampled_from([(150, 8), (70, 25), (50, 120)]),
    st.sampled_from([0.0, 0.02]),
    st.sets(st.sampled_from(EXTRAS)),
)
def test_every_fit_is_stationary(seed, penalty, ties, shape, shrinkage, extras):
    (n, p), rng = shape, np.random.default_rng(seed)
    X, y = survival(seed, n, p, "tied" in extras, density=0.4 if "sparse" in extras else 1.0)
    X[:, 0] += 1e4 * ("shifted" in extras)
    weights = rng.integers(0, 4, n) * 1.0 if "weights" in extras else np.ones(n)
    offset = rng.normal(0, 0.5, n) * ("offset" in extras)
    strata = rng.integers(0, 3, n) * ("strata" in extras)
    factors = rng.uniform(0.5, 2, p) if "factors" in extras else np.ones(p)
    factors[1] *= "keep" not in extras
    a = {"mcp": 3.0, "scad": 3.7, "sica": 0.5}.get(penalty)
    options = {"sample_weight": weights, "offset": offset, "strata": strata, "ties": ties, "a": a}
    options |= {"shrinkage": shrinkage, "penalty_factors": factors, "n_alphas": 6, "max_size": 12}
    with warnings.catch_warnings(action="ignore"):  # of separation
        given_X = sparse.csr_array(X) if "sparse" in extras else X
        path = cox(given_X, y, penalty, alpha_min_ratio=0.2, **options)
    scale = scales(X, weights, np.flatnonzero(factors == 0))
    scale[factors == 0] = X.std(axis=0)[factors == 0]
    for place in np.flatnonzero(~path.unbounded):
        coef, alpha = path.coefs[:, place], path.alphas[place]
        residual = log_likelihood(y, X @ coef + offset, ties, weights, strata)[1] / weights.sum()
        beta = coef * scale
        gradient = residual @ (X - X.mean(axis=0)) / scale - shrinkage * beta * (factors > 0)
        ahead, behind = (penalty_value(penalty, beta + step, alpha, a) for step in (1e-8, -1e-8))
        assert np.abs(gradient - factors * (ahead - behind) / 2e-8)[coef != 0].max(initial=0) < 5e-6
        if penalty == "lasso":
            assert (np.abs(gradient) <= factors * alpha + 2e-6).all()
        assert path.converged[place]


@settings(max_examples=10)
@given(seeds, each_tie, st.booleans())
def test_the_exact_search_finds_what_enumeration_does(seed, ties, is_sparse):
    X, y = survival(seed, 70, 5, tied=True, density=0.7)
    strata = np.arange(70) % 2
    options = {"ties": ties, "strata": strata, "size": range(1, 5)}
    searches = ("exact", "swap", "coordinate")
    paths = [cox(sparse.csc_array(X) if is_sparse else X, y, search=s, **options) for s in searches]
    for size, *coefs in zip(range(1, 5), *(path.coefs.T for path in paths), strict=True):
        fits = {s: likeliest(X[:, s], y, ties, strata=strata) for s in combinations(range(5), size)}
        best = max(fits, key=lambda support: fits[support].llf)
        exact, swap, forward = (log_likelihood(y, X @ b, ties, strata=strata)[0] for b in coefs)
        assert coefs[0][list(best)] == pytest.approx(fits[best].params, abs=1e-6)
        assert exact + 1e-7 >= swap >= forward - 1e-7
    assert not paths[0].gaps.any()


def test_a_large_sparse_model_needs_no_dense_columns(monkeypatch):
    X, y = survival(0, 150, 60, tied=True, density=0.2)
    options = {"strata": np.arange(150) % 3, "keep": [5], "n_alphas": 12, "alpha_min_ratio": 0.1}
    expected = cox(X, y, "lasso", **options).coefs
    monkeypatch.setattr(quadratic, "MAX_DENSE_CELLS", 0)
    path = cox(sparse.csr_array(X), y, "lasso", **options)
    assert path.converged.all()
    assert path.coefs == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("penalty", ["lasso", "mcp", "hard"])
def test_only_the_order_of_the_times_matters(penalty):
    X, y = survival(3, tied=True)
    shuffled = np.random.default_rng(0).permutation(len(y))
    other = cox(X[shuffled], np.c_[np.exp(y[:, 0]), y[:, 1]][shuffled], penalty, n_alphas=8)
    assert other.coefs == pytest.approx(cox(X, y, penalty, n_alphas=8).coefs, abs=1e-5)


@pytest.mark.parametrize("penalty", ["lasso", "scad", "hard"])
@pytest.mark.parametrize("keep", [None, [3], [3, 4]])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_column_that_the_strata_explain_gets_no_coefficient(penalty, keep, layout):
    X, y = survival(4)
    strata = np.arange(len(y)) % 3
    X[:, 3] = strata
    found = cox(layout(X), y, penalty, [0.0], strata=strata, keep=keep).coefs[:, 0]
    expected = likeliest(np.delete(X, 3, axis=1), y, strata=strata).params
    assert np.delete(found, 3) == pytest.approx(expected, abs=2e-5)
    assert abs(found[3]) < 1e-6 or keep == [3, 4]


@pytest.mark.parametrize("penalty", ["hard", "mcp"])
def test_a_column_that_orders_the_events_perfectly(penalty):
    X, y = survival(5, 60)
    X[:, 4] = -y[:, 0].argsort().argsort()
    with pytest.warns(ConvergenceWarning, match="orders the events perfectly"):
        path = cox(X, y, penalty)
    assert path.unbounded[-1]
    assert np.isfinite(path.coefs).all()
    assert not cox(X, y, penalty, shrinkage=0.01).unbounded.any()


def test_all_times_tied():
    X, y = survival(6)
    y[:, 0] = 3.0
    assert cox(X, y, "l0", [0.0]).coefs[:, 0] == pytest.approx(likeliest(X, y).params, abs=1e-7)
    y[:, 1] = 1
    path = cox(X, y)
    assert (path.sizes.max(), path.stop_reason) == (0, "y is constant")


def test_a_huge_offset_does_not_overflow():
    X, y = survival(7)
    strata = np.arange(len(y)) % 2
    expected = cox(X, y, "lasso", [0.05], strata=strata).coefs
    found = cox(X, y, "lasso", [0.05], strata=strata, offset=5000.0 + 2000 * strata).coefs
    assert found == pytest.approx(expected, abs=1e-5)


X, Y = survival(0, 30)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y[:, 0], {}, "two columns, time and event"),
        (Y[:20], {}, "one value for each of X's 30 rows"),
        (Y[:, ::-1], {}, "seem to be swapped"),
        (Y + np.array([0, 1]), {}, "If 2 is the event, subtract 1"),
        (Y * [1, 0], {}, "every time in y is censored"),
        (Y * [-1, 1], {}, "a time cannot be negative; row 0"),
        (Y * [np.nan, 1], {}, "time contains NaN at row 0"),
        (Y, {"sample_weight": 1 - Y[:, 1]}, "needs an event"),
        (Y, {"ties": "exact"}, 'ties must be "efron" or "breslow"'),
        (Y, {"strata": [1, 2]}, "a label for each of X's 30 rows"),
        (Y, {"strata": ["a"] * 29 + [None]}, "no label at row 29"),
        (Y, {"fit_intercept": False}, "fit_intercept=False does not apply"),
        (Y[:, 0], {"family": "poisson", "ties": "efron"}, 'are for family="cox"'),
        (Y[:, 0], {"family": "gaussian", "strata": Y[:, 1]}, 'are for family="cox"'),
    ],
)
def test_bad_input_is_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        regularization_path(X, y, **{"family": "cox"} | options)
