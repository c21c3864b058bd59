"""Studies of Cox's model, against statsmodels, closed forms and the estimators."""

from typing import get_args

import numpy as np
import pytest
from replicates import SMALL, fitted, jobs_of, outcomes, prepared
from survival_cases import concordance, likeliest, log_likelihood

from thresreg import ThresholdedCox, run_study
from thresreg.errors import InputError
from thresreg.simulation.methods.expansion import Expansion
from thresreg.simulation.methods.penalised import Penalised
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import evaluate
from thresreg.simulation.sample import make_sample
from thresreg.simulation.setting import Tuning
from thresreg.study.config.groups import group_options

COX = ["family=cox", "n=150", "p=6", "signal.beta=[0.9,0,0,-0.7]"]


def poor_fits(*words):
    """The rows of a sweep whose coefficients miss by over three quarters of β's length."""
    poor = []
    for job in jobs_of(*SMALL, *COX, *words, "measures=[l2]", "grid.points=10"):
        for outcome in evaluate(job.method, make_sample(job.setting, Draws(job.setting, 0))):
            if not outcome.measures["l2"] < np.hypot(0.9, 0.7) * 0.75:
                poor.append((outcome.method, job.setting.tuning))
    return poor


def test_every_method_finds_the_signal():
    methods = f"methods=[{','.join(group_options()['method'])}]"
    assert poor_fits(methods, "tuning=gcv", "ridge.tuning=truth", "ridge.points=5") == []


def test_every_criterion_finds_the_signal():
    methods = ["lasso", "forward_stepwise", "one_step"]
    words = [f"methods=[{','.join(methods)}]", *(f"method.{name}.charge=3" for name in methods)]
    tunings = [name for name in get_args(Tuning) if name != "1se"]
    assert poor_fits(*words, f"tuning={','.join(tunings)}") == []


def test_the_oracle_and_its_standard_errors_are_those_of_statsmodels():
    words = [*COX, "methods=[oracle]", "measures=[b,censored,concordance]", "test_rows=300"]
    data, fit = fitted(*words[:-2])
    expected = likeliest(data.X[:, [0, 3]], data.y)
    assert fit.coef[[0, 3]] == pytest.approx(expected.params)
    found = outcomes(*words, "+measure.b={coefficient: 4}")[0].columns
    assert found["b.se"] == pytest.approx(expected.bse[1])
    assert found["censored"] == pytest.approx(1 - data.y[:, 1].mean())
    X, y = prepared(*SMALL, *COX, "test_rows=300")[1].test
    assert found["concordance"] == pytest.approx(concordance(y, X @ fit.coef))


@pytest.mark.parametrize("design", ["design.rho=0.5", "+design.binary=[1]"])
def test_the_model_error_is_that_of_the_mean_time(design):
    words = [*COX, "signal.beta=[0.3,0,0,-0.2]", design, "methods=[oracle]"]
    data, fit = fitted(*words)
    X = prepared(*SMALL, *words, "test_rows=400000")[1].test[0]
    true_means = np.exp(-X @ data.beta)
    expected = np.mean((np.exp(-X @ fit.coef) - true_means) ** 2)
    found = outcomes(*words, "measures=[model_error,pe]")[0].measures
    assert found["model_error"] == pytest.approx(expected, rel=0.06)
    assert found["pe"] - found["model_error"] == pytest.approx(np.mean(true_means**2), rel=0.02)


@pytest.mark.parametrize(
    ("words", "share"),
    [
        ([], 0.3),
        (["censoring=0"], 0),
        (["censoring=0.8", "+design.binary=[1]"], 0.8),
        (["censoring={mean: 3, slope: -1}"], 1 / 4),
    ],
)
def test_the_share_that_is_censored(words, share):
    _, sample = prepared(*SMALL, *COX, "n=40000", *words)
    assert 1 - sample.y[:, 1].mean() == pytest.approx(share, abs=0.01)


def test_each_data_set_draws_its_own_mean_from_a_range():
    words = [*SMALL, *COX, "n=20000", "censoring={mean: [1, 3], slope: -1}"]
    samples = [prepared(*words, replicate=replicate)[1] for replicate in range(8)]
    shares = np.array([[1 - y[:, 1].mean() for y in (own.y, own.y_val)] for own in samples])
    assert shares[:, 0] == pytest.approx(shares[:, 1], abs=0.02)
    assert 0.24 < shares.min() < shares.max() - 0.05 < 0.46


def test_the_expansion_has_the_loss_s_gradient():
    data, fit = fitted(*COX, "methods=[lasso]")
    eta, scales = data.X @ fit.coef, data.X.std(axis=0)
    expansion = Expansion(data, eta, np.arange(6))
    gradient = expansion.products - expansion.hessian @ (fit.coef * scales)
    assert gradient == pytest.approx(log_likelihood(data.y, eta)[1] @ data.X / scales / 150)


def test_a_fold_scores_all_rows_less_its_training_rows():
    data, _ = fitted(*COX, "methods=[lasso]", "folds=2")
    scores = Penalised("lasso", alpha=0.05).candidates(data, data.grid).cross_validated()
    eta = ThresholdedCox("lasso", 0.05).fit(data.X[75:], data.y[75:]).predict(data.X)
    added = log_likelihood(data.y, eta)[0] - log_likelihood(data.y[75:], eta[75:])[0]
    assert scores.fold_errors[0, 0] == pytest.approx(-2 * added / 75, abs=1e-5)


def test_a_whole_run_with_an_estimator_and_a_screen(tmp_path):
    own = "{_target_: thresreg.ThresholdedCox, tune: {size: [1, 2, 3]}}"
    words = [*SMALL, *COX, "censoring=0.2,0.5", "tuning=cv", "replicates=2", "n_jobs=1"]
    words += ["methods=[own,lasso]", f"+method.own={own}", "method.lasso.screen=3"]
    summary = run_study([*words, "measures=[l2,concordance]"], tmp_path).summary
    assert not summary["failed"].any()
    assert set(summary["censoring"]) == {0.2, 0.5}
    assert summary.query("measure == 'concordance'")["mean"].between(0.65, 0.8).all()
    assert "censors 20% of rows" in (tmp_path / "design.md").read_text(encoding="utf-8")


def test_censoring_is_for_cox_s_model_alone():
    with pytest.raises(InputError, match="censoring is for family=cox"):
        jobs_of("censoring=0.2")
    with pytest.raises(InputError, match="censoring=1: should be less than 1"):
        jobs_of("family=cox", "censoring=1")
    with pytest.raises(InputError, match="does not apply to observed data"):
        jobs_of("family=cox", "design=diabetes", "ridge.tuning=none", "methods=[lasso]")
    as_a_helper = jobs_of("+censoring=0.7", "sigma=${censoring}")
    assert as_a_helper[0].setting.sigma == 0.7
