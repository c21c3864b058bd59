"""Forward selection that keeps several models of each size alive.

Correlated columns with opposite effects hide each other: neither gains much alone, so greedy
search and the pilots both pass them over. A beam carries such a column along until its partner
joins. On the paper's design with rho = 0.8, this is what finds the true model.
"""

import math
from collections.abc import Iterator

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.columns import Columns, correlate
from thresreg.solver.compiled import inner, kernel
from thresreg.solver.moves import MARGIN
from thresreg.solver.problem import Problem

OWN_VARIANCE = 1e-6


@kernel
def _best_children(
    losses: Floats, gradient: Floats, leftover: Floats, keys: Ints, width: int
) -> Ints:
    """(model, column) for the best one-column extensions, best first.

    `keys` holds each model's sum of column hashes, which tells when two extensions coincide.
    """
    children, child_losses, count = np.empty((width + 1, 3), np.int64), np.empty(width + 1), 0
    bar = math.inf
    for m in range(len(losses)):
        for j in range(gradient.shape[1]):
            own = leftover[m, j]
            if gradient[m, j] ** 2 <= max(losses[m] - bar, MARGIN) * own or own < OWN_VARIANCE:
                continue
            loss, key, known = losses[m] - gradient[m, j] ** 2 / own, keys[m] + _hash(j), False
            for i in range(count):
                known |= children[i, 2] == key
            if known:
                continue
            i = count
            while i > 0 and child_losses[i - 1] > loss + MARGIN:
                child_losses[i] = child_losses[i - 1]
                for part in range(3):
                    children[i, part] = children[i - 1, part]
                i -= 1
            child_losses[i], children[i, 0], children[i, 1], children[i, 2] = loss, m, j, key
            count = min(count + 1, width)
            if count == width:
                bar = child_losses[width - 1]
    return children[:count]


@inner
def _hash(j: int) -> int:
    mixed = (j + 1) * 0x2545F4914F6CDD1D
    return (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D


def beam_search(problem: Problem, width: int, depth: int) -> Iterator[tuple[Ints, float]]:
    """The best support found of each size, with its loss. Width 1 is forward stepwise."""
    n, p = len(problem.y), problem.p
    supports, keys = np.empty((1, 0), np.int64), np.zeros(1, np.int64)
    bases, residuals = np.empty((1, 0, n)), problem.y[None].copy()  # orthogonal, of norm √n
    leftover, gradient, losses = np.ones((1, p)), np.empty((1, p)), np.ones(1)
    correlate(problem.columns, residuals, gradient)
    for _ in range(min(depth, problem.rank)):
        parents, added, keys = _best_children(losses, gradient, leftover, keys, width).T.copy()
        if not len(parents):
            return
        bases, new = bases[parents], problem.standardised(added)[:, None]
        new -= new @ bases.transpose(0, 2, 1) @ bases / n
        new = new[:, 0] / np.sqrt(np.mean(new**2, axis=2))
        steps = np.mean(new * residuals[parents], axis=1)
        residuals = residuals[parents] - steps[:, None] * new
        bases = np.concatenate([bases, new[:, None]], axis=1)
        supports, losses = (
            np.column_stack([supports[parents], added]),
            np.mean(residuals**2, axis=1),
        )
        yield supports[0], float(losses[0])
        gradient, leftover = _descendants(problem.columns, new, steps, parents, gradient, leftover)


@kernel
def _descendants(
    columns: Columns, new: Floats, steps: Floats, parents: Ints, gradient: Floats, leftover: Floats
) -> tuple[Floats, Floats]:
    """Each child's gradient and leftover variances, from its parent's and its new direction."""
    shape = len(parents), gradient.shape[1]
    gradients, leftovers = np.empty(shape), np.empty(shape)
    correlate(columns, new, gradients)
    for m in range(shape[0]):
        parent, step = parents[m], steps[m]
        for j in range(shape[1]):
            leftovers[m, j] = leftover[parent, j] - gradients[m, j] ** 2
            gradients[m, j] = gradient[parent, j] - step * gradients[m, j]
    return gradients, leftovers
