"""Whether a limit on tuning changed a method's results: found by trying a wider one.

A choice at the edge of a grid proves nothing, since the fit may be the same beyond it. So in every
replicate that meets a limit, the method is tuned again with more room. The row's `limits` then
holds, under the limit's config key, the share of the risk that this removed, or NaN if the trial
failed. Under `change_label`, it holds each measure that changed.
"""

from collections.abc import Mapping
from typing import Literal

import numpy as np

from thresreg.simulation.fit import Fit
from thresreg.simulation.sample import Sample
from thresreg.solver.ridge import LikelihoodRefit, Refit
from thresreg.tuning import rules
from thresreg.tuning.scores import without_folds

SEPARATOR = "\t"


def change_label(key: str, measure: str, side: Literal["before", "after"]) -> str:
    return SEPARATOR.join([key, measure, side])


def gain_in_risk(fit: Fit, wider: Fit, sample: Sample) -> float:
    """At most 1, and cut off at -1 so that one bad replicate cannot hide the others."""
    before = sample.risk(fit)
    return max(1 - sample.risk(wider) / before, -1.0) if before > sample.negligible_error else 0.0


def changed_measures(
    key: str, before: Mapping[str, float], after: Mapping[str, float]
) -> dict[str, float]:
    changes = {}
    for name in before.keys() & after.keys():
        if abs(after[name] - before[name]) > 1e-6 * abs(before[name]):  # never true of a NaN
            changes[change_label(key, name, "before")] = before[name]
            changes[change_label(key, name, "after")] = after[name]
    return dict(sorted(changes.items()))


def gain_beyond_ridge_grid(
    refit: Refit | LikelihoodRefit, largest: float, sample: Sample
) -> dict[str, float]:
    """For a refit that chose the largest ridge parameter on offer."""
    setting = sample.setting
    models = refit.at(largest * np.geomspace(1, 1000, 16))
    best = rules.lowest(without_folds(sample.ridge_scores(models)))
    chosen, wider = (Fit(setting.p, models.pick(i), family=setting.family) for i in (0, best))
    return {"ridge.max": gain_in_risk(chosen, wider, sample)}
