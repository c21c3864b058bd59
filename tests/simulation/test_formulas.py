"""Formulas: their arithmetic, what they refuse, and their use in measures and options."""

import math
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from replicates import SMALL, fitted, outcomes, prepared
from sklearn.metrics import matthews_corrcoef

from thresreg import load_results, run_study
from thresreg.simulation.formulas import parse_formula
from thresreg.study.plan import make_plan

VALUES = {"n": 100, "p": 20, "sigma": 0.5}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sigma*sqrt(2*log(p)/n)", 0.5 * math.sqrt(2 * math.log(20) / 100)),
        ("-2*p^2", -800),
        ("n // log(n)", 21),
        ("(n > 1) + (p > 1) - (1 < p <= 10)", 2),
        ("max(1, min(n, p, 30), exp(abs(-1)))", 20),
        ("1/(n-100)", np.nan),
        ("0/0 < 1", np.nan),
        ("9**9**9**9", np.nan),
    ],
)
def test_arithmetic(text, expected):
    assert float(parse_formula(text, "key")(VALUES)) == pytest.approx(expected, nan_ok=True)


@given(st.text("np()+-*/^<=>.,[]1 0e_:'\\\0sqrt", max_size=12))
def test_any_text_gives_a_number_or_an_error_that_names_the_key(text):
    try:
        outcome = type(float(parse_formula(text, "key")(VALUES)))
    except ValueError as error:
        outcome = str(error)[:3]
    assert outcome in (float, "key")


def measure(text):
    return ["measures=[x]", f"+measure.x.formula={text}"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (measure("fq/size"), "unknown name 'fq'"),
        (measure("print(1)"), "unknown function 'print'"),
        (measure("l2.real"), "l2.real is neither"),
        (measure("sqrt(1,2)"), "sqrt takes one number"),
        (measure("(l2"), "cannot read the formula"),
        (measure("+".join("1" * 400)), "up to 300 characters"),
        ([*measure("y"), "+measure.y.formula=x"], "x uses y uses x"),
        ([*measure("r"), "+measure.r={ratio:l2,baseline:lasso}"], "take the ratio last"),
        ([*measure("l2/sigma"), "family=binomial"], "measure.x names sigma"),
        (["method.lasso.alpha=sigm*2"], "did you mean 'sigma'"),
        (["method.lasso.alpha=p-n"], "method.lasso.alpha is -32"),
        (["method.lasso.alpha=log(p-n)"], "has no value at p=8, n=40"),
        (["method.lasso.alpha=sigma", "family=poisson"], "method.lasso.alpha names sigma"),
        (["method.lasso.screen=p/n"], "method.lasso.screen is 0.2"),
        (["methods=[scad]", "method.scad.a={formula:p/n}"], "a must be above 2"),
        (["tuning=gic"], "needs method.lasso.charge"),
        (["signal=random", "signal.s={formula:q}"], "unknown name 'q'"),
    ],
)
def test_a_bad_formula_is_refused_before_any_work(words, message):
    base = ["n=40", "p=8", "signal=leading"]
    with pytest.raises(ValueError, match=re.escape(message)):
        make_plan([*base, *words], [])


def test_measures_from_others_that_are_not_listed():
    formulas = {
        "fdp": "fp/max(size,1)",
        "mcc": "(tp*tn-fp*fn)/sqrt(size*(tp+fn)*(tn+fp)*(tn+fn))",
        "scaled": "squared*n/sigma^2",
    }
    words = [f"+measure.{name}.formula={text}" for name, text in formulas.items()]
    words += ["+measure.squared.formula=l2**2", "measures=[fdp,mcc,scaled]", "methods=[lasso]"]
    (data, fit), (outcome,) = fitted(*words), outcomes(*words)
    selected, true = fit.coef != 0, data.beta != 0
    assert selected.sum() > true.sum()
    assert outcome.measures == pytest.approx(
        {
            "fdp": np.mean(~true[selected]),
            "mcc": matthews_corrcoef(true, selected),
            "scaled": np.sum((fit.coef - data.beta) ** 2) * 40 / 0.16,
        }
    )


def test_a_refits_formula_uses_the_losses_that_its_row_reports():
    words = ["methods=[oracle]", "ridge.tuning=truth", "sigma=3", "+measure.x.formula=l1**2"]
    _, refit = outcomes(*words, "measures=[l1,x]")
    assert refit.measures["x"] == pytest.approx(refit.measures["l1"] ** 2)


def test_an_option_follows_the_sigma_that_snr_gives():
    data, fit = fitted("methods=[lasso]", "snr=4", "method.lasso.alpha=sigma*sqrt(2*log(p)/n)")
    assert fit.alpha == pytest.approx(np.sqrt(data.signal_variance / 4 * 2 * np.log(8) / 40))


def test_an_option_of_a_signal():
    words = ["signal=leading", "signal.s={formula:'n//log(p)'}", "signal.size={formula:3*sigma}"]
    _, sample = prepared("n=40", "p=50", *words)
    assert list(sample.beta[sample.beta != 0]) == pytest.approx([1.2] * 10)


def takes_text(data, model, alpha):
    return np.full(8, len(model["formula"]) + len(alpha))


def test_a_users_function_keeps_text_that_is_no_formula_of_ours():
    method = {"_target_": takes_text, "model": {"formula": "y ~ x"}, "alpha": "2*n"}
    job = make_plan({"p": 8, "signal": "leading", "methods": {"own": method}}, []).jobs[0]
    assert job.method.fit(None)[0] == 8


def test_alpha_and_seconds_can_be_added_to_a_stored_study(tmp_path):
    words = [*SMALL, "methods=[lasso,oracle]", "replicates=3", "n_jobs=1", "report.standard=[]"]
    run_study([*words, "measures=[l2]"], tmp_path, progress=False)
    run_study([*words, "measures=[l2,alpha,seconds]"], tmp_path, progress=False)
    rows = load_results(tmp_path).set_index("method")
    assert (rows["seconds"] > 0).all()
    assert rows.loc["oracle", "alpha"].isna().all()
    _, fit = fitted("methods=[lasso]", f"method.lasso.alpha={rows.loc['lasso', 'alpha'].iloc[0]}")
    assert np.linalg.norm(fit.coef - [3, 1.5, 0, 0, 2, 0, 0, 0]) == pytest.approx(
        rows["l2"].iloc[0]
    )
