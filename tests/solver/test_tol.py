"""`tol` bounds the distance from the optimality conditions, with every family and layout."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from likelihood_cases import MEANS, sample
from samples import PENALTIES
from scipy import sparse

from thresreg import (
    ThresholdedClassifier,
    ThresholdedClassifierCV,
    ThresholdedRegression,
    ThresholdedRegressionCV,
    regularization_path,
)

families = st.sampled_from(["gaussian", *MEANS])
layouts = st.sampled_from([np.asarray, sparse.csr_array])


def draw(family, seed, n, p):
    return sample("poisson" if family == "gaussian" else family, seed, n, p, density=0.5)


def violation(family, X, y, path):
    """Of the Lasso's conditions; for least squares, over the spread of y."""
    fitted = MEANS.get(family, np.asarray)(X @ path.coefs + path.intercepts)
    gradient = ((X - X.mean(axis=0)) / X.std(axis=0)).T @ (y[:, None] - fitted) / len(y)
    excess = np.abs(gradient - path.alphas * np.sign(path.coefs)) - path.alphas * (path.coefs == 0)
    return excess.max() / (y.std() if family == "gaussian" else 1)


@settings(max_examples=60)
@given(
    families,
    layouts,
    st.sampled_from([1e-2, 1e-4, 1e-11]),
    st.sampled_from([(200, 12), (60, 150)]),
    st.integers(0, 1000),
)
def test_a_lasso_path_is_as_accurate_as_asked(family, layout, tol, shape, seed):
    X, y = draw(family, seed, *shape)
    options = {"family": family, "n_alphas": 12, "alpha_min_ratio": 0.1, "tol": tol}
    path = regularization_path(layout(X), y, "lasso", **options)
    assert path.converged.all()
    assert violation(family, X, y, path) <= tol * 1.05 + 1e-12


@given(
    families,
    layouts,
    st.sampled_from(PENALTIES),
    st.sampled_from(["coordinate", "swap", "exact"]),
    st.integers(0, 1000),
)
def test_a_tight_tolerance_leaves_every_search_its_answer(family, layout, penalty, search, seed):
    X, y = draw(family, seed, 200, 8)
    search = search if penalty in ("hard", "l0") else "swap"
    options = {"family": family, "shrinkage": 0.5, "alphas": [0.1, 0.03], "search": search}
    tight = regularization_path(layout(X), y, penalty, tol=1e-11, **options)
    usual = regularization_path(layout(X), y, penalty, **options)
    assert tight.converged.all()
    assert tight.coefs == pytest.approx(usual.coefs, abs=1e-4)


@pytest.mark.parametrize(
    "model",
    [
        ThresholdedClassifier("lasso", 0.01),
        ThresholdedClassifierCV("lasso", shrinkage=0),
        ThresholdedRegression("lasso", 0.01, family="poisson"),
        ThresholdedRegressionCV("lasso", family="poisson"),
    ],
)
def test_the_estimators_heed_it(model):
    X, y = draw("binomial", 0, 300, 20)
    loose, usual, tight = (model.set_params(tol=tol).fit(X, y).coef_ for tol in (0.01, None, 1e-11))
    assert np.abs(usual - tight).max() < 1e-4 < np.abs(loose - tight).max()


@pytest.mark.parametrize("tol", [0, -1e-3, 1e-20, 1, np.nan, "1e-4", [1e-4]])
def test_a_tolerance_that_cannot_be_met_is_refused(tol):
    with pytest.raises(ValueError, match="tol must be None, or from 1e-12"):
        regularization_path(*draw("gaussian", 0, 30, 3), tol=tol)
