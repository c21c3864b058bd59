"""Why a likelihood has no maximum: the columns that separate the rows."""

from collections.abc import Callable, Iterable

import numpy as np

from thresreg.arrays import Floats, is_sparse
from thresreg.phrases import listed
from thresreg.solver.data.from_rows import CheckedInput
from thresreg.solver.families import Family


def separates(family: Family, y: Floats, x: Floats) -> bool:
    """Whether x's coefficient would grow without end. A constant x never falls in either sign."""
    never_falls = family.never_falls
    return never_falls is not None and never_falls(y, x) != never_falls(y, -x)


def cause_of_separation(
    data: CheckedInput, columns: Iterable[int], name: Callable[[int], str]
) -> str:
    """For the warning about an unbounded model of these columns."""
    rows = slice(None) if data.weights is None else data.weights > 0

    def values(column: int) -> Floats:
        x = data.X[:, [column]]
        return np.ravel(x.toarray() if is_sparse(x) else x)[rows].astype(float)

    alone = [j for j in columns if separates(data.family, data.outcomes[rows], values(j))]
    kept = [j for j in alone if j in data.keep]
    if not alone:
        which = "the penalised ones" if len(data.keep) else "them"
        return f"it takes several columns together, and a little shrinkage keeps {which} finite"
    culprits = kept or alone
    cause = f"{listed(map(name, culprits))} {'does' if len(culprits) == 1 else 'each do'} so alone"
    if kept:
        return f"{cause}, and no shrinkage reaches a kept column; leave it out, or penalise it"
    return f"{cause}, and a little shrinkage keeps the coefficients finite"
