"""Logistic and Poisson studies, against scikit-learn, enumeration and large test samples."""

from itertools import combinations
from typing import get_args

import numpy as np
import pytest
from replicates import SMALL, fitted, jobs_of, outcomes, prepared, scales
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import log_loss, mean_poisson_deviance, roc_auc_score

from thresreg.simulation.fit import as_fit
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import evaluate
from thresreg.simulation.sample import make_sample
from thresreg.simulation.setting import Tuning
from thresreg.study.config.groups import group_options
from thresreg.study.plan import make_plan

LOGISTIC = ["family=binomial", "n=150", "p=6", "signal.beta=[1.5,0,0,-1]"]
POISSON = ["family=poisson", "n=80", "p=6", "signal.beta=[0.7,0,0,-0.5]"]
FAMILIES = pytest.mark.parametrize("family", [LOGISTIC, POISSON], ids=["binomial", "poisson"])


def likeliest(data, columns, fit_intercept=False):
    options = {"fit_intercept": fit_intercept, "tol": 1e-12, "solver": "newton-cholesky"}
    is_logistic = data.family == "binomial"
    model = (
        LogisticRegression(C=1e15, **options)
        if is_logistic
        else PoissonRegressor(alpha=0, **options)
    )
    return model.fit(data.X[:, columns], data.y)


def deviance_of(data, y, means):
    return 2 * log_loss(y, means) if data.family == "binomial" else mean_poisson_deviance(y, means)


def poor_fits(*words):
    """The rows of a sweep that leave more than half of the signal unexplained."""
    poor = []
    for job in jobs_of(*SMALL, *words, "measures=[relative_risk]", "grid.points=10"):
        sample = make_sample(job.setting, Draws(job.setting, 30))
        for outcome in evaluate(job.method, sample):
            if not outcome.measures["relative_risk"] < 0.5:
                poor.append((outcome.method, job.setting.tuning))
    return poor


@FAMILIES
def test_every_method_finds_the_signal(family):
    methods = f"methods=[{','.join(group_options()['method'])}]"
    assert poor_fits(*family, methods, "tuning=gcv", "ridge.tuning=truth", "ridge.points=5") == []


@FAMILIES
def test_every_criterion_finds_the_signal(family):
    methods = ["lasso", "forward_stepwise", "one_step"]
    words = [f"methods=[{','.join(methods)}]", *(f"method.{name}.charge=3" for name in methods)]
    tunings = f"tuning={','.join(get_args(Tuning))}"
    assert poor_fits(*family, *words, tunings, "n=300", "fit_intercept=true") == []


@FAMILIES
def test_maximum_likelihood_and_its_deviance(family):
    words = [*family, "methods=[maximum_likelihood]", "fit_intercept=true"]
    data, fit = fitted(*words)
    model = likeliest(data, list(range(6)), fit_intercept=True)
    assert fit.coef == pytest.approx(np.ravel(model.coef_), abs=1e-6)
    assert as_fit(model, data.X, data.distribution).intercept == pytest.approx(
        fit.intercept, abs=1e-6
    )
    X, y = data.test_rows()
    (outcome,) = outcomes(*words, "measures=[deviance,auc,misclassification]")
    assert outcome.measures["deviance"] == pytest.approx(deviance_of(data, y, fit.predict(X)))
    if data.family == "binomial":
        assert outcome.measures["auc"] == pytest.approx(
            roc_auc_score(y, model.decision_function(X))
        )
        assert outcome.measures["misclassification"] == pytest.approx(1 - model.score(X, y))
    else:
        assert np.isnan([outcome.measures["auc"], outcome.measures["misclassification"]]).all()


@FAMILIES
def test_best_subset_by_aic_against_enumeration(family):
    data, fit = fitted(*family, "methods=[best_subset]", "tuning=aic", replicate=1)

    def aic(subset):
        means = as_fit(likeliest(data, subset), data.X[:, subset], data.distribution).predict(
            data.X[:, subset]
        )
        return len(data.y) * deviance_of(data, data.y, means) + 2 * len(subset)

    subsets = [list(s) for size in range(1, 7) for s in combinations(range(6), size)]
    assert list(np.flatnonzero(fit.coef)) == min(subsets, key=aic)


@FAMILIES
@pytest.mark.parametrize("method", ["adaptive_lasso", "one_step"])
def test_the_second_stage_is_optimal(family, method):
    words = [
        f"method.{method}.alpha=0.01",
        *["method.one_step.penalty=log"] * (method == "one_step"),
    ]
    data, fit = fitted(*family, f"methods=[{method}]", *words)
    X, mean, first = data.X, data.distribution.mean, np.ravel(likeliest(data, range(6)).coef_)
    residuals = data.y - mean(X @ fit.coef)
    if method == "one_step":
        residuals = data.distribution.variance(mean(X @ first)) * (X @ (first - fit.coef))
    shares = X.T @ residuals / len(X) * np.abs(first) / 0.01  # of each column's weight
    assert 0 < np.count_nonzero(fit.coef) < 6
    assert shares[fit.coef != 0] == pytest.approx(np.sign(fit.coef[fit.coef != 0]), abs=1e-4)
    assert np.abs(shares).max() < 1 + 1e-4


def test_gcv_counts_parameters_by_the_hessian():
    data, fit = fitted(*POISSON, "methods=[ridge]", "tuning=gcv")
    Z = data.X / scales(data.X)

    def gcv(alpha):
        means = (
            PoissonRegressor(alpha=alpha, fit_intercept=False, tol=1e-10).fit(Z, data.y).predict(Z)
        )
        hessian = Z.T * means @ Z / 80
        freedom = np.trace(np.linalg.solve(hessian + alpha * np.eye(6), hessian))
        return mean_poisson_deviance(data.y, means) / (80 - freedom) ** 2

    step = 10**0.05
    assert gcv(fit.alpha) < min(gcv(fit.alpha * step), gcv(fit.alpha / step))


def test_the_poisson_model_error_against_its_closed_form():
    _, sample = prepared(*SMALL, "family=poisson", "signal.beta=[1.2,0.6,0,0,0.8]")
    beta, coef = sample.beta, sample.beta + np.linspace(-0.2, 0.1, 8)
    covariance = 0.5 ** np.abs(np.arange(8)[:, None] - np.arange(8))
    own, both, true = (np.exp(b @ covariance @ b / 2) for b in (2 * coef, coef + beta, 2 * beta))
    exact = own * np.exp(0.6) - 2 * both * np.exp(0.3) + true
    assert sample.risk(as_fit((coef, 0.3), sample.X, sample.family)) == pytest.approx(exact)


@pytest.mark.parametrize("design", [[], ["+design.binary=[2,4]"]])
def test_the_logistic_errors_are_the_limits_of_a_test_sample(design):
    _, sample = prepared(*SMALL, "family=binomial", *design)
    _, large = prepared(*SMALL, "family=binomial", *design, "test_rows=300000")
    fit = as_fit((1.5 * sample.beta + 0.5, 0.3), sample.X, sample.family)
    X, y = large.test
    truth = 1 / (1 + np.exp(-X @ sample.beta))
    assert sample.risk(fit) == pytest.approx(np.mean((fit.predict(X) - truth) ** 2), rel=0.05)
    assert sample.prediction_error(fit) == pytest.approx(
        np.mean((fit.predict(X) - y) ** 2), rel=0.03
    )


def test_a_classifier_that_is_not_linear_is_scored_by_its_probabilities():
    words = [*LOGISTIC, "methods=[bayes]", "+method.bayes._target_=sklearn.naive_bayes.GaussianNB"]
    (data, fit), (outcome,) = fitted(*words), outcomes(*words, "measures=[deviance,l2]")
    X, y = data.test_rows()
    assert outcome.measures["deviance"] == pytest.approx(
        2 * log_loss(y, fit.model.predict_proba(X))
    )
    assert np.isnan(outcome.measures["l2"])


def test_the_family_is_a_column_only_where_it_is_needed():
    entries = make_plan([*SMALL, "family=gaussian,poisson"], []).description["settings"]
    assert [(e["columns"]["family"], e["columns"]["sigma"]) for e in entries] == [
        ("gaussian", 0.4),
        ("poisson", None),
    ]
    assert "family" not in make_plan(SMALL, []).description["settings"][0]["columns"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["family=logistic"], "family must be one of gaussian, binomial, poisson"),
        (["family=binomial", "ridge.tuning=plugin"], "plugin is for least squares"),
        (["family=poisson", "signal.beta=[90]"], "cannot draw y from family=poisson"),
    ],
)
def test_refusals(words, message):
    with pytest.raises(ValueError, match=message):
        make_plan([*SMALL, *words], [])


@pytest.mark.parametrize("value", ["scad", "binomial"])
@pytest.mark.parametrize("source", ["override", "file", "group"])
def test_a_users_own_key_named_family_keeps_its_meaning(tmp_path, source, value):
    (tmp_path / "study").mkdir()
    own = "# @package _global_\nreport: {title: '${family}'}\n"
    (tmp_path / "study/own.yaml").write_text(own + (f"family: {value}" if source == "file" else ""))
    if source == "group":
        (tmp_path / "family").mkdir()
        (tmp_path / f"family/{value}.yaml").write_text(f"# @package _global_\nfamily: {value}")
    words = [] if source == "file" else [f"+family={value}"]
    plan = make_plan([*SMALL, "study=own", *words], [tmp_path])
    assert plan.description["report"]["title"] == value
    assert plan.jobs[0].key == make_plan(SMALL, []).jobs[0].key
