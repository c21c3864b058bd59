"""The best support seen of each size.

To score a support is to compute its loss, and to offer its best add, drop and swap in place of the
supports of their sizes. So once the winner at an alpha has been scored, no such move improves it.
"""

import math

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.jit.compiled import IntMatrix, Struct, compiled
from thresreg.solver.least_squares.known_products import fetch, lacks
from thresreg.solver.least_squares.moves import MARGIN, Moves, find_moves
from thresreg.solver.least_squares.tableau import Tableau, move_to

# Among nearly dependent columns, rounding can make a move look like a gain again and again.
MAX_MISJUDGED = 8


class BestBySize(Struct):
    room: int
    losses: Floats
    supports: IntMatrix  # row k holds k columns
    scored: Bools
    misjudged: Ints  # how often a size's support has scored worse than it was offered

    def support(self, size: int) -> Ints:
        return self.supports[size, :size]

    def offer(self, support: Ints, loss: float) -> None:
        size = len(support)
        if size <= self.room and loss < self.losses[size] - MARGIN:
            self.losses[size], self.scored[size], self.supports[size, :size] = loss, False, support

    def winning_sizes(self, prices: Floats) -> Ints:
        """The size with the least loss + price * size, at each price."""
        return (self.losses + (prices[:, None] + MARGIN) * np.arange(self.room + 1)).argmin(axis=1)


def empty_best_by_size(room: int) -> BestBySize:
    return BestBySize(
        room=room,
        losses=np.r_[1.0, np.full(room, np.inf)],
        supports=np.empty((room + 1, room), np.int64),
        scored=np.zeros(room + 1, bool),
        misjudged=np.zeros(room + 1, np.int64),
    )


@compiled
def _offer_move(best: BestBySize, t: Tableau, leaving: int, entering: int, change: float) -> None:
    """Offer the members less one column and plus another; -1 stands for none."""
    size, loss = t.size - (leaving >= 0) + (entering >= 0), t.loss + change
    if not loss < best.losses[size] - MARGIN or best.misjudged[size] >= MAX_MISJUDGED:
        return
    best.losses[size], best.scored[size] = loss, False
    support, count = best.supports[size], 0
    for i in range(t.size):
        if t.members[i] != leaving:
            support[count] = t.members[i]
            count += 1
    if entering >= 0:
        support[count] = entering


@compiled
def _next_winner(best: BestBySize, price: float, near: int) -> int:
    """Of the unscored winners at `price` and above, the size nearest to `near`; or -1."""
    losses, chosen, size, price = best.losses, -1, 0, price + MARGIN
    for other in range(1, best.room + 1):
        if losses[other] + price * other < losses[size] + price * size:
            size = other
    while size >= 0:  # down the lower convex hull of (size, loss)
        if not best.scored[size] and (chosen < 0 or abs(size - near) <= abs(chosen - near)):
            chosen = size
        below, least = -1, math.inf
        for smaller in range(size):
            if losses[smaller] - losses[size] < least * (size - smaller):
                below, least = smaller, (losses[smaller] - losses[size]) / (size - smaller)
        size = below
    return chosen


@compiled
def _next_unscored(best: BestBySize, near: int) -> int:
    """Of the sizes whose support is unscored, the one nearest to `near`; or -1."""
    chosen = -1
    for size in range(best.room + 1):
        waiting = not best.scored[size] and best.losses[size] < math.inf
        if waiting and (chosen < 0 or abs(size - near) < abs(chosen - near)):
            chosen = size
    return chosen


def settle(best: BestBySize, t: Tableau, price: float, every_size: bool) -> None:
    """Score supports until every winner at `price` and above, or every size, has been scored."""
    while (size := _settle(best, t, price, every_size, Moves())) >= 0:
        fetch(t.design, best.support(size), t.gradient, t.leftover)


@compiled
def _settle(best: BestBySize, t: Tableau, price: float, every_size: bool, moves: Moves) -> int:
    """Returns -1 when done, or else the size of a support whose products must be fetched."""
    while True:
        size = _next_unscored(best, t.size) if every_size else _next_winner(best, price, t.size)
        if size < 0 or lacks(t.design, best.supports[size], size):
            return size
        move_to(t, best.supports[size], size)
        find_moves(t, 0.0, moves)
        best.misjudged[size] += t.loss > best.losses[size] + MARGIN
        best.losses[size], best.scored[size] = t.loss, True
        _offer_move(best, t, -1, moves.add, moves.add_change)
        _offer_move(best, t, moves.drop, -1, moves.drop_change)
        _offer_move(best, t, moves.swap_out, moves.swap_in, moves.swap_change)
