"""The measure that follows one coefficient: its estimate, its error and its interval."""

from typing import Annotated

import numpy as np
from pydantic import Field

from thresreg.simulation.data import Data, SimulatedData, standard_problem
from thresreg.simulation.fit import Fit
from thresreg.simulation.options import Count, checked
from thresreg.simulation.uncertainty import Uncertainty, usual_uncertainty

ESTIMAND_PARTS = ("estimate", "error", "selected", "se", "covered", "width")
LEVEL = 0.95


def uncertainty_of(fit: Fit, data: Data) -> Uncertainty:
    assert fit.linear is not None
    if not fit.is_built_in:
        return fit.uncertainty or Uncertainty()
    return usual_uncertainty(data.shared(standard_problem), data.X, data.y, fit.linear.columns)


@checked
class Estimand:
    coefficient: Count  # counted from 1
    level: Annotated[float, Field(strict=True, gt=0, lt=1)] = LEVEL

    def __call__(self, fit: Fit, data: Data) -> dict[str, float]:
        if fit.coef is None:
            return dict.fromkeys(ESTIMAND_PARTS, np.nan)
        column, uncertainty = self.coefficient - 1, uncertainty_of(fit, data)
        estimate = float(fit.coef[column])
        truth = float(data.beta[column]) if isinstance(data, SimulatedData) else np.nan
        lower, upper = uncertainty.interval(column, estimate, self.level)
        rounding = 1e-10 * abs(truth)  # an exact fit has an interval of no width
        covers = lower - rounding <= truth <= upper + rounding
        return {
            "estimate": estimate,
            "error": estimate - truth,
            "selected": float(estimate != 0),
            "se": uncertainty.standard_error(column),
            "covered": np.nan if np.isnan([lower, upper, truth]).any() else float(covers),
            "width": upper - lower,
        }
