"""Whether held-out predictions are of the right size, and not only in the right order."""

import numpy as np

from thresreg.analysis.held_out import HeldOut
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.data.concordance import time_order
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.families.cox import EVENT, TIME
from thresreg.solver.ridge import make_refit

THIRDS = ("Low", "Middle", "High")
MOST_GROUPS, FEWEST_ROWS = 10, 15  # in a group
ROUNDING = 1e-6  # of a linear predictor


def _equal_groups(values: Floats, weights: Floats, count: int) -> Ints:
    ranks = np.unique(values, return_inverse=True)[1]
    shares = np.bincount(ranks, weights) / weights.sum()
    middles = np.cumsum(shares) - shares / 2
    return np.minimum(count * middles[ranks], count - 1).astype(np.int64)


def rates(held_out: HeldOut) -> Floats:
    """The predicted means, for an exposure of 1."""
    offset = held_out.data.offset
    return (
        held_out.expected if offset is None else held_out.expected / np.exp(offset[held_out.places])
    )


def risk_groups(held_out: HeldOut) -> Ints:
    """Numbered from the lowest predictions. Equal ones share a group, so a group may be empty.

    In Cox's model they are thirds of each fold, whose model has a scale of its own.
    """
    weights = held_out.shares
    if not held_out.data.target.follow_up:
        count = int(np.clip(weights.sum() // FEWEST_ROWS, 2, MOST_GROUPS))
        return _equal_groups(rates(held_out).astype(np.float32), weights, count)  # less rounding
    groups = np.empty(len(weights), np.int64)
    for rows in held_out.rows_by_fold:
        groups[rows] = _equal_groups(held_out.linear[rows], weights[rows], len(THIRDS))
    return groups


def kaplan_meier(y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct times, survival just after each, and Greenwood's variance of its logarithm."""
    times, places = np.unique(y[:, TIME], return_inverse=True)
    events = np.bincount(places, weights * y[:, EVENT])
    at_risk = np.cumsum(np.bincount(places, weights)[::-1])[::-1]
    survivors = np.maximum(at_risk - events, 0)
    with np.errstate(divide="ignore"):
        return times, np.cumprod(survivors / at_risk), np.cumsum(events / at_risk / survivors)


def brier_score(held_out: HeldOut) -> float:
    """The mean squared error of the predicted risks.

    In Cox's model a row that is censored before the horizon is left out, and each other row is
    weighted by the inverse of its chance of staying uncensored for as long as it had to.
    """
    y, weights, risks = held_out.y, held_out.shares, held_out.risks
    if not held_out.data.target.follow_up:
        return float(np.average((y - risks) ** 2, weights=weights))
    is_within = y[:, TIME] <= held_out.data.horizon
    if is_within.all():
        return np.nan
    order = time_order(y)
    _, uncensored, _ = kaplan_meier(np.column_stack([order, 1 - y[:, EVENT]]), weights)
    chances = uncensored[np.minimum(order, order[is_within].max())]
    errors = np.where(is_within, y[:, EVENT] * (1 - risks) ** 2, risks**2)
    return float(np.average(errors / chances, weights=weights))


def calibration_slope(held_out: HeldOut, baseline: HeldOut) -> float:
    """Of the family's regression of the target on the linear predictor. NaN if it has none.

    The empty model's predictor is taken off first. It is lowest in the fold whose own rows are
    highest, which would pull the slope down.
    """
    data, x = held_out.data, held_out.linear - baseline.linear
    family, y = data.target.family, held_out.y
    if np.ptp(x) <= ROUNDING * (np.ptp(y) if family.is_least_squares else 1):
        return np.nan
    y = held_out.times_by_fold if family.has_times else y
    offset = None if data.offset is None else data.offset[held_out.places]
    try:
        problem = make_problem(
            x[:, None], y, sample_weight=held_out.weights, family=family, offset=offset
        )
    except InputError:  # x is too far out for a fit
        return np.nan
    model, unbounded = make_refit(problem, np.arange(1)).quietly_at(np.zeros(1))
    return np.nan if unbounded.any() or not model.values.any() else float(model.values[0, 0])
