"""Users' times, events and strata, as the columns of y that Cox's model takes."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.phrases import listed
from thresreg.solver.data.inputs import as_response
from thresreg.solver.families.cox import check_values

FORMS = "two columns, time and event, or scikit-survival's structured array"


def _two_columns(y: Any) -> tuple[Any, Any]:
    if hasattr(y, "iloc") and y.ndim == 2 and y.shape[1] == 2:  # each column keeps its own type
        return y.iloc[:, 0], y.iloc[:, 1]
    array = np.asarray(y)
    if (fields := array.dtype.names) is not None:
        is_boolean = [array.dtype[field].kind == "b" for field in fields]
        if len(fields) != 2:
            raise InputError(f"Cox's model needs a y with {FORMS}; its fields are {listed(fields)}")
        time, event = fields[::-1] if is_boolean == [True, False] else fields
        return array[time], array[event]
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"Cox's model needs a y with {FORMS}; its shape is {array.shape}")
    return array[:, 0], array[:, 1]


def stratum_labels(strata: Any, n: int) -> list[Any]:
    """Each row's, as a plain value. Several columns give tuples, one for each combination."""
    import pandas as pd  # slow to import

    table = np.asarray(strata, dtype=object)
    if table.ndim not in (1, 2) or len(table) != n or not table.size:
        raise InputError(f"strata needs a label for each of X's {n} rows; got {table.shape}")
    table = table.reshape(n, -1)
    if (is_missing := pd.isna(table).any(axis=1)).any():
        raise InputError(f"strata has no label at row {is_missing.argmax()}")
    rows = [[own.item() if isinstance(own, np.generic) else own for own in row] for row in table]
    return [row[0] if len(row) == 1 else tuple(row) for row in rows]


def as_survival(y: Any, strata: Any, n: int) -> tuple[Floats, Sequence[Any]]:
    """y with its strata numbered from 0, and their labels. Without strata the label is None."""
    times, events = _two_columns(y)
    columns = [as_response(times, n, "y's time"), as_response(events, n, "y's event")]
    check_values(np.column_stack(columns))
    labels = [None] * n if strata is None else stratum_labels(strata, n)
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    return np.column_stack([*columns, [numbers[label] for label in labels]]), list(numbers)


def refuse_no_intercept(fit_intercept: Any) -> None:
    if not fit_intercept:
        raise InputError(
            "fit_intercept=False does not apply to Cox's model, whose baseline hazard takes the "
            "place of an intercept"
        )


def as_times(times: Any) -> Floats:
    """At which to predict."""
    given = np.atleast_1d(times)
    if given.ndim != 1 or not len(given):
        raise InputError(f"times must be one time or a list of them; got the shape {given.shape}")
    array = as_response(given, len(given), "times")
    if array.min() < 0:
        raise InputError(f"times cannot be negative; got {array.min():g}")
    return array
