"""The compiled losses and their Hessian, against the plain formulas."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from likelihood_cases import FAMILIES, MEANS, maximum_likelihood, sample

from thresreg.solver.data.dataset import make_problem
from thresreg.solver.families import family_named
from thresreg.solver.likelihood.hessian import BLOCK_ROWS
from thresreg.solver.likelihood.losses import LOSSES
from thresreg.solver.likelihood.supports import SupportFitter


@given(
    st.sampled_from(FAMILIES),
    st.sampled_from([1, 7, 5000]),
    st.sampled_from([0.01, 3, 60]),
    st.sampled_from([1, 3, 1000]),
)
def test_a_loss_is_half_the_mean_deviance(name, n, spread, distinct_weights):
    rng, family, y = np.random.default_rng(n), family_named(name), sample(name, n, n)[1]
    eta, weights = rng.normal(0, spread, n), 1.0 + rng.integers(distinct_weights, size=n)
    shares, mean = weights / weights.sum(), MEANS[name](eta)
    found = LOSSES[name](y, shares).at(eta)
    assert found.value == pytest.approx(shares @ family.deviance(y, eta) / 2, rel=1e-11, abs=1e-14)
    assert found.residual == pytest.approx(shares * (y - mean), rel=1e-10, abs=1e-15)
    assert found.weights == pytest.approx(shares * family.variance(mean), rel=1e-10, abs=1e-15)


@given(
    st.sampled_from(FAMILIES),
    st.sampled_from([90, BLOCK_ROWS, 2 * BLOCK_ROWS + 3]),
    st.integers(0, 9),
    st.integers(0, 6),
)
def test_the_curvature_that_a_model_leaves_its_candidates(name, n, members, candidates):
    X, y = sample(name, members, n, 16)
    fitter = SupportFitter(make_problem(X, y, family=family_named(name)), shrinkage=0.0)
    inside, outside = np.arange(members), members + np.arange(candidates)
    near = fitter.neighbours(fitter.fit(inside, fitter.empty), outside)

    Z = (X - X.mean(axis=0)) / X.std(axis=0)
    model = np.c_[np.ones(n), Z[:, inside]]
    mean = MEANS[name](model @ maximum_likelihood(name, Z[:, inside], y)[0])
    root = np.sqrt(family_named(name).variance(mean) / n)[:, None]
    left = root * (Z[:, outside] - model @ np.linalg.lstsq(root * model, root * Z[:, outside])[0])
    assert near.leftovers == pytest.approx(np.sum(left**2, axis=0), rel=1e-4)
    assert near.gradients == pytest.approx((y - mean) @ Z[:, outside] / n, abs=1e-8)
