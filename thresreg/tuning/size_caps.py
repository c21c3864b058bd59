"""How large the models may be that an estimator chooses among."""

import math

import numpy as np

from thresreg.solver.problem import Scaling
from thresreg.tuning.criteria import Criterion
from thresreg.tuning.paths import PathPlan
from thresreg.tuning.training_data import TrainingData

EARLY_CAPS = (100, 400, 1600, 3200, 6400)
SWAP_CAP = 250  # an extra early cap for the swap search, whose cost rises most steeply
GROUPS_CAP = 50  # and one for groups, in columns
LEAST_GROUPS = 10  # no early cap allows fewer groups
ELASTIC_NET_CAP = 400  # its best model often has more columns than there are rows


def most_parameters(training: TrainingData, criterion: Criterion) -> int:
    """Half the rows. On wide data a BIC gets fewer, or it would pick a saturated model."""
    n, p = criterion.n, training.problem.scaling.p
    divisor = max(2, np.log(p)) if criterion.by_information and p > n / 2 else 2
    return max(1, int(n / divisor))


def size_caps(training: TrainingData, plan: PathPlan, criterion: Criterion) -> list[int]:
    """Limits on the model size, to be tried in turn until the best model lies well within one.

    This saves time, most of which goes on a path's largest, overfitted models.
    """
    if plan.options.max_size is not None:
        return [plan.options.max_size]
    scaling, penalty = training.problem.scaling, plan.penalty()
    last = most_parameters(training, criterion)
    if penalty.convex and plan.shrinkage and not criterion.by_information:
        last = max(last, ELASTIC_NET_CAP)
    early = list(EARLY_CAPS)
    if penalty.best_subset:
        early += criterion.family.tuning.small_caps
        early += [SWAP_CAP] if plan.options.search == "swap" else []
    early = [cap for cap in early if cap < scaling.p]
    if scaling.group_ranks is not None:
        early = _in_groups([*early, GROUPS_CAP] if penalty.best_subset else early, scaling)
    return [cap for cap in sorted(early) if cap < last] + [last]


def _in_groups(caps: list[int], scaling: Scaling) -> list[int]:
    """A cap that leaves out few groups saves less than fitting the paths again would cost."""
    counts = {max(math.ceil(cap / scaling.mean_rank), LEAST_GROUPS) for cap in caps}
    return [count for count in counts if 3 * count < scaling.usable]
