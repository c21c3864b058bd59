"""Branch and bound for Hard and L0, at all alphas or all sizes at once.

A node is a set of chosen columns and an ordered list of free ones. Its i-th child chooses the i-th
free column and keeps only the later ones free. No model below that child fits better than least
squares on all its columns together, and one Cholesky factorisation, from the last free column to
the first, gives that bound for every child.

A goal is a range of sizes and a price. It seeks the least loss + price * cost, where a model's
cost is the sum of its columns' factors.
"""

import math
import time

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.fits import Fits
from thresreg.solver.descent.warm_starts import make_finisher
from thresreg.solver.designs.base import Design, count_work
from thresreg.solver.jit.compiled import IntMatrix, Matrix, Struct, compiled
from thresreg.solver.linalg import DEPENDENT
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Problem
from thresreg.solver.progress import check_in
from thresreg.solver.subsets.swap import prices_at

MAX_COLUMNS = 2000
PROVED = 1e-9  # a smaller gap, as a share of y's variance, is rounding
SLICE = 5e6  # multiplications between looks at the clock


class Goals(Struct):
    count: int
    prices: Floats
    smallest: Ints
    largest: Ints
    best: Floats  # the least objective seen for each goal
    best_size: Ints
    best_support: IntMatrix


class Tree(Struct):
    """The path from the root to the current node, as arrays indexed by depth."""

    design: Design
    goals: Goals
    gram: Matrix  # of the columns and, last, y
    p: int
    factors: Floats
    rank: int
    deepest: int  # the largest size that a goal allows
    depth: int = 0  # -1 when the search is complete
    chosen: Ints
    costs: Floats
    rows: Matrix  # the Cholesky rows of the chosen columns
    free: IntMatrix
    free_count: Ints  # -1 until the node is opened
    cursor: Ints  # the next child
    child_bound: Matrix
    gains: Floats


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
def _offer(tree: Tree, depth: int, column: int, loss: float) -> None:
    """Offer the chosen columns plus one more to every goal."""
    goals, size = tree.goals, depth + 1
    for g in range(goals.count):
        objective = loss + goals.prices[g] * (tree.costs[depth] + tree.factors[column])
        if objective < goals.best[g] - 1e-12 and goals.smallest[g] <= size <= goals.largest[g]:
            goals.best[g], goals.best_size[g] = objective, size
            for d in range(size):
                goals.best_support[g][d] = tree.chosen[d] if d < depth else column


@compiled
def _eliminate(tree: Tree, depth: int, j: int, among: Ints, count: int) -> bool:
    """Set rows[depth] to column j's Cholesky row on `among` and y; False if j is dependent."""
    rows, pivot = tree.rows, tree.gram[j][j]
    for d in range(depth):
        pivot -= rows[d][j] * rows[d][j]
    if pivot <= DEPENDENT or depth == tree.rank:
        return False
    inverse = 1 / math.sqrt(pivot)
    for i in range(count + 1):
        c = among[i] if i < count else tree.p
        entry = tree.gram[j][c]
        for d in range(depth):
            entry -= rows[d][j] * rows[d][c]
        rows[depth][c] = entry * inverse
    return True


@compiled
def _open(tree: Tree, depth: int, candidates: Ints, available: int, bound: float) -> float:
    """Order a node's free columns by their gain, offer them and bound them. Returns the work."""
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
        if own <= DEPENDENT or depth == tree.rank:
            continue
        gain, i = product * product / own, count
        if max(loss - gain, 0.0) < limit:
            _offer(tree, depth, j, max(loss - gain, 0.0))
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
        if bounded and loss > 0 and _eliminate(tree, used, free[i], free, i):
            loss -= rows[used][response] * rows[used][response]
            used += 1
        tree.child_bound[depth][i] = max(loss, 0.0) if bounded else bound
        count_work(tree.design, i * used)
    return 50 + available * (depth + 1 + used * (used - depth) / 4)


@compiled
def _explore(tree: Tree, budget: float) -> None:
    """Go on depth first for about `budget` multiplications."""
    depth = tree.depth
    if tree.free_count[0] < 0:
        _open(tree, 0, tree.free[1], tree.p, 0.0)
    while depth >= 0 and budget > 0:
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
        if _eliminate(tree, depth, j, later, count - i - 1):
            tree.costs[depth + 1] = tree.costs[depth] + tree.factors[j]
            depth += 1
            budget -= _open(tree, depth, later, count - i - 1, bound)
    tree.depth = depth


def _lower_bounds(tree: Tree) -> Floats:
    """For each goal, the least objective that the unexplored part of the tree could hold."""
    goals, lower = tree.goals, tree.goals.best.copy()
    for depth in range(tree.depth + 1):
        if tree.cursor[depth] < tree.free_count[depth] - 1:
            bound = tree.child_bound[depth, tree.cursor[depth]]
            open_to = goals.largest >= depth + 2
            below = bound + goals.prices * (tree.costs[depth] + 2)
            lower[open_to] = np.minimum(lower, below)[open_to]
    return lower


def _make_tree(problem: Problem, shrinkage: float, goals: Goals) -> Tree:
    p, rank, deepest = problem.p, problem.largest_model(shrinkage), int(goals.largest.max())
    gram = problem.design.gram(np.arange(p))
    usable = np.flatnonzero(problem.scale)
    gram[usable, usable] += shrinkage
    room = deepest + 2
    return Tree(
        design=problem.design,
        goals=goals,
        gram=gram,
        p=p,
        factors=problem.factors,
        rank=rank,
        deepest=deepest,
        chosen=np.zeros(room, np.int64),
        costs=np.zeros(room),
        rows=np.zeros((rank + 1, p + 1)),
        free=np.tile(np.arange(p), (room, 1)),
        free_count=np.full(room, -1),
        cursor=np.zeros(room, np.int64),
        child_bound=np.zeros((room, p)),
        gains=np.empty(p),
    )


def _objectives(problem: Problem, fits: Fits, prices: Floats) -> Floats:
    costs = [problem.factors[fits.support(row)].sum() for row in range(len(prices))]
    return fits.losses[: len(prices)] + prices * costs


def prove(
    problem: Problem,
    penalty: Penalty,
    fits: Fits,
    time_limit: float,
    max_sweeps: int,
    by_size: bool = False,
) -> None:
    """Improve on `fits` until each is proved optimal or `time_limit` seconds have passed.

    With `by_size`, a fit is compared only with models of its own size.
    """
    count, rank = fits.done(), problem.largest_model(penalty.shrinkage)
    if not count:
        return
    prices, sizes = prices_at(fits.thresholds[:count], penalty.shrinkage), fits.sizes[:count]
    goals = Goals(
        count=count,
        prices=prices,
        smallest=sizes.copy() if by_size else np.zeros(count, np.int64),
        largest=sizes.copy() if by_size else np.full(count, rank),
        best=_objectives(problem, fits, prices),
        best_size=np.full(count, -1),
        best_support=np.empty((count, rank), np.int64),
    )
    tree = _make_tree(problem, penalty.shrinkage, goals)
    _explore(tree, SLICE)  # compiles, before the clock starts
    deadline = time.monotonic() + time_limit
    while tree.depth >= 0 and time.monotonic() < deadline:
        check_in()
        _explore(tree, SLICE)

    finisher = make_finisher(problem, penalty, 0 if by_size else max_sweeps)
    for row in np.flatnonzero(goals.best_size >= 0).tolist():
        fits.propose(row, goals.best_support[row, : goals.best_size[row]])
        finisher.finish(fits, row, row + 1)
    gaps = _objectives(problem, fits, prices) - _lower_bounds(tree)
    fits.gaps[:count] = np.where(gaps > PROVED, gaps / 2, 0.0)
