"""Fitting each categorical column as one group, so that no fit depends on a reference level.

A group's fit does not depend on its coding, except for a level that its rows lack, as a fold's may.
That level would be priced as the reference is. With an indicator for every level, it gets an
average of the other levels' effects.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.analysis.choices import Estimator
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.arrays import Floats
from thresreg.estimators.cox import ProportionalHazards


@dataclass(frozen=True)
class WholeFactors:
    data: ModelFrame

    @cached_property
    def _factors(self) -> list[slice]:
        """The terms of each column that is penalised, and has three or more levels."""
        data = self.data
        factors = np.ones(len(data.terms)) if data.penalty_factors is None else data.penalty_factors
        return [
            terms
            for _, terms in data.spans
            if terms.stop - terms.start > 1
            and terms.start not in data.keep
            and 0 < factors[terms.start] < np.inf
        ]

    def with_references(self, X: Floats) -> Floats:
        """Their indicators come after all the terms."""
        return np.column_stack([X, *(1 - X[:, terms].sum(axis=1) for terms in self._factors)])

    @property
    def options(self) -> dict[str, Any]:
        """For an estimator of those columns."""
        data = self.data
        like = [*range(len(data.terms)), *(terms.start for terms in self._factors)]
        factors = None if data.penalty_factors is None else data.penalty_factors[like]
        return {"column_groups": [data.owners[j] for j in like], "penalty_factors": factors}

    def against_references(self, model: Estimator) -> Estimator:
        """Rewrite the fitted model in the frame's own terms. Its predictions stay as they are."""
        coef, references = np.split(model.coef_, [len(self.data.terms)])
        for terms, reference in zip(self._factors, references, strict=True):
            coef[terms] -= reference
        model.coef_, model.support_, shift = coef, np.flatnonzero(coef), float(references.sum())
        if isinstance(model, ProportionalHazards):
            for label, (times, log_hazards, last_time) in model.baselines_.items():
                model.baselines_[label] = times, log_hazards + shift, last_time
        else:
            model.intercept_ += shift
        return model
