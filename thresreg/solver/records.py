"""The best support seen of each size.

Scoring a support offers its best neighbours to the records. So once the winner at an alpha has
been scored, no add, drop or swap improves it.
"""

from typing import NamedTuple

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.compiled import as_int, inner, kernel
from thresreg.solver.moves import MARGIN, Tableau, best_moves, move_to


class Records(NamedTuple):
    losses: Floats
    supports: Ints  # row k holds k columns
    scored: Bools


def empty_records(room: int) -> Records:
    losses = np.r_[1.0, np.full(room, np.inf)]
    return Records(losses, np.empty((room + 1, room), np.int64), np.zeros(room + 1, bool))


@kernel
def offer(records: Records, members: Ints, leaving: int, entering: int, loss: float) -> None:
    """Offer `members` less one column and plus another; -1 stands for none."""
    size = len(members) - (leaving >= 0) + (entering >= 0)
    if size >= len(records.losses) or not loss < records.losses[size] - MARGIN:
        return
    records.losses[size], records.scored[size], count = loss, False, 0
    for j in members:
        if j != leaving:
            records.supports[size, count] = j
            count += 1
    if entering >= 0:
        records.supports[size, count] = entering


@kernel
def winning_size(records: Records, alpha: float) -> int:
    best, price = 0, alpha**2 + MARGIN
    for size in range(1, len(records.losses)):
        if records.losses[size] + price * size < records.losses[best] + price * best:
            best = size
    return best


@inner
def _next_to_score(records: Records, alpha: float, near: int) -> int:
    """Of the unscored winners at `alpha` and above, the size nearest to `near`; or -1."""
    losses, chosen, size = records.losses, -1, winning_size(records, alpha)
    while size >= 0:  # down the lower convex hull of (size, loss)
        if not records.scored[size] and (chosen < 0 or abs(size - near) <= abs(chosen - near)):
            chosen = size
        below, least = -1, np.inf
        for smaller in range(size):
            if (losses[smaller] - losses[size]) / (size - smaller) < least:
                below, least = smaller, (losses[smaller] - losses[size]) / (size - smaller)
        size = below
    return chosen


@kernel
def settle(records: Records, tableau: Tableau, alpha: float) -> None:
    """Score records until every winner at `alpha` and above has been scored."""
    for _ in range(1000 * len(records.losses)):  # a bound that only rounding could reach
        size = _next_to_score(records, alpha, tableau.size[0])
        if size < 0:
            return
        move_to(tableau, records.supports[size, :size])
        moves, members = best_moves(tableau), tableau.members[: tableau.size[0]]
        records.losses[size], records.scored[size] = moves.loss, True
        offer(records, members, as_int(-1), moves.add, moves.loss_added)
        offer(records, members, moves.drop, as_int(-1), moves.loss_dropped)
        offer(records, members, moves.swap_out, moves.swap_in, moves.loss_swapped)
