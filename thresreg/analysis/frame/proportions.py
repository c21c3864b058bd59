"""A target of proportions, whose weights are their numbers of trials.

Each row becomes one of successes and one of failures, which stay in the same fold. So all that
serves two classes serves these too.
"""

from dataclasses import replace

import numpy as np

from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.frame.roles import Roles
from thresreg.errors import InputError
from thresreg.reading.columns.values import Values
from thresreg.reading.numbers import number_in
from thresreg.solver.families import Family

CLASSES = ("failure", "success")


def has_trials(reader: Values, roles: Roles, family: Family) -> bool:
    """Any two values are two classes, so proportions are three or more from 0 to 1."""
    if not family.has_classes:
        return False
    values = np.array(list(map(number_in, reader.labels(roles.target).names)))
    values = np.unique(values[~np.isnan(values)])
    if len(values) < 3 or not ((values > 0) & (values < 1)).any():
        return False
    if not roles.weights:
        raise InputError(
            f"{roles.target!r} holds proportions; give --weights with their numbers of trials"
        )
    if roles.positive is not None:
        raise InputError(f"--positive is for two classes, and {roles.target!r} holds proportions")
    return True


def as_two_classes(data: ModelFrame) -> ModelFrame:
    assert data.weights is not None
    weights = data.weights[:, None] * np.column_stack([1 - data.y, data.y])
    places, classes = np.nonzero(weights)
    return replace(
        data.take(places),
        target=replace(data.target, classes=CLASSES),
        y=classes.astype(float),
        weights=weights[places, classes],
        groups=places if data.groups is None else data.groups[places],
    )
