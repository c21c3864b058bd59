"""Times to an event, some of them censored, whose log hazard is linear: Cox's model.

y has a column of times, one that is 1 for an event and 0 for a censored time, and optionally one
of whole numbers for the strata. The loss is in likelihood/partial.py.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Elementwise, Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.families.base import LARGEST_ETA, Family, Wording

TIME, EVENT, STRATUM = 0, 1, 2
TIES = ("efron", "breslow")
MOST_STEPS = 10_000  # in one tie of counted rows; more would move its mean loss by under 1e-3


def strata_of(y: Floats) -> Floats:
    return y[:, STRATUM] if y.shape[1] > STRATUM else np.zeros(len(y))


def dense_ranks(first: Floats, second: Floats) -> Ints:
    """From 0, by the first key and then by the second. Equal rows share a rank."""
    return np.unique(first + 1j * second, return_inverse=True)[1]  # complex numbers sort that way


def latest_first(y: Floats) -> Ints:
    """The order in which each risk set is a run of rows from its stratum's first.

    A row that is censored at the time of an event was at risk of it, and so comes before it.
    """
    return np.lexsort((y[:, EVENT], -y[:, TIME], strata_of(y)))


def mean_time(eta: Elementwise) -> Elementwise:
    """Where the baseline hazard is 1, as it is in a study."""
    return np.exp(np.minimum(-eta, LARGEST_ETA))


def log_hazard(mean: Elementwise) -> Elementwise:
    return -np.log(mean)


def variance(mean: Elementwise) -> Elementwise:
    return mean**2


def draw(rng: np.random.Generator, mean: Floats) -> Floats:
    """Times of events, before any censoring."""
    return rng.exponential(mean)


def check_values(y: Floats) -> None:
    times, events = y[:, TIME], y[:, EVENT]
    if (is_other := (events != 0) & (events != 1)).any():
        advice = ""
        if np.isin(times, (0, 1)).all():
            advice = ". Its columns seem to be swapped"
        elif np.isin(events, (1, 2)).all():
            advice = ". If 2 is the event, subtract 1"
        row = is_other.argmax()
        raise InputError(
            "the second column of y must be 1 for an event and 0 for a censored time; "
            f"row {row} has {events[row]:g}{advice}"
        )
    if times.min() < 0:
        row = (times < 0).argmax()
        raise InputError(f"a time cannot be negative; row {row} of y has {times[row]:g}")


def check_fittable(y: Floats) -> None:
    if not y[:, EVENT].any():
        raise InputError("every time in y is censored, and Cox's model needs an event")


# Tied events leave the risk set together, in some equal steps. These give the number of steps from
# each tie's number of rows and their total weight.


def _breslow(rows: Floats, weight: Floats) -> Floats:
    return np.ones(len(rows))


def _efron(rows: Floats, weight: Floats) -> Floats:
    """As in R's coxph, whatever the weights are."""
    return rows


def _efron_for_counts(rows: Floats, weight: Floats) -> Floats:
    """As if each row were written out as often as its weight says."""
    return np.clip(np.round(weight), 1, np.maximum(rows, MOST_STEPS))


def never_falls(y: Floats, x: Floats) -> bool:
    """Every event has the largest x of the rows at risk."""
    ranks, steps = dense_ranks(strata_of(y), x), dense_ranks(strata_of(y), -y[:, TIME])
    largest = np.zeros(len(y), np.int64)
    np.maximum.at(largest, steps, ranks)
    return bool((ranks == np.maximum.accumulate(largest)[steps])[y[:, EVENT] > 0].all())


COX = Family(
    "cox",
    mean=mean_time,
    link=log_hazard,
    variance=variance,
    deviance=None,
    draw=draw,
    check_values=check_values,
    check_fittable=check_fittable,
    words=Wording(
        "Cox",
        error="partial deviance",
        ratio="hazard ratio",
        separated="the model orders the events perfectly, wholly or in some rows",
    ),
    has_times=True,
    tie_steps=_efron,
    never_falls=never_falls,
)


def cox_with(ties: Any, weights_are_counts: bool = False) -> Family:
    if not isinstance(ties, str) or ties not in TIES:
        raise InputError(f'ties must be "efron" or "breslow"; got {ties!r}')
    if ties == "breslow":
        return replace(COX, tie_steps=_breslow)
    return replace(COX, tie_steps=_efron_for_counts) if weights_are_counts else COX


class Baseline(NamedTuple):
    """One stratum's cumulative hazard where eta is 0. That may be far from any row: hence logs."""

    times: Floats  # of the events, each once and in increasing order
    log_hazards: Floats
    last_time: float  # of follow-up, beyond which nothing is known

    def log_hazards_at(self, times: Floats) -> Floats:
        passed = np.searchsorted(self.times, times, side="right")
        return np.append(-np.inf, self.log_hazards)[passed]

    def survival(self, eta: Floats, times: Floats) -> Floats:
        """Rows × times. NaN beyond the last follow-up."""
        log_hazards = self.log_hazards_at(times) + eta[:, None]
        chances = np.exp(-np.exp(np.minimum(log_hazards, LARGEST_ETA)))
        return np.where(times > self.last_time, np.nan, chances)
