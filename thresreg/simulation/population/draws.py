"""Random streams, and the design matrices that several settings share."""

from functools import cached_property
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.setting import Setting
from thresreg.solver.problem import LeastSquaresProblem

# Only ever append: a role's position is part of its seed.
ROLES = (
    "design",
    "errors",
    "validation design",
    "validation errors",
    "test design",
    "test errors",
    "signal",
    "split",
    "method",
    "error variance",
    "censoring",
)
TEST_ROWS = 10_000  # where a test sample is needed and no size was asked for


def stream(seed: int, replicate: int, role: str) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(replicate, ROLES.index(role)))
    return np.random.Generator(np.random.PCG64(sequence))


def frozen(values: Any, shape: tuple[int, ...], source: str) -> Floats:
    """Checked and read-only, so that no method can change what another will see."""
    array = np.asarray(values, dtype=float).view()
    if array.shape != shape:
        raise ValueError(f"the {source} returned shape {array.shape}, and {shape} is needed")
    if not np.isfinite(array.sum()):
        raise ValueError(f"the {source} returned NaN or infinity")
    array.flags.writeable = False
    return array


class Draws:
    """One replicate's design matrices, each drawn when first needed."""

    def __init__(self, setting: Setting, replicate: int) -> None:
        self.setting, self.replicate = setting, replicate
        self.problems_of_X: list[LeastSquaresProblem] = []

    def _rows(self, role: str, replicate: int, n: int) -> Floats:
        setting = self.setting
        X = setting.design(stream(setting.seed, replicate, role), n, setting.p)
        return frozen(X, (n, setting.p), "design")

    @cached_property
    def training(self) -> Floats:
        if not self.setting.fixed_design:
            return self._rows("design", self.replicate, self.setting.n)
        X = self._rows("design", 0, self.setting.n)  # with the theorems' column norm, √n
        scale = np.sqrt(np.mean(X**2, axis=0))
        return frozen(X / np.where(scale > 0, scale, 1.0), X.shape, "design")

    @cached_property
    def validation(self) -> Floats:
        if self.setting.fixed_design:
            return self.training
        rows = self.setting.validation_rows or self.setting.n
        return self._rows("validation design", self.replicate, rows)

    @cached_property
    def test(self) -> Floats:
        if self.setting.fixed_design:
            return self.training
        return self._rows("test design", self.replicate, self.setting.test_rows or TEST_ROWS)

    @cached_property
    def population(self) -> Floats:
        """Rows that stand for the design's distribution, however few test rows were asked for."""
        if self.setting.fixed_design or (self.setting.test_rows or TEST_ROWS) >= TEST_ROWS:
            return self.test
        return self._rows("test design", self.replicate, TEST_ROWS)
