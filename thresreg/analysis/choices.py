"""What the user asked of the model, and the estimators that this makes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from thresreg.errors import InputError
from thresreg.estimators.cox import ThresholdedCox, ThresholdedCoxCV
from thresreg.estimators.single import SingleFit, ThresholdedClassifier, ThresholdedRegression
from thresreg.estimators.tuned import ThresholdedClassifierCV, ThresholdedRegressionCV, TunedFit
from thresreg.render.names import method_label
from thresreg.solver.families import Family
from thresreg.solver.penalties import make_penalty

Estimator = SingleFit | TunedFit


@dataclass(frozen=True)
class ModelChoice:
    """One model to fit. Without an alpha or a size, the criterion chooses."""

    penalty: str
    criterion: str = "cv"
    ridge: float | str = 0.0
    shrinkage: float | str = 0.0
    alpha: float | None = None
    size: int | None = None

    def __post_init__(self) -> None:
        has_sizes = make_penalty(self.penalty).best_subset
        if self.alpha is not None and not 0 <= self.alpha < math.inf:
            raise InputError(f"--alpha must be a number, 0 or more; got {self.alpha}")
        if self.size is not None and self.size < 0:
            raise InputError(f"--size must be 0 or more; got {self.size}")
        if self.size is not None and not has_sizes:
            raise InputError(f"--size needs the penalty hard or l0; got {self.penalty}")

    @property
    def penalty_label(self) -> str:
        return method_label(self.penalty)

    @property
    def label(self) -> str:
        return f"Shrunken {self.penalty_label}" if self.shrinkage else self.penalty_label

    @property
    def is_tuned(self) -> bool:
        is_fixed = self.alpha is not None or self.size is not None
        return not is_fixed or "cv" in (self.ridge, self.shrinkage)

    def with_default_shrinkage(self, family: Family) -> "ModelChoice":
        """As in the estimators: a tuned classifier is shrunken, but not the Lasso; and so is a
        tuned Cox model with Hard or L0.
        """
        is_free = self.alpha is None and self.size is None and self.penalty != "lasso"
        is_cox_subset = family.has_times and make_penalty(self.penalty).best_subset
        is_shrunken = is_free and (family.has_classes or is_cox_subset)
        return replace(self, shrinkage="cv") if is_shrunken else self

    def estimator(
        self, family: Family, folds: Any, columns: int, n_jobs: int, **shared: Any
    ) -> Estimator:
        shared |= {"ridge": self.ridge, "shrinkage": self.shrinkage, "size": self.size}
        single: type[SingleFit] = ThresholdedClassifier
        tuned: type[TunedFit] = ThresholdedClassifierCV
        if family.has_times:
            single, tuned = ThresholdedCox, ThresholdedCoxCV
        elif not family.has_classes:
            single, tuned = ThresholdedRegression, ThresholdedRegressionCV
            shared["family"] = family.name
        if not self.is_tuned:
            return single(self.penalty, self.alpha or 0.0, **shared)
        if self.alpha is not None:
            shared |= {"alphas": [self.alpha], "max_size": columns}
        return tuned(self.penalty, folds, criterion=self.criterion, n_jobs=n_jobs, **shared)


@dataclass(frozen=True)
class Choices:
    methods: Sequence[ModelChoice]  # the first gives the model
    folds: int = 5
    splits: int = 0
    seed: int = 0
    n_jobs: int = -1

    def __post_init__(self) -> None:
        ranges = {"folds": (2, 10_000), "splits": (0, 10_000), "seed": (0, 2**32 - 1)}
        for name, (least, most) in ranges.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"--{name} must be from {least} to {most:,}")
        if self.n_jobs == 0:
            raise InputError("--n-jobs must be a number of threads, or -1 for one on each core")
