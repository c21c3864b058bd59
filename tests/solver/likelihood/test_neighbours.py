import numpy as np
import pytest

from thresreg.solver.likelihood.neighbours import ColumnNeighbours
from thresreg.solver.stepping.fits import SupportFit

MEMBERS, CANDIDATES = 3, 2


def changes(factor, rows):
    kept = np.zeros(len(factor) - MEMBERS)
    fit = SupportFit(np.arange(MEMBERS), np.array([0.5, -1.0, 2.0]), kept, 1.0)
    candidates = np.arange(CANDIDATES) + MEMBERS
    leftovers, gradients = np.array([0.3, 0.7]), np.array([0.2, -0.1])
    return ColumnNeighbours(fit, candidates, factor, rows, leftovers, gradients).changes


@pytest.mark.parametrize("dependent", range(4))
@pytest.mark.parametrize("seed", range(5))
def test_a_dependent_kept_column_changes_no_predicted_move(seed, dependent):
    """Kept sites without events lose their curvature, and Newton's method then leaves one out."""
    rng = np.random.default_rng(seed)
    factor = np.tril(rng.normal(size=(7, 7)), -1) + np.diag(rng.uniform(0.02, 0.2, 7))
    rows = rng.normal(size=(CANDIDATES, 7))
    factor[dependent:, dependent] = rows[:, dependent] = 0
    factor[dependent, dependent] = np.inf
    others = np.arange(7) != dependent

    found = changes(factor, rows)
    expected = changes(factor[others][:, others], rows[:, others])

    np.testing.assert_allclose(found.drop, expected.drop)
    np.testing.assert_allclose(found.swap, expected.swap)
