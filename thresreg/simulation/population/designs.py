"""Designs. Calling one with (rng, n, p) draws n independent rows.

`covariance(columns)` gives that block of the rows' covariance, which makes prediction error exact.
The columns have mean zero, unless `column_means(columns)` says otherwise. `is_normal` says that the
rows are jointly normal, with mean zero.
"""

import hashlib
import logging
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields
from numbers import Real
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError, suggestion
from thresreg.phrases import counted
from thresreg.simulation.formulas import parse_formula
from thresreg.simulation.options import Count, Share, checked

MAX_COVARIANCE_COLUMNS = 5000  # the whole matrix and its factor are held in memory


@checked
class AR1:
    rho: Annotated[float, Field(strict=True, gt=-1, lt=1)]
    is_normal = True

    def __call__(self, rng: Generator, n: int, p: int) -> Floats:
        """The recursion x_j = rho x_(j-1) + √(1 - rho²) z_j, in all blocks of columns at once."""
        width = 64
        blocks = rng.standard_normal((-(-p // width), width, n))
        X = blocks.reshape(-1, n)
        X[1:] *= np.sqrt(1 - self.rho**2)
        for j in range(1, width):
            blocks[:, j] += self.rho * blocks[:, j - 1]
        decay = self.rho ** np.arange(1, width + 1)[:, None]
        for block in range(1, len(blocks)):  # what each block inherits from the one before
            blocks[block] += decay * blocks[block - 1, -1]
        return X[:p].T

    def covariance(self, columns: Ints) -> Floats:
        lags = np.abs(columns[:, None] - columns)
        reach = int(min(50 / (1 - abs(self.rho)), lags.max(initial=0)))  # beyond it, e⁻⁵⁰ is 0
        powers = np.append(self.rho ** np.arange(reach + 1), 0.0)
        return powers.take(lags, mode="clip")


@checked
class Block:
    """Correlation rho within consecutive blocks of `size` columns; one block if size is None."""

    rho: Share
    size: Count | None = None
    is_normal = True

    def _block_of(self, columns: Ints) -> Ints:
        return columns // self.size if self.size else np.zeros_like(columns)

    def __call__(self, rng: Generator, n: int, p: int) -> Floats:
        block = self._block_of(np.arange(p))
        X = rng.standard_normal((p, n))
        X *= np.sqrt(1 - self.rho)
        X += (np.sqrt(self.rho) * rng.standard_normal((block[-1] + 1, n)))[block]
        return X.T

    def covariance(self, columns: Ints) -> Floats:
        block = self._block_of(columns)
        return np.where(columns[:, None] == columns, 1.0, self.rho * (block[:, None] == block))


def _refuse_unknown(options: Iterable[str], known: Collection[str] = ()) -> None:
    for name in options:
        if name not in known:
            raise InputError(f"this design has no option design.{name}{suggestion(name, known)}")


def _check_rows(matrix: Any) -> None:
    """Of a covariance that is written out in the config."""
    if isinstance(matrix, Real):
        return
    if not isinstance(matrix, list | tuple):
        raise InputError("design.matrix should be a list of rows, such as [[1, 0.5], [0.5, 1]]")
    for number, given in enumerate(matrix, start=1):
        row = given if isinstance(given, list | tuple) else [given]
        if len(row) != len(matrix):
            raise InputError(
                f"design.matrix is not square: it has {counted(len(matrix), 'row')}, and row "
                f"{number} has {counted(len(row), 'value')}"
            )
        if others := [entry for entry in row if not isinstance(entry, Real)]:
            raise InputError(f"row {number} of design.matrix has {others[0]!r}, not a number")


def _as_key(flag: re.Match[str]) -> str:
    """The reader's messages name the flags of `thresreg fit`, which a study has as keys."""
    value = flag[2] or ("true" if flag[1] in ("no-header", "all-rows", "transpose") else "…")
    return f"+design.{flag[1].replace('-', '_')}={value}"


def _read(file: str, drop: Any, reading: dict[str, Any]) -> tuple[list[str], Floats]:
    dropped = map(str, drop if isinstance(drop, list | tuple) else [drop])
    # The reader is slow to import, and every worker loads this module.
    from thresreg.reading.record import ReadOptions
    from thresreg.reading.terms import predictors_in

    _refuse_unknown(reading, [option.name for option in fields(ReadOptions)])
    try:
        names, values, notes = predictors_in(file, list(dropped), ReadOptions(**reading))
    except InputError as error:
        raise InputError(re.sub(r"(?<= )--([a-z-]+)(?: (\d+))?", _as_key, str(error))) from None
    for note in notes:
        logging.getLogger("thresreg").warning("%s: %s", file, note)
    return names, values


class Matrix:
    """Rows drawn with replacement from a file's table, whose columns are standardised."""

    def __init__(self, file: str, drop: Any = (), **reading: Any) -> None:
        self.predictors, X = _read(file, drop, reading)
        spread = X.std(axis=0) * (np.ptp(X, axis=0) > 0)
        self.rows = (X - X.mean(axis=0)) / np.where(spread > 0, spread, np.inf)
        self.width = X.shape[1]
        self.identity = hashlib.sha256(X.tobytes()).hexdigest()

    def __call__(self, rng: Generator, n: int, p: int) -> Floats:
        if p > self.width:
            raise InputError(f"p={p}, but the file has only {self.width} columns")
        return self.rows[rng.integers(len(self.rows), size=n), :p]

    def covariance(self, columns: Ints) -> Floats:
        return self.rows[:, columns].T @ self.rows[:, columns] / len(self.rows)


class Covariance:
    """Normal rows, whose covariance is a `matrix`, a `file`, or a `formula` in i and j (from 1)."""

    is_normal = True

    def __init__(
        self, matrix: Any = None, file: Any = None, formula: Any = None, **reading: Any
    ) -> None:
        if [matrix, file, formula].count(None) != 2:
            raise InputError("give one of design.matrix, design.file and design.formula")
        if file is None:  # the other options say how to read one
            _refuse_unknown(reading)
        self._factors: dict[int, Floats] = {}
        if formula is not None:
            self._formula = parse_formula(formula, "design.formula", ("i", "j"))
            return
        if file is not None:
            drop, reading = reading.pop("drop", ()), {"all_rows": True} | reading
            matrix = _read(file, drop, reading)[1]
        else:
            _check_rows(matrix)
        self._matrix = np.array(matrix, dtype=float, ndmin=2)
        self.width = len(self._matrix)
        if self._matrix.shape != (self.width, self.width):
            hint = "; a file with no header needs +design.no_header=true" if file else ""
            raise InputError(f"the covariance has shape {self._matrix.shape}, not square{hint}")
        self.identity = hashlib.sha256(self._matrix.tobytes()).hexdigest()

    def __call__(self, rng: Generator, n: int, p: int) -> Floats:
        if p not in self._factors:
            self._factors = {p: self._cholesky_factor(p)}
        return (self._factors[p] @ rng.standard_normal((p, n))).T

    def _cholesky_factor(self, p: int) -> Floats:
        if p > (most := getattr(self, "width", MAX_COVARIANCE_COLUMNS)):
            raise InputError(f"p={p}, but this covariance can give at most {most} columns")
        whole = self.covariance(np.arange(p))
        if not (np.isfinite(whole).all() and np.allclose(whole, whole.T, rtol=1e-6, atol=0)):
            raise InputError("the design's covariance must be finite and symmetric")
        try:
            return np.asarray(np.linalg.cholesky(whole), dtype=float)
        except np.linalg.LinAlgError:
            raise InputError(f"the design's covariance is not positive definite at p={p}") from None

    def covariance(self, columns: Ints) -> Floats:
        if hasattr(self, "_matrix"):
            return self._matrix[np.ix_(columns, columns)]
        entries = self._formula({"i": columns[:, None] + 1, "j": columns + 1})
        return np.broadcast_to(entries, (len(columns), len(columns)))


@dataclass(frozen=True)
class Recoded:
    """Another design, with some columns changed. Both lists count them from 0.

    First the `independent` columns are replaced by standard normal ones. Then the `binary` columns
    become 1 where they are negative, and otherwise `other_level`.
    """

    design: Any
    independent: tuple[int, ...]
    binary: tuple[int, ...]
    other_level: float

    def __call__(self, rng: Generator, n: int, p: int) -> Floats:
        if (last := max([*self.independent, *self.binary]) + 1) > p:
            raise InputError(f"design.binary or design.independent has column {last}, but p={p}")
        X, binary = np.array(self.design(rng, n, p), dtype=float), list(self.binary)
        X[:, list(self.independent)] = rng.standard_normal((n, len(self.independent)))
        X[:, binary] = np.where(X[:, binary] < 0, 1.0, self.other_level)
        return X

    def __getattr__(self, name: str) -> Any:
        if name not in ("width", "identity", "predictors"):
            raise AttributeError(name)
        return getattr(self.design, name)


class RecodedNormal(Recoded):
    """The moments of a normal design's recoded columns are known exactly."""

    @property
    def is_normal(self) -> bool:
        return not self.binary

    def column_means(self, columns: Ints) -> Floats:
        return np.isin(columns, self.binary) * (1 + self.other_level) / 2

    def covariance(self, columns: Ints) -> Floats:
        """For standard normal u and v with correlation r, Cov(sign u, v) is r √(2/π), and
        Cov(sign u, sign v) is 2 arcsin(r) / π.
        """
        is_new, is_binary = np.isin(columns, self.independent), np.isin(columns, self.binary)
        normal = self.design.covariance(columns)
        normal = np.where(is_new[:, None] | is_new, np.eye(len(columns)), normal)
        sds = np.sqrt(np.diag(normal))
        correlations = np.clip(normal / np.outer(sds, sds), -1, 1)
        terms = np.where(is_binary[:, None] & is_binary, np.arcsin(correlations), correlations)
        scales = np.where(is_binary, (self.other_level - 1) / 2 * np.sqrt(2 / np.pi), sds)
        return terms * np.outer(scales, scales)
