"""A fit does not depend on how X is held, or on how its columns are shifted, scaled and mixed."""

import warnings

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from likelihood_cases import FAMILIES, sample
from scipy import sparse
from scipy.special import expit

from thresreg import regularization_path

LAYOUTS = {"dense": np.array, "by columns": np.asfortranarray, "sparse": sparse.csr_array}
# The concave penalties may end at different local minima, so these have one or prove theirs.
PATHS = {
    "lasso": {"penalty": "lasso", "alphas": [0.1, 0.03, 0.01]},
    "elastic net": {"penalty": "lasso", "alphas": [0.1, 0.02], "shrinkage": 0.1},
    "convex mcp": {"penalty": "mcp", "alphas": [0.1, 0.02], "shrinkage": 0.5},
    "convex scad": {"penalty": "scad", "alphas": [0.1, 0.02], "shrinkage": 0.5},
    "exact": {"penalty": "l0", "alphas": [0.2, 0.1], "search": "exact"},
    "forward": {"size": 3, "search": "coordinate"},
    "swap": {"size": 2, "shrinkage": 0.01},
}


def predictions(X, y, **options):
    path = regularization_path(X, y, **options)
    return X @ path.coefs + path.intercepts


@settings(max_examples=150)
@given(
    st.sampled_from(FAMILIES),
    st.sampled_from(list(PATHS)),
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from([0, 1e3, 1e6]),
    st.sampled_from([1, 1e-8, 1e8]),
    st.sampled_from([None, 1, 1e-2, 1e-4]),
    st.sampled_from([(60, 14), (150, 8)]),
    st.booleans(),
    st.integers(0, 1000),
)
def test_shifted_scaled_and_nearly_kept_columns(
    family, path, layout, shift, scale, distance, shape, weighted, seed
):
    X, y = sample(family, seed, *shape, density=0.7)
    options = PATHS[path] | {"family": family, "keep": None if distance is None else [0]}
    if weighted:
        options["sample_weight"] = np.random.default_rng(seed).integers(0, 4, len(y))
    changed = X.copy()
    if distance is not None:  # beyond the kept column, these two still say what they did
        changed[:, 1:3] = X[:, :1] + distance * X[:, 1:3]
    changed[:, 3:5] += shift
    changed[:, ::2] *= scale
    with warnings.catch_warnings(record=True, action="always") as separation:
        expected = predictions(X, y, **options)
    assume(not separation)
    assert predictions(LAYOUTS[layout](changed), y, **options) == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("distance", [1e-4, 3e-7])
@pytest.mark.parametrize("search", ["swap", "exact"])
def test_the_signal_in_a_small_difference_from_a_kept_column(distance, search):
    rng = np.random.default_rng(0)
    x, z = rng.standard_normal((2, 200))
    y = 1.0 * (rng.random(200) < expit(2 * z))
    options = {"penalty": "l0", "alphas": [0.05], "search": search, "keep": [0]}
    near = predictions(np.c_[x, x + distance * z], y, family="binomial", **options)
    assert near == pytest.approx(
        predictions(np.c_[x, z], y, family="binomial", **options), abs=1e-6
    )


@settings(max_examples=60)
@given(
    st.sampled_from(FAMILIES),
    st.sampled_from(["mcp", "scad", "sica"]),
    st.sampled_from([(150, 40), (60, 90), (300, 10)]),
    st.sampled_from([None, [0]]),
    st.integers(0, 1000),
)
def test_a_concave_fit_ends_at_the_minimum_of_the_plain_rows(family, penalty, shape, keep, seed):
    X, y = sample(family, seed, *shape, density=0.5)
    counts = np.random.default_rng(seed).integers(0, 4, len(y))
    rows = np.repeat(np.arange(len(y)), counts)
    options = {"penalty": penalty, "family": family, "keep": keep}
    options["alphas"] = np.geomspace(0.3, 0.06, 5) / (4 if penalty == "sica" else 1)
    with warnings.catch_warnings(record=True, action="always") as separation:
        expected = regularization_path(X[rows], y[rows], **options).coefs
    assume(not separation)
    for layout in LAYOUTS.values():
        weighted = regularization_path(layout(X), y, sample_weight=counts, **options)
        repeated = regularization_path(layout(X[rows]), y[rows], **options)
        assert weighted.coefs == pytest.approx(expected, abs=1e-3)
        assert repeated.coefs == pytest.approx(expected, abs=1e-3)
