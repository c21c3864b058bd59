"""Each way of tuning, against the same choice made by hand or by scikit-learn."""

from itertools import combinations
from math import comb

import numpy as np
import pytest
import replicates
from replicates import scales
from scipy.stats import sem
from sklearn.linear_model import Lasso, LassoCV, Ridge
from sklearn.model_selection import KFold

from thresreg.simulation.methods.no_selection import RIDGE_SHARES
from thresreg.simulation.methods.subsets import Shrunken
from thresreg.solver.families import GAUSSIAN

OWN_LASSO = ["methods=[own]", "+method.own._target_=sklearn.linear_model.Lasso"]
ALPHAS = [0.01, 0.03, 0.1, 0.3, 0.6, 1.0]


def fitted(replicate, *overrides):
    data, fit = replicates.fitted("sigma=3", *overrides, replicate=replicate)
    return data, fit.coef


def lasso_path(X, y, alphas):
    fits = (Lasso(a, fit_intercept=False, tol=1e-12).fit(X / scales(X), y) for a in alphas)
    return [fit.coef_ / scales(X) for fit in fits]


def fold_errors(data, alpha):
    X, y = data.X, data.y
    folds = ((lasso_path(X[a], y[a], [alpha])[0], b) for a, b in KFold(5).split(X))
    return [np.mean((y[rows] - X[rows] @ coef) ** 2) for coef, rows in folds]


def default_grid(data, points):
    return np.abs(data.y @ data.X / scales(data.X)).max() / 40 * np.geomspace(1, 0.01, points)


def lasso_score(tuning, data, alphas, index):
    X, y, alpha = data.X, data.y, alphas[index]
    if tuning == "cv":
        return np.mean(fold_errors(data, alpha))
    (coef,) = lasso_path(X, y, [alpha])
    if tuning == "validation":
        return np.sum((data.y_val - data.X_val @ coef) ** 2)
    rss, used = np.sum((y - X @ coef) ** 2), np.abs(coef) > 1e-12
    if tuning == "truth":
        delta, lags = coef - data.beta, np.abs(np.arange(8)[:, None] - np.arange(8))
        return delta @ 0.5**lags @ delta
    charges = {"aic": 2, "bic": np.log(40), "ebic": np.log(40), "gic": 3 * np.log(8)}
    if tuning in charges:
        extension = 2 * np.log(comb(8, used.sum())) if tuning == "ebic" else 0
        return 40 * np.log(rss / 40) + charges[tuning] * used.sum() + extension
    Z, sizes = (X / scales(X))[:, used], np.abs(coef * scales(X))[used]
    hat = Z @ np.linalg.inv(Z.T @ Z + 40 * np.diag(alpha / sizes)) @ Z.T
    return rss / (40 * (1 - np.trace(hat) / 40) ** 2)


@pytest.mark.parametrize("replicate", [0, 1])
@pytest.mark.parametrize(
    "tuning", ["validation", "cv", "gcv", "aic", "bic", "ebic", "gic", "truth"]
)
def test_the_lasso_by_each_criterion(tuning, replicate):
    words = ["methods=[lasso]", f"tuning={tuning}", "validation_rows=200", "grid.points=12"]
    data, coef = fitted(replicate, *words, "method.lasso.charge=sigma*log(p)")
    assert (len(data.y), len(data.y_val)) == (40, 200)
    alphas = default_grid(data, 12)
    best = np.argmin([lasso_score(tuning, data, alphas, i) for i in range(12)])
    assert coef == pytest.approx(lasso_path(data.X, data.y, [alphas[best]])[0], abs=1e-5)


@pytest.mark.parametrize("replicate", [0, 1])
def test_the_one_standard_error_rule(replicate):
    data, coef = fitted(replicate, "methods=[lasso]", "tuning=1se", "grid.points=12")
    alphas = default_grid(data, 12)
    errors = np.array([fold_errors(data, alpha) for alpha in alphas])
    means = errors.mean(axis=1)
    chosen = alphas[means <= means.min() + sem(errors[means.argmin()])].max()
    assert chosen > alphas[means.argmin()]
    assert coef == pytest.approx(lasso_path(data.X, data.y, [chosen])[0], abs=1e-5)


def test_the_one_standard_error_rule_for_a_users_regressor():
    tune = f"+method.own.tune={{alpha:{ALPHAS}}}".replace(" ", "")
    data, coef = fitted(0, *OWN_LASSO, tune, "tuning=1se")
    path = LassoCV(alphas=ALPHAS, cv=5).fit(data.X, data.y)
    means = path.mse_path_.mean(axis=1)
    chosen = path.alphas_[means <= means.min() + sem(path.mse_path_[means.argmin()])].max()
    assert chosen > path.alpha_
    assert coef == pytest.approx(Lasso(chosen).fit(data.X, data.y).coef_)


@pytest.mark.parametrize("replicate", [0, 1, 2])
def test_a_users_regressor_by_cross_validation(replicate):
    tune = f"+method.own.tune={{alpha:{ALPHAS}}}".replace(" ", "")
    data, coef = fitted(replicate, *OWN_LASSO, tune, "+method.own.tuning=cv", "folds=4")
    assert coef == pytest.approx(LassoCV(alphas=ALPHAS, cv=4).fit(data.X, data.y).coef_, abs=1e-3)


def test_ridge_by_gcv_and_least_squares():
    data, coef = fitted(0, "methods=[ridge]", "tuning=gcv")
    Z = data.X / scales(data.X)
    hats = [Z @ np.linalg.solve(Z.T @ Z + 40 * share * np.eye(8), Z.T) for share in RIDGE_SHARES]
    gcv = [np.sum((data.y - hat @ data.y) ** 2) / (40 - np.trace(hat)) ** 2 for hat in hats]
    ridge = Ridge(40 * RIDGE_SHARES[np.argmin(gcv)], fit_intercept=False).fit(Z, data.y)
    assert coef == pytest.approx(ridge.coef_ / scales(data.X))
    data, coef = fitted(0, "methods=[least_squares]")
    assert coef == pytest.approx(np.linalg.lstsq(data.X, data.y)[0])
    assert list(data.beta) == [3, 1.5, 0, 0, 2, 0, 0, 0]
    delta, lags = coef - data.beta, np.abs(np.arange(8)[:, None] - np.arange(8))
    assert data.excess_risk(coef) == pytest.approx(delta @ 0.5**lags @ delta)


def subsets():
    return (list(subset) for size in range(1, 9) for subset in combinations(range(8), size))


@pytest.mark.parametrize("replicate", [0, 1, 2])
def test_best_subset_by_bic_against_enumeration(replicate):
    data, coef = fitted(replicate, "methods=[best_subset]", "tuning=bic")
    rss = {tuple(s): np.linalg.lstsq(data.X[:, s], data.y)[1][0] for s in subsets()}
    best = min(rss, key=lambda subset: 40 * np.log(rss[subset]) + np.log(40) * len(subset))
    assert tuple(np.flatnonzero(coef)) == best


def shrinkage_of(data, coef):
    """The one amount at which `coef` is the ridge fit on its support."""
    used = np.flatnonzero(coef)
    Z, standard = (data.X / scales(data.X))[:, used], (coef * scales(data.X))[used]
    slopes = Z.T @ (data.y - Z @ standard) / 40
    (amount,) = [
        g for g in GAUSSIAN.tuning.shrinkages if np.abs(slopes - g * standard).max() < 1e-10
    ]
    return amount


@pytest.mark.parametrize("tuning", ["validation", "cv", "gcv", "bic"])
def test_the_shrunken_method_shrinks_more_when_the_noise_is_larger(tuning):
    words = ["methods=[shrunken]", f"tuning={tuning}"]
    quiet, noisy = (
        np.mean([shrinkage_of(*fitted(r, *words, f"sigma={sigma}")) for r in range(3)])
        for sigma in (0.3, 4)
    )
    assert quiet < noisy


def test_the_shrunken_methods_candidates_are_ridge_fits_of_every_size():
    data, _ = fitted(0, "methods=[oracle]", "p=60")
    models, amounts = Shrunken()._candidates(data, 6).models, GAUSSIAN.tuning.shrinkages
    sizes = np.count_nonzero(models.values, axis=0).reshape(7, len(amounts))
    assert (sizes == np.arange(7)[:, None]).all()
    for place, amount in enumerate(amounts, start=6 * len(amounts)):
        last = models.pick(place)
        Z = (data.X / scales(data.X))[:, last.columns]
        peer = Ridge(40 * amount, fit_intercept=False).fit(Z, data.y)
        np.testing.assert_allclose(last.predict(data.X)[:, 0], peer.predict(Z))
