"""A user's table, ready to fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.reading.sheet import ReadOptions, Sheet, read_sheet
from thresreg.reading.terms import Columns, Variable, indicator_notes, listed


@dataclass(frozen=True)
class Roles:
    """What the user said about the columns."""

    target: str
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    categorical: Sequence[str] = ()
    weights: str | None = None
    groups: str | None = None
    missing: str = "error"


@dataclass(frozen=True)
class Dataset:
    target: str
    variables: list[Variable]
    terms: list[str]
    X: Floats
    y: Floats
    keep: list[int]
    weights: Floats | None
    groups: Any
    notes: list[str]


def _found(sheet: Sheet, names: Sequence[str]) -> list[str]:
    """The columns' own names. "a,b" is two names, unless a column is called that."""
    return [
        sheet.find(part)
        for word in names
        for part in ([word] if word in sheet.columns else word.split(","))
    ]


def _settle_missing(
    columns: Columns, needed: list[Variable], predictors: list[Variable], policy: str
) -> None:
    """Refuse, or take rows out of use. A row without a needed value is never filled in."""
    notes, rows = columns.sheet.notes, np.array(columns.sheet.rows)
    for variable in needed + predictors * (policy != "mean"):
        gaps = columns.missing(variable)
        if policy == "error":
            advice = "the value is missing; fill it in, or give --missing drop or --missing mean"
            columns.refuse(variable.column, gaps, advice)
        columns.used &= ~gaps
    if not columns.used.all():
        dropped = rows[~columns.used].tolist()
        notes.append(f"Rows left out for missing values ({len(dropped):,}): {listed(dropped)}.")
    if columns.used.sum() < 3:
        raise InputError(
            f"a fit needs at least 3 complete rows, and there are {columns.used.sum()}"
        )
    if gappy := [
        v.column for v in predictors if not v.levels and columns.missing(v)[columns.used].any()
    ]:
        notes.append(f"Missing values were filled with the column's mean in: {listed(gappy)}.")


def load_dataset(path: Path, roles: Roles, options: ReadOptions) -> Dataset:
    sheet = read_sheet(path, options, [roles.target])
    columns, target = Columns(sheet, options.decimal), sheet.find(roles.target)
    drop, keep, categorical = (
        _found(sheet, names) for names in (roles.drop, roles.keep, roles.categorical)
    )
    weight, group = (sheet.find(name) if name else None for name in (roles.weights, roles.groups))
    special = [name for name in (target, weight, group) if name]
    if clash := ({*special, *drop} & {*keep, *categorical}) | ({target} & {weight, *drop}):
        raise InputError(f"the column {clash.pop()!r} is given two roles")
    columns.numbers(target, "; the target must be numeric")
    names = [name for name in sheet.columns if name not in (*special, *drop)]
    variables = columns.variables(names, categorical, keep)
    needed = [Variable(name) if name != group else columns.categorical(name) for name in special]
    _settle_missing(columns, needed, variables, roles.missing)

    variables = [
        columns.categorical(v.column) if v.levels else v for v in variables
    ]  # of the rows left
    variables = [columns.filled(v) if roles.missing == "mean" else v for v in variables]
    terms = [term for variable in variables for term in variable.terms]
    if not terms:
        raise InputError(
            " ".join([f"there is no column to predict {target!r} from.", *sheet.notes])
        )
    X, y = columns.design(variables), columns.numbers(target)[columns.used]
    notes = sheet.notes + indicator_notes(variables)
    if constant := [terms[j] for j in np.flatnonzero(np.ptp(X, axis=0) == 0)]:
        notes.append(f"Constant, and so never selected: {listed(constant)}.")
    if weight:
        columns.refuse(weight, columns.numbers(weight) <= 0, "the weight {} is not positive")
    owners = [variable.column for variable in variables for _ in variable.terms]
    kept = [j for j, owner in enumerate(owners) if owner in keep]
    weights = columns.numbers(weight)[columns.used] if weight else None
    groups = np.array(columns.labels(group))[columns.used] if group else None
    return Dataset(target, variables, terms, X, y, kept, weights, groups, notes)
