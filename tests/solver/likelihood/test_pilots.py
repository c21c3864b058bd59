"""SICA's pilot fits under a likelihood."""

import numpy as np
import pytest
from likelihood_cases import FAMILIES, MEANS, loss, sample
from samples import penalty_value
from scipy import sparse

from thresreg import ThresholdedRegressionCV, regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.families import family_named
from thresreg.solver.options import PathOptions
from thresreg.solver.path import solve_path
from thresreg.solver.penalties import make_penalty

A, PILOTS = 0.01, (1.0, 1 / 3, 0.1)
every_family = pytest.mark.parametrize("family", FAMILIES)


def sica_path(X, y, family, pilots=PILOTS, **options):
    problem = make_problem(X, y, family=family_named(family))
    options = PathOptions(n_alphas=12, alpha_min_ratio=0.1, **options)
    return solve_path(problem, make_penalty("sica", A, pilots=pilots), options)


def objectives(path, X, y, family):
    etas, sizes = X @ path.coefs + path.intercepts, path.coefs * X.std(axis=0)[:, None]
    penalties = penalty_value("sica", sizes, path.alphas, A).sum(axis=0)
    return np.array([loss(family, y, eta) for eta in etas.T]) + penalties


@every_family
@pytest.mark.parametrize("form", [np.asarray, sparse.csc_array])
def test_pilots_end_at_other_stationary_points_and_the_second_start_keeps_the_better(family, form):
    differences = []
    for seed in range(3):
        X, y = sample(family, seed, p=20, signals=5, correlation=0.8)
        plain, both = sica_path(form(X), y, family, ()), sica_path(form(X), y, family)
        piloted = sica_path(form(X), y, family, second_start=False)
        first, second, best = (objectives(path, X, y, family) for path in (plain, piloted, both))
        assert best == pytest.approx(np.minimum(first, second), abs=1e-9)
        differences += list(second - first)

        means = MEANS[family](X @ piloted.coefs + piloted.intercepts)
        gradients = (X / X.std(axis=0)).T @ (y[:, None] - means) / len(y)
        sizes = piloted.coefs * X.std(axis=0)[:, None]
        slopes = np.sign(sizes) * piloted.alphas * A * (A + 1) / (A + np.abs(sizes)) ** 2
        assert np.abs(gradients - slopes)[sizes != 0].max() < 1e-5
    assert min(differences) < -1e-3


@every_family
def test_capped_pilots_end_the_path_where_the_lasso_passes_the_cap(family):
    lost = 0
    for seed in range(3):
        X, y = sample(family, seed, p=60, correlation=0.9)
        free, capped = (sica_path(X, y, family, max_size=6, cap_pilots=c) for c in (False, True))
        lasso = regularization_path(
            X, y, "lasso", max_size=6, n_alphas=12, alpha_min_ratio=0.1, family=family
        )
        assert len(capped.alphas) == min(len(lasso.alphas), len(free.alphas))
        lost += len(free.alphas) - len(capped.alphas)
    assert lost > 0


def test_by_default_pilots_lead_tuned_sica_to_strong_signals_in_counts():
    """From warm starts alone, it often ends at the empty model on such data."""
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = rng.normal(size=(100, 60))
        y = rng.poisson(np.exp(X[:, 0] + 0.8 * X[:, 1] - X[:, 4]))
        model = ThresholdedRegressionCV("sica", 3, family="poisson", n_alphas=12, max_size=10)
        assert {0, 1, 4} <= set(model.fit(X, y).support_)
