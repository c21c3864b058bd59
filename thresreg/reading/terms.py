"""From a table's columns to the terms of a linear model."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.phrases import listed, shortened
from thresreg.reading.columns.column_types import Column
from thresreg.reading.context import Context
from thresreg.reading.limits import refuse_many_cells
from thresreg.reading.notes import Notes
from thresreg.reading.record import Expected, ReadOptions
from thresreg.reading.source import read_sheet
from thresreg.reading.table import typed_table

CATEGORIES_SPELLED_OUT = 2  # with more categorical columns, one note names them all


@dataclass(frozen=True)
class Variable:
    """A column as a model uses it: a number, or an indicator for each level but the first."""

    column: str
    levels: tuple[str, ...] = ()
    counts: tuple[int, ...] = ()  # of the rows at each level

    @property
    def terms(self) -> list[str]:
        if not self.levels:
            return [self.column]
        return [f"{self.column}={level}" for level in self.levels[1:]]

    def against(self, reference: str) -> "Variable":
        counts = dict(zip(self.levels, self.counts, strict=True))
        levels = (reference, *sorted(set(counts) - {reference}))
        return Variable(self.column, levels, tuple(counts[level] for level in levels))


def variable_of(column: Column, rows: Bools, repeats: Floats | None = None) -> Variable:
    """The commonest level among the rows, each counted `repeats` times, is the reference."""
    if column.labels is None:
        return Variable(column.name)
    counts = column.labels.counts(rows, repeats)
    variable = Variable(column.name, tuple(counts), tuple(counts.values()))
    return variable.against(max(sorted(counts), key=counts.__getitem__))


def _side_by_side(columns: Sequence[Column]) -> Floats | None:
    """A view of the columns, if they are neighbours in the matrix that a large file fills."""
    matrix = columns[0].values.base if columns else None
    if not isinstance(matrix, np.ndarray) or matrix.ndim != 2 or not matrix.flags.f_contiguous:
        return None
    first = (columns[0].values.ctypes.data - matrix.ctypes.data) // matrix.strides[1]
    run = matrix[:, first : first + len(columns)]
    wanted = [(column.values.ctypes.data, len(column.values)) for column in columns]
    return run if wanted == [(own.ctypes.data, len(own)) for own in run.T] else None


def design(columns: Sequence[Column], variables: Sequence[Variable], rows: Bools) -> Floats:
    """The terms in the rows, with NaN for a missing number. It may share the columns' memory."""
    n, p = int(rows.sum()), sum(len(variable.terms) for variable in variables)
    refuse_many_cells(n * p, "with an indicator for each category, the table has")
    if n == len(rows) and (shared := _side_by_side(columns)) is not None:
        return shared
    X, start = np.zeros((n, p), order="F"), 0
    chosen = slice(None) if n == len(rows) else rows
    for column, variable in zip(columns, variables, strict=True):
        if column.labels is None:
            X[:, start] = column.values[chosen]
        else:
            places = {level: place for place, level in enumerate(variable.levels)}
            levels = np.array([places.get(name, 0) for name in column.labels.names])
            levels = levels[column.labels.codes[chosen]]
            X[levels > 0, start + levels[levels > 0] - 1] = 1
        start += len(variable.terms)
    return X


def note_indicators(variables: Sequence[Variable], notes: Notes) -> None:
    categorical = [variable for variable in variables if variable.levels]
    for variable in categorical:
        name, (reference, *others) = variable.column, map(shortened, variable.levels)
        if len(categorical) > CATEGORIES_SPELLED_OUT and variable.counts[0] == max(variable.counts):
            notes.remark("{} became indicators, each against its commonest category.", name)
        elif others:
            notes.remark(f"{name} became indicators of {listed(others)}, against {reference}.")
        else:
            notes.remark(f"{name} is always {reference}, so it has no indicator.")


def predictors_in(
    file: str, drop: Sequence[str], options: ReadOptions
) -> tuple[list[str], Floats, list[str]]:
    """The names and values of a file's terms, and notes on how it was read."""
    context = Context(options, Expected(drop))
    sheet = read_sheet(Path(file), context)
    columns = typed_table(sheet, {}, {sheet.find(name) for name in drop}).usable()
    for column in columns:
        column.refuse(column.missing(), "the value is missing")
    rows = np.ones(len(sheet.rows), bool)
    variables = [variable_of(column, rows) for column in columns]
    X = design(columns, variables, rows)
    if not X.size:
        raise InputError(f"{file} has no usable column")
    note_indicators(variables, context.notes)
    terms = [term for variable in variables for term in variable.terms]
    return terms, np.ascontiguousarray(X), context.notes.texts()
