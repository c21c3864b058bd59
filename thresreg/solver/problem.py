"""From a user's X and y to the standard problem, and back to their units.

In the standard problem, y and every column have mean square 1, and whatever is unpenalised (the
intercept, the kept columns) has been projected out.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.columns import ROUNDING, Columns, gather, make_columns
from thresreg.solver.inputs import as_design, as_response, as_weights, refuse_non_finite


class Models(NamedTuple):
    """Several sparse linear models in the data's own units."""

    columns: Ints  # those that any of the models uses
    values: Floats  # (len(columns), number of models)
    intercepts: Floats

    def predict(self, X: Floats) -> Floats:
        return X[:, self.columns] @ self.values + self.intercepts

    def pick(self, index: int) -> "Models":
        """One of the models, on its own support."""
        used = self.values[:, index] != 0
        return Models(self.columns[used], self.values[used][:, [index]], self.intercepts[[index]])

    def dense(self, p: int) -> Floats:
        coefs = np.zeros((p, len(self.intercepts)))
        coefs[self.columns] = self.values
        return coefs


class Kept(NamedTuple):
    """The unpenalised columns, and the regressions on them of all columns and (last) of y."""

    columns: Ints
    slopes: Floats


@dataclass(frozen=True)
class Problem:
    columns: Columns
    y: Floats
    total_weight: float  # the data's n; a tall problem is solved on fewer rows
    unpenalised: int  # the degrees of freedom that were projected out
    rank: int  # no more columns than this can be independent
    x_center: Floats
    y_center: float
    spread: float  # the root mean square of y before scaling; 0 when nothing is left to explain
    kept: Kept | None = None

    @property
    def p(self) -> int:
        return len(self.x_center)

    @cached_property
    def usable(self) -> int:
        return int(np.count_nonzero(self.columns.scale))

    def standardised(self, wanted: Ints) -> Floats:
        """The wanted columns, one per row."""
        return gather(self.columns, np.array(wanted, dtype=np.int64))

    def in_data_units(self, columns: Ints, standard: Floats) -> Models:
        """Map coefficients of the standard problem, one model per column, to the data's units."""
        values = standard * (self.spread / self.columns.scale[columns])[:, None]
        if self.kept is not None:
            kept_values = self.kept.slopes[:, -1:] - self.kept.slopes[:, columns] @ values
            columns = np.concatenate([columns, self.kept.columns])
            values = np.vstack([values, kept_values])
        return Models(columns, values, self.y_center - self.x_center[columns] @ values)


def make_problem(
    X: Any, y: Any, fit_intercept: bool = True, sample_weight: Any = None, keep: Any = None
) -> Problem:
    X = as_design(X)
    y = as_response(y, len(X))
    weights = as_weights(sample_weight, len(X))
    kept_columns = _kept_columns(keep, X.shape[1])
    n, p = X.shape
    tall = n >= 4 * p + 4 and p <= 1000
    if weights is None and not len(kept_columns) and not tall:
        columns = _checked_columns(X, fit_intercept)
        response = y[:, None].copy()
        y_center = _center(response, None)[0] if fit_intercept else 0.0
        y, spread = _unit_scale(response[:, 0])
        rank = min(p, n - fit_intercept)
        return Problem(columns, y, n, int(fit_intercept), rank, columns.center, y_center, spread)

    refuse_non_finite(X, "X")
    table = np.column_stack([X, y])
    if weights is not None:
        table, weights = table[weights > 0], weights[weights > 0]
        n = len(table)
    center = _center(table, weights) if fit_intercept else np.zeros(p + 1)
    if weights is not None:
        table *= np.sqrt(weights / weights.mean())[:, None]
    kept, kept_rank = _project_out(table, kept_columns) if len(kept_columns) else (None, 0)
    if tall and n > p + 1:
        # R has the same inner products as the table in far fewer rows.
        table = np.linalg.qr(table, mode="r") * np.sqrt((p + 1) / n)
    columns = _checked_columns(table[:, :p], centered=False)
    y, spread = _unit_scale(table[:, p])
    total, unpenalised = n if weights is None else float(weights.sum()), fit_intercept + kept_rank
    rank = min(p, n - unpenalised)
    return Problem(columns, y, total, unpenalised, rank, center[:p], center[p], spread, kept)


def _checked_columns(X: Floats, centered: bool) -> Columns:
    columns = make_columns(X, bool(centered))
    if not np.isfinite(columns.scale).all():
        refuse_non_finite(X, "X")
        j = np.flatnonzero(~np.isfinite(columns.scale))[0]
        raise InputError(f"column {j} of X varies on a scale outside 1e-150 to 1e150: rescale it")
    return columns


def _center(table: Floats, weights: Floats | None) -> Floats:
    """Centre in place, leaving exact zeros in constant columns, and return the means."""
    first = table[0].copy()
    table -= first
    shift = table.mean(axis=0) if weights is None else weights @ table / weights.sum()
    table -= shift
    table[:, np.ptp(table, axis=0) <= ROUNDING * np.abs(first)] = 0
    return first + shift


def _unit_scale(y: Floats) -> tuple[Floats, float]:
    largest = np.abs(y).max()
    if largest == 0:
        return np.zeros(len(y)), 0.0
    if not 1e-100 < largest < 1e100:
        raise InputError("y varies on a scale outside 1e-100 to 1e100: rescale it")
    spread = float(np.sqrt(y @ y / len(y)))
    return y / spread, spread


def _kept_columns(keep: Any, p: int) -> Ints:
    indices = np.atleast_1d([] if keep is None else keep)
    if indices.size and (indices.dtype.kind not in "iu" or not np.isin(indices, range(p)).all()):
        raise InputError(f"keep must list column positions from 0 to {p - 1}; got {keep!r}")
    return np.array(sorted(set(indices.tolist())), dtype=np.int64)


def _project_out(table: Floats, columns: Ints) -> tuple[Kept, int]:
    """Replace every column by its residual on the kept ones (Frisch-Waugh-Lovell)."""
    norms = np.linalg.norm(table, axis=0)
    scale = np.where(norms[columns] > 0, norms[columns], 1.0)
    basis = table[:, columns] / scale
    slopes, _, rank, _ = np.linalg.lstsq(basis, table, rcond=1e-10)
    table -= basis @ slopes
    table[:, np.linalg.norm(table, axis=0) <= 1e-9 * norms] = 0
    return Kept(columns, slopes / scale[:, None]), int(rank)
