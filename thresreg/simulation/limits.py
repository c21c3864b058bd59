"""Whether a limit on tuning held a method back: found by trying a wider one.

A choice at the edge of a grid proves nothing, since the fit may be the same beyond it. So the
method is tuned again with more room, and the share of its risk that this removes is recorded.
"""

import warnings
from contextlib import suppress

import numpy as np

from thresreg.simulation.data import Trials
from thresreg.simulation.fit import Fit, as_fit
from thresreg.simulation.sample import Sample
from thresreg.solver.ridge import Refit

TRIED_REPLICATES = 10  # the first ones only: a wider path can cost several times the narrow one


def _gain(fit: Fit, wider: Fit, sample: Sample) -> float:
    """At most 1, and cut off at -1 so that one bad replicate cannot hide the others."""
    before = sample.risk(fit)
    return max(1 - sample.risk(wider) / before, -1.0) if before > 0 else 0.0


def gains_beyond_limits(trials: Trials, fit: Fit, sample: Sample, method: str) -> dict[str, float]:
    """By the config key of each limit that the method says it met."""
    gains = {}
    if sample.replicate < TRIED_REPLICATES:
        for key, wider in list(trials.items()):
            full_key = key if key.startswith("grid.") else f"method.{method}.{key}"
            # A method that refuses the wider value was at its natural bound.
            with warnings.catch_warnings(action="ignore"), suppress(Exception):
                gains[full_key] = _gain(fit, as_fit(wider(), sample.X), sample)
    return gains


def gain_beyond_ridge_grid(refit: Refit, largest: float, sample: Sample) -> dict[str, float]:
    """For a refit that chose the largest ridge parameter on offer."""
    if sample.replicate >= TRIED_REPLICATES:
        return {}
    models = refit.at(largest * np.geomspace(1, 1000, 16))
    knows_truth = sample.setting.ridge.tuning == "truth"
    errors = sample.prediction_errors(models) if knows_truth else sample.validation_errors(models)
    chosen, wider = (Fit(sample.setting.p, models.pick(int(i))) for i in (0, errors.argmin()))
    return {"ridge.max": _gain(chosen, wider, sample)}
