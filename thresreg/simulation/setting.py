"""Everything that determines a replicate's results, as typed values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from thresreg.arrays import Floats, Ints
from thresreg.simulation.formulas import Formula
from thresreg.simulation.options import Count, Positive, checked
from thresreg.simulation.population.censoring import CensoringTimes
from thresreg.solver.families import GAUSSIAN, Family

Tuning = Literal["validation", "cv", "1se", "gcv", "aic", "bic", "ebic", "gic", "cp", "truth"]
REFIT = "_ridge"  # ends the name of a method's ridge refit


@checked
class Grid:
    points: Annotated[int, Field(strict=True, ge=2, le=10_000)]
    min_ratio: Annotated[float, Field(strict=True, gt=0, lt=1)]
    size_cap: Positive | None  # as a share of n

    def max_size(self, n: int) -> int | None:
        return None if self.size_cap is None else int(self.size_cap * n)


@checked
class Ridge:
    tuning: Literal["truth", "validation", "plugin", "none"]
    min: Positive
    max: Positive
    points: Annotated[Count, Field(le=10_000)]

    def __post_init__(self) -> None:
        if self.min > self.max:
            raise ValueError("min must not be above max")

    @cached_property
    def values(self) -> Floats:
        return np.r_[0, np.geomspace(self.min, self.max, self.points)]


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    fit: Callable[[Any], Any]  # from a replicate's Data
    refit: bool  # whether its ridge refit is measured too
    tuning: Tuning | None = None  # in place of the setting's
    criterion_options: dict[str, Formula] = field(default_factory=dict)  # `charge` and `gamma`
    is_built_in: bool = False
    is_grouped: bool = False  # whether it selects whole groups of terms

    def row_names(self, ridge: Ridge) -> list[str]:
        with_refit = self.refit and ridge.tuning != "none"
        return [self.name, self.name + REFIT] if with_refit else [self.name]


@dataclass(frozen=True)
class Setting:
    """An observed design brings its own response, and then has no signal, errors or sigma.

    A family other than the Gaussian has no errors or sigma either.
    """

    seed: int
    n: int
    p: int  # the columns of X
    design: Any
    grid: Grid
    ridge: Ridge
    measures: dict[str, Callable[..., Any]]
    fit_intercept: bool
    signal: Any = None
    errors: Any = None
    sigma: float | None = None
    snr: float | None = None
    fixed_design: bool = False
    test_rows: int = 0
    validation_rows: int | None = None
    tuning: Tuning = "validation"
    folds: int = 5
    family: Family = GAUSSIAN
    censoring: float | CensoringTimes = 0.0  # in Cox's model: the share of rows, or their times
    added_columns: int = 0  # to the config's p, by `design.terms`

    @property
    def observed(self) -> bool:
        return self.signal is None

    @property
    def given_p(self) -> int:
        """As configs and formulas mean it."""
        return self.p - self.added_columns

    @cached_property
    def column_groups(self) -> Ints:
        """For each column of X, the design's column that it came from."""
        return self.design.column_groups(self.p) if self.added_columns else np.arange(self.p)
