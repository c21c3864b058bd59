"""The standard problem from one pass over the rows, which leaves their Gram matrix.

That squares the condition number. So wherever digits would be lost, here or later in a fit, the
problem is made from the rows instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints, is_sparse
from thresreg.solver.data.from_rows import CheckedInput
from thresreg.solver.designs.base import ROUNDING
from thresreg.solver.designs.gram import make_gram
from thresreg.solver.jit.compiled import Matrix, Struct, compiled
from thresreg.solver.linalg import add_products, aligned, reciprocals
from thresreg.solver.problem import Kept, LeastSquaresProblem, Scaling
from thresreg.solver.progress import check_in

LEAST_SHARE = 1e-4  # of a sum of squares that a difference must keep
LEAST_LOSS = 1e-9
SAMPLED_ROWS = 63
SPARSE_BLOCK_WORK = 5e7  # sparse products are far slower
BLOCK_CELLS, BLOCK_ROWS = 65536, 384  # a dense block stays in the cache, yet keeps BLAS busy


@dataclass(frozen=True)
class Moments:
    """Weighted sums of products of the columns of [X - shift, y - shift, 1]."""

    sums: Floats  # the lower triangle
    shift: Floats
    rows: int


def moments_of(table: CheckedInput, rows: Ints | None, shift: Floats | None = None) -> Moments:
    """The shift is by default a typical value of each column, so that centring loses little."""
    count = len(table.y) if rows is None else len(rows)
    if shift is None:
        shift = typical_values(table, rows)
    blocks: Any = _sparse_blocks if is_sparse(table.X) else _dense_blocks
    sums = np.zeros((len(shift) + 1, len(shift) + 1))
    with np.errstate(all="ignore"):  # what is not finite is reported from the rows
        for block in blocks(table, rows, count, shift):
            if is_sparse(block):
                sums += (block.T @ block).toarray()
            else:
                add_products(sums, block)
            check_in()
    return Moments(sums, shift, count)


def added(parts: list[Moments]) -> Moments:
    """The moments of all the parts, which must share no row and have the same shift."""
    with np.errstate(all="ignore"):
        sums = parts[0].sums + parts[1].sums
        for part in parts[2:]:
            sums += part.sums
    return Moments(sums, parts[0].shift, sum(part.rows for part in parts))


def typical_values(table: CheckedInput, rows: Ints | None) -> Floats:
    """Each column's median in a sample of rows.

    Unlike a mean, subtracting it makes a constant column exactly 0 and leaves a sparse one sparse.
    """
    if not table.fit_intercept:
        return np.zeros(table.X.shape[1] + 1)
    rows = np.arange(len(table.y)) if rows is None else rows
    sampled = rows[np.linspace(0, len(rows) - 1, SAMPLED_ROWS).astype(int)]
    X = table.X[sampled].toarray() if is_sparse(table.X) else table.X[sampled]
    return np.sort(np.vstack([X.T, table.y[sampled]]))[:, SAMPLED_ROWS // 2].copy()


def _parts(rows: Ints | None, count: int, step: int) -> Iterator[Any]:
    """Slices where possible, because they copy nothing."""
    for start in range(0, count, step):
        if rows is None:
            yield slice(start, start + step)
            continue
        part = rows[start : start + step]
        yield slice(part[0], part[-1] + 1) if (np.diff(part) == 1).all() else part


def _dense_blocks(
    table: CheckedInput, rows: Ints | None, count: int, shift: Floats
) -> Iterator[Floats]:
    p = table.X.shape[1]
    step = max(BLOCK_CELLS // (p + 2), BLOCK_ROWS)
    order: Any = "F" if table.X.flags.f_contiguous else "C"
    buffer = np.empty((min(step, count), p + 2), order=order)
    for part in _parts(rows, count, step):
        y = table.y[part]
        block = buffer[: len(y)]
        np.subtract(table.X[part], shift[:p], out=block[:, :p])
        block[:, p], block[:, p + 1] = y - shift[p], 1.0
        if table.weights is not None:
            block *= np.sqrt(table.weights[part])[:, None]
        yield block


def _sparse_blocks(
    table: CheckedInput, rows: Ints | None, count: int, shift: Floats
) -> Iterator[Any]:
    from scipy import sparse  # slow to import

    X = table.X.tocsr()
    n, p = X.shape
    in_a_row = X.nnz / n + 2
    for part in _parts(rows, count, int(SPARSE_BLOCK_WORK / in_a_row**2) + 1):
        ones = sparse.csr_array(np.ones((len(table.y[part]), 1)))
        block = sparse.hstack([X[part], sparse.csr_array(table.y[part, None]), ones], format="csr")
        block = block - ones @ sparse.csr_array(np.append(shift, 0.0)[None])
        if table.weights is not None:
            block = sparse.diags_array(np.sqrt(table.weights[part])) @ block
        yield block.toarray() if in_a_row > p / 10 else block


def problem_from_moments(
    table: CheckedInput, rows: Ints | None, whole: Moments, less: Moments | None = None
) -> LeastSquaresProblem | None:
    """For `rows`, which are those of `whole` less those of `less`. None if digits would be lost."""
    p = len(whole.shift) - 1
    before = whole.sums.diagonal()
    if not np.isfinite(before).all():
        return None
    last = whole.sums[-1] if less is None else whole.sums[-1] - less.sums[-1]
    squares = before if less is None else before - less.sums.diagonal()
    total = last[-1]
    if not total > LEAST_SHARE * before[-1]:
        return None
    means = last[:-1] / total if table.fit_intercept else np.zeros(p + 1)
    variances = squares[:-1] / total - means**2
    center, constant = whole.shift + means, before[:-1] == 0
    least = np.maximum(LEAST_SHARE * before[:-1] / total, (ROUNDING * center) ** 2)
    sound = (variances > least) & (variances > 1e-190) & (variances < 1e190)
    if not (sound | constant).all() or not _are_constant(table, rows, whole.shift, constant):
        return None

    scale = np.sqrt(variances)
    matrix, removed = aligned(p + 1, p + 1), (less or whole).sums
    sums = _Sums(whole=whole.sums, less=removed, share=less is not None, total=total, out=matrix)
    _correlate(sums, means, reciprocals(scale), p + 1)
    kept, kept_rank = None, 0
    if len(table.keep):
        if (projected := _project_out(matrix, scale, table.keep)) is None:
            return None
        kept, kept_rank = projected
    left_out = table.left_out
    matrix[left_out] = matrix[:, left_out] = scale[left_out] = 0
    design = make_gram(matrix, LEAST_SHARE, LEAST_LOSS if scale[p] else -1.0)
    n, unpenalised = whole.rows - (less.rows if less else 0), table.fit_intercept + kept_rank
    scaling = Scaling(n, total, unpenalised, center[:p], scale[:p], table.factors)
    return LeastSquaresProblem(design, scaling, center[p], scale[p], kept)


def _are_constant(table: CheckedInput, rows: Ints | None, shift: Floats, columns: Any) -> bool:
    """Whether these columns, whose sums of squares are 0, are constant and did not underflow."""
    if not columns.any():
        return True
    chosen: Any = slice(None) if rows is None else rows
    X, values = table.X[:, columns[:-1]][chosen], shift[:-1][columns[:-1]]
    extremes = [X.min(axis=0), X.max(axis=0)] if len(values) else []
    if not all(((e.toarray() if is_sparse(e) else e) == values).all() for e in extremes):
        return False
    return not columns[-1] or bool((table.y[chosen] == shift[-1]).all())


class _Sums(Struct):
    whole: Matrix
    less: Matrix
    share: float  # of `less` that is subtracted: 1 or 0
    total: float
    out: Matrix


@compiled
def _correlate(sums: _Sums, means: Floats, inverse: Floats, size: int) -> None:
    out, share, total = sums.out, sums.share, sums.total
    for first in range(0, size, 8):  # eight rows fill cache lines of the upper triangle
        end = min(first + 8, size)
        for i in range(first, end):
            for j in range(i + 1):
                mean_product = (sums.whole[i][j] - share * sums.less[i][j]) * (1 / total)
                out[i][j] = (mean_product - means[i] * means[j]) * inverse[i] * inverse[j]
        for j in range(end):
            for i in range(max(first, j + 1), end):
                out[j][i] = out[i][j]


def _project_out(matrix: Floats, scale: Floats, keep: Ints) -> tuple[Kept, int] | None:
    """Turn correlations into partial correlations, in place, and `scale` along with them."""
    eigenvalues, directions = np.linalg.eigh(matrix[np.ix_(keep, keep)])
    if eigenvalues[0] < LEAST_SHARE:
        return None
    slopes = directions / eigenvalues @ (directions.T @ matrix[keep])
    matrix -= matrix[keep].T @ slopes
    shares = matrix.diagonal().copy()
    kept = Kept(keep, slopes * scale / scale[keep, None])
    scale[keep] = 0
    if (shares[scale > 0] < LEAST_SHARE).any():
        return None
    own = np.sqrt(np.where(scale > 0, shares, 0.0))
    matrix *= reciprocals(own)
    matrix *= reciprocals(own)[:, None]
    scale *= own
    return kept, len(keep)
