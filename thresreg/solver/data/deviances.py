"""How well linear predictors fit some rows, in any family. For least squares, squared errors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.families import Family


class Predicted(NamedTuple):
    """Some rows, with one linear predictor or with a column for each of several."""

    y: Floats
    eta: Floats
    weights: Floats | None = None

    def weight_of_each(self) -> Floats:
        return np.ones(len(self.y)) if self.weights is None else self.weights


def deviances(family: Family, rows: Predicted) -> Floats:
    """In the shape of eta."""
    y, eta, weights = rows
    if family.deviance is None:
        return np.apply_along_axis(RiskSets(family, y, weights).deviances, 0, eta)
    return np.asarray(family.deviance(y if eta.ndim == 1 else y[:, None], eta))


def mean_deviances(family: Family, rows: Predicted) -> Floats:
    """For each of several linear predictors."""
    if family.deviance is not None:
        return np.average(deviances(family, rows), axis=0, weights=rows.weights)
    return RiskSets(family, rows.y, rows.weights).mean_deviances(rows.eta)


def held_out_deviances(
    family: Family, test: Predicted, training_rows: Callable[[], Predicted]
) -> Floats:
    """What the test rows add to the deviance of the training rows, over their weight.

    That is their own mean deviance, except in Cox's model (Verweij and van Houwelingen, 1993).
    There the test rows' own risk sets would be too small, and might hold no event at all.
    """
    if not family.has_times:
        return mean_deviances(family, test)
    train = training_rows()
    weights = train.weight_of_each(), test.weight_of_each()
    y, eta = np.concatenate([train.y, test.y]), np.concatenate([train.eta, test.eta])
    of_both = mean_deviances(family, Predicted(y, eta, np.concatenate(weights)))
    ratio = weights[0].sum() / weights[1].sum()
    return of_both + ratio * (of_both - mean_deviances(family, train))


def plain_response(family: Family, y: Floats, weights: Floats | None = None) -> Floats:
    """One number for each row, whose product with a centred column is that column's score."""
    return RiskSets(family, y, weights).residuals(np.zeros(len(y))) if family.has_times else y
