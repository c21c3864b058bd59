"""Methods in stages, the thresholded Lasso, Cp, data without noise, and the values chosen."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from replicates import SMALL, fitted, jobs_of, outcomes, scales
from sklearn.linear_model import Lasso
from sklearn.model_selection import KFold

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.simulation.data import view_of
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.sample import make_sample
from thresreg.study.plan import make_plan


def least_squares(X, y, columns):
    coef = np.zeros(X.shape[1])
    coef[columns] = np.linalg.lstsq(X[:, columns], y)[0]
    return coef


@settings(max_examples=60)
@given(
    st.sampled_from(["gaussian", "binomial", "poisson"]),
    st.sampled_from(["scad", "forward_stepwise", "oracle", "garrote", "thresholded_lasso"]),
    st.sampled_from(["validation", "cv", "1se", "bic", "gcv", "cp", "truth"]),
    st.sampled_from(["screen", "initial"]),
    st.sampled_from(["adaptive_lasso", "garrote", "thresholded_lasso"]),
    st.booleans(),
    st.booleans(),
)
def test_a_second_stage_keeps_within_the_studys_own_fit_of_the_first(
    family, first, tuning, option, second, intercept, screened
):
    words = [
        f"family={family}",
        "n=90",
        "signal.beta=[0.9,0.6,0,0,0.4]",
        "grid.points=8",
        "folds=3",
    ]
    words += [f"fit_intercept={intercept}", f"+method.first={{like:{first}}}"]
    words += ["+method.first.screen=6"] * screened
    own = f"+method.second={{like:{second},{option}:first,tuning:{tuning}}}"
    _, earlier = fitted(*words, "methods=[first]")
    _, later = fitted(*words, own, "methods=[second]")
    assert set(np.flatnonzero(later.coef)) <= set(np.flatnonzero(earlier.coef))
    _, refit = fitted(*words, own, "methods=[ridge]", "method.ridge.screen=first")
    assert list(np.flatnonzero(refit.coef)) == list(np.flatnonzero(earlier.coef))


def test_the_weights_come_from_the_named_method_with_its_options():
    words = ["sigma=3", "method.scad.alpha=0.4", "method.adaptive_lasso.initial=scad"]
    data, first = fitted(*words, "methods=[scad]")
    _, fit = fitted(*words, "methods=[adaptive_lasso]", "method.adaptive_lasso.alpha=0.1")
    factors = np.abs(first.coef)
    lasso = Lasso(0.1, fit_intercept=False, tol=1e-13, max_iter=10**5).fit(data.X * factors, data.y)
    assert fit.coef == pytest.approx(lasso.coef_ * factors, abs=1e-6)


@pytest.mark.parametrize("listed", [False, True], ids=["on its grid", "in a tune list"])
def test_a_first_estimate_that_is_made_once(listed):
    words = ["methods=[adaptive_lasso]", "tuning=cv", "grid.points=8", "sigma=5"]
    words += ["method.adaptive_lasso.initial_once=true"]
    words += ["+method.adaptive_lasso.tune.alpha=[3,1,0.3,0.1,0.03]"] * listed
    changed = 0
    for replicate in range(6):
        data, fit = fitted(*words, replicate=replicate)
        X, y = data.X, data.y
        factors = np.abs(np.linalg.lstsq(X, y)[0])  # in which the columns' scales cancel
        top = np.abs(y @ X * factors / 40).max()
        alphas = np.array([3, 1, 0.3, 0.1, 0.03]) if listed else top * np.geomspace(1, 1e-4, 8)
        errors = np.zeros(len(alphas))
        for a, b in KFold(5).split(X):
            for i, alpha in enumerate(alphas):
                lasso = Lasso(alpha, fit_intercept=False, tol=1e-12, max_iter=10**5)
                predicted = lasso.fit(X[a] * factors, y[a]).predict(X[b] * factors)
                errors[i] += np.sum((y[b] - predicted) ** 2)
        assert fit.alpha == pytest.approx(alphas[errors.argmin()], rel=1e-5)
        _, remade = fitted(*words, "method.adaptive_lasso.initial_once=false", replicate=replicate)
        changed += remade.alpha != pytest.approx(fit.alpha)
    assert changed


def test_a_first_stage_in_a_fold_never_sees_the_rows_that_score_it():
    seen = []

    def spy(data):
        seen.append((len(data.y), len(data.y_val)))
        return data.beta

    study = {"n": 40, "p": 40, "validation_rows": 33, "method.spy": spy}
    study["methods"] = {"second": {"like": "garrote", "initial": "spy", "tuning": "cv"}}
    job = make_plan(study, []).jobs[0]
    job.method.fit(view_of(make_sample(job.setting, Draws(job.setting, 0)), job.method))
    assert sorted(seen) == [(32, 33)] * 5 + [(40, 33)]


def test_a_screen_that_selects_nothing_leaves_the_empty_model():
    words = ["methods=[scad]", "method.scad.screen=lasso", "method.lasso.alpha=99"]
    data, fit = fitted(*words, "fit_intercept=true")
    assert (fit.coef.any(), fit.intercept) == (False, pytest.approx(data.y.mean()))


def test_a_first_stage_is_part_of_the_key_and_can_be_swept_and_replayed(cli, tmp_path):
    words = [*SMALL, "methods=[least_squares]", "method.least_squares.screen=lasso", "n_jobs=1"]
    words += ["method.lasso.alpha=0.01,2.9", "measures=[size]", "replicates=3"]
    sizes = run_study(words, tmp_path).summary.set_index("method.lasso.alpha")["mean"]
    assert sizes[0.01] > 4 > sizes[2.9]
    code, out, _ = cli("replay", tmp_path, "--setting=1", "--method=least_squares", "--replicate=0")
    assert (code, out) == (0, f"least_squares size={load_results(tmp_path)['size'][0]:g}\n")


def test_the_released_words_for_initial_keep_their_meaning_and_say_so(caplog):
    words = ["methods=[garrote]", "method.garrote.initial=lasso"]
    assert list(fitted(*words)[1].coef) == list(fitted(*words, "method.lasso.alpha=2")[1].coef)
    assert caplog.text.count("means the plain lasso, without this study's options") == 1


def test_the_thresholded_lasso_is_the_best_threshold_and_then_least_squares():
    data, lasso = fitted("methods=[lasso]", "p=60", "sigma=2")
    _, fit = fitted("methods=[thresholded_lasso]", "p=60", "sigma=2")
    sizes = np.abs(lasso.coef) * scales(data.X)
    coefs = [least_squares(data.X, data.y, sizes > cut) for cut in np.unique(sizes)]
    best = min(coefs, key=lambda coef: np.sum((data.y_val - data.X_val @ coef) ** 2))
    assert fit.coef == pytest.approx(best)
    assert list(sizes > fit.chosen["threshold"]) == list(best != 0)
    assert 0 < np.count_nonzero(best) < np.count_nonzero(sizes)


def test_the_thresholded_lasso_at_fixed_values():
    data, lasso = fitted("methods=[lasso]", "method.lasso.alpha=0.02")
    options = "+method.thresholded_lasso={alpha:0.02,threshold:sigma/10}"
    _, fit = fitted("methods=[thresholded_lasso]", options)
    kept = np.abs(lasso.coef) * scales(data.X) > 0.04
    assert fit.coef == pytest.approx(least_squares(data.X, data.y, kept))


@pytest.mark.parametrize("replicate", range(5))
def test_cp_against_every_subset(replicate):
    data, fit = fitted("methods=[best_subset]", "tuning=cp", "sigma=4", "n=18", replicate=replicate)

    def rss(columns):
        return np.sum((data.y - data.X @ least_squares(data.X, data.y, list(columns))) ** 2)

    subsets = [subset for size in range(9) for subset in combinations(range(8), size)]
    variance = rss(range(8)) / (18 - 8)
    best = min(subsets, key=lambda subset: rss(subset) / variance - 18 + 2 * len(subset))
    assert tuple(np.flatnonzero(fit.coef)) == best


def test_under_a_likelihood_cp_is_aic():
    words = ["methods=[lasso]", "family=poisson", "signal.beta=[0.5,0.3]"]
    assert list(fitted(*words, "tuning=cp")[1].coef) == list(fitted(*words, "tuning=aic")[1].coef)


@pytest.mark.parametrize("tuning", ["validation", "cv", "1se", "aic", "gcv", "cp", "truth"])
@pytest.mark.parametrize("method", ["hard", "best_subset", "forward_stepwise", "thresholded_lasso"])
def test_without_noise_the_simplest_exact_fit_wins(method, tuning):
    words = [f"methods=[{method}]", f"tuning={tuning}", "sigma=0", "design.rho=0.1"]
    for replicate in range(3):
        data, fit = fitted(*words, replicate=replicate)
        assert list(np.flatnonzero(fit.coef)) == [0, 1, 4]
        assert fit.coef == pytest.approx(data.beta)


@pytest.mark.parametrize("words", [["errors=t", "errors.df=1"], ["fixed_design=true"]])
def test_a_study_without_noise_has_no_failure_or_false_caveat(tmp_path, words):
    words = [*SMALL, *words, "sigma=0", "ridge.tuning=truth", "replicates=4", "n_jobs=1"]
    words += ["methods=[hard,oracle]", "measures=[pe,relative_test_error,variance_explained,b]"]
    result = run_study([*words, "+measure.b.coefficient=1"], tmp_path)
    means = result.summary.groupby("measure")["mean"].max()
    assert result.verdict.splitlines()[1:] == ["All 16 results in 1 setting are complete."]
    assert list(means[["pe", "variance_explained", "b.covered"]]) == pytest.approx([0, 1, 1])
    assert np.isnan(means["relative_test_error"])


@pytest.mark.parametrize(
    ("method", "option", "fixed"),
    [
        ("{like:adaptive_lasso,tune:{power:[0.5,1,2]}}", "power", "tune:null,power"),
        ("{like:elastic_net,shrinkage:[0.01,0.03,0.1]}", "shrinkage", "shrinkage"),
        ("{like:thresholded_lasso}", "threshold", "threshold"),
    ],
)
def test_the_chosen_value_gives_the_same_fit_when_it_is_fixed(method, option, fixed):
    words, values = ["sigma=6", "design.rho=0.8", "methods=[m]", f"+method.m={method}"], set()
    for replicate in range(5):
        found = outcomes(*words, f"measures=[{option},l2]", replicate=replicate)[0].measures
        again = f"+method.again={{like:m,{fixed}:{found[option]!r}}}"
        same = outcomes(*words, again, "methods=[again]", "measures=[l2]", replicate=replicate)
        assert same[0].measures["l2"] == pytest.approx(found["l2"])
        values.add(found[option])
    assert len(values) > 1


def test_the_blend_that_was_chosen():
    data, fit = fitted("methods=[relaxed_lasso]", "sigma=5", replicate=1)
    _, lasso = fitted("methods=[lasso]", "sigma=5", f"method.lasso.alpha={fit.alpha}", replicate=1)
    blend, plain = fit.chosen["blend"], least_squares(data.X, data.y, lasso.coef != 0)
    assert fit.coef == pytest.approx(blend * lasso.coef + (1 - blend) * plain, abs=1e-6)


def test_a_choice_among_words_gives_their_shares(tmp_path):
    words = [*SMALL, "methods=[garrote]", "+method.garrote.tune.initial=[ridge,scad]", "sigma=4"]
    words += ["measures=[initial,typo]", "+measure.typo.chosen=powr", "replicates=12", "n_jobs=1"]
    result = run_study(words, tmp_path)
    shares = result.summary.set_index("measure")["mean"]
    assert 0 < shares["initial.scad"] == pytest.approx(1 - shares["initial.ridge"])
    assert "no method tunes an option 'powr'" in result.verdict


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            "methods=[garrote] method.garrote.initial=scda",
            "initial: the study has no method 'scda'",
        ),
        ("method.lasso.screen=hard method.hard.screen=lasso", "lasso uses hard uses lasso"),
        (
            "methods=[thresholded_lasso] +method.thresholded_lasso={alpha:1,initial:scad}",
            "alpha is",
        ),
        ("methods=[lasso] method.lasso.initial_once=true", "unknown key method.lasso.initial_once"),
        ("design=diabetes method.lasso.screen=oracle", "oracle does not apply to observed"),
        ("+method.lasso.tune.screen=[5,9]", "tune cannot list screen"),
        ("tuning=cp", "needs more rows than columns"),
        ("methods=[scad] +method.scad.tune.a=[3.7,1]", "cannot try a=1: .* above 2 for scad"),
        ("+method.lasso.tune.alpha=[0.1,-1]", "alpha=-1: should be greater than or equal to 0"),
        ("+method.lasso.tune.alpha=[0.1,[1]]", "should be a valid number"),
        ("+method.lasso.tune.alpah=[1,2]", "unknown key method.lasso.alpah"),
        ("+method.lasso.tune.shrinkage=[0,-1]", "method.lasso.shrinkage=-1: should be greater"),
        ("methods=[r] +method.r={_target_:sklearn.svm.SVR,tune:{C:[1,-1]}}", "C=-1: .*'C' param"),
        ("signal=spaced signal.s=10000000000", "needs 10,000,000,000 columns"),
        ("signal.repeats=1000000000", "p=1000 is too small"),
        ("design=covariance design.matrix=[[1,0],[0]]", "2 rows, and row 2 has 1 value"),
        ("design=covariance design.matrix=[[1,a],[0,1]]", "row 1 .* has 'a', not a number"),
        ("design=covariance design.formula=i==j +design.rho=0.3", "no option design.rho"),
        ("design=matrix design.file=x.csv +design.rho=0.3", "no option design.rho"),
    ],
)
def test_a_faulty_config_is_refused_in_plain_words(words, message):
    with pytest.raises(InputError, match=message) as refusal:
        jobs_of(*words.split())
    assert "pydantic" not in str(refusal.value)
