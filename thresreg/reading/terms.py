"""From a sheet's columns to the terms of a linear model."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.reading.numbers import MISSING, Numbers
from thresreg.reading.sheet import (
    ROW_NAMES,
    ReadOptions,
    Sheet,
    cell_text,
    read_sheet,
    refuse_large,
)

NO_LEVEL = "(missing)"
ID_NAME = re.compile(r"(?i:(.*[\W_])?id|id[\W_].*)|.*[a-z]I[Dd]")
SERIAL_NAME = re.compile(
    r"(?i)#|index|idx|key|row[\W_]?(names?)?|obs|subject|patient|sample|case|record|participant"
    r"|(.*[\W_])?(no|nr|num|number)\.?"
)
DATE = re.compile(r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])(\d\d?|[A-Za-z]{3})\3\d{2,4})([ T].*)?")


@dataclass(frozen=True)
class Variable:
    """A column as a model uses it: a number, or an indicator for each level but the first."""

    column: str
    levels: tuple[str, ...] = ()
    fill: float | None = None  # stands in for a missing number

    @property
    def terms(self) -> list[str]:
        return (
            [f"{self.column}={level}" for level in self.levels[1:]]
            if self.levels
            else [self.column]
        )


def listed(items: Sequence[object], limit: int = 5) -> str:
    return ", ".join(map(str, items[:limit])) + f" and {len(items) - limit:,} more" * (
        len(items) > limit
    )


class Columns:
    """A sheet's columns as numbers or as labels. Every complaint names a row and a column."""

    def __init__(self, sheet: Sheet, decimal: str | None = None) -> None:
        self.sheet, self._numbers = sheet, Numbers(sheet, decimal)
        self._read: dict[str, tuple[Floats, Bools]] = {}
        self._sound: set[str] = set()
        self.used = np.ones(len(sheet.rows), bool)

    def _parsed(self, name: str) -> tuple[Floats, Bools]:
        if name not in self._read:
            self._read[name] = self._numbers.read(name)
        return self._read[name]

    def refuse(self, name: str, bad: Bools, complaint: str) -> None:
        """Raise if any row in use is `bad`. In the complaint, {} stands for the first such cell."""
        places = (bad & self.used).nonzero()[0]
        if len(places):
            cell = cell_text(self.sheet.columns[name][places[0]])[:40]
            more = f" (and {len(places) - 1:,} more)" * (len(places) > 1)
            where = f"row {self.sheet.rows[places[0]]}{more}, column {name!r}"
            raise InputError(f"{where}: {complaint.format(repr(cell))}")

    def numbers(self, name: str, advice: str = "") -> Floats:
        values, words = self._parsed(name)
        if name not in self._sound:  # rows only ever go out of use
            self.refuse(name, words, "{} is not a number" + advice)
            self.refuse(name, np.abs(values) > 1e100, "{} is infinite or above 1e100")
            self._sound.add(name)
        return values

    def labels(self, name: str) -> list[str]:
        texts = map(cell_text, self.sheet.columns[name])
        return [NO_LEVEL if text.casefold() in MISSING else text for text in texts]

    def missing(self, variable: Variable) -> Bools:
        if variable.levels:
            return np.array(self.labels(variable.column)) == NO_LEVEL
        return np.isnan(self.numbers(variable.column))

    def is_numeric(self, name: str) -> bool:
        """Mostly numbers; or varied numbers among a few repeated words, such as "<0.1"."""
        values, words = self._parsed(name)
        if not words.any():
            return True
        numbers, kinds = values[~np.isnan(values)], set(np.array(self.labels(name))[words])
        return len(numbers) >= words.sum() or len(set(numbers)) > max(len(kinds), 4)

    def why_unusable(self, name: str) -> str | None:
        values, words = self._parsed(name)
        if name == ROW_NAMES:
            return "row names"
        if np.isnan(values).all() and not words.any():
            return "empty"
        if self.is_numeric(name):
            is_serial = SERIAL_NAME.fullmatch(name) and len(set(values)) == len(values)
            is_id = is_serial or ID_NAME.fullmatch(name)
            return "an identifier" if is_id and np.all(np.nan_to_num(values) % 1 == 0) else None
        labels = [label for label in self.labels(name) if label != NO_LEVEL]
        if all(map(DATE.fullmatch, labels)):
            return "dates"
        distinct = len(set(labels))
        if distinct >= max(0.9 * len(labels), 3) or distinct > max(len(labels) / 2, 20):
            return (
                "an identifier"
                if ID_NAME.fullmatch(name) or distinct == len(labels)
                else "nearly all different"
            )
        return None

    def categorical(self, name: str) -> Variable:
        """The commonest level is the reference."""
        counts = Counter(np.array(self.labels(name), dtype=object)[self.used])
        reference = max(sorted(counts), key=counts.__getitem__)
        return Variable(name, (reference, *sorted(set(counts) - {reference})))

    def variables(
        self, names: Sequence[str], categorical: Sequence[str] = (), forced: Sequence[str] = ()
    ) -> list[Variable]:
        """The usable columns among `names`. Those that are `categorical` or `forced` always are."""
        variables, left_out = [], []
        for name in names:
            if name not in (*categorical, *forced) and (reason := self.why_unusable(name)):
                left_out.append(f"{name} ({reason})" if name != ROW_NAMES else "the row names")
            elif name in categorical or not self.is_numeric(name):
                variables.append(self.categorical(name))
            else:
                self.numbers(name, "; correct it, or leave the column out, or call it categorical")
                variables.append(Variable(name))
        if left_out:
            self.sheet.notes.append(f"Left out: {listed(left_out, 20)}.")
        return variables

    def filled(self, variable: Variable) -> Variable:
        if variable.levels:
            return variable
        known = self.numbers(variable.column)[self.used & ~self.missing(variable)]
        return replace(variable, fill=float(known.mean()) if len(known) else 0.0)

    def design(self, variables: Sequence[Variable]) -> Floats:
        """The terms of the rows in use."""
        refuse_large(self.used.sum() * sum(len(variable.terms) for variable in variables))
        blocks = [np.empty((len(self.used), 0))]
        for variable in variables:
            name = variable.column
            if variable.fill is None and NO_LEVEL not in variable.levels:
                self.refuse(name, self.missing(variable), "the value is missing")
            if variable.levels:
                labels = np.array(self.labels(name))
                known = f"{{}} is not one of the model's {len(variable.levels)} categories"
                self.refuse(name, ~np.isin(labels, variable.levels), known)
                blocks.append(labels[:, None] == np.array(variable.levels[1:], dtype=str))
            else:
                values = self.numbers(name)
                blocks.append(np.where(np.isnan(values), variable.fill or 0.0, values)[:, None])
        return np.hstack(blocks)[self.used]


def predictors_in(
    file: str, drop: Sequence[str], options: ReadOptions
) -> tuple[list[str], Floats, list[str]]:
    """The names and values of a file's terms, and notes on how it was read."""
    sheet = read_sheet(Path(file), options, drop)
    dropped, columns = {sheet.find(name) for name in drop}, Columns(sheet, options.decimal)
    variables = columns.variables([name for name in sheet.columns if name not in dropped])
    X = columns.design(variables)
    if not X.size:
        raise InputError(f"{file} has no usable column")
    notes = sheet.notes + indicator_notes(variables)
    return [term for variable in variables for term in variable.terms], X, notes


def indicator_notes(variables: Sequence[Variable]) -> list[str]:
    notes = []
    for variable in (variable for variable in variables if variable.levels):
        reference, *others = variable.levels
        notes.append(
            f"{variable.column} became indicators of {listed(others)}, against {reference}."
            if others
            else f"{variable.column} is always {reference}, so it has no indicator."
        )
        if len({level.casefold() for level in variable.levels}) < len(variable.levels):
            notes.append(f"{variable.column} has categories that differ only in letter case.")
    return notes
