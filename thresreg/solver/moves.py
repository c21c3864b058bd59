"""Add, drop and swap moves, scored by their exact change in least-squares loss.

With A the support, G = XᵀX + shrinkage * I and H the inverse of G_AA, a tableau holds, for every
column j, its regression w_j = H G_Aj on the support, its leftover variance d_j and its gradient
g_j. Then adding j gains g_j²/d_j, dropping i loses β_i²/H_ii, and each move is a rank-one update.
"""

import math

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.compiled import Matrix, Record, compiled
from thresreg.solver.design import Design, spend
from thresreg.solver.linalg import aligned, assign, dot, subtract

OWN_VARIANCE = 1e-9  # a column with less leftover variance is not added
MARGIN = 1e-12  # a smaller gain is rounding
WELL_CONDITIONED = 0.05  # with no smaller pivot or loss, the loss can be updated by its changes
MAX_PENDING = 6
STRETCH = 512  # columns whose updates, gradients and variances stay in the cache together


class Moves(Record):
    """The best move of each kind: the columns (-1 for none) and the change in the objective."""

    add: int = -1
    add_change: float = 0.0
    drop: int = -1
    drop_change: float = 0.0
    swap_out: int = -1
    swap_in: int = -1
    swap_change: float = 0.0


class Tableau(Record):
    """Updates of the weights wait, so that one pass over memory applies them and scores swaps.

    Member i's true row is weights[i] - Σ shares[i][m] * updates[m], for m below `pending`.
    """

    design: Design
    shrinkage: float
    marginal: Floats  # Xᵀy
    factors: Floats  # the objective is the loss plus price * factors[j] for each member
    room: int
    size: int = 0
    members: Ints
    beta: Floats
    loss: float = 1.0
    least_pivot: float = 1.0  # since the last fresh start
    inverse: Matrix
    weights: Matrix
    pending: int = 0
    updates: Matrix
    shares: Matrix
    leftover: Floats  # infinite for members, so that they never score
    gradient: Floats
    vector: Floats
    stretches: Matrix
    leaving: Floats  # the gradient that each member would have once dropped
    promising: Bools  # the members that some swap may improve on
    moves: Moves

    def support(self) -> Ints:
        return self.members[: self.size].copy()


def empty_tableau(design: Design, shrinkage: float, factors: Floats, room: int) -> Tableau:
    leftover, gradient = aligned(2, design.p)
    leftover[:], gradient[:] = 1 + shrinkage, design.marginal
    updates = aligned(MAX_PENDING, design.p)
    updates[:2] = 0
    return Tableau(
        design=design,
        shrinkage=shrinkage,
        marginal=design.marginal,
        factors=factors,
        room=room,
        members=np.empty(room, np.int64),
        beta=np.empty(room),
        inverse=aligned(room, room),
        weights=aligned(room, design.p),
        updates=updates,
        shares=np.empty((room, MAX_PENDING)),
        leftover=leftover,
        gradient=gradient,
        vector=aligned(1, design.length)[0],
        stretches=aligned(2, STRETCH),
        leaving=np.empty(room),
        promising=np.empty(room, bool),
        moves=Moves(),
    )


@compiled
def _catch_up(t: Tableau, i: int, skipped: int, start: int, length: int) -> None:
    """Apply the pending updates, but for the first few, to a stretch of row i."""
    row, shares = t.weights[i][start:], t.shares[i]
    for m in range(skipped, t.pending - 1, 2):
        first, second = t.updates[m][start:], t.updates[m + 1][start:]
        of_first, of_second = shares[m], shares[m + 1]
        for c in range(length):
            row[c] -= of_first * first[c] + of_second * second[c]
    if t.pending % 2 and t.pending > skipped:
        subtract(row, shares[t.pending - 1], t.updates[t.pending - 1][start:], length)


@compiled
def _new_update(t: Tableau) -> int:
    if t.pending == MAX_PENDING:
        for start in range(0, t.design.p, STRETCH):
            for i in range(t.size):
                _catch_up(t, i, 0, start, min(STRETCH, t.design.p - start))
        t.pending = 0
    return t.pending


@compiled
def add(t: Tableau, j: int) -> None:
    design, p, k = t.design, t.design.p, t.size
    d, g, leftover, gradient = t.leftover[j], t.gradient[j], t.leftover, t.gradient
    if k == t.room or not OWN_VARIANCE < d < math.inf:
        return
    # The new row of weights is the products with what is column j's own, over d.
    slot = _new_update(t)
    w, row, update = t.inverse[k], t.weights[k], t.updates[slot]
    for i in range(k):
        w[i] = t.weights[i][j]
    for m in range(slot):
        for i in range(k):
            w[i] -= t.shares[i][m] * t.updates[m][j]
    w[k], t.members[k] = -1.0, j
    for i in range(design.length):
        t.vector[i] = 0.0
    design.subtract(design, t.members, k + 1, w, t.vector)
    design.all_products(design, t.vector, row)
    for i in range(k + 1):
        row[t.members[i]] -= t.shrinkage * w[i]
    for c in range(p):
        value = row[c] = update[c] = row[c] * (1 / d)
        leftover[c] -= d * value * value
        gradient[c] -= g * value
    for i in range(k):
        subtract(t.inverse[i], -w[i] / d, w, k)
        t.beta[i] -= w[i] * g / d
        t.shares[i][slot] = w[i]
    for i in range(k):
        t.inverse[i][k] = t.inverse[k][i] = -w[i] / d
    for m in range(slot + 1):
        t.shares[k][m] = 0.0
    t.inverse[k][k], t.beta[k], leftover[j] = 1 / d, g / d, math.inf
    t.size, t.pending, t.loss = k + 1, slot + 1, t.loss - g * g / d
    t.least_pivot = min(t.least_pivot, d)
    spend(design, p * (design.column_work + k))


@compiled
def drop(t: Tableau, j: int) -> None:
    p, k, H = t.design.p, t.size, t.inverse
    out = 0
    while t.members[out] != j:
        out += 1
    slot, d = _new_update(t), 1 / H[out][out]
    _catch_up(t, out, 0, 0, p)
    g, row, update = d * t.beta[out], t.weights[out], t.updates[slot]
    for c in range(p):
        value = update[c] = row[c]
        t.leftover[c] += d * value * value
        t.gradient[c] += g * value
    t.leftover[j], t.loss, t.least_pivot = d, t.loss + g * g / d, min(t.least_pivot, d)
    for i in range(k):
        if i != out:
            share = t.shares[i][slot] = H[i][out] * d
            subtract(H[i], share, H[out], k)
            t.beta[i] -= share * t.beta[out]
    last = k - 1  # takes the freed place
    assign(row, 1.0, t.weights[last], p)
    assign(t.shares[out], 1.0, t.shares[last], slot + 1)
    assign(H[out], 1.0, H[last], k)
    for i in range(k):
        H[i][out] = H[i][last]
    t.beta[out], t.members[out], t.size, t.pending = t.beta[last], t.members[last], last, slot + 1
    spend(t.design, p * k)


@compiled
def move_to(t: Tableau, support: Ints, count: int) -> None:
    """Make `support` the members, leaving out any column that the others span."""
    shared = 0
    for m in range(count):
        shared += t.leftover[support[m]] == math.inf
    if 3 * shared <= t.size:  # starting afresh is cheaper, and sheds rounding errors
        t.size, t.pending, t.loss, t.least_pivot = 0, 0, 1.0, 1.0
        for c in range(t.design.p):
            t.leftover[c], t.gradient[c] = 1 + t.shrinkage, t.marginal[c]
    for i in range(t.size - 1, -1, -1):
        stays = False
        for m in range(count):
            stays |= support[m] == t.members[i]
        if not stays:
            drop(t, t.members[i])
    for m in range(count):
        add(t, support[m])


@compiled
def _best_entry(
    t: Tableau, w: Floats, g: float, d: float, price: float, bar: float
) -> tuple[int, float]:
    """The column whose gain less its price is most above `bar`, once (w, g, d) has left."""
    p, gradient, leftover, best = t.design.p, t.gradient, t.leftover, -1
    for start in range(0, p, 128):
        end, least, found = min(start + 128, p), bar + price, False  # no factor is below 1
        for c in range(start, end):  # free of divisions and branches, so it vectorises
            found |= (gradient[c] + g * w[c]) ** 2 > least * (leftover[c] + d * w[c] * w[c])
        for c in range(start, end if found else start):
            square, own = (gradient[c] + g * w[c]) ** 2, leftover[c] + d * w[c] * w[c]
            if square > (bar + price * t.factors[c]) * own and OWN_VARIANCE < own < math.inf:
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
            _catch_up(t, i, 2, start, length)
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
def find_moves(t: Tableau, price: float) -> None:
    design, k, moves = t.design, t.size, t.moves
    if min(t.least_pivot, t.loss) < WELL_CONDITIONED:
        assign(t.vector, 1.0, design.y, design.length)
        design.subtract(design, t.members, k, t.beta, t.vector)
        t.loss = design.squared_norm(design, t.members, k, t.beta, 1.0, t.vector)
        t.loss += t.shrinkage * dot(t.beta, t.beta, k)
    for i in range(k):
        t.leaving[i] = t.beta[i] / t.inverse[i][i]
    _mark_promising(t)
    entering, gain = _best_entry(t, t.gradient, 0.0, 0.0, price, MARGIN)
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
        entering, gain = _best_entry(t, t.weights[i], d * t.beta[i], d, price, bar)
        if entering >= 0:
            moves.swap_out, moves.swap_in, moves.swap_change = t.members[i], entering, cost - gain
    spend(design, k * design.p)


@compiled
def climb(t: Tableau, start: Ints, count: int, price: float) -> float:
    """Take the best move until none lowers the objective; return the loss."""
    move_to(t, start, count)
    moves, reached = t.moves, math.inf
    while True:
        find_moves(t, price)
        objective = t.loss
        for i in range(t.size):
            objective += price * t.factors[t.members[i]]
        best = min(min(moves.add_change, moves.drop_change), moves.swap_change)
        # If the objective has not fallen, rounding has caught up with the gains.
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
