"""The columns of times, events and strata, as the y of Cox's model."""

import numpy as np

from thresreg.analysis.frame.target import FEWEST_IN_CLASS, FollowUp, ordered_classes
from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.phrases import listed
from thresreg.reading.columns.column_types import Column
from thresreg.reading.numbers import number_in

NO_EVENT = ("alive", "cens", "living", "no", "surviv")  # how such a label starts


def _event_label(column: Column, counts: dict[str, int], positive: str | None) -> str:
    """Of two values the later in order, as 1 is after 0 and R's 2 after 1, unless it denies one."""
    labels = ordered_classes(list(counts), column.sheet.columns[column.name], positive)
    if positive is not None:
        return labels[-1]
    values = listed([f"{label!r} ({counts[label]:,})" for label in labels])
    if len(labels) == 1 and number_in(labels[0]) == 0:
        raise InputError(f"Cox's model needs events, and {column.name!r} has only {values}")
    if len(labels) > 2 or (len(labels) == 1 and number_in(labels[0]) != 1):
        raise InputError(
            f"{column.name!r} has {values}; give --positive to say which is the event, and any "
            "other counts as censored"
        )
    return max(labels[::-1], key=lambda label: not label.casefold().startswith(NO_EVENT))


def read_follow_up(
    times: Column,
    events: Column,
    strata: Column | None,
    used: Bools,
    positive: str | None,
    repeats: Floats | None,
) -> tuple[Floats, FollowUp]:
    assert events.labels is not None
    times.refuse(used & (times.values < 0), "the time {} is negative")
    labels = events.labels
    counts = labels.counts(used, repeats)
    label = _event_label(events, counts, positive)
    if counts[label] < FEWEST_IN_CLASS:
        raise InputError(
            f"cross-validation needs {FEWEST_IN_CLASS} events, and {label!r} in {events.name!r} "
            f"has {counts[label]}"
        )
    censored = tuple(other for other in counts if other != label)
    if len(censored) > 1:
        events.sheet.context.notes.doubt(
            "All other values of {} count as censored. If one is a competing event, the hazard "
            "ratios are specific to this cause, and predicted survival ignores that risk.",
            events.name,
        )
    names, numbers = np.array([], str), np.zeros(used.sum(), int)
    if strata is not None and strata.labels is not None:
        by_row = np.array(strata.labels.names, object)[strata.labels.codes[used]]
        names, numbers = np.unique(by_row, return_inverse=True)
    y = np.column_stack([times.values[used], labels.rows_with([label])[used], numbers])
    return y, FollowUp(events.name, label, censored, strata.name if strata else None, tuple(names))
