"""The predicted changes in the loss from adding, dropping and swapping whole groups.

As for single columns, adding a group takes off half its score statistic, and dropping one puts on
half its Wald statistic. For least squares these are exact.

In coordinates where those statistics are ‖a‖² and ‖u‖², let V hold the coefficients of the member
in the regression of the candidate on the model. Adding the candidate moves u to x = u - Va, and its
covariance to I + VVᵀ. So a swap changes the loss by (xᵀ(I + VVᵀ)⁻¹x - ‖a‖²)/2.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import assign, dot, subtract
from thresreg.solver.stepping.fits import Changes, Move, Neighbours

STEADYING = 1e-9  # of the Hessian's diagonal, since two groups may share a direction
SWAP_STEPS = 5  # of conjugate gradients


def inverse_factor(hessian: Floats, unit: float) -> Floats:
    """Of Cholesky's, after a little is added to a diagonal of about the size `unit`."""
    from scipy.linalg.lapack import dtrtri  # slow to import

    amount = STEADYING * unit
    while len(hessian):
        try:
            factor = np.linalg.cholesky(hessian + amount * np.eye(len(hessian)))
            return np.asarray(dtrtri(factor.T)[0].T)
        except np.linalg.LinAlgError:
            amount *= 100
    return hessian


class _Table(Struct):
    """Its rows belong to some groups in turn."""

    ranks: Ints
    count: int
    rows: Matrix
    width: int
    covariance: Matrix  # of the rows; only each group's own part is read


@compiled
def _whiten(table: _Table, least: float) -> None:
    """Multiply each group's rows by the inverse Cholesky factor of their covariance."""
    factor, rows, first = table.covariance, table.rows, 0
    for g in range(table.count):
        for i in range(first, first + table.ranks[g]):
            own = factor[i]
            for j in range(first, i):
                own[j] = (own[j] - dot(own[first:], factor[j][first:], j - first)) / factor[j][j]
                subtract(rows[i], own[j], rows[j], table.width)
            own[i] = math.sqrt(max(own[i] - dot(own[first:], own[first:], i - first), 0.0) + least)
            for j in range(table.width):
                rows[i][j] /= own[i]
        first += table.ranks[g]


def _whitened(rows: Floats, covariance: Floats, ranks: Ints, least: float) -> Floats:
    rows, factor = np.array(rows, order="C"), np.array(covariance, order="C")
    table = _Table(ranks=ranks, count=len(ranks), rows=rows, width=rows.shape[1], covariance=factor)
    _whiten(table, least)
    return rows


class _Pairs(Struct):
    member_ranks: Ints
    members: int
    candidate_ranks: Ints
    candidates: int
    V: Matrix
    u: Floats
    a: Floats
    out: Matrix  # xᵀ(I + VVᵀ)⁻¹x, members × candidates
    room: Matrix  # four vectors


@compiled
def _wald_after_adding(pairs: _Pairs, top: int, height: int, start: int, width: int) -> float:
    """For one pair's part of V, by a few steps of conjugate gradients.

    That is exact if either group is small. Otherwise it is a little too low, so no swap that pays
    is passed over.
    """
    V, total = pairs.V, 0.0
    left, direction, image, across = pairs.room[0], pairs.room[1], pairs.room[2], pairs.room[3]
    for i in range(height):
        left[i] = direction[i] = pairs.u[top + i] - dot(V[top + i][start:], pairs.a[start:], width)
    squares = dot(left, left, height)
    for _ in range(SWAP_STEPS):
        if squares <= 1e-6 * total or squares == 0:
            break
        assign(across, direction[0], V[top][start:], width)
        for i in range(1, height):
            subtract(across, -direction[i], V[top + i][start:], width)
        for i in range(height):
            image[i] = direction[i] + dot(V[top + i][start:], across, width)
        step = squares / dot(direction, image, height)
        subtract(left, step, image, height)
        total, before, squares = total + step * squares, squares, dot(left, left, height)
        for i in range(height):
            direction[i] = left[i] + squares / before * direction[i]
    return total


@compiled
def _score_pairs(pairs: _Pairs) -> None:
    top = 0
    for m in range(pairs.members):
        height, start = pairs.member_ranks[m], 0
        for c in range(pairs.candidates):
            pairs.out[m][c] = _wald_after_adding(
                pairs, top, height, start, pairs.candidate_ranks[c]
            )
            start += pairs.candidate_ranks[c]
        top += height


def _half_squares(values: Floats, ranks: Ints) -> Floats:
    """Of each group's entries."""
    return np.bincount(np.arange(len(ranks)).repeat(ranks), values**2, len(ranks)) / 2


@dataclass(frozen=True)
class GroupNeighbours(Neighbours):
    """The coordinates are the unpenalised ones, then the members', and then the candidates'."""

    member_ranks: Ints
    candidate_ranks: Ints
    hessian: Floats  # with the shrinkage
    gradient: Floats  # of minus the objective
    unit: float  # the size of the Hessian's diagonal

    def coordinates_after(self, move: Move) -> Ints:
        """Those of the groups that the move leaves in the model, if none is unpenalised."""
        stay = np.arange(len(self.member_ranks)) != move.out
        enter = np.arange(len(self.candidate_ranks)) == move.into
        return np.flatnonzero(
            np.append(stay.repeat(self.member_ranks), enter.repeat(self.candidate_ranks))
        )

    @cached_property
    def _count(self) -> int:
        return len(self.fit.unpenalised) + len(self.fit.values)

    @cached_property
    def _inverse(self) -> Floats:
        return inverse_factor(self.hessian[: self._count, : self._count], self.unit)

    @cached_property
    def _rows(self) -> Floats:
        """The candidates' rows of the factor, were they added."""
        return self.hessian[self._count :, : self._count] @ self._inverse.T

    def _for_candidates(self, rows: Floats) -> Floats:
        """In the coordinates of a."""
        leftovers = self.hessian[self._count :, self._count :] - self._rows @ self._rows.T
        return _whitened(rows, leftovers, self.candidate_ranks, STEADYING * self.unit)

    @cached_property
    def _at_minimum(self) -> Floats:
        """The candidates' gradients, where the members' are exactly 0."""
        members, candidates = self.gradient[: self._count], self.gradient[self._count :]
        return candidates - self._rows @ (self._inverse @ members)

    @cached_property
    def gains(self) -> Floats:
        a = self._for_candidates(self._at_minimum[:, None])[:, 0]
        return _half_squares(a, self.candidate_ranks)

    @cached_property
    def changes(self) -> Changes:
        ranks, others = self.member_ranks, self.candidate_ranks
        inverse = self._inverse[:, len(self.fit.unpenalised) :]
        both = self._for_candidates(np.column_stack([self._at_minimum, self._rows @ inverse]))
        a, regressions = both[:, 0].copy(), both[:, 1:].T
        both = np.column_stack([self.fit.values, regressions])
        both = _whitened(both, inverse.T @ inverse, ranks, STEADYING / self.unit)
        pairs = _Pairs(
            member_ranks=ranks,
            members=len(ranks),
            candidate_ranks=others,
            candidates=len(others),
            V=both[:, 1:],
            u=both[:, 0].copy(),
            a=a,
            out=np.empty((len(ranks), len(others))),
            room=np.empty((4, len(self.hessian))),
        )
        _score_pairs(pairs)
        gains = _half_squares(a, others)
        return Changes(-gains, _half_squares(pairs.u, ranks), pairs.out / 2 - gains)
