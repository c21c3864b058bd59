"""Branch and bound for Hard and L0, at all alphas at once.

A node is a set of chosen columns and an ordered list of free ones. Its i-th child chooses the i-th
free column and keeps only the later ones free. No model below that child fits better than least
squares on all its columns together, and one Cholesky factorisation, from the last free column to
the first, gives that bound for every child.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.compiled import as_int, inner, kernel
from thresreg.solver.descent import empty_state
from thresreg.solver.fits import Fits
from thresreg.solver.linalg import DEPENDENT
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Problem
from thresreg.solver.swap import finish

MAX_COLUMNS = 2000
PROVED = 1e-9  # a smaller gap, as a share of y's variance, is rounding
SLICE = 5e6  # multiplications between looks at the clock


class Tree(NamedTuple):
    """The path from the root to the current node, as arrays indexed by depth."""

    gram: Floats  # of the columns and, last, y
    depth: Ints  # one number; -1 when the search is complete
    chosen: Ints
    rows: Floats  # the Cholesky rows of the chosen columns
    free: Ints
    free_count: Ints
    cursor: Ints  # the next child
    child_bound: Floats
    prices: Floats  # alpha² for each alpha
    best: Floats  # the least loss + price * size seen at each alpha
    best_support: Bools
    worthwhile: Floats  # for each size, the loss below which a model would improve some alpha


@kernel
def _update_worthwhile(tree: Tree) -> None:
    for size in range(len(tree.worthwhile)):
        limit = -math.inf
        for a in range(len(tree.prices)):
            limit = max(limit, tree.best[a] - tree.prices[a] * size)
        tree.worthwhile[size] = limit - 1e-12


@inner
def _record(tree: Tree, depth: int, column: int, loss: float) -> None:
    """Offer the chosen columns plus one more to every alpha."""
    for a in range(len(tree.prices)):
        if loss + tree.prices[a] * (depth + 1) < tree.best[a] - 1e-12:
            tree.best[a] = loss + tree.prices[a] * (depth + 1)
            for j in range(tree.best_support.shape[1]):
                tree.best_support[a, j] = j == column
            for d in range(depth):
                tree.best_support[a, tree.chosen[d]] = True
    _update_worthwhile(tree)


@inner
def _eliminate(gram: Floats, rows: Floats, depth: int, j: int, among: Ints) -> bool:
    """Set rows[depth] to column j's Cholesky row on `among` and y; False if j is dependent."""
    response, pivot = len(gram) - 1, gram[j, j]
    for d in range(depth):
        pivot -= rows[d, j] ** 2
    if pivot <= DEPENDENT or depth == len(rows):
        return False
    for i in range(len(among) + 1):
        c = among[i] if i < len(among) else response
        entry = gram[j, c]
        for d in range(depth):
            entry -= rows[d, j] * rows[d, c]
        rows[depth, c] = entry / math.sqrt(pivot)
    return True


@kernel
def _open(tree: Tree, depth: int, candidates: Ints) -> None:
    """Order a node's free columns by their gain, offer the best, and bound each child."""
    gram, rows, free = tree.gram, tree.rows, tree.free[depth]
    response, gains, count = len(gram) - 1, np.empty(len(candidates)), 0
    loss = gram[response, response]
    for d in range(depth):
        loss -= rows[d, response] ** 2
    for j in candidates:
        own, product = gram[j, j], gram[j, response]
        for d in range(depth):
            own -= rows[d, j] ** 2
            product -= rows[d, j] * rows[d, response]
        if own > DEPENDENT and depth < len(rows):
            gain, i = product**2 / own, count
            while i > 0 and gains[i - 1] < gain:
                gains[i], free[i] = gains[i - 1], free[i - 1]
                i -= 1
            gains[i], free[i] = gain, j
            count += 1
    tree.free_count[depth], tree.cursor[depth] = count, 0
    if count and max(loss - gains[0], 0.0) < tree.worthwhile[depth + 1]:
        _record(tree, depth, free[0], max(loss - gains[0], 0.0))
    used = depth
    for i in range(count - 1, -1, -1):
        if loss > 0 and _eliminate(gram, rows, used, free[i], free[:i]):
            loss -= rows[used, response] ** 2
            used += 1
        tree.child_bound[depth, i] = max(loss, 0.0)


@kernel
def _explore(tree: Tree, budget: float) -> None:
    """Go on depth first for about `budget` multiplications."""
    depth = tree.depth[0]
    while depth >= 0 and budget > 0:
        i, count = tree.cursor[depth], tree.free_count[depth]
        # The children themselves were offered, so what is left has at least depth + 2 columns.
        # Later children have higher bounds, so one that is pruned ends the node.
        if i >= count - 1 or tree.child_bound[depth, i] >= tree.worthwhile[depth + 2]:
            depth -= 1
            continue
        tree.cursor[depth] += 1
        tree.chosen[depth] = tree.free[depth, i]
        later = tree.free[depth, i + 1 : count]
        if _eliminate(tree.gram, tree.rows, depth, tree.chosen[depth], later):
            depth += 1
            _open(tree, depth, later)
            budget -= 50 + len(later) ** 2 * min(len(later), len(tree.rows)) / 4
    tree.depth[0] = depth


def _lower_bounds(tree: Tree) -> Floats:
    """At each alpha, the least objective that the unexplored part of the tree could hold."""
    lower = tree.best.copy()
    for depth in range(tree.depth[0] + 1):
        if tree.cursor[depth] < tree.free_count[depth] - 1:
            bound = tree.child_bound[depth, tree.cursor[depth]]
            lower = np.minimum(lower, bound + tree.prices * (depth + 2))
    return lower


def _plant(problem: Problem, starts: Fits) -> Tree:
    p, room = problem.p, problem.rank + 1
    table = np.vstack([problem.standardised(np.arange(p)), problem.y])
    prices = starts.thresholds**2
    supports = np.zeros((len(prices), p), bool)
    for row in range(len(prices)):
        supports[row, starts.support(row)] = True
    tree = Tree(
        gram=table @ table.T / table.shape[1],
        depth=np.zeros(1, np.int64),
        chosen=np.zeros(room, np.int64),
        rows=np.zeros((problem.rank, p + 1)),
        free=np.zeros((room, p), np.int64),
        free_count=np.zeros(room, np.int64),
        cursor=np.zeros(room, np.int64),
        child_bound=np.zeros((room, p)),
        prices=prices,
        best=starts.l0_objectives(),
        best_support=supports,
        worthwhile=np.zeros(room + 2),
    )
    _update_worthwhile(tree)
    _open(tree, as_int(0), np.arange(p))
    return tree


def exact_path(
    problem: Problem, penalty: Penalty, fits: Fits, time_limit: float, max_sweeps: int
) -> None:
    """Improve on `fits` until each is proved optimal or `time_limit` seconds have passed."""
    tree = _plant(problem, fits)
    _explore(tree, SLICE)  # compiles, before the clock starts
    deadline = time.monotonic() + time_limit
    while tree.depth[0] >= 0 and time.monotonic() < deadline:
        _explore(tree, SLICE)
    for row, selected in enumerate(tree.best_support):
        fits.sizes[row] = selected.sum()
        fits.support(row)[:] = np.flatnonzero(selected)
    rows = np.arange(len(fits.thresholds))
    finish(problem.columns, empty_state(problem), penalty.at(0.0), fits, rows, max_sweeps)
    gaps = fits.l0_objectives() - _lower_bounds(tree)
    fits.gaps[:] = np.where(gaps > PROVED, gaps / 2, 0.0)
