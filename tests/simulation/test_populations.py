"""Random signals, recoded columns, a covariance of one's own, and errors with no variance."""

import numpy as np
import pandas as pd
import pytest
from replicates import SMALL, fitted, outcomes, prepared
from sklearn.linear_model import LinearRegression

from thresreg import run_study
from thresreg.simulation.population.noise import has_no_variance
from thresreg.study.plan import make_plan

AR1 = 0.5 ** np.abs(np.arange(8)[:, None] - np.arange(8))


def test_a_random_signal():
    job, _ = prepared("p=20", "signal=random", "signal.s=4", "signal.size=[1,3]")
    betas = np.array([job.setting.signal(np.random.default_rng(i), 20) for i in range(2000)])
    sizes = np.abs(betas[betas != 0])
    assert set(np.count_nonzero(betas, axis=1)) == {4}
    assert np.mean(betas != 0, axis=0) == pytest.approx(0.2, abs=0.04)
    assert np.mean(betas[betas != 0] > 0) == pytest.approx(0.5, abs=0.03)
    assert np.quantile(sizes, [0, 0.25, 1]) == pytest.approx([1, 1.5, 3], abs=0.05)
    words = ["signal.signs=alternating", "signal.support=leading", "signal.s=3"]
    assert list(prepared("p=4", "signal=random", *words)[1].beta) == [1, -1, 1, 0]


@pytest.mark.parametrize(("standardise", "levels"), [("false", [0, 1]), ("true", [-1, 1])])
def test_recoded_columns_have_the_moments_that_they_state(standardise, levels):
    words = ["+design.binary=[2,3,8]", "+design.independent=[7,8]", "n=50000"]
    job, sample = prepared(*SMALL, *words, f"+design.standardise_binary={standardise}")
    plain, columns = prepared(*SMALL, "n=50000")[1].X, np.arange(8)
    assert np.array_equal(sample.X[:, 1], np.where(plain[:, 1] < 0, 1, levels[0]))
    assert np.cov(sample.X.T) == pytest.approx(job.setting.design.covariance(columns), abs=0.025)
    assert np.cov(sample.X.T)[6, :6] == pytest.approx(0, abs=0.025)
    assert sample.X.mean(axis=0) == pytest.approx(
        job.setting.design.column_means(columns), abs=0.025
    )


def test_a_list_of_columns_in_a_dict_is_no_sweep():
    plan = make_plan({"p": 8, "signal": "leading", "+design.binary": [2, 4]}, [])
    assert len(plan.description["settings"]) == 1


def test_three_ways_to_give_a_covariance(tmp_path):
    pd.DataFrame(AR1).add_prefix("x").to_csv(tmp_path / "named.csv", index=False)
    np.savetxt(tmp_path / "bare.csv", AR1, delimiter=",")
    for words in (
        ["design.formula=0.5^abs(i-j)"],
        [f"design.matrix={AR1.tolist()}"],
        [f"design.file={tmp_path / 'named.csv'}"],
        [f"design.file={tmp_path / 'bare.csv'}", "+design.no_header=true"],
    ):
        _, sample = prepared(*SMALL, "design=covariance", *words, "n=50000")
        assert np.cov(sample.X.T) == pytest.approx(AR1, abs=0.03)
        assert sample.signal_variance == pytest.approx(21.25)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["+design.binary=[9]"], "has column 9, but p=8"),
        (["+design.independent=[0]"], "design.independent.0=0"),
        (["design=covariance"], "give one of design.matrix"),
        (["design=covariance", "design.formula=1"], "not positive definite"),
        (["design=covariance", "design.formula=i"], "symmetric"),
        (["design=covariance", "design.matrix=[[1,0],[0,1]]"], "at most 2 columns"),
        (["errors=t", "errors.df=2", "snr=1"], "snr needs errors that have a variance"),
    ],
)
def test_refusals(words, message):
    with pytest.raises(ValueError, match=message):
        make_plan([*SMALL, *words], [])


def test_the_errors_of_a_fit_with_an_intercept():
    words = ["methods=[oracle]", "fit_intercept=true", "sigma=3"]
    data, fit = fitted(*words)
    delta = fit.coef - data.beta
    (outcome,) = outcomes(*words, "measures=[slope_error,model_error,in_sample_error]")
    assert outcome.measures == pytest.approx(
        {
            "slope_error": delta @ AR1 @ delta,
            "model_error": delta @ AR1 @ delta + fit.intercept**2,
            "in_sample_error": np.mean((data.X @ delta + fit.intercept) ** 2),
        }
    )


def cauchy_outliers(rng, n):
    return np.where(rng.random(n) < 0.1, rng.standard_cauchy(n), rng.standard_normal(n))


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        (cauchy_outliers, True),
        (lambda rng, n: rng.standard_t(2, n), True),
        (lambda rng, n: rng.standard_t(3, n), False),
        (lambda rng, n: rng.lognormal(size=n) - np.exp(0.5), False),
        (lambda rng, n: rng.normal(size=n) * np.where(rng.random(n) < 3e-4, 100, 1), False),
        (lambda rng, n: np.zeros(n), False),
    ],
)
def test_errors_with_no_variance_are_told_from_a_sample(errors, expected):
    assert [has_no_variance(errors, seed) for seed in range(2)] == [expected] * 2


def test_the_verdict_says_what_may_mislead(tmp_path):
    study = {"n": 40, "p": 8, "signal": "leading", "replicates": 3, "n_jobs": 1}
    study |= {"errors": "cauchy_outliers", "methods": ["oracle", LinearRegression()]}
    result = run_study(study, tmp_path, progress=False)
    assert "no variance" in result.verdict
    assert "LinearRegression fits an intercept" in result.verdict
    means = result.summary.groupby("measure")["mean"].count()
    assert (means.get("pe", 0), means["l2"]) == (0, 3)
    study |= {"errors": "t", "fit_intercept": True}
    assert make_plan(study, []).description["notes"] == []
