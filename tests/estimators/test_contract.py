"""The estimators as members of scikit-learn's ecosystem."""

import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from samples import PENALTIES, regression, standardised
from sklearn.base import clone
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import LassoCV, LinearRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, PredefinedSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from thresreg import ThresholdedRegression, ThresholdedRegressionCV
from thresreg.theory import plugin_ridge

TRUE = [0, 3, 6, 9]


@parametrize_with_checks(
    [ThresholdedRegression(penalty) for penalty in ("hard", "lasso", "sica")]
    + [
        ThresholdedRegression(ridge=1.0),
        ThresholdedRegressionCV(),
        ThresholdedRegressionCV("lasso"),
        ThresholdedRegressionCV(shrinkage="cv"),
    ]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_names_survive_a_pipeline_a_search_a_clone_and_a_pickle():
    X, y = regression(0)
    frame, names = pd.DataFrame(X).add_prefix("g"), [f"g{j}" for j in TRUE]
    pipeline = make_pipeline(
        StandardScaler().set_output(transform="pandas"), ThresholdedRegression()
    )
    search = GridSearchCV(pipeline, {"thresholdedregression__alpha": [0.2, 5.0]}).fit(frame, y)
    model = pickle.loads(pickle.dumps(search.best_estimator_))
    assert model[-1].selected_features_ == names
    selector = SelectFromModel(clone(model[-1]), threshold=1e-300).fit(frame, y)
    assert list(selector.get_feature_names_out()) == names


def test_lasso_folds_agree_with_scikit_learn_when_each_is_standardised_alone():
    X, y = regression(1, n=60, p=12)
    X *= np.arange(1, 13)
    model = ThresholdedRegressionCV("lasso", cv=4, alphas=[0.3, 0.1, 0.02]).fit(X, y)
    for alpha, errors in zip(model.alphas_, model.mse_path_, strict=True):
        peer = make_pipeline(StandardScaler(), LassoCV(alphas=[alpha], tol=1e-12, cv=2))
        expected = -cross_val_score(peer, X, y, cv=4, scoring="neg_mean_squared_error")
        np.testing.assert_allclose(errors, expected, rtol=1e-6)


@pytest.mark.parametrize("criterion", ["cv", "1se", "bic", "ebic"])
def test_every_criterion_finds_a_clear_signal(criterion):
    X, y = regression(2, n=200, p=15)
    assert list(ThresholdedRegressionCV(criterion=criterion).fit(X, y).support_) == TRUE


@pytest.mark.parametrize("seed", range(3))
def test_extended_bic_does_not_run_to_a_perfect_fit_on_a_wide_table(seed):
    X, y = regression(seed, n=100, p=3000)
    assert set(TRUE) <= set(support := ThresholdedRegressionCV(criterion="ebic").fit(X, y).support_)
    assert len(support) <= 6


def test_bic_is_the_textbook_formula():
    X, y = regression(3, n=80, p=10)
    model = ThresholdedRegressionCV(criterion="bic").fit(X, y)
    expected = 80 * np.log(np.mean((y - model.predict(X)) ** 2)) + len(model.support_) * np.log(80)
    assert model.scores_.min() == pytest.approx(expected)


def test_one_standard_error_rule_takes_the_largest_alpha_within_it():
    X, y = regression(4, sigma=1.0)
    model = ThresholdedRegressionCV("lasso", criterion="1se").fit(X, y)
    best = np.nanargmin(model.scores_)
    limit = model.scores_[best] + model.mse_path_[best].std(ddof=1) / np.sqrt(5)
    assert model.alpha_ == model.alphas_[model.scores_ <= limit].max() > model.alphas_[best]


def test_groups_and_a_fixed_validation_set():
    X, y = regression(5, n=60, p=20)
    groups = np.arange(60) % 10
    by_number = ThresholdedRegressionCV(cv=5).fit(X, y, groups=groups)
    by_pairs = ThresholdedRegressionCV(cv=list(GroupKFold(5).split(X, y, groups))).fit(X, y)
    np.testing.assert_array_equal(by_number.mse_path_, by_pairs.mse_path_)
    fixed = ThresholdedRegressionCV(cv=PredefinedSplit([-1] * 40 + [0] * 20)).fit(X, y)
    trained = ThresholdedRegression(alpha=fixed.alpha_).fit(X[:40], y[:40])
    error = np.mean((y[40:] - trained.predict(X[40:])) ** 2)
    assert np.nanmin(fixed.scores_) == pytest.approx(error)


def test_ridge_refit_fixed_tuned_and_by_plugin():
    X, y = regression(6, n=40, p=12, sigma=1.0)
    model = ThresholdedRegressionCV(ridge="cv").fit(X, y)
    assert model.ridge_ == model.ridges_[model.ridge_mse_path_.mean(axis=1).argmin()] > 0
    Z = standardised(X, y)[0][:, model.support_]
    np.testing.assert_allclose(model.predict(X), Ridge(model.ridge_).fit(Z, y).predict(Z))
    single = ThresholdedRegression(alpha=model.alpha_, ridge=model.ridges_[20])
    errors = -cross_val_score(single, X, y, scoring="neg_mean_squared_error")
    np.testing.assert_allclose(model.ridge_mse_path_[20], errors)
    plugged = single.set_params(ridge="plugin").fit(X, y)
    assert plugged.ridge_ == pytest.approx(plugin_ridge(X[:, plugged.support_], y))


@pytest.mark.parametrize("penalty", PENALTIES)
def test_weights_act_like_repeated_rows(penalty):
    X, y = regression(7, n=40, p=15)
    weights = np.arange(40) % 3
    weighted = ThresholdedRegression(penalty, ridge=2.0).fit(X, y, weights)
    repeated = clone(weighted).fit(X.repeat(weights, axis=0), y.repeat(weights))
    np.testing.assert_allclose(weighted.coef_, repeated.coef_, atol=1e-8)


@pytest.mark.parametrize("ridge", [0.0, 50.0])
def test_kept_columns_are_not_penalised(ridge):
    X, y = regression(8)
    frame = pd.DataFrame(X).add_prefix("g")
    model = ThresholdedRegression("lasso", 100.0, ridge, keep=["g40", 2]).fit(frame, y)
    assert model.selected_features_ == ["g2", "g40"]
    np.testing.assert_allclose(model.coef_[[2, 40]], LinearRegression().fit(X[:, [2, 40]], y).coef_)
    tuned = ThresholdedRegressionCV(keep=["g40"], ridge="cv").fit(frame, y)
    assert list(tuned.support_) == [*TRUE, 40]
    with pytest.raises(ValueError, match="did you mean 'g4'"):
        ThresholdedRegression(keep=["G4"]).fit(frame, y)
    with pytest.raises(ValueError, match="no column names, so give positions"):
        ThresholdedRegression(keep=["g4"]).fit(X, y)


def test_huge_errors_of_overfitted_models_do_not_flatten_the_plot():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((100, 10))
    y = 3 * X[:, 0] + rng.standard_normal(100)
    X[0, 1:] *= 10_000  # a row that any model with a noise column predicts wildly
    model = ThresholdedRegressionCV().fit(X, y)
    bottom, top = model.plot_cv(Figure().subplots()).get_ylim()
    assert np.nanmax(model.scores_) > 100 * model.scores_[0]
    assert bottom < np.nanmin(model.scores_) < model.scores_[0] < top < 2 * model.scores_[0]


def test_plots_draw_the_fitted_values_on_the_given_axes():
    X, y = regression(10)
    model = ThresholdedRegressionCV(ridge="cv").fit(pd.DataFrame(X).add_prefix("_$\\"), y)
    figure = Figure()
    path, cv, ridge = figure.subplots(3)
    assert (model.plot_path(ax=path), model.plot_cv(ax=cv), model.plot_ridge(ax=ridge)) == (
        path,
        cv,
        ridge,
    )
    figure.draw_without_rendering()
    assert {text.get_text() for text in path.get_legend().get_texts()} == set(
        model.selected_features_
    )
    np.testing.assert_array_equal(cv.lines[0].get_ydata(), model.scores_)
    assert ridge.lines[0].get_ydata().min() == model.ridge_mse_path_.mean(axis=1).min()


@pytest.mark.parametrize(
    ("penalty", "signals", "stops_early"),
    [("hard", 4, True), ("hard", 130, False), ("lasso", 130, False)],
)
def test_the_default_size_cap_rises_only_when_needed(penalty, signals, stops_early):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((500, 160))
    y = X[:, :signals].sum(axis=1) + rng.standard_normal(500)
    model = ThresholdedRegressionCV(penalty).fit(X, y)
    uncapped = ThresholdedRegressionCV(penalty, max_size=250).fit(X, y)
    np.testing.assert_allclose(model.coef_, uncapped.coef_, atol=1e-9)
    assert (model.path_.sizes.max() <= 100) == stops_early
