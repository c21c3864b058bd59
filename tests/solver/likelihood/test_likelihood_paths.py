"""Logistic and Poisson paths against the optimality conditions, other solvers and enumeration."""

import warnings
from itertools import combinations

import numpy as np
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import FAMILIES, MEANS, loss, maximum_likelihood, sample, scales
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression, PoissonRegressor

from thresreg import regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.families import family_named
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import PENALTIES, make_penalty
from thresreg.solver.ridge import make_refit

each_family = pytest.mark.parametrize("family", FAMILIES)
seeds = st.integers(0, 10**6)
quick = settings(max_examples=12, deadline=None, derandomize=True)
STATSMODELS = {"binomial": sm.families.Binomial(), "poisson": sm.families.Poisson()}


@each_family
@pytest.mark.parametrize("penalty", PENALTIES)
def test_no_penalty_gives_the_maximum_likelihood(family, penalty):
    X, y = sample(family, 1)
    rng = np.random.default_rng(1)
    weights, offset = rng.integers(1, 4, len(y)), rng.normal(0, 0.5, len(y))
    path = regularization_path(
        X, y, penalty, [0.0], family=family, sample_weight=weights, offset=offset
    )
    model = sm.GLM(y, sm.add_constant(X), STATSMODELS[family], offset, freq_weights=weights)
    found = np.r_[path.intercepts, path.coefs[:, 0]]
    np.testing.assert_allclose(found, model.fit(tol=1e-12).params, atol=5e-5)


@each_family
@pytest.mark.parametrize("penalty", ["lasso", "mcp", "scad", "sica"])
@quick
@given(
    seed=seeds,
    shape=st.sampled_from([(200, 10), (80, 30), (60, 300)]),
    shrinkage=st.sampled_from([0.0, 0.02]),
    extras=st.sets(st.sampled_from(["sparse", "weights", "offset", "keep", "factors", "origin"])),
)
def test_every_fit_is_stationary(family, penalty, seed, shape, shrinkage, extras):
    (n, p), rng = shape, np.random.default_rng(seed)
    X, y = sample(family, seed, n, p, density=0.4 if "sparse" in extras else 1.0)
    weights = rng.integers(0, 4, n).astype(float) if "weights" in extras else np.ones(n)
    offset = rng.normal(0, 0.5, n) * ("offset" in extras)
    factors = rng.uniform(0.5, 2, p) if "factors" in extras else np.ones(p)
    factors[1] *= "keep" not in extras
    intercept, a = "origin" not in extras, 0.5 if penalty == "sica" else None
    problem = make_problem(
        sparse.csr_array(X) if "sparse" in extras else X,
        *(y, intercept, weights, None, factors, family_named(family), offset),
    )
    shaped = make_penalty(penalty, a, shrinkage=shrinkage)
    path = solve_path(problem, shaped, PathOptions(n_alphas=15, alpha_min_ratio=0.05))

    scale, free = scales(X, weights, np.flatnonzero(factors == 0), intercept), factors == 0
    assert len(path.alphas) > 2
    for alpha, coef, level in zip(path.alphas, path.coefs.T, path.intercepts, strict=True):
        residual = weights / weights.sum() * (y - MEANS[family](X @ coef + level + offset))
        assert abs(residual.sum()) < 1e-6 if intercept else level == 0
        assert np.abs(residual @ X[:, free]).max(initial=0) < 1e-5
        beta, gradient = (coef * scale)[~free], (residual @ X)[~free] / scale[~free]
        slopes = factors[~free] * [shaped.slope(abs(t), alpha, shaped.a) for t in beta]
        excess = np.abs(gradient - shrinkage * beta - np.sign(beta) * slopes) - slopes * (beta == 0)
        assert excess.max() < 5e-6


def test_the_lasso_agrees_with_scikit_learn():
    X, y = sample("binomial", 2, n=100, p=40)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    path = regularization_path(X, y, "lasso", [0.03], family="binomial", fit_intercept=False)
    as_l1 = {"l1_ratio": 1} if LogisticRegression().l1_ratio == 0 else {"penalty": "l1"}
    theirs = LogisticRegression(
        C=1 / (0.03 * len(y)), solver="liblinear", tol=1e-10, fit_intercept=False, **as_l1
    )
    np.testing.assert_allclose(path.coefs[:, 0], theirs.fit(X, y).coef_[0], atol=2e-5)


@each_family
def test_the_refit_is_the_ridge_penalised_likelihood(family):
    X, y = sample(family, 3)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    support, ridges = np.array([0, 2, 5]), np.array([20.0, 0.5])
    models = make_refit(make_problem(X, y, family=family_named(family)), support).at(ridges)
    for place, ridge in enumerate(ridges):
        if family == "binomial":
            theirs = LogisticRegression(C=1 / ridge, solver="newton-cholesky", tol=1e-12)
        else:
            theirs = PoissonRegressor(alpha=ridge / len(y), solver="newton-cholesky", tol=1e-12)
        theirs.fit(X[:, support], y)
        np.testing.assert_allclose(models.values[:, place], np.ravel(theirs.coef_), atol=1e-7)
        np.testing.assert_allclose(models.intercepts[place], theirs.intercept_, atol=1e-7)


def enumerated(family, X, y, shrinkage, **options):
    """The least loss on every support."""
    ridges = shrinkage * scales(X, options.get("weights")) ** 2
    supports = (s for k in range(X.shape[1] + 1) for s in combinations(range(X.shape[1]), k))
    return {
        s: maximum_likelihood(family, X[:, list(s)], y, ridges[list(s)], **options)[1]
        for s in supports
    }


def supports_of(path):
    return [tuple(np.flatnonzero(coef)) for coef in path.coefs.T]


@each_family
@settings(quick, max_examples=5)
@given(seed=seeds, shrinkage=st.sampled_from([0.0, 0.01]), is_sparse=st.booleans())
def test_the_exact_search_finds_what_enumeration_finds(family, seed, shrinkage, is_sparse):
    X, y = sample(family, seed, p=7, correlation=0.9)
    rng = np.random.default_rng(seed)
    weights, offset = rng.uniform(0.5, 2, len(y)), rng.normal(0, 0.3, len(y))
    factors = rng.uniform(0.5, 2, 7)
    losses = enumerated(family, X, y, shrinkage, weights=weights, offset=offset)
    options = {"family": family, "search": "exact", "shrinkage": shrinkage, "offset": offset}
    given_X = sparse.csc_array(X) if is_sparse else X

    by_size = regularization_path(given_X, y, size=range(7), sample_weight=weights, **options)
    for size, support in enumerate(supports_of(by_size)):
        assert losses[support] <= min(v for s, v in losses.items() if len(s) == size) + 1e-8
    by_alpha = regularization_path(
        given_X, y, n_alphas=12, sample_weight=weights, penalty_factors=factors, **options
    )
    for alpha, support in zip(by_alpha.alphas, supports_of(by_alpha), strict=True):
        objectives = {s: v + alpha**2 / 2 * factors[list(s)].sum() for s, v in losses.items()}
        assert objectives[support] <= min(objectives.values()) + 1e-8
    assert not by_size.gaps.any()
    assert not by_alpha.gaps.any()


@each_family
def test_no_swap_improves_the_true_likelihood_and_some_beat_forward_selection(family):
    gains = []
    for seed in range(4):
        X, y = sample(family, seed, p=7, signals=4, correlation=0.9)
        losses = enumerated(family, X, y, 0.0)
        forward, swapped = (
            supports_of(regularization_path(X, y, size=range(1, 6), family=family, search=search))
            for search in ("coordinate", "swap")
        )
        for before, after in zip(forward, swapped, strict=True):
            near = [v for s, v in losses.items() if len(s) == len(after) == len({*s, *after}) - 1]
            assert losses[after] <= min(near) + 1e-8
            gains.append(losses[before] - losses[after])
    assert min(gains) > -1e-12
    assert max(gains) > 1e-3


def test_a_search_that_runs_out_of_time_claims_no_proof():
    X, y = sample("binomial", 4, n=300, p=30)
    with pytest.warns(ConvergenceWarning, match="not proved optimal"):
        path = regularization_path(X, y, size=10, family="binomial", search="exact", time_limit=0)
    assert path.gaps[0] > 0


@each_family
@pytest.mark.parametrize("penalty", ["lasso", "hard", "mcp"])
def test_whole_weights_act_like_repeated_rows(family, penalty):
    X, y = sample(family, 5, n=120, p=20)
    counts = np.random.default_rng(5).integers(0, 4, len(y))
    options = {"family": family, "n_alphas": 10, "alpha_min_ratio": 0.2}
    weighted = regularization_path(X, y, penalty, sample_weight=counts, **options)
    repeated = regularization_path(X.repeat(counts, 0), y.repeat(counts), penalty, **options)
    np.testing.assert_allclose(weighted.coefs, repeated.coefs, atol=1e-4)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("p", [5, 200])
def test_separable_classes_end_the_path_with_a_reason(penalty, p):
    X = np.random.default_rng(p).normal(size=(60, p))
    y = X[:, 0] + X[:, 1] > 0
    with pytest.warns(ConvergenceWarning, match="separates the classes"):
        path = regularization_path(X, y, penalty, family="binomial", alpha_min_ratio=1e-6)
    assert "separates" in path.stop_reason
    assert path.unbounded[-1]
    assert np.isfinite(path.coefs).all()
    assert np.abs(path.coefs[:, ~path.unbounded]).max(initial=0) < 1000


@each_family
def test_a_column_that_separates_a_few_rows_brings_a_warning(family):
    X, y = sample(family, 6)
    X[:, 0] = (y == 0) & (np.arange(len(y)) < 30)
    with pytest.warns(ConvergenceWarning, match="separates"):
        path = regularization_path(X, y, size=8, family=family)
    assert np.isfinite(path.coefs).all()
    assert not regularization_path(X, y, size=8, family=family, shrinkage=1e-3).unbounded.any()


@pytest.mark.parametrize("penalty", ["lasso", "hard", "scad"])
def test_huge_counts_and_exposures_do_not_overflow(penalty):
    rng = np.random.default_rng(7)
    X, offset = rng.normal(size=(200, 6)), rng.uniform(0, 25, 200)
    y = rng.poisson(np.exp(offset + 2 * X[:, 0])).astype(float)
    path = regularization_path(X, y, penalty, family="poisson", offset=offset, alpha_min_ratio=1e-6)
    np.testing.assert_allclose(path.coefs[:, -1], [2, 0, 0, 0, 0, 0], atol=1e-3)
    eta = X @ path.coefs[:, -1] + path.intercepts[-1] + offset
    assert np.isfinite(loss("poisson", y, eta))


def test_least_squares_takes_the_offset_off_y():
    X, y = sample("poisson", 8)
    offset = np.linspace(0, 3, len(y))
    np.testing.assert_array_equal(
        regularization_path(X, y, offset=offset).coefs, regularization_path(X, y - offset).coefs
    )


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        ([1, 1, 1, 1], {"family": "binomial"}, "only one class"),
        ([0, 1, 2, 1], {"family": "binomial"}, "0 and 1, or proportions; row 2"),
        ([0, 1, 1, 1], {"family": "binomial", "sample_weight": [0, 1, 1, 1]}, "only one class"),
        ([0, -1, 2, 1], {"family": "poisson"}, "none negative; row 1"),
        ([0, 0, 0, 0], {"family": "poisson"}, "every count"),
        ([0, 1, 2, 1], {"family": "poisson", "offset": [0, 0, -np.inf, 0]}, "exposure of zero"),
        ([0, 1, 2, 1], {"family": "poisson", "offset": [0, 0]}, "offset needs one value"),
        ([0, 1, 2, 1], {"family": "gamma"}, "family must be one of"),
    ],
)
def test_bad_input_names_its_cause(y, options, message):
    with pytest.raises(ValueError, match=message):
        regularization_path(np.arange(8.0).reshape(4, 2) ** 2, y, **options)


@each_family
@pytest.mark.parametrize("centre", [0, 3, 30, 2000])
def test_a_proof_holds_however_dependent_the_columns_are(family, centre):
    rng = np.random.default_rng(centre)
    t = rng.uniform(-1, 1, 300)
    y = family_named(family).draw(rng, MEANS[family](np.sin(4 * t)))
    X = (t[:, None] + centre) ** np.arange(1, 6)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        path = regularization_path(X, y, size=range(6), family=family, search="exact")
    assert not any("time_limit" in str(warning.message) for warning in caught)
    assert path.sizes[-1] == 5 or "too nearly so" in path.stop_reason

    def least_loss(columns):
        basis = np.linalg.qr(X[:, columns] - X[:, columns].mean(axis=0))[0]
        return maximum_likelihood(family, basis, y)[1]

    for size, support, gap in zip(path.sizes, supports_of(path), path.gaps, strict=True):
        best = min(least_loss(list(own)) for own in combinations(range(5), size))
        assert least_loss(list(support)) - gap <= best + 1e-6


def test_repeated_columns_do_not_stand_in_the_way_of_a_proof():
    X, y = sample("binomial", 9, p=5)
    path = regularization_path(np.c_[X, X[:, :2]], y, family="binomial", search="exact")
    alone = regularization_path(X, y, alphas=path.alphas, family="binomial", search="exact")
    assert not path.gaps.any()
    assert path.sizes.tolist() == alone.sizes.tolist()
