"""Forward selection that keeps several models of each size.

Correlated columns with opposite effects hide each other: neither gains much alone, so greedy
search and the pilots both pass them over. A beam keeps a model with one of them until the
other is added. On the paper's design with rho = 0.8, this is what finds the true model.
"""

import math
from collections.abc import Iterator

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.least_squares.known_products import combination_products
from thresreg.solver.least_squares.moves import MARGIN
from thresreg.solver.linalg import DEPENDENT
from thresreg.solver.problem import LeastSquaresProblem
from thresreg.solver.progress import check_in


class _Beam(Struct):
    """Models of one size, with the gradient and leftover variance of every column for each."""

    count: int
    losses: Floats  # with their columns' surcharges
    keys: Ints  # sums of the columns' hashes, which tell when two models coincide
    gradient: Matrix
    leftover: Matrix
    p: int


class _Children(Struct):
    width: int
    surcharges: Floats  # what each column costs more than the cheapest
    losses: Floats
    keys: Ints
    parents: Ints
    added: Ints


@compiled
def _choose_children(beam: _Beam, children: _Children) -> int:
    """List the best one-column extensions, best first, and return their count."""
    losses, keys, parents, added = children.losses, children.keys, children.parents, children.added
    count, bar = 0, math.inf
    for m in range(beam.count):
        if beam.losses[m] == math.inf:
            continue
        gradient, leftover = beam.gradient[m], beam.leftover[m]
        needed = max(beam.losses[m] - bar, MARGIN)
        for j in range(beam.p):
            if gradient[j] ** 2 <= needed * leftover[j] or leftover[j] <= DEPENDENT:
                continue
            loss = beam.losses[m] - gradient[j] ** 2 / leftover[j] + children.surcharges[j]
            if loss > bar:
                continue
            mixed = np.int64(j + 1) * 0x2545F4914F6CDD1D
            key = beam.keys[m] + (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
            i = 0
            while i < count and keys[i] != key:
                i += 1
            if i < count:
                continue
            while i > 0 and losses[i - 1] > loss + MARGIN:
                losses[i], keys[i] = losses[i - 1], keys[i - 1]
                parents[i], added[i] = parents[i - 1], added[i - 1]
                i -= 1
            losses[i], keys[i], parents[i], added[i] = loss, key, m, j
            count = min(count + 1, children.width)
            if count == children.width:
                bar = losses[count - 1]
                needed = max(beam.losses[m] - bar, MARGIN)
    return count


def beam_search(
    problem: LeastSquaresProblem, width: int, depth: int, shrinkage: float = 0.0, price: float = 0.0
) -> Iterator[tuple[Ints, float]]:
    """The best support found of each size, with its loss. Width 1 is forward stepwise.

    Models of one size are compared by their loss plus `price` times the sum of their factors.
    """
    supports, surcharges = np.empty((1, 0), np.int64), price * (problem.scaling.factors - 1)
    beam = _Beam(
        count=1,
        losses=np.ones(1),
        keys=np.zeros(1, np.int64),
        gradient=problem.design.marginal[None],
        leftover=np.full((1, problem.scaling.p), 1 + shrinkage),
        p=problem.scaling.p,
    )
    depth = min(depth, problem.scaling.largest_model(shrinkage))
    for size in range(1, depth + 1):
        keys, parents, added = np.empty((3, width + 1), np.int64)
        losses = np.empty(width + 1)
        children = _Children(
            width=width,
            surcharges=surcharges,
            losses=losses,
            keys=keys,
            parents=parents,
            added=added,
        )
        count = _choose_children(beam, children)
        if not count:
            return
        supports = np.column_stack([supports[parents[:count]], added[:count]])
        columns, multiples = _own_parts(problem, shrinkage, supports)
        # A residual of norm 1 needs such large multiples only if its column `is_dependent`.
        losses[:count][~(np.sum(multiples**2, axis=1) < 1 / DEPENDENT)] = np.inf
        best = np.isfinite(losses[:count]).argmax()
        if losses[best] == np.inf:
            return
        yield supports[best], float(losses[best] - surcharges[supports[best]].sum())
        if size < depth:
            best_parent = beam.gradient[parents[0]], beam.leftover[parents[0]]
            products = combination_products(problem.design, columns, multiples, *best_parent)
            beam = _next_beam(beam, children, products)
            check_in()


def _own_parts(
    problem: LeastSquaresProblem, shrinkage: float, supports: Ints
) -> tuple[Ints, Floats]:
    """Each support's last column's residual on the others, scaled to norm 1.

    Returns the columns in use, and a row of their multiples for each support.
    """
    count, size = supports.shape
    columns = np.array(sorted(set(supports.ravel().tolist())))
    places, identity = columns.searchsorted(supports), np.eye(size)
    grams = problem.design.gram(columns)[places[:, :, None], places[:, None, :]]
    multiples = np.zeros((count, len(columns)))
    try:
        last = np.linalg.solve(grams + shrinkage * identity, identity[-1])
    except np.linalg.LinAlgError:  # rounding has let in a column that the others span
        return columns, multiples * np.nan
    multiples[np.arange(count)[:, None], places] = last / np.sqrt(np.abs(last[:, -1:]))
    return columns, multiples


def _next_beam(beam: _Beam, children: _Children, products: Floats) -> _Beam:
    """`products` are those of every column with each child's residual from `_own_parts`."""
    count = len(products)
    following = _Beam(
        count=count,
        losses=children.losses,
        keys=children.keys,
        gradient=products,
        leftover=np.empty((count, beam.p)),
        p=beam.p,
    )
    _inherit(beam, children, following)
    return following


@compiled
def _inherit(beam: _Beam, children: _Children, following: _Beam) -> None:
    """`following.gradient` comes in as the products with each child's new direction."""
    for m in range(following.count):
        parent, added = children.parents[m], children.added[m]
        gradient, leftover = beam.gradient[parent], beam.leftover[parent]
        products = following.gradient[m]
        step = gradient[added] / math.sqrt(leftover[added])
        for j in range(beam.p):
            following.leftover[m][j] = leftover[j] - products[j] * products[j]
            products[j] = gradient[j] - step * products[j]
        following.leftover[m][added] = 0.0
