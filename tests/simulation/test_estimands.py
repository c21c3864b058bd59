"""Standard errors and intervals against statsmodels, and their summaries against closed forms."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from replicates import fitted, outcomes
from scipy import stats
from sklearn.neighbors import KNeighborsRegressor

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.evidence import performance

ALL = [f"+measure.b{j}.coefficient={j}" for j in range(1, 9)]
ALL += [f"measures=[{','.join(f'b{j}' for j in range(1, 9))}]"]
SMALL = {"n": 30, "p": 4, "signal": "given", "signal.beta": [1, 0.5], "n_jobs": 1, "sigma": 1}
SMALL |= {"ridge.tuning": "none", "report.standard": []}


@given(
    st.sampled_from(["gaussian", "binomial", "poisson"]),
    st.sampled_from(["lasso", "hard", "oracle", "ridge", "thresholded_lasso"]),
    st.booleans(),
    st.booleans(),
    st.integers(0, 20),
)
def test_the_usual_errors_are_those_of_statsmodels(family, method, intercept, screen, replicate):
    words = [f"methods=[{method}]", f"family={family}", f"fit_intercept={intercept}", "n=150", *ALL]
    words += ["signal.beta=[0.8,0.5,0,0,0.3]", *[f"method.{method}.screen=5"] * screen]
    data, fit = fitted(*words, replicate=replicate)
    found = pd.DataFrame(outcomes(*words, replicate=replicate)[0].measures).T
    used, errors, quantile = fit.coef != 0, np.zeros(8), stats.norm.ppf(0.975)
    if used.any():
        X = np.column_stack([data.X[:, used], *[np.ones(150)] * intercept])
        reference = sm.GLM(data.y, X, getattr(sm.families, family.title())()).fit(tol=1e-12)
        errors[used] = reference.bse[: used.sum()]
        quantile = stats.t.ppf(0.975, reference.df_resid) if family == "gaussian" else quantile
    assert list(found["se"]) == pytest.approx(errors, rel=1e-4)
    assert list(found["width"]) == pytest.approx(2 * quantile * errors, rel=1e-4)
    assert list(found["covered"]) == list(np.abs(fit.coef - data.beta) <= quantile * errors)
    assert list(found["error"]) == pytest.approx(fit.coef - data.beta)
    assert list(found["selected"]) == list(used)


@pytest.mark.parametrize(
    "words",
    [
        ["methods=[ridge]", "p=60"],
        ["methods=[lasso]", "method.lasso.alpha=0.001", "family=binomial", "signal.beta=[90,90]"],
    ],
    ids=["more columns than rows", "separated"],
)
def test_no_error_is_given_where_the_unpenalised_fit_has_none(words):
    first = outcomes(*words, *ALL)[0].measures["b1"]
    assert np.isnan([first["se"], first["covered"], first["width"]]).all()
    assert first["selected"] == 1


def test_the_table_for_least_squares_has_its_known_values(tmp_path):
    """With normal rows, Var(β̂) is σ² Σ⁻¹ / (n - p - 1), and t intervals are exact."""
    study = SMALL | {"methods": ["least_squares"], "replicates": 3000, "design.rho": 0}
    study["measures"] = {"b": {"coefficient": 2, "level": 0.9}, "mse": {"formula": "b.error^2"}}
    result = run_study(study, tmp_path, progress=False)
    (row,) = pd.read_csv(tmp_path / "estimands.csv").to_dict("records")
    exact = {"bias": 0, "empirical_se": 0.2, "model_se": 0.2, "coverage": 90, "selected": 100}
    for name, value in exact.items():
        assert abs(row[name] - value) <= 3 * row[f"{name}_mcse"]
    summary = result.summary.set_index("measure")
    assert summary.loc["b.estimate", "sd_se"] == pytest.approx(row["empirical_se_mcse"])
    assert abs(summary.loc["mse", "mean"] - 0.04) < 3 * summary.loc["mse", "mcse"]
    text = (tmp_path / "tables/estimands.md").read_text()
    assert all(part in text for part in ("β₂ = 0.5", "90% intervals", "ignore the selection"))


@pytest.mark.parametrize(
    ("measure", "draw"),
    [
        (performance.bias, lambda rng: rng.normal(1, 2, 200)),
        (performance.empirical_se, lambda rng: rng.normal(1, 2, 200)),
        (performance.empirical_se, lambda rng: rng.normal(3, 1, 2000) * (rng.random(2000) < 0.05)),
        (performance.model_se, lambda rng: 3 * np.sqrt(rng.chisquare(5, 200))),
        (performance.percentage, lambda rng: 1.0 * (rng.random(200) < 0.8)),
    ],
)
def test_a_monte_carlo_error_is_the_sd_over_runs(measure, draw):
    rng = np.random.default_rng(0)
    values, errors = np.transpose([measure(draw(rng)) for _ in range(2000)])
    assert errors.mean() == pytest.approx(values.std(), rel=0.05)


def with_errors(data):
    fit = sm.OLS(data.y, data.X).fit()
    return {"coef": fit.params, "se": fit.bse, "df": fit.df_resid}


def with_ends(data):
    fit = sm.OLS(data.y, data.X).fit()
    return {"coef": fit.params, "lower": fit.conf_int()[:, 0], "upper": fit.conf_int()[:, 1]}


def plain(data):
    return with_errors(data)["coef"]


@pytest.mark.parametrize("screen", [None, 2])
def test_a_methods_own_errors_and_intervals_even_when_the_measure_is_added(tmp_path, screen):
    targets = {"errors": with_errors, "ends": with_ends, "plain": plain}
    methods = {name: {"_target_": target, "screen": screen} for name, target in targets.items()}
    methods |= {"ours": {"like": "least_squares", "screen": screen}}
    methods |= {"knn": KNeighborsRegressor()}
    study = SMALL | {"methods": methods, "replicates": 12}
    run_study(study | {"measures": ["l2"]}, tmp_path, progress=False)
    result = run_study(study | {"measures": {"b": {"coefficient": 3}}}, tmp_path, progress=False)
    assert result.computed == 4 * 12  # the built-in one needs only its stored coefficients
    rows = load_results(result).pivot(index="replicate", columns="method")
    for part in ("covered", "width"):
        for name in ("errors", "ends"):
            assert list(rows[f"b.{part}", name]) == pytest.approx(list(rows[f"b.{part}", "ours"]))
        assert rows[f"b.{part}", "plain"].isna().all()
    assert list(rows["b.se", "errors"]) == pytest.approx(list(rows["b.se", "ours"]))
    assert rows["b.estimate", "knn"].isna().all()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ({"stderr": [1] * 4}, "returned 'stderr'; a dict may have"),
        ({"se": [1, 1]}, "2 values of se, and 4 are needed"),
        ({"se": [-1] * 4}, "negative standard error"),
        ({"lower": [0] * 4}, "only one of lower and upper"),
        ({"lower": [1] * 4, "upper": [0] * 4}, "lower end is above its upper"),
        ({"se": [1] * 4, "df": 0}, "one positive number"),
    ],
)
def test_a_faulty_dict_fails_the_fit(tmp_path, extra, message):
    methods = {"mine": lambda data: {"coef": data.beta} | extra}
    with pytest.raises(InputError, match=message):
        run_study(SMALL | {"methods": methods, "replicates": 1}, tmp_path, progress=False)


@pytest.mark.parametrize(
    ("measures", "message"),
    [
        ({"b": {"coefficient": 5}}, "of coefficient 5, but p=4"),
        ({"b": {"coefficient": 0}}, "greater than or equal to 1"),
        ({"b": {"coefficient": 1, "level": 95}}, "less than 1"),
        ({"b": {"coefficient": 1}, "f": {"formula": "b^2"}}, "choose from b.estimate"),
    ],
)
def test_a_faulty_estimand_is_refused_before_any_work(tmp_path, measures, message):
    with pytest.raises(InputError, match=message):
        run_study(SMALL | {"measures": measures}, tmp_path / "run")
    assert not (tmp_path / "run").exists()
