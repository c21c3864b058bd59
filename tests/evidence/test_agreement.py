"""The rule's false alarms, measured by resampling a real run, and its power."""

import math
from unittest.mock import patch

import numpy as np
import pytest
from scipy import stats

from thresreg import load_results, run_study
from thresreg.evidence.agreement import (
    bound,
    z_of_mean,
    z_of_mean_without_sd,
    z_of_quantile,
    z_of_sd,
)
from thresreg.evidence.published import PublishedCell
from thresreg.simulation.replicate import Evaluation

MEASURES = ["pe", "l2", "fp", "fn_strong", "lost"]
TABLES = 400


@pytest.fixture(scope="module")
def population(tmp_path_factory):
    """A column for each cell. Hard's rare failures make some very skewed, and others constant."""
    words = ["n=45", "p=60", "sigma=0.3", "replicates=1500", "methods=[lasso,hard,oracle]"]
    words += [f"measures=[{','.join(MEASURES)}]", "ridge.tuning=none", "report.standard=[]"]
    with patch.object(Evaluation, "try_beyond_limits"):  # which changes no measure
        folder = run_study([*words, "n_jobs=1"], tmp_path_factory.mktemp("long"), progress=False)
    values = load_results(folder).pivot(index="replicate", columns="method", values=MEASURES)
    assert 0 < values["lost", "hard"].mean() < 0.05
    return values.to_numpy()


def published(value, sd=math.nan, replicates=100, last_digit=1e-4):
    return PublishedCell(0, {}, "", "", "", round(value, 4), sd, replicates, "", last_digit)


def z_with_sd(ours, theirs):
    cell = published(theirs.mean(), theirs.std(ddof=1))
    return z_of_mean(ours.mean(), ours.std(ddof=1), len(ours), cell)


RULES = {
    "mean and SD": z_with_sd,
    "mean alone": lambda ours, theirs: z_of_mean_without_sd(ours, published(theirs.mean())),
    "median": lambda ours, theirs: z_of_quantile(ours, published(np.median(theirs)), 0.5),
}
SPREADS = {
    "SD": lambda ours, theirs: z_of_sd(ours, published(theirs.std(ddof=1))),
    "q0.9": lambda ours, theirs: z_of_quantile(ours, published(np.quantile(theirs, 0.9)), 0.9),
    "q0.1": lambda ours, theirs: z_of_quantile(ours, published(np.quantile(theirs, 0.1)), 0.1),
}


def share_failing(rule, population, replicates, tables, scale=1.0):
    rng, failures = np.random.default_rng(replicates), 0
    for _ in range(tables):
        ours, theirs = rng.choice(population, replicates) * scale, rng.choice(population, 100)
        largest = max(abs(rule(a, b)) for a, b in zip(ours.T, theirs.T, strict=True))
        failures += largest > bound(population.shape[1])
    return failures / tables


@pytest.mark.parametrize("replicates", [20, 100, 1000])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.slow
def test_a_faithful_table_seldom_fails(population, rule, replicates):
    """A true rate of 1% gives more than 2% of 400 tables once in fifty."""
    assert share_failing(RULES[rule], population, replicates, TABLES) <= 0.02


@pytest.mark.parametrize("replicates", [20, 100, 1000])
@pytest.mark.parametrize("rule", RULES)
def test_values_a_third_too_large_fail(population, rule, replicates):
    assert share_failing(RULES[rule], population, replicates, 20, scale=4 / 3) >= 0.9


@pytest.mark.parametrize("replicates", [20, 100, 1000])
@pytest.mark.parametrize("rule", SPREADS)
@pytest.mark.slow
def test_faithful_sds_and_quantiles_seldom_fail(population, rule, replicates):
    """Hard's rare failures take the SDs' rate to about 2%."""
    assert share_failing(SPREADS[rule], population, replicates, 150) <= 0.04


@pytest.mark.parametrize("scale", [1 / 3, 3])
@pytest.mark.parametrize("rule", SPREADS)
def test_sds_and_quantiles_fail_in_either_direction(population, rule, scale):
    assert share_failing(SPREADS[rule], population, 1000, 20, scale) >= 0.9


@pytest.mark.parametrize("method", ["inverted_cdf", "hazen", "weibull", "linear"])
def test_a_quantiles_z_is_valid_for_any_usual_definition(method):
    rng = np.random.default_rng(0)
    theirs = np.quantile(rng.standard_cauchy((1000, 30)), 0.8, axis=1, method=method)
    z = [z_of_quantile(rng.standard_cauchy(60), published(q, replicates=30), 0.8) for q in theirs]
    assert 0.005 < np.mean(np.abs(z) > 1.96) <= 0.05


def test_a_constant_measure_has_an_sd_of_zero_and_no_large_one():
    assert z_of_sd(np.zeros(100), published(0)) == 0
    assert z_of_sd(np.zeros(1000), published(0.1)) > -1
    assert z_of_sd(np.zeros(1000), published(10)) < -bound(1)


def test_a_published_sd_of_zero_does_not_fail_a_long_run():
    rare = 1.0 * (np.arange(2000) < 26)
    assert abs(z_of_mean(rare.mean(), rare.std(), 2000, published(0, sd=0))) < 1.2
    assert z_of_mean(1.0, 0.0, 2000, published(0, sd=0)) > 100


def test_an_exact_value_may_differ_by_its_rounding_only():
    printed = published(0.33, sd=0, last_digit=0.01)
    assert abs(z_of_mean(1 / 3, 0, 100, printed)) < bound(1) < z_of_mean(0.34, 0, 100, printed)


def test_the_medians_z_against_scipy():
    values, cell = np.arange(50.0), published(14.5, replicates=101)
    assert z_of_quantile(values, cell, 0.5) == pytest.approx(
        stats.norm.isf(stats.betabinom.cdf(15, 50, 51, 51))
    )
    assert z_of_quantile(np.full(50, 5.0), published(5.0), 0.5) == 0
