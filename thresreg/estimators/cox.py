"""The estimators of Cox's model: how they read times and strata, and what they predict."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.estimators.base import WITH_OFFSET, LinearBase, Response
from thresreg.estimators.inputs import read_design, refuse_missing_response
from thresreg.estimators.single import SingleFit
from thresreg.estimators.tuned import TunedFit
from thresreg.phrases import listed
from thresreg.pickles import public
from thresreg.solver.data.concordance import concordance_of
from thresreg.solver.data.inputs import as_weights
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.data.survival_inputs import (
    as_survival,
    as_times,
    refuse_no_intercept,
    stratum_labels,
)
from thresreg.solver.families import Family
from thresreg.solver.families.cox import Baseline, cox_with
from thresreg.solver.penalties import make_penalty

WITH_STRATA = WITH_OFFSET | {"strata": True}


@dataclass(eq=False, repr=False, kw_only=True)
class ProportionalHazards(LinearBase):
    ties: str = "efron"

    __metadata_request__fit = __metadata_request__score = WITH_STRATA

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags

    def _family(self) -> Family:
        return cox_with(self.ties, weights_are_counts=self.weighting == "counts")

    def _read_response(self, y: Any, sample_weight: Any) -> Response:
        """y comes from `_read_rows`."""
        return Response(y, self._family())

    def _read_rows(self, X: Any, y: Any, strata: Any) -> tuple[Floats, Sequence[Any]]:
        refuse_missing_response(y)
        refuse_no_intercept(self.fit_intercept)
        has_rows = len(getattr(X, "shape", ())) == 2
        n = X.shape[0] if has_rows else read_design(self, X, reset=True).shape[0]
        return as_survival(y, strata, n)

    def _with_baselines(
        self, X: Any, y: Floats, labels: Sequence[Any], sample_weight: Any, offset: Any
    ) -> Self:
        """Plain tuples, so that a pickle names no private class."""
        risk_sets = RiskSets(self._family(), y, as_weights(sample_weight, len(y)))
        baselines = risk_sets.baselines(self._linear_predictor(X, offset))
        self.baselines_: dict[Any, tuple[Floats, Floats, float]] = {
            labels[number]: (own.times, own.log_hazards, own.last_time)
            for number, own in baselines.items()
        }
        return self

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The log of each row's hazard, relative to a row of zeros in its stratum."""
        return self._linear_predictor(X, offset)

    def predict_survival(
        self, X: Any, times: Any, offset: Any = None, strata: Any = None
    ) -> Floats:
        """The chance of no event up to each time, of shape (n_samples, n_times).

        It is NaN, with a warning, beyond the last follow-up in the row's stratum.
        """
        eta, times = self._linear_predictor(X, offset), as_times(times)
        chances, ends = np.empty((len(eta), len(times))), []
        for label, rows in self._rows_by_stratum(strata, len(eta)).items():
            baseline = Baseline(*self.baselines_[label])
            chances[rows] = baseline.survival(eta[rows], times)
            ends.append(baseline.last_time)
        if times.max() > min(ends):
            where = "" if strata is None else " in one of these strata"
            warnings.warn(
                f"follow-up{where} ended at {min(ends):g}, so survival at any later time is NaN",
                stacklevel=2,
            )
        return chances

    def _rows_by_stratum(self, strata: Any, n: int) -> dict[Any, list[int]]:
        has_strata = None not in self.baselines_
        if has_strata != (strata is not None):
            advice = "with strata: give each row's" if has_strata else "without strata"
            raise InputError(f"the model was fitted {advice}")
        found: dict[Any, list[int]] = {}
        for row, label in enumerate(stratum_labels(strata, n) if has_strata else [None] * n):
            if label not in self.baselines_:
                known = listed([repr(own) for own in self.baselines_])
                raise InputError(
                    f"the stratum {label!r} at row {row} has no baseline hazard, since the model "
                    f"was fitted on {known}"
                )
            found.setdefault(label, []).append(row)
        return found

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None, strata: Any = None
    ) -> float:
        """Harrell's concordance of `predict`, among pairs of rows in the same stratum."""
        eta = self._linear_predictor(X, offset)
        if strata is None and None not in self.baselines_:
            warnings.warn(
                "the model was fitted with strata, and is now scored on pairs from any of them: "
                "give these rows' strata. A search or cross-validation passes them on only with "
                "sklearn.set_config(enable_metadata_routing=True)",
                stacklevel=2,
            )
        y, _ = as_survival(y, strata, len(eta))
        found = concordance_of(y, eta, as_weights(sample_weight, len(y)))
        if np.isnan(found):
            warnings.warn("no row outlasts an event, so the concordance is NaN", stacklevel=2)
        return found


@public
@dataclass(eq=False, repr=False)
class ThresholdedCox(ProportionalHazards, SingleFit):
    """Cox's proportional hazards model, with the penalties of `ThresholdedRegression`.

    The loss is minus the log partial likelihood over n. The parameters and attributes are the
    regressor's, and `coef_` is on the log hazard. In place of `family` there is:

    ties : "efron" or "breslow".

    baselines_ : by stratum (None without strata): its distinct event times, the log of its
        cumulative hazard at each for a row of zeros, and its last time of follow-up.
    """

    def fit(
        self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None, strata: Any = None
    ) -> Self:
        """y has two columns, time and event, or is scikit-survival's structured array."""
        y, labels = self._read_rows(X, y, strata)
        super().fit(X, y, sample_weight, offset)
        return self._with_baselines(X, y, labels, sample_weight, offset)


@public
@dataclass(eq=False, repr=False, kw_only=True)
class ThresholdedCoxCV(ProportionalHazards, TunedFit):
    """`ThresholdedCox`, tuned as `ThresholdedClassifierCV` is, with the same attributes.

    By default Hard and L0 tune the size and the shrinkage, and the other penalties have no
    shrinkage. A number of folds is balanced on the events. A fold is scored by the partial deviance
    of all rows less that of its training rows.
    """

    shrinkage: Any = None

    def _amounts(self) -> Any:
        if self.shrinkage is None:
            return "cv" if make_penalty(self.penalty).best_subset else 0.0
        return self.shrinkage

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        groups: Any = None,
        offset: Any = None,
        strata: Any = None,
    ) -> Self:
        """y has two columns, time and event, or is scikit-survival's structured array."""
        y, labels = self._read_rows(X, y, strata)
        super().fit(X, y, sample_weight, groups, offset)
        return self._with_baselines(X, y, labels, sample_weight, offset)
