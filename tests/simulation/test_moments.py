"""The signal's variance, and errors at a new row, where rows are fixed, shifted or far out."""

import numpy as np
import pytest
from replicates import fitted, outcomes
from scipy import integrate, special, stats

from thresreg import run_study
from thresreg.simulation.population.moments import normal_model_errors, normal_variances
from thresreg.solver.families import family_named


def genotypes(rng, n, p):
    return rng.binomial(2, 0.3, (n, p)) * 1.0


def realised(fit, data):
    signal = data.X @ data.beta
    return {
        "snr": signal.var() / (data.y - signal).var(),
        "risk": signal.mean() ** 2 / signal.var(),
    }


def empty(data):
    return 0 * data.beta


@pytest.mark.parametrize(
    "columns",
    [
        {"design": genotypes},
        {"design": genotypes, "test_rows": 3},
        {"+design.binary": [1, 2, 3, 4, 5]},
        {"+design.binary": [1, 2, 3, 4, 5], "fixed_design": True},
    ],
)
def test_snr_and_relative_risk_use_the_variance_whatever_the_columns_means(tmp_path, columns):
    study = {"n": 5000, "p": 6, "signal": "leading", "snr": 2, "fit_intercept": True, "n_jobs": 1}
    study |= {"replicates": 5, "ridge.tuning": "none", "methods": ["oracle", empty]}
    study["measures"] = [realised, "relative_risk", "variance_explained"]
    means = run_study(study | columns, tmp_path).summary.set_index(["method", "measure"])["mean"]
    assert means["oracle", "realised.snr"] == pytest.approx(2, rel=0.05)
    if "test_rows" not in columns:
        assert means["oracle", "variance_explained"] == pytest.approx(2 / 3, rel=0.01)
        risk = 1 + means["empty", "realised.risk"]
        assert means["empty", "relative_risk"] == pytest.approx(risk, rel=0.05)


@pytest.mark.parametrize("replicate", range(5))
def test_a_fixed_design_is_scored_on_many_new_responses(replicate):
    words = ["family=binomial", "fixed_design=true", "methods=[ridge]", "signal.beta=[1,0.5]"]
    words += ["measures=[deviance,misclassification,auc]"]
    data, fit = fitted(*words, replicate=replicate)
    true, ours = special.expit(data.X @ data.beta), fit.predict(data.X)
    pairs = np.outer(true, 1 - true)
    exact = {
        "deviance": -2 * np.mean(true * np.log(ours) + (1 - true) * np.log1p(-ours)),
        "misclassification": np.mean(np.where(ours > 0.5, 1 - true, true)),
        "auc": np.sum(pairs * (1 + np.sign(ours[:, None] - ours)) / 2) / pairs.sum(),
    }
    # A row's deviance has an SD near 1, so this is four standard errors of 10,000 responses.
    assert outcomes(*words, replicate=replicate)[0].measures == pytest.approx(exact, abs=0.04)


def over_a_normal(function, centre=0):
    value, _ = integrate.quad(
        lambda z: function(z) * stats.norm.pdf(z), centre - 15, centre + 15, points=[0, centre]
    )
    return value


@pytest.mark.parametrize(
    ("name", "sd"), [*(("poisson", sd) for sd in (0.5, 3, 7, 9)), ("binomial", 2), ("binomial", 40)]
)
def test_errors_under_a_likelihood_against_adaptive_quadrature(name, sd):
    """The fitted linear predictor is 0.2 plus 0.9 times the true one."""
    family, centre = family_named(name), 2 * sd if name == "poisson" else 0
    mean = family.mean
    error = over_a_normal(lambda z: (mean(0.2 + 0.9 * sd * z) - mean(sd * z)) ** 2, centre)
    given = np.array([[(0.9 * sd) ** 2], [(0.1 * sd) ** 2], [0.2]])
    assert normal_model_errors(family, sd**2, *given) == pytest.approx([error], rel=1e-3)
    average = over_a_normal(lambda z: mean(sd * z), centre / 2)
    signal = over_a_normal(lambda z: mean(sd * z) ** 2, centre) - average**2
    noise = over_a_normal(lambda z: family.variance(mean(sd * z)), centre / 2)
    assert normal_variances(family, sd**2) == pytest.approx((signal, noise), rel=1e-3)
