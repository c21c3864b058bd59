"""Harrell's concordance: of an event and a row that outlasted it, the chance that it has more eta.

Pairs lie within a stratum, and equal etas count half. A row that is censored at the time of an
event outlasted it. The AUC is the case in which all times are equal.
"""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.families.cox import EVENT, TIME, dense_ranks, strata_of
from thresreg.solver.jit.compiled import compiled_in_order


@compiled_in_order
def _weight_up_to(tree: Floats, rank: int) -> float:
    total = 0.0
    while rank > 0:
        total += tree[rank]
        rank -= rank & -rank
    return total


@compiled_in_order
def _sweep(n: int, levels: Ints, ranks: Ints, weights: Floats, tree: Floats, below: Floats) -> None:
    """The levels increase. `tree` is Fenwick's, of the weights of the rows on lower levels."""
    entered = 0
    for i in range(n):
        while levels[entered] < levels[i]:
            place = ranks[entered] + 1
            while place <= n:
                tree[place] += weights[entered]
                place += place & -place
            entered += 1
        below[i] = (_weight_up_to(tree, ranks[i]) + _weight_up_to(tree, ranks[i] + 1)) / 2


def _partners(strata: Floats, order: Ints, eta: Floats, weights: Floats) -> Floats:
    """For each row, the weight of its stratum's rows that come before it in `order`. The first
    result counts those with a lower eta, and half of those with the same; the second counts all.
    """
    levels = dense_ranks(strata, order.astype(float))
    rows, n = np.argsort(levels, kind="stable"), len(levels)
    found = np.empty((2, n))
    for own, key in zip(found, (eta, np.zeros(n)), strict=True):
        ranks, below = dense_ranks(-strata, key), np.empty(n)  # earlier strata rank higher
        _sweep(n, levels[rows], ranks[rows], weights[rows], np.zeros(n + 1), below)
        own[rows] = below
    found[1] *= 2  # with a key of 0, every partner counted half
    return found


def time_order(y: Floats) -> Ints:
    """Dense ranks of the times. At one time, events come before censoring."""
    return dense_ranks(y[:, TIME], -y[:, EVENT])


def _as_events(y: Floats, eta: Floats, weights: Floats) -> Floats:
    return _partners(strata_of(y), -time_order(y), eta, weights) * y[:, EVENT]


def concordance_of(y: Floats, eta: Floats, weights: Floats | None = None) -> float:
    """NaN if no row outlasted an event."""
    shares = np.ones(len(y)) if weights is None else weights / weights.max()
    agreeing, compared = _as_events(y, eta, shares) @ shares
    return min(float(agreeing / compared), 1.0) if compared else np.nan


def concordance_by_row(y: Floats, eta: Floats, weights: Floats | None = None) -> Floats:
    """Values whose weighted mean is the concordance, and has its standard error.

    They are the infinitesimal jackknife's, which for the AUC is DeLong's method.
    """
    shares = np.ones(len(y)) if weights is None else weights / weights.max()
    as_survivors = _partners(strata_of(y), time_order(y), -eta, shares * y[:, EVENT])
    agreeing, compared = _as_events(y, eta, shares) + as_survivors
    if not (twice_the_pairs := compared @ shares):
        return np.full(len(y), np.nan)
    share = agreeing @ shares / twice_the_pairs
    return share + (agreeing - share * compared) * (2 * shares.sum() / twice_the_pairs)
