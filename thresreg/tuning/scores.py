"""The one record of how some candidates fared."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from thresreg.arrays import Floats
from thresreg.tuning.conventions import Conventions


@dataclass(frozen=True)
class Scores:
    """Each array has an entry for each candidate, and the simplest candidates come first."""

    values: Floats  # lower is better; NaN for a candidate that some fold did not reach
    standard_errors: Floats  # 0 for a criterion that has none
    fold_errors: Floats  # candidates × folds
    tolerance: float = 0.0  # values this close count as equal

    @property
    def least(self) -> float:
        return float(np.nanmin(self.values))

    @property
    def reached(self) -> int:
        """How many candidates there are up to the last one that has a score."""
        return int(np.flatnonzero(~np.isnan(self.values)).max(initial=-1)) + 1


def without_folds(values: Floats) -> Scores:
    return Scores(values, np.zeros(len(values)), np.empty((len(values), 0)))


def from_folds(
    errors: Sequence[Floats], count: int, rows: Sequence[int], conventions: Conventions
) -> Scores:
    """The mean errors of `count` candidates, from each fold's errors, which may end early.

    `rows` counts those that each fold held out. One fold alone gives no standard errors.
    """
    table = np.full((len(errors), count), np.nan)
    for row, own in zip(table, errors, strict=True):
        row[: len(own)] = own[:count]
    weights = np.array(rows) if conventions.weighs_folds else np.ones(len(rows))
    standard_errors = np.zeros(count)
    with np.errstate(over="ignore", invalid="ignore"):  # a Poisson deviance can be huge
        if len(table) > 1:
            standard_errors = np.std(table, axis=0, ddof=1) / np.sqrt(len(table))
        means = np.sum(weights[:, None] * table, axis=0) / weights.sum()
    return Scores(means, standard_errors, table.T)


def joined(parts: Sequence[Scores]) -> Scores:
    """The candidates of all the parts, which must have the same folds."""
    return Scores(
        np.concatenate([part.values for part in parts]),
        np.concatenate([part.standard_errors for part in parts]),
        np.vstack([part.fold_errors for part in parts]),
    )
