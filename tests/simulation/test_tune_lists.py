"""A `tune` list scores its entries as the built-in methods score their own candidates."""

import pickle

import numpy as np
import pytest
from replicates import SMALL, fitted, outcomes, scales

from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import evaluate
from thresreg.simulation.sample import make_sample
from thresreg.study.plan import make_plan

ALPHAS = np.array([0.001, 0.03, 0.1, 0.3, 1, 3])
NOISY = ["p=20", "sigma=3", "measures=[alpha]"]


def ridge_choice(X, y, alphas, tuning):
    hats = [X @ np.linalg.solve(X.T @ X + alpha * np.eye(X.shape[1]), X.T) for alpha in alphas]
    rss, traces = np.transpose([(np.sum((y - hat @ y) ** 2), np.trace(hat)) for hat in hats])
    return np.argmin(rss / (40 - traces) ** 2 if tuning == "gcv" else 40 * np.log(rss) + 2 * traces)


def as_list(values):
    return str(np.asarray(values).tolist()).replace(" ", "")


@pytest.mark.parametrize("replicate", range(3))
@pytest.mark.parametrize("tuning", ["gcv", "aic"])
def test_a_list_for_ridge_counts_effective_parameters(tuning, replicate):
    words = ["methods=[ridge]", f"+method.ridge.tune={{alpha:{as_list(ALPHAS)}}}"]
    data, fit = fitted(*NOISY, *words, f"tuning={tuning}", replicate=replicate)
    best = ridge_choice(data.X / scales(data.X), data.y, 40 * ALPHAS, tuning)
    assert fit.alpha == ALPHAS[best] > ALPHAS[0]


OWN_RIDGE = [
    "methods=[own]",
    "+method.own={_target_:sklearn.linear_model.Ridge,fit_intercept:false}",
]
OWN_RIDGE += [f"+method.own.tune={{alpha:{as_list(40 * ALPHAS)}}}"]


@pytest.mark.parametrize("p", [20, 60])
@pytest.mark.parametrize("replicate", range(3))
def test_gcv_finds_the_effective_parameters_of_a_users_ridge(replicate, p):
    data, fit = fitted(*NOISY, *OWN_RIDGE, f"p={p}", "tuning=gcv", replicate=replicate)
    assert fit.alpha == 40 * ALPHAS[ridge_choice(data.X, data.y, 40 * ALPHAS, "gcv")]


def test_a_criterion_that_cannot_tell_the_entries_apart_warns():
    assert "counts all 20 coefficients" in outcomes(*NOISY, *OWN_RIDGE, "tuning=bic")[0].warning
    assert outcomes(*NOISY, *OWN_RIDGE, "tuning=gcv")[0].warning is None


@pytest.mark.parametrize("tuning", ["gcv", "bic", "validation"])
@pytest.mark.parametrize("method", ["lasso", "adaptive_lasso", "garrote", "one_step"])
def test_a_list_of_a_methods_own_grid_chooses_as_the_method_does(method, tuning):
    words = ["sigma=3", f"methods=[{method}]", f"tuning={tuning}", "grid.points=8"]
    words += ["grid.size_cap=null"]
    _, whole = fitted(*words)
    _, empty = fitted(*words, "tuning=gic", f"method.{method}.charge=1e6")
    power = 2 if method in ("adaptive_lasso", "garrote") else 1
    alphas = as_list(empty.alpha * np.geomspace(1, 0.01, 8) ** power)
    _, listed = fitted(*words, f"+method.{method}.tune={{alpha:{alphas}}}")
    assert listed.coef == pytest.approx(whole.coef, abs=1e-6)


@pytest.mark.parametrize(
    "words", ["family=poisson", "family=binomial", "+method.hard.shrinkage=0.5"]
)
def test_hard_and_l0_are_one_fit_and_gcv_chooses_alike(words):
    words = ["signal.beta=[1,0.5,0,0,0.7]", "tuning=gcv", "methods=[hard]", words]
    for replicate in range(8):
        hard = fitted(*words, replicate=replicate)[1]
        l0 = fitted(*words, "method.hard.penalty=l0", replicate=replicate)[1]
        np.testing.assert_array_equal(hard.coef, l0.coef)


def half_sample(data, unused=1, source="own"):
    rng = data.rng if source == "own" else np.random
    rows = rng.permutation(len(data.y))[: len(data.y) // 2]
    data.given = unused
    return np.linalg.lstsq(data.X[rows], data.y[rows])[0]


def outcome_of(method, replicate=0, **given):
    config = {"n": 40, "p": 8, "signal": "leading", "methods": {"own": method}}
    job = make_plan(config | given, []).jobs[0]
    return evaluate(job.method, make_sample(job.setting, Draws(job.setting, replicate)))[0]


@pytest.mark.parametrize("source", ["own", "global"])
@pytest.mark.parametrize("tuning", ["validation", "cv"])
def test_tuning_an_option_that_does_nothing_gains_nothing(tuning, source):
    plain = {"_target_": half_sample, "source": source}
    for replicate in range(3):
        listed = outcome_of(plain | {"tune": {"unused": [1, 2, 3]}}, replicate, tuning=tuning)
        assert listed.coefficients == outcome_of(plain, replicate).coefficients


def test_a_measure_reads_what_the_chosen_entry_left_on_data():
    method = {"_target_": half_sample, "tune": {"unused": [1, 2, 3]}}
    outcome = outcome_of(method, measures={"given": lambda fit, data: data.given})
    assert outcome.measures == {"given": 1}


@pytest.mark.parametrize("extra", ["tuning=validation", "tuning=cv", "method.lasso.screen=15"])
def test_beyond_a_limit_a_list_chooses_as_it_would_with_that_much_room(extra):
    words = [*SMALL, "p=20", "signal.beta=[1,1,1,1,1,1,1,1,1,1]", "sigma=1", "measures=[l2]", extra]
    words += ["methods=[lasso]", "+method.lasso.tune={shrinkage:[0.0,0.05,3.0]}"]

    def outcome(cap, replicate):
        job = make_plan([*words, f"grid.size_cap={cap}"], []).jobs[0]
        return evaluate(job.method, make_sample(job.setting, Draws(job.setting, replicate)))[0]

    for replicate in range(2):
        after = outcome(0.25, replicate).limits["grid.size_cap\tl2\tafter"]
        assert after == pytest.approx(outcome(0.5, replicate).measures["l2"])


def test_what_a_built_in_method_returns_can_be_pickled():
    _, fit = fitted("methods=[lasso]")
    copy = pickle.loads(pickle.dumps(fit.model))
    assert (list(copy[0]), copy.alpha) == (list(fit.coef), fit.alpha)
