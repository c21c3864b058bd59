"""The thresholds that a path goes through by default.

Without penalty factors they fall evenly, on a log scale, from the one at which the first column
enters. Columns with far larger factors start to enter only at far lower thresholds, so they get a
tier of their own: a further stretch of the grid, which starts where they could first enter.
"""

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Scaling

# Warm starts follow the default grid, continued as far down as a fit can be resolved.
LADDER = 0.01 ** (np.arange(300) / 99)
TIER_RATIO = 0.1  # a tier starts below this share of the start of the one before


def tier_tops(scaling: Scaling, penalty: Penalty, top: float, largest_product: float) -> Floats:
    """The threshold at which each tier starts. The first is `top`, where the first column enters.

    A column could first enter where it would if it had the largest product with y. Only as many of
    the least factors count as a model can have columns, since those columns alone can fit y.
    """
    tops = [top]
    if scaling.has_unequal_factors and top > 0:
        least_factors = np.sort(scaling.factors[scaling.scale > 0])[: scaling.rank]
        for factor in np.unique(least_factors).tolist():
            entry = penalty.threshold(penalty.alpha_at(largest_product, factor))
            if 0 < entry < TIER_RATIO * tops[-1]:
                tops.append(entry)
    return np.array(tops)


def ladder_from(tops: Floats, shares: Floats = LADDER) -> Floats:
    """These decreasing shares of each tier's top, as far as the top of the next tier."""
    rungs = tops[:, None] * shares
    return rungs[rungs > np.r_[tops[1:], -1.0][:, None]]


def alpha_grid(tops: Floats, penalty: Penalty, options: PathOptions) -> Floats:
    """Log-spaced thresholds that take each tier down to `alpha_min_ratio` of its top, as alphas."""
    count, ratio = options.n_alphas if tops[0] > 0 else 1, options.alpha_min_ratio
    # Depths are powers of the ratio. A tier ends at a depth of 1, or where the next one starts.
    depths = np.minimum(np.log(tops[1:] / tops[:-1]) / np.log(ratio), 1)
    starts = np.r_[0, depths.cumsum()]
    places = (starts[-1] + 1) * (np.arange(count) / max(count - 1, 1))
    tiers = starts.searchsorted(places, side="right") - 1
    thresholds = tops[tiers] * ratio ** (places - starts[tiers])
    return np.array([penalty.alpha_at(threshold) for threshold in thresholds.tolist()])
