"""Add, drop and swap moves, scored by their exact change in least-squares loss.

With A the support, G = XᵀX/n and H the inverse of G_AA, a tableau holds, for every column j,
its regression w_j = H G_Aj on the support, its leftover variance d_j and its gradient g_j. Then
adding j gains g_j²/d_j, dropping i loses β_i²/H_ii, and each move is a rank-one update.
"""

import math
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.columns import Columns, correlate, load
from thresreg.solver.compiled import inner, kernel
from thresreg.solver.linalg import dot, subtract

OWN_VARIANCE = 1e-9  # a column with less leftover variance is not added
MARGIN = 1e-12  # a smaller gain is rounding


class Tableau(NamedTuple):
    columns: Columns
    y: Floats
    marginal: Floats  # Xᵀy/n
    size: Ints  # one number
    members: Ints
    beta: Floats
    inverse: Floats
    weights: Floats
    leftover: Floats  # infinite for members, so that they never score
    gradient: Floats
    work: Floats  # one row as long as y


class Moves(NamedTuple):
    """The best move of each kind: the columns (-1 for none) and the loss after it."""

    loss: float
    add: int
    loss_added: float
    drop: int
    loss_dropped: float
    swap_out: int
    swap_in: int
    loss_swapped: float


def empty_tableau(columns: Columns, y: Floats, room: int) -> Tableau:
    m = len(columns.scale)
    marginal = np.empty(m)
    correlate(columns, y[None], marginal[None])
    return Tableau(
        columns,
        y,
        marginal,
        size=np.zeros(1, np.int64),
        members=np.empty(room, np.int64),
        beta=np.empty(room),
        inverse=np.empty((room, room)),
        weights=np.empty((room, m)),
        leftover=np.ones(m),
        gradient=marginal.copy(),
        work=np.empty((1, len(y))),
    )


@inner
def add(t: Tableau, j: int) -> None:
    m, n, k = len(t.gradient), len(t.y), t.size[0]
    if k == len(t.members) or not OWN_VARIANCE < t.leftover[j] < math.inf:
        return
    exact, slot = t.columns.exact, t.columns.slot
    w, own, source = t.inverse[k], t.work[0], load(t.columns, j)
    for i in range(n):
        own[i] = exact[source, i]
    for i in range(k):
        w[i] = t.weights[i, j]
        subtract(own, w[i], exact, slot[t.members[i]], n)
    d, g = t.leftover[j], t.gradient[j]
    row = t.weights[k]
    correlate(t.columns, t.work, t.weights[k : k + 1])
    leftover, gradient = t.leftover, t.gradient
    for c in range(m):
        row[c] *= 1 / d
        leftover[c] -= d * row[c] ** 2
        gradient[c] -= g * row[c]
    for i in range(k):
        subtract(t.weights[i], w[i], t.weights, k, m)
        t.beta[i] -= w[i] * g / d
        for other in range(k):
            t.inverse[i, other] += w[i] / d * w[other]
    for i in range(k):
        t.inverse[i, k] = t.inverse[k, i] = -w[i] / d
    t.inverse[k, k], t.beta[k], t.members[k], leftover[j] = 1 / d, g / d, j, math.inf
    t.size[0] += 1


@inner
def drop(t: Tableau, j: int) -> None:
    m, k, H = len(t.gradient), t.size[0], t.inverse
    out = 0
    while t.members[out] != j:
        out += 1
    d = 1 / H[out, out]
    g, row = d * t.beta[out], t.weights[out]
    leftover, gradient = t.leftover, t.gradient
    for c in range(m):
        leftover[c] += d * row[c] ** 2
        gradient[c] += g * row[c]
    leftover[j] = d
    for i in range(k):
        if i != out:
            share = H[i, out] * d
            subtract(t.weights[i], share, t.weights, out, m)
            subtract(H[i], share, H, out, k)
            t.beta[i] -= share * t.beta[out]
    last = k - 1  # takes the freed place
    for c in range(m):
        row[c] = t.weights[last, c]
    for i in range(k):
        H[out, i] = H[last, i]
    for i in range(k):
        H[i, out] = H[i, last]
    t.beta[out], t.members[out], t.size[0] = t.beta[last], t.members[last], last


@inner
def move_to(t: Tableau, support: Ints) -> None:
    """Make `support` the members, leaving out any column that the others span."""
    shared = 0
    for j in support:
        shared += t.leftover[j] == math.inf
    if 3 * shared <= t.size[0]:  # starting afresh is cheaper, and sheds rounding errors
        t.size[0] = 0
        for c in range(len(t.gradient)):
            t.leftover[c], t.gradient[c] = 1.0, t.marginal[c]
    for i in range(t.size[0] - 1, -1, -1):
        stays = False
        for j in support:
            stays |= j == t.members[i]
        if not stays:
            drop(t, t.members[i])
    for j in support:
        add(t, j)


@inner
def _best_entry(t: Tableau, w: Floats, g: float, d: float, bar: float) -> tuple[int, float]:
    """The column that gains most, if above `bar`, once a member with (w, g, d) has left."""
    gradient, leftover = t.gradient, t.leftover
    contenders = 0
    for c in range(len(gradient)):  # free of divisions and branches, so it vectorises
        contenders += (gradient[c] + g * w[c]) ** 2 > bar * (leftover[c] + d * w[c] ** 2)
    best = -1
    if contenders:
        for c in range(len(gradient)):
            square, own = (gradient[c] + g * w[c]) ** 2, leftover[c] + d * w[c] ** 2
            if square > bar * own and own > OWN_VARIANCE:
                best, bar = c, square / own + MARGIN  # of equals, the first stays
    return best, bar - MARGIN


@inner
def best_moves(t: Tableau) -> Moves:
    n, k = len(t.y), t.size[0]
    residual = t.work
    for i in range(n):
        residual[0, i] = t.y[i]
    for i in range(k):
        subtract(residual[0], t.beta[i], t.columns.exact, t.columns.slot[t.members[i]], n)
    loss = dot(residual, 0, residual[0], n) / n
    entering, gain = _best_entry(t, t.gradient, 0.0, 0.0, MARGIN)
    if k == len(t.members):
        entering = -1
    gain = gain if entering >= 0 else 0.0
    leaving, least = -1, math.inf
    swap_out, swap_in, swap_gain = -1, -1, 0.0
    for i in range(k):
        d = 1 / t.inverse[i, i]
        cost = d * t.beta[i] ** 2
        if cost < least:
            leaving, least = t.members[i], cost
        c, regained = _best_entry(t, t.weights[i], d * t.beta[i], d, cost + swap_gain + MARGIN)
        if c >= 0:
            swap_out, swap_in, swap_gain = t.members[i], c, regained - cost
    return Moves(
        loss, entering, loss - gain, leaving, loss + least, swap_out, swap_in, loss - swap_gain
    )


@kernel
def climb(t: Tableau, start: Ints, alpha: float) -> float:
    """Take the best move until none lowers loss + alpha² size; return the loss."""
    move_to(t, start)
    price, reached = alpha**2, math.inf
    while True:
        moves = best_moves(t)
        objective = moves.loss + price * t.size[0]
        if not objective < reached:  # rounding has caught up with the gains
            return moves.loss
        reached = objective
        added = moves.loss_added + price if moves.add >= 0 else math.inf
        dropped = moves.loss_dropped - price
        best = min(added, dropped, moves.loss_swapped)
        if best >= moves.loss - MARGIN:
            return moves.loss
        if best == dropped:
            drop(t, moves.drop)
        elif best == added:
            add(t, moves.add)
        else:
            drop(t, moves.swap_out)
            add(t, moves.swap_in)
