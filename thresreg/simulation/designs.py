"""Designs. Calling one with (rng, n, p) draws n independent rows of mean zero.

`covariance(columns)` gives that block of the rows' covariance, which makes prediction error exact.
"""

import hashlib
import logging
from typing import Annotated, Any

import numpy as np
from numpy.random import Generator
from pydantic import Field

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.reading.record import ReadOptions
from thresreg.reading.terms import predictors_in
from thresreg.simulation.options import Count, Share, checked


@checked
class AR1:
    rho: Annotated[float, Field(strict=True, gt=-1, lt=1)]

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


class Matrix:
    """Rows drawn with replacement from a file's table, whose columns are standardised."""

    def __init__(self, file: str, drop: Any = (), **reading: Any) -> None:
        names = map(str, drop if isinstance(drop, list | tuple) else [drop])
        self.predictors, X, notes = predictors_in(file, list(names), ReadOptions(**reading))
        for note in notes:
            logging.getLogger("thresreg").warning("%s: %s", file, note)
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
