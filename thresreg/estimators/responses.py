"""How regressors and classifiers differ: in the y that they take, and in what they predict."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_expit
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import column_or_1d

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.estimators.base import WITH_OFFSET, LinearBase, Response
from thresreg.estimators.inputs import is_amount, read_response, refuse_missing_response
from thresreg.phrases import listed
from thresreg.solver.data.inputs import as_weights
from thresreg.solver.families import BINOMIAL, Family, family_named


@dataclass(eq=False, repr=False, kw_only=True)
class Regressor(RegressorMixin, LinearBase):
    family: str = "gaussian"

    def _family(self) -> Family:
        family = family_named(self.family)
        if family.has_times:
            raise InputError('for family="cox", use ThresholdedCox or ThresholdedCoxCV')
        return family

    def _read_response(self, y: Any, sample_weight: Any) -> Response:
        family = self._family()
        return Response(read_response(y), family)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family != "gaussian"
        return tags

    def predict(self, X: Any, offset: Any = None) -> Floats:
        """The mean of y in each row. With an offset of 0, a Poisson model gives the rate."""
        return self._family().mean(self._linear_predictor(X, offset))

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The R² of `predict`."""
        return float(r2_score(y, _predictions(self, X, offset), sample_weight=sample_weight))


@dataclass(eq=False, repr=False, kw_only=True)
class Classifier(ClassifierMixin, LinearBase):
    class_weight: Any = None

    __metadata_request__decision_function = WITH_OFFSET
    __metadata_request__predict_proba = __metadata_request__predict_log_proba = WITH_OFFSET

    def _family(self) -> Family:
        return BINOMIAL

    def _read_response(self, y: Any, sample_weight: Any) -> Response:
        refuse_missing_response(y)
        labels = column_or_1d(y, warn=True)
        _refuse_missing_labels(labels)
        if (
            labels.dtype.kind == "f"
            and 0 <= labels.min() <= labels.max() <= 1
            and (labels % 1).any()
        ):
            raise InputError(
                "Unknown label type: y holds continuous proportions. For those, use "
                'ThresholdedRegression(family="binomial"), with the trials as sample_weight'
            )
        check_classification_targets(labels)
        self.classes_, codes = np.unique(labels, return_inverse=True)
        names = listed([repr(label) for label in self.classes_.tolist()])
        if len(self.classes_) == 1:
            raise InputError(f"y holds only one class, {names}, and a classifier needs two")
        if len(self.classes_) > 2:
            raise InputError(
                f"Only binary classification is supported. y has {len(self.classes_)} classes "
                f"({names}): wrap the classifier in sklearn.multiclass.OneVsRestClassifier"
            )
        by_class = self._class_weights(np.bincount(codes, as_weights(sample_weight, len(codes))))
        by_row = None if by_class is None else by_class[codes]
        return Response(codes.astype(float), BINOMIAL, by_row)

    def _class_weights(self, totals: Any) -> Floats | None:
        given, classes = self.class_weight, self.classes_.tolist()
        if given is None:
            return None
        if isinstance(given, str) and given == "balanced":
            return totals[::-1] if totals.all() else None
        if not isinstance(given, Mapping) or not all(map(is_amount, given.values())):
            raise InputError(
                f'class_weight must be "balanced" or a dict of weights by class; got {given!r}'
            )
        if unknown := [label for label in given if label not in classes]:
            raise InputError(f"class_weight names {unknown[0]!r}, but the classes are {classes}")
        return np.array([given.get(label, 1.0) for label in classes], dtype=float)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def decision_function(self, X: Any, offset: Any = None) -> Floats:
        """The log odds of `classes_[1]`."""
        return self._linear_predictor(X, offset)

    def predict_proba(self, X: Any, offset: Any = None) -> Floats:
        """A column for each of `classes_`."""
        log_odds = self.decision_function(X, offset)
        return BINOMIAL.mean(np.column_stack([-log_odds, log_odds]))

    def predict_log_proba(self, X: Any, offset: Any = None) -> Floats:
        """The logarithm of `predict_proba`, accurate even where that rounds to 0 or 1."""
        log_odds = self.decision_function(X, offset)
        return log_expit(np.column_stack([-log_odds, log_odds]))

    def predict(self, X: Any, offset: Any = None) -> Any:
        """The likelier class."""
        is_second = self.decision_function(X, offset) > 0
        return self.classes_[is_second.astype(int)]

    def score(self, X: Any, y: Any, sample_weight: Any = None, offset: Any = None) -> float:
        """The accuracy of `predict`."""
        return float(accuracy_score(y, _predictions(self, X, offset), sample_weight=sample_weight))


def _predictions(model: Regressor | Classifier, X: Any, offset: Any) -> Any:
    """A subclass's own `predict` may take no offset."""
    return model.predict(X) if offset is None else model.predict(X, offset)


def _refuse_missing_labels(labels: Any) -> None:
    if labels.dtype.kind == "f":
        read_response(labels)
    elif labels.dtype.kind == "O":
        import pandas as pd  # slow to import

        if (missing := pd.isna(labels)).any():
            raise InputError(f"y has no class at row {missing.argmax()}")
