"""The methods that build on the Lasso, against their optimality conditions and scikit-learn."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from replicates import fitted, outcomes, scales
from sklearn.linear_model import ElasticNet, Lasso, LinearRegression, Ridge
from sklearn.model_selection import KFold
from sklearn.neighbors import KNeighborsRegressor

from thresreg import ThresholdedRegression, ThresholdedRegressionCV
from thresreg.simulation.methods.two_stage import weighted_lasso


@given(st.integers(0, 10**6), st.integers(1, 14))
def test_the_weighted_lasso_is_optimal(seed, p):
    rng = np.random.default_rng(seed)
    matrix, target = rng.standard_normal((8, p)), 100 * rng.standard_normal(8)
    up, down = rng.choice([0, 5, 50, 200, np.inf], (2, p), p=[0.1, 0.2, 0.3, 0.2, 0.2])
    b = weighted_lasso(matrix, target, up, down)
    products = matrix.T @ (target - matrix @ b)
    assert (products <= up + 1e-6).all()
    assert (-products <= down + 1e-6).all()
    assert products[b != 0] == pytest.approx(np.where(b > 0, up, -down)[b != 0], abs=1e-6)


@pytest.mark.parametrize("penalty", ["lasso", "mcp", "scad", "hard"])
def test_a_fixed_alpha_gives_the_estimators_fit(penalty):
    words = [f"methods=[{penalty}]", f"method.{penalty}.alpha=0.3", "sigma=3", "grid.size_cap=0.01"]
    data, fit = fitted(*words, "fit_intercept=true")
    model = ThresholdedRegression(penalty, 0.3, search="coordinate").fit(data.X, data.y)
    assert fit.predict(data.X) == pytest.approx(model.predict(data.X))
    assert fit.alpha == 0.3


def test_ridge_at_a_fixed_alpha():
    data, fit = fitted("methods=[ridge]", "method.ridge.alpha=0.5")
    ridge = Ridge(40 * 0.5, fit_intercept=False).fit(data.X / scales(data.X), data.y)
    assert fit.coef * scales(data.X) == pytest.approx(ridge.coef_)


def reweighted(X, y, power, alpha, positive=False):
    """The Lasso on columns that least squares has rescaled, with an intercept."""
    sds = X.std(axis=0)
    first = LinearRegression().fit(X / sds, y).coef_
    factors = np.sign(first) * np.abs(first) ** power / sds
    lasso = Lasso(alpha, positive=positive, tol=1e-13, max_iter=10**5).fit(X * factors, y)
    return lasso.coef_ * factors, lasso.intercept_


@pytest.mark.parametrize(
    ("method", "options", "power"),
    [
        ("adaptive_lasso", [], 1),
        ("adaptive_lasso", ["power=2"], 2),
        ("one_step", ["penalty=log"], 1),
        ("one_step", ["penalty=bridge", "a=0.4"], 0.6),
        ("garrote", [], 1),
    ],
)
def test_weights_from_least_squares(method, options, power):
    words = [f"method.{method}.{option}" for option in [*options, "alpha=0.05"]]
    data, fit = fitted(f"methods=[{method}]", *words, "sigma=3", "fit_intercept=true")
    coef, intercept = reweighted(data.X, data.y, power, 0.05, positive=method == "garrote")
    assert 0 < np.count_nonzero(coef) < 8
    assert [*fit.coef, fit.intercept] == pytest.approx([*coef, intercept], abs=1e-6)


def test_one_step_scad_is_optimal_for_the_slopes_at_least_squares():
    data, fit = fitted("methods=[one_step]", "method.one_step.alpha=0.4", "sigma=3")
    Z = data.X / scales(data.X)
    weights = np.clip((3.7 * 0.4 - np.abs(np.linalg.lstsq(Z, data.y)[0])) / 2.7, 0, 0.4)
    products, used = Z.T @ (data.y - data.X @ fit.coef) / 40, fit.coef != 0
    assert weights.min() == 0
    assert not used.all()
    assert products[used] == pytest.approx((weights * np.sign(fit.coef))[used], abs=1e-9)
    assert (np.abs(products) <= weights + 1e-9).all()


def test_cross_validation_makes_the_first_estimate_in_each_fold():
    words = ["methods=[adaptive_lasso]", "tuning=cv", "grid.points=8", "fit_intercept=true"]
    data, fit = fitted(*words, "sigma=3")
    X, y = data.X, data.y
    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    top = np.abs(Z.T @ y / 40 * LinearRegression().fit(Z, y).coef_).max()
    alphas, errors = top * np.geomspace(1, 1e-4, 8), np.zeros(8)
    for a, b in KFold(5).split(X):
        fits = (reweighted(X[a], y[a], 1, alpha) for alpha in alphas)
        errors += [np.sum((y[b] - X[b] @ coef - intercept) ** 2) for coef, intercept in fits]
    assert fit.alpha == pytest.approx(alphas[errors.argmin()], rel=1e-5)


@pytest.mark.parametrize("method", ["adaptive_lasso", "one_step", "garrote"])
def test_wide_data_start_from_the_lasso(method):
    _, lasso = fitted("methods=[lasso]", "p=100", "sigma=1")
    data, fit = fitted(f"methods=[{method}]", "p=100", "sigma=1")
    assert data.excess_risk(fit) < data.excess_risk(lasso)


def test_the_elastic_net_tunes_its_shrinkage():
    words = ["methods=[elastic_net]", "method.elastic_net.alpha=0.2", "sigma=6", "design.rho=0.9"]
    data, fit = fitted(*words)
    Z, units = data.X / scales(data.X), scales(data.X)
    options = {"fit_intercept": False, "tol": 1e-13, "max_iter": 10**5}
    coefs = {
        amount: ElasticNet(0.2 + amount, l1_ratio=0.2 / (0.2 + amount), **options)
        .fit(Z, data.y)
        .coef_
        / units
        for amount in (0.001, 0.01, 0.1, 1, 10)
    }
    best = min(coefs.values(), key=lambda coef: np.sum((data.y_val - data.X_val @ coef) ** 2))
    assert fit.coef == pytest.approx(best, abs=1e-6)
    _, rescaled = fitted(*words, "method.elastic_net={shrinkage:1,rescale:true}")
    assert rescaled.coef == pytest.approx(2 * coefs[1], abs=1e-6)


def most_correlated(data, count):
    return np.sort(np.argsort(-np.abs(np.corrcoef(data.y, data.X.T)[0, 1:]))[:count])


def test_screening_comes_before_any_method():
    data, fit = fitted("p=200", "methods=[least_squares]", "method.least_squares.screen=n/log(n)")
    kept = most_correlated(data, 10)
    assert list(np.flatnonzero(fit.coef)) == list(kept)
    assert fit.coef[kept] == pytest.approx(np.linalg.lstsq(data.X[:, kept], data.y)[0])

    knn = "+method.knn={_target_:sklearn.neighbors.KNeighborsRegressor,screen:10}"
    _, fit = fitted("p=200", "methods=[knn]", knn)
    direct = KNeighborsRegressor().fit(data.X[:, kept], data.y)
    assert fit.predict(data.X_val) == pytest.approx(direct.predict(data.X_val[:, kept]))


def test_the_truth_tunes_a_screened_method():
    words = ["p=200", "methods=[lasso]", "method.lasso.screen=15", "measures=[model_error]"]
    words += ["signal.beta=[0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,0,3,0,0,2]", "sigma=2"]
    errors = {
        tuning: outcomes(*words, f"tuning={tuning}")[0].measures["model_error"]
        for tuning in ("truth", "validation", "1se", "aic")
    }
    assert errors["truth"] == min(errors.values()) < max(errors.values())


def test_shrunken_cv_is_the_estimator():
    data, fit = fitted("methods=[shrunken_cv]", "sigma=3", "fit_intercept=true")
    model = ThresholdedRegressionCV(shrinkage="cv").fit(data.X, data.y)
    assert fit.predict(data.X) == pytest.approx(model.predict(data.X))
