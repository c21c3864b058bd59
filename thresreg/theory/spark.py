"""Definition 1: the robust spark."""

import math
from dataclasses import dataclass
from itertools import chain, combinations, islice
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.theory._inputs import finite_design, require_positive

STARTS = 20  # of the greedy search
START_COLUMNS = 500  # the starts are chosen among at most so many columns


@dataclass(frozen=True)
class RobustSpark:
    upper_bound: float  # a whole number, or infinity when no set of columns is that collinear
    exact: bool  # whether the bound is proved to be the robust spark itself
    columns: tuple[int, ...]  # a set of that size with a singular value below c
    singular_value: float  # the smallest of those columns


def unit_columns(X: Floats) -> Floats:
    """X/√n after the paper's rescaling of each column to norm √n."""
    norms = np.linalg.norm(X, axis=0)
    return X / np.where(norms > 0, norms, 1.0)


def robust_spark(X: Any, c: float, max_subsets: int = 500_000) -> RobustSpark:
    """The fewest columns of X/√n that have a singular value below `c`.

    Columns are first rescaled to norm √n. A greedy search finds such a set of columns, whose size
    bounds the robust spark from above. The bound is exact if all smaller sets can be ruled out by
    looking at no more than `max_subsets` sets of a size.
    """
    require_positive("c", c)
    Z = unit_columns(finite_design(X))
    n, p = Z.shape
    if p <= n and (whole := _weakest(Z, list(range(p)))[0]) >= c:
        return RobustSpark(math.inf, True, (), whole)
    witness = min((_grow(Z, start, c) for start in _starts(Z)), key=len)
    # Adding a column never raises the smallest singular value, so it is enough to rule out the
    # sets that have one column fewer.
    exact = len(witness) == 1
    while not exact and math.comb(p, len(witness) - 1) <= max_subsets:
        smaller = _enumerate(Z, len(witness) - 1, c)
        witness = smaller or witness
        exact = not smaller or len(witness) == 1
    return RobustSpark(len(witness), exact, tuple(sorted(witness)), _weakest(Z, witness)[0])


def _weakest(Z: Floats, columns: list[int]) -> tuple[float, Floats]:
    """The smallest singular value of the columns, and the combination of them that attains it."""
    wide = len(columns) > len(Z)
    _, singular, Vt = np.linalg.svd(Z[:, columns], full_matrices=wide)
    return 0.0 if wide else float(singular[-1]), Vt[-1]


def _starts(Z: Floats) -> list[int]:
    """Where the greedy search starts: a column of zeros, and those most correlated with another."""
    p = Z.shape[1]
    tried = np.unique(np.linspace(0, p - 1, min(p, START_COLUMNS)).astype(int))
    closeness = [np.abs(np.delete(Z[:, j] @ Z, j)).max(initial=0) for j in tried]
    closest = tried[np.argsort(closeness)[::-1][:STARTS]]
    return [*np.flatnonzero(~Z.any(axis=0))[:1].tolist(), *closest.tolist()]


def _grow(Z: Floats, start: int, c: float) -> list[int]:
    """Greedily add columns until a singular value is below c, then drop any that can go."""
    columns = [start]
    while (weakest := _weakest(Z, columns))[0] >= c:
        alignment = np.abs(Z[:, columns] @ weakest[1] @ Z)
        alignment[columns] = -1
        columns.append(int(alignment.argmax()))
    while len(columns) > 1:
        fewer = np.delete(columns, np.abs(weakest[1]).argmin()).tolist()
        if (weakest := _weakest(Z, fewer))[0] >= c:
            break
        columns = fewer
    return columns


def _enumerate(Z: Floats, size: int, c: float) -> list[int]:
    """Any `size` columns with a singular value below c; empty if there are none."""
    if size == 1:
        return np.flatnonzero(np.linalg.norm(Z, axis=0) < c)[:1].tolist()
    gram, subsets = Z.T @ Z, combinations(range(Z.shape[1]), size)
    at_once = max(1, 2_000_000 // size**2)
    while len(flat := np.fromiter(chain.from_iterable(islice(subsets, at_once)), np.int64)):
        batch = flat.reshape(-1, size)
        least = np.linalg.eigvalsh(gram[batch[:, :, None], batch[:, None, :]])[:, 0]
        # Eigenvalues of the Gram matrix are good to 1e-15 only; the SVD decides.
        for candidate in batch[least < c**2 + 1e-13].tolist():
            if _weakest(Z, candidate)[0] < c:
                return candidate
    return []
