"""Shrinkage, a fixed size and penalty factors, against answers found another way."""

import pickle
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from samples import PENALTIES, regression, standardised
from sklearn.linear_model import ElasticNet, Lasso, Ridge
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thresreg import ThresholdedRegression, ThresholdedRegressionCV
from thresreg.solver.path import PathOptions
from thresreg.tuning.paths import PathPlan
from thresreg.tuning.size_rule import judge

TRUE = [0, 3, 6, 9]


def elastic_net(alpha, shrinkage):
    total = alpha + shrinkage
    return make_pipeline(StandardScaler(), ElasticNet(total, l1_ratio=alpha / total, tol=1e-13))


def fold_errors(model, X, y):
    return -cross_val_score(model, X, y, scoring="neg_mean_squared_error")


def shared_factor(seed, n, p=150):
    """Every column measures the same quantity with noise: many small effects, and no sparsity."""
    rng = np.random.default_rng(seed)
    factor = rng.standard_normal(n)
    return factor[:, None] + 2 * rng.standard_normal((n, p)), factor + 0.3 * rng.standard_normal(n)


@pytest.mark.parametrize(("n", "p"), [(40, 60), (300, 12)])
def test_the_shrunken_lasso_is_scikit_learns_elastic_net_in_every_fold(n, p):
    X, y = regression(0, n, p)
    model = ThresholdedRegressionCV("lasso", shrinkage=[0.05, 0.5], alphas=[0.3, 0.05]).fit(X, y)
    errors = {
        (alpha, amount): fold_errors(elastic_net(alpha, amount), X, y)
        for alpha in (0.3, 0.05)
        for amount in (0.05, 0.5)
    }
    best = min(errors, key=lambda pair: errors[pair].mean())
    assert (model.alpha_, model.shrinkage_) == best
    np.testing.assert_allclose(model.mse_path_[model.best_index_], errors[best], rtol=1e-6)
    np.testing.assert_allclose(model.predict(X), elastic_net(*best).fit(X, y).predict(X), atol=1e-6)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(0, 8), st.sampled_from([0, 0.01, 1]))
def test_a_size_under_the_exact_search_is_the_best_subset_of_the_problem_with_added_rows(
    seed, size, shrinkage
):
    X, y = regression(seed, n=30, p=8, rho=0.9, sigma=1)
    Z, centred = standardised(X, y)
    Z, centred = np.r_[Z, np.sqrt(30 * shrinkage) * np.eye(8)], np.r_[centred, np.zeros(8)]

    def fit(subset):
        coef = np.zeros(8)
        coef[list(subset)] = np.linalg.lstsq(Z[:, list(subset)], centred)[0]
        return coef

    best = min(map(fit, combinations(range(8), size)), key=lambda b: np.sum((centred - Z @ b) ** 2))
    model = ThresholdedRegression(size=size, shrinkage=shrinkage, search="exact").fit(X, y)
    assert model.size_ == size
    np.testing.assert_allclose(model.coef_ * X.std(axis=0), best, atol=1e-8)


def test_penalty_factors_give_the_adaptive_lasso():
    X, y = regression(1, n=80, p=15)
    Z, _ = standardised(X, y)
    factors = 1 / np.abs(Ridge(1.0).fit(Z, y).coef_)
    model = ThresholdedRegressionCV("lasso", penalty_factors=factors).fit(X, y)
    peer = Lasso(model.alpha_, tol=1e-13).fit(Z / factors, y)
    np.testing.assert_allclose(model.predict(X), peer.predict(Z / factors), atol=1e-6)
    assert set(TRUE) <= set(model.support_)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("scale", [1e-4, 1e4])
def test_factors_keep_or_bar_a_column_and_the_grid_suits_their_scale(penalty, scale):
    X, y = regression(2, n=80, p=15)
    factors = scale * np.r_[np.inf, np.ones(13), 0]
    model = ThresholdedRegressionCV(penalty, penalty_factors=factors).fit(X, y)
    assert model.path_.sizes[0] == 0
    assert {3, 6, 9, 14} <= set(model.support_)
    assert model.coef_[0] == 0


@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_tuned_fit_is_the_single_fit_at_its_choices(penalty):
    X, y = shared_factor(3, n=50, p=40)
    model = ThresholdedRegressionCV(penalty, shrinkage="cv").fit(X, y)
    assert model.tuned_by_ == ("size" if penalty in ("hard", "l0") else "alpha")
    place = {"size": model.size_} if model.tuned_by_ == "size" else {"alpha": model.alpha_}
    options = {"shrinkage": model.shrinkage_, "search": model.search_, **place}
    single = ThresholdedRegression(penalty, **options).fit(X, y)
    np.testing.assert_allclose(model.coef_, single.coef_, atol=1e-7)
    np.testing.assert_array_equal(model.path_.coefs[:, model.best_index_], model.coef_)


def test_shrinkage_is_chosen_where_effects_are_many_and_small():
    X, y = shared_factor(4, n=1080)
    model = ThresholdedRegressionCV(shrinkage="cv").fit(X[:80], y[:80])
    plain = ThresholdedRegressionCV().fit(X[:80], y[:80])
    assert model.shrinkage_ >= 0.1
    assert model.score(X[80:], y[80:]) > plain.score(X[80:], y[80:])


def test_the_elastic_net_may_select_more_columns_than_there_are_rows():
    model = ThresholdedRegressionCV("lasso", shrinkage=1.0).fit(*shared_factor(4, n=30))
    assert model.size_ > 30
    assert not model.at_size_limit_


def test_columns_that_hide_each_other_are_still_found():
    X, _ = regression(5, n=100, p=200, rho=0.95)
    y = X[:, [20, 90, 160]].sum(axis=1) - X[:, [21, 91, 161]].sum(axis=1)
    noise = 0.05 * np.random.default_rng(0).standard_normal(100)
    model = ThresholdedRegressionCV(shrinkage="cv").fit(X, y + noise)
    assert list(model.support_) == [20, 21, 90, 91, 160, 161]
    assert model.shrinkage_ < 0.01


def test_a_given_size_leaves_the_shrinkage_to_the_folds():
    X, y = shared_factor(6, n=40, p=10)
    options = {"size": 4, "search": "coordinate"}
    model = ThresholdedRegressionCV(shrinkage=[0, 0.3, 10], **options).fit(X, y)
    singles = [ThresholdedRegression(shrinkage=amount, **options) for amount in model.shrinkages_]
    expected = [fold_errors(single, X, y).mean() for single in singles]
    np.testing.assert_allclose(model.shrinkage_mse_, expected)
    assert (model.size_, model.shrinkage_) == (4, model.shrinkages_[np.argmin(expected)])


def test_a_lucky_dip_loses_to_a_level_stretch_but_a_cliff_does_not():
    sizes = np.arange(40)
    path = PathPlan("hard", PathOptions("coordinate"), sizes=sizes)
    dip = np.where(sizes >= 20, 1.0, 1.3)
    dip[6] = 0.95
    assert judge(path, dip, 100).best == 20
    cliff = np.where(sizes >= 5, 1 + 0.02 * sizes, 10.0)
    assert judge(path, cliff, 100).best == 5
    valley = 1 + 0.02 * np.abs(sizes - 20)
    assert judge(path, valley, 100).best == 20


def test_one_standard_error_by_size_takes_the_smallest_model_within_it():
    X, y = shared_factor(7, n=80)
    least = ThresholdedRegressionCV(shrinkage="cv").fit(X, y)
    errors = least.mse_path_[least.best_index_]
    within = least.mse_path_.mean(axis=1) <= errors.mean() + errors.std(ddof=1) / np.sqrt(5)
    model = ThresholdedRegressionCV(shrinkage="cv", criterion="1se").fit(X, y)
    assert model.size_ == within.argmax() < least.size_


@settings(max_examples=40)
@given(
    st.integers(0, 10**6),
    st.integers(3, 12),
    st.integers(1, 30),
    st.sampled_from(["cv", "1se", "bic"]),
    st.sampled_from([None, [0]]),
)
def test_tiny_tables_can_always_be_tuned(seed, n, p, criterion, keep):
    X, y = regression(seed, n, p, rho=0.95, sigma=3)
    model = ThresholdedRegressionCV(cv=3, shrinkage="cv", criterion=criterion, keep=keep)
    assert np.isfinite(model.fit(X.round(), y).predict(X)).all()
    assert np.isfinite(model.alpha_)


def test_noiseless_and_constant_y_get_no_shrinkage():
    X, _ = regression(8, n=50, p=30)
    model = ThresholdedRegressionCV(shrinkage="cv").fit(X, 2 * X[:, 0] - X[:, 7])
    assert (list(model.support_), model.shrinkage_) == ([0, 7], 0)
    model.fit(X, np.ones(50))
    assert (model.size_, model.shrinkage_) == (0, 0)


@pytest.mark.parametrize("penalty", ["hard", "lasso"])
def test_plots_show_a_few_shrinkages_after_a_pickle(penalty):
    model = ThresholdedRegressionCV(penalty, shrinkage="cv").fit(*shared_factor(10, n=50, p=40))
    model, figure = pickle.loads(pickle.dumps(model)), Figure()
    path, cv = figure.subplots(2)
    model.plot_path(path)
    labels = [text.get_text() for text in model.plot_cv(cv).get_legend().get_texts()]
    figure.draw_without_rendering()
    shown = {float(label.split()[0]) for label in labels}
    assert model.shrinkages_.min() in shown
    assert 2 <= len(shown & set(model.shrinkages_)) == len(labels) <= 4
    assert f"{model.shrinkage_:.3g} (chosen)" in labels
