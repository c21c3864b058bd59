"""What a path returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.descent.fits import Fits
from thresreg.solver.problem import Models, Problem


class Ending(Enum):
    """Why a path ended. Each value is the sentence that says so."""

    LAST_ALPHA = "the last alpha was reached"
    LAST_SIZE = "the last size was reached"
    MAX_SIZE = "the next model has more than max_size={size_limit} columns"
    RANK = "a model of these data can have at most {size_limit} penalised columns"
    NO_GAIN = "no further column improves the fit"
    EVERY_COLUMN = "every column is in the model"
    EXACT_FIT = "the model fits y exactly"
    CONSTANT = "y is constant"
    KEPT_FIT = "the kept columns fit y exactly"
    UNCORRELATED = "no column is correlated with y"


@dataclass(frozen=True)
class RegularizationPath:
    """The fits at a sequence of alphas or sizes. `regularization_path` describes the attributes."""

    alphas: Floats
    sizes: Ints
    converged: Bools
    gaps: Floats
    ending: Ending
    size_limit: int = field(repr=False)  # the most penalised columns that a model could have
    models: Models = field(repr=False)  # their penalised columns come first
    scales: Floats = field(repr=False)  # what standardised those
    sweeps: Ints = field(repr=False)
    _least_singular_value: Callable[[Ints], float] = field(repr=False)
    _p: int = field(repr=False)

    @property
    def stop_reason(self) -> str:
        return self.ending.value.format(size_limit=self.size_limit)

    @property
    def intercepts(self) -> Floats:
        return self.models.intercepts

    @cached_property
    def coefs(self) -> Floats:
        return self.models.dense(self._p)

    @cached_property
    def min_singular_values(self) -> Floats:
        supports = map(np.flatnonzero, self.models.values[: len(self.scales)].T)
        return np.array([self._least_singular_value(s) if len(s) else np.nan for s in supports])


def assemble(
    problem: Problem, alphas: Floats, fits: Fits, rows: Ints, ending: Ending, size_limit: int
) -> RegularizationPath:
    columns, standard = fits.table(rows, problem.p)
    return RegularizationPath(
        alphas=alphas,
        sizes=fits.sizes[rows],
        converged=fits.converged[rows],
        gaps=fits.gaps[rows] * problem.spread**2,
        ending=ending,
        size_limit=size_limit,
        models=problem.in_data_units(columns, standard),
        scales=problem.scale[columns],
        sweeps=fits.sweeps[rows],
        _least_singular_value=problem.design.least_singular_value(columns),
        _p=problem.p,
    )


def warn_if_unfinished(path: RegularizationPath, max_iter: int, time_limit: float) -> None:
    total = len(path.alphas)
    if count := np.count_nonzero(~path.converged):
        _warn(f"{count} of {total} fits did not converge in max_iter={max_iter} sweeps")
    if count := np.count_nonzero(path.gaps > 0):
        _warn(
            f"{count} of {total} fits were not proved optimal in time_limit={time_limit} "
            f"seconds; the largest remaining gap is {path.gaps.max():.3g}"
        )


def _warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and rarely needed

    warnings.warn(message, ConvergenceWarning, stacklevel=5)
