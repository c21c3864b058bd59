"""Add, drop and swap moves, scored by their exact change in least-squares loss."""

import math

from thresreg.arrays import Ints
from thresreg.solver.designs.base import count_work
from thresreg.solver.jit.compiled import Struct, compiled
from thresreg.solver.least_squares.tableau import (
    STRETCH,
    Tableau,
    add,
    apply_pending,
    drop,
    move_to,
)
from thresreg.solver.linalg import SMALL_PIVOT, assign, dot, is_dependent

MARGIN = 1e-12  # a smaller gain is rounding
WELL_CONDITIONED = 0.05  # with no smaller pivot or loss, the loss can be updated by its changes


class Moves(Struct):
    """The best move of each kind: the columns (-1 for none) and the change in the objective."""

    add: int = -1
    add_change: float = 0.0
    drop: int = -1
    drop_change: float = 0.0
    swap_out: int = -1
    swap_in: int = -1
    swap_change: float = 0.0


@compiled
def _can_enter(t: Tableau, c: int, out: int, own: float) -> bool:
    """Whether column c is independent of the members other than the one in place `out`."""
    if min(own, t.least_pivot) > SMALL_PIVOT:
        return True
    passed_on = t.weights[out][c] / t.inverse[out][out] if out >= 0 else 0.0
    squared_slopes = 0.0
    for i in range(t.size):
        squared_slopes += (t.weights[i][c] - passed_on * t.inverse[max(out, 0)][i]) ** 2
    return not is_dependent(own, squared_slopes)


@compiled
def _best_entry(t: Tableau, out: int, price: float, bar: float) -> tuple[int, float]:
    """The column whose gain less its price is most above `bar`, and that net gain.

    The member in place `out` leaves first, unless that is -1. The column is -1 if there is none.
    """
    w, g, d = t.gradient, 0.0, 0.0
    if out >= 0:
        w, d = t.weights[out], 1 / t.inverse[out][out]
        g = d * t.beta[out]
    p, gradient, leftover, best = t.design.p, t.gradient, t.leftover, -1
    for start in range(0, p, 128):
        end, least, found = min(start + 128, p), bar + price, False  # every factor is 1 or more
        for c in range(start, end):  # free of divisions and branches, so it vectorises
            found |= (gradient[c] + g * w[c]) ** 2 > least * (leftover[c] + d * w[c] * w[c])
        for c in range(start, end if found else start):
            square, own = (gradient[c] + g * w[c]) ** 2, leftover[c] + d * w[c] * w[c]
            if square > (bar + price * t.factors[c]) * own and _can_enter(t, c, out, own):
                best, bar = c, square / own - price * t.factors[c] + MARGIN  # the first of equals
    return best, bar - MARGIN


@compiled
def _mark_promising(t: Tableau) -> None:
    """Bring the weights up to date, and mark the members that some swap may improve on.

    Leaving costs d β², and a swap for column c gains if g_c²/d_c + 2 d β w g_c/d_c is more.
    """
    gains, slopes = t.stretches[0], t.stretches[1]
    for i in range(t.size):
        t.promising[i] = t.factors[t.members[i]] > 1
    for start in range(0, t.design.p, STRETCH):
        length = min(STRETCH, t.design.p - start)
        for c in range(length):
            g, d = t.gradient[start + c], t.leftover[start + c]
            gains[c], slopes[c] = (g * g / d, 2 * g / d) if d > 1e-30 else (math.inf, 0.0)
        first, second = t.updates[0][start:], t.updates[1][start:]
        for i in range(t.size):
            apply_pending(t, i, 2, start, length)
            of_first = t.shares[i][0] if t.pending > 0 else 0.0
            of_second = t.shares[i][1] if t.pending > 1 else 0.0
            row, g, found = t.weights[i][start:], t.leaving[i], 0
            cost = g * t.beta[i]
            for c in range(length):
                w = row[c] = row[c] - of_first * first[c] - of_second * second[c]
                found += gains[c] + slopes[c] * g * w > cost
            t.promising[i] |= found > 0
    t.pending = 0


@compiled
def find_moves(t: Tableau, price: float, moves: Moves) -> None:
    design, k = t.design, t.size
    if min(t.least_pivot, t.loss) < WELL_CONDITIONED:
        assign(t.vector, 1.0, design.y, design.length)
        design.subtract(design, t.members, k, t.beta, t.vector)
        t.loss = design.squared_norm(design, t.members, k, t.beta, 1.0, t.vector)
        t.loss += t.shrinkage * dot(t.beta, t.beta, k)
    for i in range(k):
        t.leaving[i] = t.beta[i] / t.inverse[i][i]
    _mark_promising(t)
    entering, gain = _best_entry(t, -1, price, MARGIN)
    moves.add, moves.add_change = (entering, -gain) if entering >= 0 and k < t.room else (-1, 0.0)
    moves.drop, moves.drop_change = -1, math.inf
    moves.swap_out, moves.swap_in, moves.swap_change = -1, -1, 0.0
    for i in range(k):
        d = 1 / t.inverse[i][i]
        cost = d * t.beta[i] ** 2 - price * t.factors[t.members[i]]
        if cost < moves.drop_change:
            moves.drop, moves.drop_change = t.members[i], cost
        if not t.promising[i]:
            continue
        bar = cost - moves.swap_change + MARGIN
        entering, gain = _best_entry(t, i, price, bar)
        if entering >= 0:
            moves.swap_out, moves.swap_in, moves.swap_change = t.members[i], entering, cost - gain
    count_work(design, k * design.p)


@compiled
def climb(t: Tableau, start: Ints, count: int, price: float, moves: Moves) -> float:
    """Take the best move until none lowers the objective; return the loss."""
    move_to(t, start, count)
    reached = math.inf
    while True:
        find_moves(t, price, moves)
        objective = t.loss
        for i in range(t.size):
            objective += price * t.factors[t.members[i]]
        best = min(min(moves.add_change, moves.drop_change), moves.swap_change)
        # If the last move did not lower the objective, its gain was only rounding.
        if not objective < reached or best >= -MARGIN:
            return t.loss
        reached = objective
        if best == moves.drop_change:
            drop(t, moves.drop)
        elif best == moves.add_change:
            add(t, moves.add)
        else:
            drop(t, moves.swap_out)
            add(t, moves.swap_in)
