"""Branch and bound for Hard and L0, at all alphas or all sizes at once.

A node is a set of chosen columns and an ordered list of free ones. Its i-th child chooses the i-th
free column and keeps only the later ones free. No model below that child fits better than least
squares on all its columns together, and one Cholesky factorisation, from the last free column to
the first, gives that bound for every child.

A goal is a range of sizes and a price. It seeks the least loss + price * cost, where a model's
cost is the sum of its columns' factors.

A model with a dependent column (see `linalg.is_dependent`) cannot be fitted, so it is never chosen.
It still counts in every bound, and if it is better than the chosen model, that one keeps a gap.
"""

import math

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.designs.base import Design, count_work
from thresreg.solver.jit.compiled import IntMatrix, Matrix, Struct, compiled
from thresreg.solver.least_squares.basis import (
    RELIABLE,
    Basis,
    make_basis,
    orthogonalise,
    set_column,
)
from thresreg.solver.linalg import dot, is_dependent
from thresreg.solver.problem import LeastSquaresProblem


class Goals(Struct):
    count: int
    prices: Floats
    smallest: Ints
    largest: Ints
    best: Floats  # the least objective seen for each goal
    best_size: Ints
    best_support: IntMatrix
    best_dependent: Floats  # the least objective seen among models with a dependent column


class Tree(Struct):
    """The path from the root to the current node, as arrays indexed by depth."""

    design: Design
    goals: Goals
    gram: Matrix  # of the columns and, last, y
    basis: Basis
    p: int
    factors: Floats
    rank: int
    deepest: int  # the largest size that a goal allows
    depth: int = 0  # -1 when the search is complete
    chosen: Ints
    costs: Floats
    dependent: Bools  # whether one of the chosen columns is
    pivots: Floats  # the variance of each chosen column that those before it leave
    slopes: Floats
    rows: Matrix  # the Cholesky rows of the chosen columns
    free: IntMatrix
    free_count: Ints  # -1 until the node is opened
    cursor: Ints  # the next child
    child_bound: Matrix
    gains: Floats
    work: float = 0.0  # roughly the multiplications since `explore` was last called


@compiled
def _worthwhile(goals: Goals, smallest: int, largest: int, cost: float) -> float:
    """The loss below which a model of this cost, and of a size in this range, improves a goal."""
    limit = -math.inf
    for g in range(goals.count):
        own = goals.best[g] - goals.prices[g] * cost
        if own > limit and goals.smallest[g] <= largest and goals.largest[g] >= smallest:
            limit = own
    return limit - 1e-12


@compiled
def _makes_dependent(tree: Tree, depth: int, j: int, own: float) -> bool:
    """Whether the chosen columns and column j, which has `own` variance left, are dependent."""
    rows, slopes = tree.rows, tree.slopes
    if tree.basis.length == 0:  # no subset is
        return False
    for d in range(depth - 1, -1, -1):
        slopes[d] = rows[d][j]
        for later in range(d + 1, depth):
            slopes[d] -= rows[d][tree.chosen[later]] * slopes[later]
        slopes[d] /= math.sqrt(tree.pivots[d])
    return tree.dependent[depth] or is_dependent(own, dot(slopes, slopes, depth))


@compiled
def _offer(tree: Tree, depth: int, column: int, loss: float, dependent: bool) -> None:
    """Offer the chosen columns plus one more to every goal."""
    goals, size = tree.goals, depth + 1
    for g in range(goals.count):
        objective = loss + goals.prices[g] * (tree.costs[depth] + tree.factors[column])
        if not goals.smallest[g] <= size <= goals.largest[g]:
            continue
        if dependent:
            goals.best_dependent[g] = min(goals.best_dependent[g], objective)
        elif objective < goals.best[g] - 1e-12:
            goals.best[g], goals.best_size[g] = objective, size
            for d in range(size):
                goals.best_support[g][d] = tree.chosen[d] if d < depth else column


@compiled
def _from_basis(tree: Tree, depth: int, j: int, among: Ints, count: int) -> float:
    """`_eliminate`, for a column that has little variance of its own."""
    basis = tree.basis
    own = orthogonalise(basis, depth, j)
    for i in range(count + 1):
        c = among[i] if i < count else tree.p
        tree.rows[depth][c] = dot(basis.vectors[depth], basis.columns[c], basis.length)
    count_work(tree.design, basis.length * (4 * depth + count))
    tree.work += basis.length * (4 * depth + count) / 4
    return own


@compiled
def _eliminate(tree: Tree, depth: int, j: int, among: Ints, count: int) -> float:
    """Set rows[depth] to column j's Cholesky row on `among` and y.

    Returns the variance that the earlier rows leave of column j, which is 0 if they span it.
    """
    rows, own = tree.rows, tree.gram[j][j]
    if own == 0 or depth == tree.rank:
        return 0.0
    for d in range(depth):
        own -= rows[d][j] * rows[d][j]
    if own < RELIABLE:
        return _from_basis(tree, depth, j, among, count)
    set_column(tree.basis, depth, j)
    inverse = 1 / math.sqrt(own)
    for i in range(count + 1):
        c = among[i] if i < count else tree.p
        entry = tree.gram[j][c]
        for d in range(depth):
            entry -= rows[d][j] * rows[d][c]
        rows[depth][c] = entry * inverse
    return own


@compiled
def _open(tree: Tree, depth: int, candidates: Ints, available: int, bound: float) -> None:
    """Order a node's free columns by their gain, offer them and bound them."""
    gram, rows, response = tree.gram, tree.rows, tree.p
    free, gains, count = tree.free[depth], tree.gains, 0
    loss = gram[response][response]
    for d in range(depth):
        loss -= rows[d][response] * rows[d][response]
    limit = _worthwhile(tree.goals, depth + 1, depth + 1, tree.costs[depth] + 1)
    for m in range(available):
        j = candidates[m]
        own, product = gram[j][j], gram[j][response]
        for d in range(depth):
            own -= rows[d][j] * rows[d][j]
            product -= rows[d][j] * rows[d][response]
        if gram[j][j] == 0 or depth == tree.rank:
            continue
        if own < RELIABLE:
            own = _from_basis(tree, depth, j, candidates, 0)
            product = rows[depth][response] * math.sqrt(own)
        if own == 0:
            continue
        gain, i = product * product / own, count
        if max(loss - gain, 0.0) < limit:
            _offer(tree, depth, j, max(loss - gain, 0.0), _makes_dependent(tree, depth, j, own))
        if depth + 1 < tree.deepest:
            while i > 0 and gains[i - 1] < gain:
                gains[i], free[i] = gains[i - 1], free[i - 1]
                i -= 1
            gains[i], free[i] = gain, j
            count += 1
    tree.free_count[depth], tree.cursor[depth] = count, 0

    # Where only pairs are left, trying them all is cheaper than a new bound.
    bounded, used = depth == 0 or depth + 2 < tree.deepest, depth
    for i in range(count - 1, -1, -1):
        if bounded and loss > 0 and _eliminate(tree, used, free[i], free, i) > 0:
            loss -= rows[used][response] * rows[used][response]
            used += 1
        tree.child_bound[depth][i] = max(loss, 0.0) if bounded else bound
        count_work(tree.design, i * used)
    tree.work += 50 + available * (depth + 1 + used * (used - depth) / 4)


@compiled
def explore(tree: Tree, budget: float) -> None:
    """Go on depth first for about `budget` multiplications."""
    depth, tree.work = tree.depth, 0.0
    if tree.free_count[0] < 0:
        _open(tree, 0, tree.free[1], tree.p, 0.0)
        tree.work = 0.0
    while depth >= 0 and tree.work < budget:
        i, count = tree.cursor[depth], tree.free_count[depth]
        # The children themselves were offered, so what is left has at least depth + 2 columns.
        # Later children have higher bounds, so one that is pruned ends the node.
        if i >= count - 1 or tree.child_bound[depth][i] >= _worthwhile(
            tree.goals, depth + 2, depth + count - i, tree.costs[depth] + 2
        ):
            depth -= 1
            continue
        tree.cursor[depth] += 1
        j = tree.chosen[depth] = tree.free[depth][i]
        later, bound = tree.free[depth][i + 1 :], tree.child_bound[depth][i]
        own = tree.pivots[depth] = _eliminate(tree, depth, j, later, count - i - 1)
        if own > 0:
            tree.dependent[depth + 1] = _makes_dependent(tree, depth, j, own)
            tree.costs[depth + 1] = tree.costs[depth] + tree.factors[j]
            depth += 1
            _open(tree, depth, later, count - i - 1, bound)
    tree.depth = depth


def lower_bounds(tree: Tree) -> Floats:
    """For each goal, the least objective that any model could have, explored or not."""
    goals = tree.goals
    lower = np.minimum(goals.best, goals.best_dependent)
    for depth in range(tree.depth + 1):
        if tree.cursor[depth] < tree.free_count[depth] - 1:
            bound = tree.child_bound[depth, tree.cursor[depth]]
            open_to = goals.largest >= depth + 2
            below = bound + goals.prices * (tree.costs[depth] + 2)
            lower[open_to] = np.minimum(lower, below)[open_to]
    return lower


def make_tree(problem: LeastSquaresProblem, shrinkage: float, goals: Goals) -> Tree:
    p, rank, deepest = (
        problem.scaling.p,
        problem.scaling.largest_model(shrinkage),
        int(goals.largest.max()),
    )
    gram = problem.design.gram(np.arange(p))
    usable = np.flatnonzero(problem.scaling.scale)
    gram[usable, usable] += shrinkage
    room = deepest + 2
    return Tree(
        design=problem.design,
        goals=goals,
        gram=gram,
        basis=make_basis(problem.design, gram, shrinkage, rank + 1),
        p=p,
        factors=problem.scaling.factors,
        rank=rank,
        deepest=deepest,
        chosen=np.zeros(room, np.int64),
        costs=np.zeros(room),
        pivots=np.zeros(room),
        slopes=np.zeros(room),
        dependent=np.zeros(room, bool),
        rows=np.zeros((rank + 1, p + 1)),
        free=np.tile(np.arange(p), (room, 1)),
        free_count=np.full(room, -1),
        cursor=np.zeros(room, np.int64),
        child_bound=np.zeros((room, p)),
        gains=np.empty(p),
    )
