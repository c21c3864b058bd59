"""`design.terms`, and the methods that select its groups."""

from typing import get_args

import numpy as np
import pytest
from group_cases import Case
from replicates import SMALL, fitted, jobs_of, outcomes, prepared
from scipy.stats import multivariate_normal, norm

from thresreg import ThresholdedRegression, run_study
from thresreg.errors import InputError
from thresreg.simulation.data import view_of
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import evaluate
from thresreg.simulation.sample import make_sample
from thresreg.simulation.setting import Tuning

TERMS = (
    "+design.terms=[{columns: 1-2, as: [x, x^2, x^3]}, {columns: [4, 5], as: [x < -0.4, x > 0.4]}]"
)
STUDY = ["n=120", "p=5", TERMS, "fit_intercept=true", "signal.beta=[0.5,-0.4,0.1,0,0,0,0,1,-1]"]
LABELS = np.array([0, 0, 0, 1, 1, 1, 2, 3, 3, 4, 4])


def grouped(name, *words):
    return [*STUDY, f"methods=[{name}]", f"method.{name}.grouped=true", *words]


def test_terms_stand_in_their_column_s_place():
    plain = prepared(*SMALL, "n=120", "p=5")[1].X
    job, sample = prepared(*SMALL, *STUDY)
    powers, sides = (lambda x: [x, x**2, x**3]), (lambda x: [x < -0.4, x > 0.4])
    a, b, c, d, e = plain.T
    np.testing.assert_allclose(sample.X.T, [*powers(a), *powers(b), c, *sides(d), *sides(e)])
    data = view_of(sample, job.method)
    assert data.column_groups.tolist() == LABELS.tolist()
    assert (data.formula_values["p"], len(data.beta)) == (5, 11)


@pytest.mark.parametrize("rho", [0.5, -0.8, 0.97])
def test_the_moments_of_normal_columns_terms_are_those_in_closed_form(rho):
    design = prepared(*SMALL, *STUDY, f"design.rho={rho}")[0].setting.design
    found, tail = design.covariance(np.arange(11)), norm.cdf(-0.4)
    expected = [[rho, 0, 3 * rho], [0, 2 * rho**2, 0], [3 * rho, 0, 9 * rho + 6 * rho**3]]
    np.testing.assert_allclose(found[:3, 3:6], expected, atol=1e-9)
    np.testing.assert_allclose(found[:3, :3], [[1, 0, 3], [0, 2, 0], [3, 0, 15]], atol=1e-9)
    both_low = multivariate_normal(cov=[[1, rho], [rho, 1]]).cdf([-0.4, -0.4])
    expected = [-rho * norm.pdf(0.4), tail * (1 - tail), -(tail**2), both_low - tail**2]
    np.testing.assert_allclose(found[7, 6:10], expected, atol=1e-4)
    means = design.column_means(np.array([1, 2, 6, 8]))
    np.testing.assert_allclose(means, [1, 0, 0, tail], atol=1e-4)


@pytest.mark.parametrize(
    "design",
    [[], ["design=covariance", "design.formula=i*j*0.5^abs(i-j)/9"], ["+design.binary=[1]"]],
)
def test_the_model_error_is_that_on_many_new_rows(design):
    words = [*STUDY, *design, "methods=[least_squares]", "fit_intercept=false"]
    data, fit = fitted(*words)
    X = prepared(*SMALL, *words, "test_rows=400000")[1].test[0]
    found = outcomes(*words, "measures=[model_error,slope_error,groups,size]")[0].measures
    # Columns that are not normal leave it to 10,000 test rows.
    errors = X @ (fit.coef - data.beta)
    expected = {"model_error": np.mean(errors**2), "slope_error": errors.var()}
    assert found == pytest.approx(
        expected | {"groups": 5, "size": 11}, rel=0.15 if "binary" in str(design) else 0.03
    )


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_every_grouped_method_and_criterion_selects_whole_groups(family):
    names = ["lasso", "hard", "scad", "garrote"] + ["sica", "elastic_net"] * (family == "gaussian")
    words = [f"methods=[{','.join(names)}]", f"family={family}", "grid.points=6", "folds=3"]
    words += [f"method.{name}.{key}" for name in names for key in ("grouped=true", "charge=3")]
    words += [f"tuning={','.join(get_args(Tuning))}", "ridge.tuning=validation", "ridge.points=3"]
    words += ["measures=[groups]", "signal.beta=[0.6,-0.4,0,0,0,0,0,1,-1]"]
    found = []
    for job in jobs_of(*SMALL, *STUDY, *words):
        for outcome in evaluate(job.method, make_sample(job.setting, Draws(job.setting, 0))):
            chosen = set(LABELS[outcome.support])
            assert sorted(outcome.support) == np.flatnonzero(np.isin(LABELS, [*chosen])).tolist()
            assert outcome.measures["groups"] == len(chosen)
            found.append(0 in chosen)
    assert np.mean(found) > 0.7


def norms_of(data, coef):
    return np.array([np.std(data.X @ (coef * (g == LABELS))) for g in range(5)])


def least_squares(data):
    return np.linalg.lstsq(np.c_[np.ones(120), data.X], data.y)[0][1:]


def test_the_group_lasso_is_the_estimator_s_and_cp_counts_as_yuan_and_lin_do():
    data, fit = fitted(*grouped("lasso", "method.lasso.alpha=0.04", "tuning=cp"))
    model = ThresholdedRegression("lasso", 0.04, column_groups=LABELS).fit(data.X, data.y)
    np.testing.assert_allclose(fit.coef, model.coef_, atol=1e-8)
    shares = norms_of(data, fit.coef) / norms_of(data, least_squares(data))
    assert 0 < np.count_nonzero(shares) < 5
    expected = np.count_nonzero(shares) + (np.bincount(LABELS) - 1) @ shares
    assert fit.model.parameters() == pytest.approx(expected)
    by_bic = fitted(*grouped("lasso", "method.lasso.alpha=0.04", "tuning=bic"))[1]
    assert by_bic.model.parameters() == np.count_nonzero(fit.coef)


def test_gcv_counts_the_trace_of_the_hat_matrix_in_the_groups_bases():
    data, fit = fitted(*grouped("lasso", "method.lasso.alpha=0.04", "tuning=gcv"))
    case, norms = Case(data.X, data.y, LABELS), norms_of(data, fit.coef)
    chosen = case.selected(fit.coef)
    Q = np.hstack([case.bases[g] for g in chosen])
    D = [0.04 * case.bases[g].shape[1] ** 0.5 / norms[g] for g in chosen for _ in case.bases[g].T]
    hat = Q @ np.linalg.solve(Q.T @ Q + 120 * np.diag(D), Q.T)
    assert fit.model.parameters() == pytest.approx(hat.trace())


def test_the_group_garrote_meets_its_optimality_conditions():
    data, fit = fitted(*grouped("garrote", "method.garrote.alpha=0.002", "tuning=cp"))
    first, ranks = least_squares(data), np.bincount(LABELS)
    factors = norms_of(data, fit.coef) / norms_of(data, first)
    np.testing.assert_allclose(fit.coef, factors[LABELS] * first, atol=1e-10)
    parts = data.X @ (first[:, None] * (LABELS[:, None] == np.arange(5)))
    excess = (data.y - fit.predict(data.X)) @ parts / 120 - 0.002 * ranks
    assert 0 < np.count_nonzero(factors) < 5
    assert excess.max() < 1e-10 > np.abs(excess * factors).max()
    expected = 2 * np.count_nonzero(factors) + (ranks - 2) @ factors
    assert fit.model.parameters() == pytest.approx(expected)


def test_a_grouped_method_s_ridge_refit_shrinks_whole_effects():
    words = grouped("hard", "method.hard.alpha=0.15", "ridge.tuning=plugin")
    data, refit = fitted(*words)[0], outcomes(*words)[1]
    model = ThresholdedRegression("hard", 0.15, "plugin", column_groups=LABELS).fit(data.X, data.y)
    np.testing.assert_allclose(refit.coefficients, model.coef_[refit.support])


def test_a_screen_keeps_the_groups_of_its_columns():
    _, fit = fitted(*grouped("lasso", "method.lasso.screen=9", "tuning=ebic"))
    assert fit.coef[[0, 1, 2, 7, 8]].all()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["+design.terms=[{columns: 9, as: x}]"], "design.terms has column 9, but p=8"),
        (["+design.terms=[{columns: 7-12, as: [x, x^2]}]"], "has column 12, but p=8"),
        (["+design.terms=[{columns: [1, 1-2], as: x}]"], "has column 1 twice"),
        (["+design.terms=[{columns: 3-1, as: x}]"], "columns takes numbers from 1"),
        (["+design.terms=[{columns: 1-999999999, as: x}]"], "columns takes numbers from 1"),
        (["+design.terms=[{column: 1, as: x}]"], "should be a list such as"),
        (["+design.terms=[{columns: 1, as: []}]"], "should be a list such as"),
        (["+design.terms=[{columns: 1, as: [z^2]}]"], "unknown name 'z'"),
        (["+design.terms=[{columns: 1, as: [x^0.5]}]"], "has no value at x=-"),
        (["methods=[hard]", "method.hard.grouped=true", "method.hard.search=exact"], "grouped"),
        (["methods=[one_step]", "method.one_step.grouped=true"], "one_step.grouped"),
        (["methods=[lasso]", "+method.lasso.tune={grouped: [true, false]}"], "cannot list grouped"),
    ],
)
def test_what_cannot_work_is_refused_before_any_fit(tmp_path, words, message):
    with pytest.raises(InputError, match=message):
        run_study([*SMALL, *words], tmp_path / "run")


def test_a_user_s_own_measure_may_still_be_called_groups():
    words = ["methods=[oracle]", "measures=[groups]", "+measure.groups={formula: 10*size}"]
    assert outcomes(*words)[0].measures == {"groups": 30}


def test_the_report_states_the_terms(tmp_path):
    words = ["study=yuan_lin", "replicates=2", "n_jobs=1", "grid.points=3"]
    summary = run_study(words, tmp_path).summary
    unpenalised = summary.query("method == 'least_squares' and measure == 'groups'")
    assert unpenalised["mean"].tolist() == unpenalised["p"].tolist() == [16, 20]
    paragraph = (tmp_path / "design.md").read_text("utf-8")
    assert "each of the predictors 1 to 16 gave the terms (x, x^2, x^3)" in paragraph
    assert "| Model IV: p = 20 |" in (tmp_path / "tables/table1.md").read_text("utf-8")
