"""Least squares on a support, in a form that can gain and lose columns.

With A the support, G = XᵀX + shrinkage * I and H the inverse of G_AA, a tableau holds, for every
column j, its regression w_j = H G_Aj on the support, its leftover variance d_j and its gradient
g_j. Then adding j gains g_j²/d_j, dropping i loses β_i²/H_ii, and each move is a rank-one update.
"""

import math

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.designs.base import Design, count_work
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.least_squares.known_products import products_with_residual
from thresreg.solver.linalg import aligned, assign, dot, is_dependent, subtract

FRESH_START = 1e-9  # after a smaller pivot, the updates have too few digits to build on
MAX_PENDING = 6
STRETCH = 512  # columns whose updates, gradients and variances stay in the cache together


class Tableau(Struct):
    """Updates of the weights are deferred, so one pass over memory applies them and scores swaps.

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
    )


@compiled
def apply_pending(t: Tableau, i: int, skipped: int, start: int, length: int) -> None:
    """Apply the pending updates, except the first `skipped`, to a stretch of row i."""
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
                apply_pending(t, i, 0, start, min(STRETCH, t.design.p - start))
        t.pending = 0
    return t.pending


@compiled
def add(t: Tableau, j: int) -> None:
    design, p, k = t.design, t.design.p, t.size
    d, g, leftover, gradient = t.leftover[j], t.gradient[j], t.leftover, t.gradient
    if k == t.room or d == math.inf:
        return
    # The new row of weights is the products with column j's residual on the members, over d.
    slot = _new_update(t)
    w, row, update = t.inverse[k], t.weights[k], t.updates[slot]
    for i in range(k):
        w[i] = t.weights[i][j]
    for m in range(slot):
        for i in range(k):
            w[i] -= t.shares[i][m] * t.updates[m][j]
    if is_dependent(d, dot(w, w, k)):
        return
    w[k], t.members[k] = -1.0, j
    products_with_residual(design, t.members, k + 1, w, t.vector, row)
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
    count_work(design, p * (design.column_work + k))


@compiled
def drop(t: Tableau, j: int) -> None:
    p, k, H = t.design.p, t.size, t.inverse
    out = 0
    while t.members[out] != j:
        out += 1
    slot, d = _new_update(t), 1 / H[out][out]
    apply_pending(t, out, 0, 0, p)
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
    count_work(t.design, p * k)


@compiled
def move_to(t: Tableau, support: Ints, count: int) -> None:
    """Make `support` the members, leaving out any column that is dependent on the others."""
    shared = 0
    for m in range(count):
        shared += t.leftover[support[m]] == math.inf
    # Starting afresh can be cheaper, and it sheds the rounding errors of small pivots.
    if 3 * shared <= t.size or t.least_pivot < FRESH_START:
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
