"""One contract for every built-in part, and each against an independent answer."""

import numpy as np
import pandas as pd
import pytest
from replicates import prepared
from samples import loss_of, regression

from thresreg.simulation.data import view_of
from thresreg.simulation.fit import as_fit
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import evaluate
from thresreg.simulation.sample import make_sample
from thresreg.study.config.compose import Composer
from thresreg.study.config.groups import group_options
from thresreg.study.plan import make_plan

OPTIONS = group_options()
NOT_ALWAYS = ("alpha", "seconds", "auc", "concordance", "censored", "misclassification")
MEASURES = ",".join(name for name in Composer([]).base([])["measure"] if name not in NOT_ALWAYS)
PARTS = [f"{group}={name}" for group in ("design", "signal", "errors") for name in OPTIONS[group]]
PARTS += [f"methods=[{name}]" for name in OPTIONS["method"]]


@pytest.fixture
def completed(tmp_path):
    """Adds what a choice of part needs."""
    pd.DataFrame(regression(0, n=300, p=40)[0]).to_csv(tmp_path / "rows.csv", index=False)
    needs = {"design=matrix": [f"design.file={tmp_path / 'rows.csv'}"], "design=diabetes": []}
    needs["design=covariance"] = ["p=40", "design.formula=(1+(i==j))/2*sqrt(i*j)/20"]
    needs["errors=cauchy_outliers"] = ["p=40", "errors.df=6"]
    needs["signal=given"] = ["p=40", "signal.beta=[3,1.5,0,0,2]"]
    return lambda part: [part, *needs.get(part, ["p=40"])]


@pytest.mark.parametrize("part", PARTS)
def test_contract(part, completed):
    job, data = prepared(*completed(part), f"measures=[{MEASURES}]")
    outcomes = evaluate(job.method, data)
    again, other = (make_sample(job.setting, Draws(job.setting, r)) for r in (0, 1))
    assert repr(evaluate(job.method, again)) == repr(outcomes)
    assert not np.array_equal(other.y, data.y)
    assert not data.X.flags.writeable
    assert not data.y.flags.writeable
    for outcome in outcomes:
        assert outcome.warning is None
        assert job.setting.observed or np.isfinite(list(outcome.measures.values())).all()
        assert outcome.measures["size"] == len(outcome.support) > 0
        assert outcome.measures["pe_validation"] < np.var(data.y_val)


@pytest.mark.parametrize(
    "part", [p for p in PARTS if p[:6] in ("design", "errors") and "diab" not in p]
)
def test_exact_prediction_error_is_the_limit_of_a_test_sample(part, completed):
    coef = np.linspace(-0.05, 0.1, 40)
    errors = []
    for rows in (0, 200_000):
        _, data = prepared(*completed(part), f"test_rows={rows}")
        errors.append(data.prediction_error(as_fit((data.beta + coef, 0.2), data.X)))
    assert errors[0] == pytest.approx(errors[1], rel=0.015)


def test_ar1_holds_across_the_blocks_in_which_it_is_drawn():
    _, data = prepared("n=20000", "p=140", "design.rho=0.9")
    lags = np.abs(np.subtract.outer(np.arange(140), np.arange(140)))
    np.testing.assert_allclose(data.X.T @ data.X / 20000, 0.9**lags, atol=0.05)


@pytest.mark.parametrize(
    ("sigma", "weak", "ratio"),
    [(0.4, 0.05, 11.70), (0.4, 0.1, 11.77), (0.3, 0.05, 20.80), (0.3, 0.1, 20.92)],
)
def test_the_papers_signal_to_noise_ratios(sigma, weak, ratio):
    _, data = prepared(f"sigma={sigma}", f"signal.weak={weak}")
    assert data.signal_variance / data.noise_variance == pytest.approx(ratio, abs=0.005)


def test_snr_sets_the_noise():
    _, data = prepared("snr=2", "errors=t")
    assert data.signal_variance / data.noise_variance == pytest.approx(2)


def test_settings_that_differ_in_signal_or_noise_share_their_design():
    assert np.array_equal(prepared()[1].X, prepared("errors=t", "signal.weak=0.1", "sigma=1")[1].X)


def test_forward_stepwise_adds_the_column_that_lowers_the_loss_most():
    job, data = prepared("p=40", "methods=[forward_stepwise]", "method.forward_stepwise.steps=5")
    chosen = []
    for _ in range(5):
        chosen.append(min(range(40), key=lambda j: loss_of(data.X, data.y, [*chosen, j])))
    assert evaluate(job.method, data)[0].support == sorted(chosen)


def test_relaxed_lasso_includes_the_lasso_and_improves_on_it():
    errors = []
    for method in ("lasso", "relaxed_lasso"):
        job, data = prepared(f"methods=[{method}]", "measures=[pe_validation]")
        errors.append(evaluate(job.method, data)[0].measures["pe_validation"])
    assert errors[1] < errors[0]


def test_the_oracles_measures_against_a_direct_computation():
    job, data = prepared("methods=[oracle]", "p=40")
    fit, refit = evaluate(job.method, data)
    X, beta = data.X[:, data.beta != 0], data.beta[data.beta != 0]
    coef, (rss,), *_ = np.linalg.lstsq(X, data.y)
    assert fit.measures["sigma_hat"] == pytest.approx(np.sqrt(rss / 88))
    assert fit.measures["l1"] == pytest.approx(np.abs(coef - beta).sum())
    penalty = np.diag(np.mean(X**2, axis=0))
    refits = [
        np.linalg.solve(X.T @ X + r * penalty, X.T @ data.y) for r in job.setting.ridge.values
    ]
    assert refit.measures["l2"] == pytest.approx(np.linalg.norm(refits - beta, axis=1).min())


def test_with_no_signal_the_swap_search_can_still_choose_the_empty_model():
    words, started_full = ["signal.strong=0", "signal.weak=0", "methods=[hard_swap]"], 0
    job = make_plan([*words, "measures=[pe_validation]"], []).jobs[0]
    for replicate in range(10):
        data = make_sample(job.setting, Draws(job.setting, replicate))
        candidates = job.method.fit.candidates(view_of(data, job.method), job.setting.grid)
        started_full += candidates.models.values[:, 1].any()
        error = evaluate(job.method, data)[0].measures["pe_validation"]
        assert error <= np.mean(data.y_val**2) + 1e-12
    assert started_full
