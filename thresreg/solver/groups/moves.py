"""The predicted changes in the loss from adding, dropping and swapping whole groups.

As for single columns, adding a group takes off half its score statistic, and dropping one puts on
half its Wald statistic. For least squares these are exact.

In coordinates where those statistics are ‖a‖² and ‖u‖², let V hold the coefficients of the member
in the regression of the candidate on the model. Adding the candidate moves u to x = u - Va, and its
covariance to I + VVᵀ. So a swap changes the loss by (xᵀ(I + VVᵀ)⁻¹x - ‖a‖²)/2.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.stepping.fits import Changes, Neighbours

STEADYING = (
    1e-9  # of the Hessian's diagonal: two groups may share a direction, as nested factors do
)
SWAP_STEPS = 4  # of conjugate gradients


def steady_factor(hessian: Floats, unit: float) -> Floats:
    """The Cholesky factor, after a little is added to a diagonal of about the size `unit`."""
    amount = STEADYING * unit
    while True:
        try:
            return np.linalg.cholesky(hessian + amount * np.eye(len(hessian)))
        except np.linalg.LinAlgError:
            amount *= 100


def solved(factor: Floats, right: Floats, transposed: bool = False) -> Floats:
    """factor⁻¹ right."""
    from scipy.linalg import solve_triangular  # slow to import

    if not right.size:
        return right
    return np.asarray(solve_triangular(factor, right, int(transposed), True, check_finite=False))


def _within_groups(matrix: Floats, ranks: Ints) -> Floats:
    owners = np.repeat(np.arange(len(ranks)), ranks)
    return np.where(owners[:, None] == owners, matrix, 0)


def _sums(values: Floats, ranks: Ints, axis: int = 0) -> Floats:
    """Over each group's entries."""
    return np.add.reduceat(values, ranks.cumsum() - ranks, axis) if len(ranks) else values


@dataclass(frozen=True)
class GroupNeighbours(Neighbours):
    """The coordinates are the unpenalised ones, then the members', and then the candidates'."""

    member_ranks: Ints
    candidate_ranks: Ints
    hessian: Floats  # with the shrinkage
    gradient: Floats  # of minus the objective
    unit: float  # the size of the Hessian's diagonal

    @cached_property
    def _count(self) -> int:
        return len(self.fit.unpenalised) + len(self.fit.values)

    @cached_property
    def _factor(self) -> Floats:
        return steady_factor(self.hessian[: self._count, : self._count], self.unit)

    @cached_property
    def _candidates(self) -> tuple[Floats, Floats, Floats]:
        """Their rows of the factor, their own factors beyond the model, and a."""
        count = self._count
        rows = solved(self._factor, self.hessian[:count, count:]).T
        leftovers = _within_groups(
            self.hessian[count:, count:] - rows @ rows.T, self.candidate_ranks
        )
        own = steady_factor(leftovers, self.unit)
        gradient = self.gradient[count:] - rows @ solved(self._factor, self.gradient[:count])
        return rows, own, solved(own, gradient)

    @property
    def gains(self) -> Floats:
        return _sums(self._candidates[2] ** 2, self.candidate_ranks) / 2

    @cached_property
    def changes(self) -> Changes:
        ranks, (rows, own, a) = self.member_ranks, self._candidates
        members = np.eye(self._count)[:, len(self.fit.unpenalised) :]
        inverse = solved(self._factor, members)
        root = steady_factor(_within_groups(inverse.T @ inverse, ranks), 0.1 / self.unit)
        u = solved(root, self.fit.values)
        V = solved(root, inverse.T @ solved(own, rows).T)
        drop, swap = _sums(u**2, ranks) / 2, np.empty((len(ranks), len(self.candidates)))
        if swap.size:
            swap = self._wald_after_adding(u, V, a) / 2 - self.gains
        return Changes(-self.gains, drop, swap)

    def _wald_after_adding(self, u: Floats, V: Floats, a: Floats) -> Floats:
        """xᵀ(I + VVᵀ)⁻¹x for every pair at once, by a few steps of conjugate gradients.

        That is exact if either group is small. Otherwise it is a little too low, so no swap that
        pays is passed over.
        """
        ranks, others = self.member_ranks, self.candidate_ranks

        def times_covariance(x: Floats) -> Floats:
            transposed = _sums(V * x.repeat(others, axis=1), ranks)
            return x + _sums(V * transposed.repeat(ranks, axis=0), others, axis=1)

        left = direction = u[:, None] - _sums(V * a, others, axis=1)
        squares, total = _sums(left**2, ranks), np.zeros((len(ranks), len(others)))
        for _ in range(min(SWAP_STEPS, ranks.max(), others.max() + 1)):
            image = times_covariance(direction)
            step = squares / np.maximum(_sums(direction * image, ranks), 1e-300)
            total += step * squares
            left = left - step.repeat(ranks, axis=0) * image
            before, squares = squares, _sums(left**2, ranks)
            direction = left + (squares / np.maximum(before, 1e-300)).repeat(ranks, 0) * direction
        return total
