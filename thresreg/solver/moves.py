"""Add, drop and swap moves, scored by their exact change in least-squares loss.

With A the support, G = XᵀX + shrinkage * I and H the inverse of G_AA, a tableau holds, for every
column j, its regression w_j = H G_Aj on the support, its leftover variance d_j and its gradient
g_j. Then adding j gains g_j²/d_j, dropping i loses β_i²/H_ii, and each move is a rank-one update.
"""

import math

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.compiled import Matrix, Record, compiled
from thresreg.solver.design import Design, spend
from thresreg.solver.linalg import assign, dot, subtract

OWN_VARIANCE = 1e-9  # a column with less leftover variance is not added
MARGIN = 1e-12  # a smaller gain is rounding


class Moves(Record):
    """The best move of each kind: the columns (-1 for none) and the change in the objective."""

    loss: float = 0.0  # before any move
    add: int = -1
    add_change: float = 0.0
    drop: int = -1
    drop_change: float = 0.0
    swap_out: int = -1
    swap_in: int = -1
    swap_change: float = 0.0


class Tableau(Record):
    design: Design
    shrinkage: float
    marginal: Floats  # Xᵀy
    factors: Floats  # the objective is the loss plus price * factors[j] for each member
    room: int
    size: int = 0
    members: Ints
    beta: Floats
    inverse: Matrix
    weights: Matrix
    leftover: Floats  # infinite for members, so that they never score
    gradient: Floats
    vector: Floats
    moves: Moves

    def support(self) -> Ints:
        return self.members[: self.size].copy()


def empty_tableau(design: Design, shrinkage: float, factors: Floats, room: int) -> Tableau:
    return Tableau(
        design=design,
        shrinkage=shrinkage,
        marginal=design.marginal,
        factors=factors,
        room=room,
        members=np.empty(room, np.int64),
        beta=np.empty(room),
        inverse=np.empty((room, room)),
        weights=np.empty((room, design.p)),
        leftover=np.full(design.p, 1 + shrinkage),
        gradient=design.marginal.copy(),
        vector=np.empty(design.length),
        moves=Moves(),
    )


@compiled
def add(t: Tableau, j: int) -> None:
    design, p, k = t.design, t.design.p, t.size
    d, g, leftover, gradient = t.leftover[j], t.gradient[j], t.leftover, t.gradient
    if k == t.room or not OWN_VARIANCE < d < math.inf:
        return
    # The new row of weights is the products with what is column j's own, over d.
    w, row = t.inverse[k], t.weights[k]
    for i in range(k):
        w[i] = t.weights[i][j]
    w[k], t.members[k] = -1.0, j
    for i in range(design.length):
        t.vector[i] = 0.0
    design.subtract(design, t.members, k + 1, w, t.vector)
    design.all_products(design, t.vector, row)
    for i in range(k + 1):
        row[t.members[i]] -= t.shrinkage * w[i]
    for c in range(p):
        row[c] *= 1 / d
        leftover[c] -= d * row[c] * row[c]
        gradient[c] -= g * row[c]
    for i in range(k):
        subtract(t.weights[i], w[i], row, p)
        subtract(t.inverse[i], -w[i] / d, w, k)
        t.beta[i] -= w[i] * g / d
    for i in range(k):
        t.inverse[i][k] = t.inverse[k][i] = -w[i] / d
    t.inverse[k][k], t.beta[k], leftover[j], t.size = 1 / d, g / d, math.inf, k + 1
    spend(design, p * (design.column_work + k))


@compiled
def drop(t: Tableau, j: int) -> None:
    p, k, H = t.design.p, t.size, t.inverse
    out = 0
    while t.members[out] != j:
        out += 1
    d = 1 / H[out][out]
    g, row, leftover, gradient = d * t.beta[out], t.weights[out], t.leftover, t.gradient
    for c in range(p):
        leftover[c] += d * row[c] * row[c]
        gradient[c] += g * row[c]
    leftover[j] = d
    for i in range(k):
        if i != out:
            share = H[i][out] * d
            subtract(t.weights[i], share, row, p)
            subtract(H[i], share, H[out], k)
            t.beta[i] -= share * t.beta[out]
    last = k - 1  # takes the freed place
    assign(row, 1.0, t.weights[last], p)
    assign(H[out], 1.0, H[last], k)
    for i in range(k):
        H[i][out] = H[i][last]
    t.beta[out], t.members[out], t.size = t.beta[last], t.members[last], last
    spend(t.design, p * k)


@compiled
def move_to(t: Tableau, support: Ints, count: int) -> None:
    """Make `support` the members, leaving out any column that the others span."""
    shared = 0
    for m in range(count):
        shared += t.leftover[support[m]] == math.inf
    if 3 * shared <= t.size:  # starting afresh is cheaper, and sheds rounding errors
        t.size = 0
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
    p, gradient, leftover = t.design.p, t.gradient, t.leftover
    least, contenders = bar + price, 0  # no factor is below 1
    for c in range(p):  # free of divisions and branches, so it vectorises
        contenders += (gradient[c] + g * w[c]) ** 2 > least * (leftover[c] + d * w[c] * w[c])
    best = -1
    if contenders:
        for c in range(p):
            square, own = (gradient[c] + g * w[c]) ** 2, leftover[c] + d * w[c] * w[c]
            if square > (bar + price * t.factors[c]) * own and OWN_VARIANCE < own < math.inf:
                best, bar = c, square / own - price * t.factors[c] + MARGIN  # the first of equals
    return best, bar - MARGIN


@compiled
def find_moves(t: Tableau, price: float) -> None:
    design, k, moves = t.design, t.size, t.moves
    assign(t.vector, 1.0, design.y, design.length)
    design.subtract(design, t.members, k, t.beta, t.vector)
    moves.loss = design.squared_norm(design, t.members, k, t.beta, 1.0, t.vector)
    moves.loss += t.shrinkage * dot(t.beta, t.beta, k)
    entering, gain = _best_entry(t, t.gradient, 0.0, 0.0, price, MARGIN)
    moves.add, moves.add_change = (entering, -gain) if entering >= 0 and k < t.room else (-1, 0.0)
    moves.drop, moves.drop_change = -1, math.inf
    moves.swap_out, moves.swap_in, moves.swap_change = -1, -1, 0.0
    for i in range(k):
        d = 1 / t.inverse[i][i]
        cost = d * t.beta[i] ** 2 - price * t.factors[t.members[i]]
        if cost < moves.drop_change:
            moves.drop, moves.drop_change = t.members[i], cost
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
        objective = moves.loss
        for i in range(t.size):
            objective += price * t.factors[t.members[i]]
        best = min(min(moves.add_change, moves.drop_change), moves.swap_change)
        # If the objective has not fallen, rounding has caught up with the gains.
        if not objective < reached or best >= -MARGIN:
            return moves.loss
        reached = objective
        if best == moves.drop_change:
            drop(t, moves.drop)
        elif best == moves.add_change:
            add(t, moves.add)
        else:
            drop(t, moves.swap_out)
            add(t, moves.swap_in)
