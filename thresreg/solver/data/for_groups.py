"""The problem with groups, from the one without.

The searches work with the standardised columns and map to each group's basis on the way. That
loses digits if a group's columns are nearly dependent, as the powers of a calendar year are. Such
a group is first replaced by its basis, in a copy of X.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from thresreg.solver.groups.bases import Bases, find_bases
from thresreg.solver.groups.labels import ColumnGroups
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.problem import LeastSquaresProblem, Scaling

Plain = LeastSquaresProblem | LikelihoodProblem
WEAK = 1e-5  # a smaller eigenvalue, unless it is 0, calls for recoding
WAS_ROUNDING = 0.01  # a direction should have a scale of 1, so one with less than this was not real


def _recoding(bases: Bases, weak: Any, scaling: Scaling) -> Any:
    """X times it has the directions of these groups in place of their columns."""
    from scipy import sparse  # slow to import

    others = np.setdiff1d(np.arange(scaling.p), bases.columns_of(weak))
    parts = [(others, others, np.ones(len(others)))]
    for g in weak.tolist():
        columns, directions = bases.columns_of(np.array([g])), bases.matrix(g)
        old, new = np.meshgrid(columns, columns[: len(directions)])
        parts.append((old.ravel(), new.ravel(), (directions / scaling.scale[columns]).ravel()))
    old, new, values = map(np.concatenate, zip(*parts, strict=True))
    return sparse.csc_array((values, (old, new)), shape=(scaling.p, scaling.p))


def with_groups(
    plain: Plain, groups: ColumnGroups, recoded: Callable[[Any], Plain]
) -> GroupedProblem:
    """`recoded(matrix)` gives the plain problem of X times the matrix."""
    scaling = plain.scaling
    bases = find_bases(plain.design, groups.of_column, np.flatnonzero(scaling.scale), scaling.rows)
    is_weak = (bases.eigenvalues > 0) & (bases.eigenvalues < WEAK)
    if not is_weak.any():
        return GroupedProblem(plain, groups, bases)
    weak = bases.holding(bases.columns[is_weak])
    recoding = _recoding(bases, weak, scaling)
    plain, least = recoded(recoding), np.zeros(scaling.p)
    least[bases.columns_of(weak)] = WAS_ROUNDING
    usable = np.flatnonzero(plain.scaling.scale > least)
    bases = find_bases(plain.design, groups.of_column, usable, scaling.rows)
    return GroupedProblem(plain, groups, bases, recoding)
