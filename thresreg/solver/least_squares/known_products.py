"""Rows of XᵀX, kept for the columns that the searches add.

Adding a column takes the products of all columns with a combination of a few. On a large dense X
that is a pass over memory, and the searches of one problem add mostly the same columns again and
again. From kept rows the products cost a small share of that. And one pass gives eight rows almost
as fast as one, so the rest of such a batch goes to the columns that are likely to be added next.

A kernel that `lacks` a row returns to Python, which calls `fetch` and resumes it.
"""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.designs.base import Design
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.jit.lanes import WIDTH
from thresreg.solver.linalg import combine_rows
from thresreg.solver.progress import check_in

CANDIDATES = 64  # among which the rest of a batch is chosen
LEAST_LEFTOVER = 1e-9  # a guess does not divide by less


def fetch(design: Design, columns: Ints, gradient: Floats, leftover: Floats) -> None:
    """Keep the rows of these columns, and of some that the present model could gain most from."""
    known = design.known
    missing = columns[known.place[columns] < 0]
    if not len(missing):
        return
    if known.count + len(missing) + WIDTH > known.room:
        known.place[:], known.count, missing = -1, 0, columns
    scores = gradient / np.sqrt(np.maximum(leftover, LEAST_LEFTOVER))
    batch = np.r_[missing, _likely_next(design, missing, scores)]
    for start in range(0, len(batch), WIDTH):
        part = batch[start : start + WIDTH]
        known.rows[known.count :][: len(part)] = design.products_with_columns(part)
        known.place[part] = known.count + np.arange(len(part))
        known.count += len(part)
        check_in()


def _likely_next(design: Design, missing: Ints, scores: Floats) -> Ints:
    """Fill the batch greedily. Each choice lowers the scores of the columns correlated with it."""
    spare = -len(missing) % WIDTH
    if not spare:
        return missing[:0]
    strength = np.where(design.known.place < 0, np.abs(scores), 0.0)
    strength[missing] = 0
    strongest = np.argpartition(-strength, min(CANDIDATES, design.p - 1))[:CANDIDATES]
    candidates = np.r_[missing, strongest[strength[strongest] > 0]]
    correlations, scores = design.gram(candidates)[:-1, :-1], scores[candidates]
    taken = np.zeros(len(candidates), bool)
    for turn in range(min(len(missing) + spare, len(candidates))):
        best = turn if turn < len(missing) else np.where(taken, -1, np.abs(scores)).argmax()
        scores -= scores[best] * correlations[best]
        taken[best] = True
    return candidates[len(missing) :][taken[len(missing) :]]


def combination_products(
    design: Design, columns: Ints, multiples: Floats, gradient: Floats, leftover: Floats
) -> Floats:
    """`design.cross`, from kept rows where the design has room for them."""
    if len(columns) > design.known.largest_model:
        return design.cross(columns, multiples)
    fetch(design, columns, gradient, leftover)
    return multiples @ design.known.rows[design.known.place[columns]]


@compiled
def lacks(design: Design, listed: Ints, count: int) -> bool:
    """Whether the rows of these columns are worth keeping, and some are not kept yet."""
    if count > design.known.largest_model:
        return False
    missing = 0
    for m in range(count):
        missing += design.known.place[listed[m]] < 0
    return missing > 0


@compiled
def products_with_residual(
    design: Design, listed: Ints, count: int, slopes: Floats, vector: Floats, out: Floats
) -> None:
    """Every column's product with -Σ slopes[m] * column listed[m]. `vector` is overwritten."""
    known = design.known
    if count > known.largest_model or lacks(design, listed, count):
        for i in range(design.length):
            vector[i] = 0.0
        design.subtract(design, listed, count, slopes, vector)
        design.all_products(design, vector, out)
        return
    for m in range(count):
        known.listed[m] = known.place[listed[m]]
    for j in range(design.p):
        out[j] = 0.0
    combine_rows(known.rows, known.listed, count, slopes, out, design.p)
