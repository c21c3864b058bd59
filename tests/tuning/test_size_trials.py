"""Paths over sizes go on from where they stopped, and no further than the choice needs."""

import numpy as np
import pytest
from likelihood_cases import FAMILIES, MEANS, sample

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.families import family_named
from thresreg.solver.options import PathOptions
from thresreg.tuning import size_trials
from thresreg.tuning.paths import PathPlan


@pytest.fixture
def largest_sizes(monkeypatch):
    """For each search, the largest size that any path has asked of it."""
    asked, solve = {}, PathPlan.solve

    def noting(plan, *arguments):
        search = plan.options.search
        asked[search] = max(asked.get(search, 0), plan.sizes[-1])
        return solve(plan, *arguments)

    monkeypatch.setattr(PathPlan, "solve", noting)
    return asked


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("search", ["coordinate", "swap"])
def test_a_path_that_goes_on_is_the_path_from_nothing(family, search):
    X, y = sample(family, 2, 300, 60, signals=12, correlation=0.8)
    problem, findings = make_problem(X, y, family=family_named(family)), {}

    def up_to(size, problem):
        plan = PathPlan("hard", PathOptions(search), None, 1.0, 0.01, sizes=np.arange(size + 1))
        return plan.solve(problem).coefs

    up_to(6, problem.remembering(findings))
    assert len(findings[0.01].forward) > 6
    assert up_to(15, problem.remembering(findings)) == pytest.approx(up_to(15, problem), abs=1e-7)


def test_the_folds_stop_soon_after_the_best_size(largest_sizes):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(1500, 200))
    y = rng.random(1500) < MEANS["binomial"](X[:, :30].sum(axis=1) / 2)
    model = ThresholdedClassifierCV(search="coordinate").fit(X, y)
    assert set(range(30)) <= set(model.support_)
    assert largest_sizes["coordinate"] < 2 * model.size_


def test_swaps_cover_the_window_of_an_odd_size_and_no_more(largest_sizes):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400, 300))
    model = ThresholdedRegressionCV(shrinkage="cv").fit(X, X[:, :25].sum(1) + rng.normal(size=400))
    assert (model.size_, largest_sizes["swap"]) == (25, 37)


@pytest.mark.parametrize(("family", "signals"), [("poisson", 7), ("binomial", 7), ("binomial", 14)])
@pytest.mark.parametrize("seed", range(2))
def test_sparing_shrinkages_on_tall_data_leaves_the_choice(monkeypatch, family, signals, seed):
    X, y = sample(family, seed, 6000, 30, signals, correlation=0.8)
    model = ThresholdedRegressionCV(family="poisson", shrinkage="cv")
    model = model if family == "poisson" else ThresholdedClassifierCV()
    sparing = model.fit(X, y).coef_
    monkeypatch.setattr(size_trials, "TALL", np.inf)
    assert sparing == pytest.approx(model.fit(X, y).coef_, abs=1e-6)
