"""Named columns of cells: a file's table, before the columns have types."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from thresreg.arrays import Bools, Ints
from thresreg.errors import InputError, suggestion
from thresreg.reading.cells import ROW_NAMES, CellGrid, Cells, cell_text, name_key, name_keys
from thresreg.reading.context import Context
from thresreg.reading.numbers import is_number

HEADER_ADVICE = "correct the header, or give --names, --no-header or --skip"
PANDAS_INDEX = ("Unnamed: 0", "__index_level_0__")


@dataclass(frozen=True)
class Sheet:
    columns: dict[str, Cells]
    rows: Ints  # their numbers in the file
    context: Context

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        names: dict[str, list[str]] = {}
        for name in self.columns:
            names.setdefault(name_key(name), []).append(name)
        return names

    def has(self, wanted: str) -> bool:
        return name_key(wanted) in self._by_key

    def find(self, wanted: str) -> str:
        """The column of that name, or else the one that differs only in case and spacing."""
        if (name := cell_text(wanted)) in self.columns:
            return name
        if not self.context.layout.has_header and f"column{name}" in self.columns:
            return f"column{name}"
        close = self._by_key.get(name_key(name), [])
        if len(close) > 1:
            raise InputError(f"{wanted!r} could be {close[0]!r} or {close[1]!r}: give it exactly")
        if not close:
            raise InputError(f"there is no column {wanted!r}{self._hint(name)}")
        return close[0]

    def _hint(self, name: str) -> str:
        first = next(iter(self.columns.values())).take(slice(100_000))
        if name_key(name) in name_keys(first.distinct()[0]) and first.stored is None:
            return "; a row has that name, and --transpose reads variables in rows"
        listing = f"; the columns begin {', '.join(map(repr, list(self.columns)[:6]))}"
        if self.context.layout.header_row and any(map(is_number, list(self.columns)[:6])):
            listing += "; if that is a row of data, give --no-header"
        return suggestion(name, list(self.columns)[:20_000]) or listing

    def take(self, rows: Ints) -> "Sheet":
        columns = {name: cells.take(rows) for name, cells in self.columns.items()}
        return replace(self, columns=columns, rows=self.rows[rows])

    def where(self, name: str, bad: Bools) -> str:
        """The place of the first of these rows' cells, for a message."""
        places = np.flatnonzero(bad)
        more = f" (and {len(places) - 1:,} more)" if len(places) > 1 else ""
        if self.context.layout.transposed:
            return f"sample {self.columns[ROW_NAMES].at(places[0])!r}{more}, variable {name!r}"
        return f"row {self.rows[places[0]]}{more}, column {name!r}"

    def refuse(self, name: str, bad: Bools, complaint: str) -> None:
        """Raise if any row is `bad`. In the complaint, {} stands for the first such cell."""
        if bad.any():
            cell = self.columns[name].at(int(bad.argmax()))[:40]
            raise InputError(f"{self.where(name, bad)}: {complaint.replace('{}', repr(cell))}")


def _names_by_position(grid: CellGrid, context: Context) -> Sequence[str]:
    """For a file without a header: as given, or as in the model's file, or numbered."""
    width, expected = len(grid.columns), context.expected
    while width > 1 and not len(grid.columns[width - 1].filled()):
        width -= 1
    if names := context.options.names:
        if not width <= len(names) <= len(grid.columns):
            raise InputError(f"--names gives {len(names)} names, but there are {width} columns")
        return names
    if not expected.record:
        return grid.numbered_names()[:width]
    names = list(expected.record.columns)
    if width <= len(names) <= len(grid.columns):
        return names
    if width == len(names) - 1 and expected.target in names:
        context.notes.doubt(f"The file has no header, and was taken to lack {expected.target}.")
        return [name for name in names if name != expected.target]
    raise InputError(f"it has no header, and {width} columns for {len(names)} names; give --names")


def name_columns(grid: CellGrid, context: Context) -> Sheet:
    context.layout.has_header = grid.header is not None
    header = list(_names_by_position(grid, context) if grid.header is None else grid.header)
    header += [""] * (len(grid.columns) - len(header))
    columns: dict[str, Cells] = {}
    for position, (title, cells) in enumerate(zip(header, grid.columns, strict=True), start=1):
        name = cell_text(title)
        if not name and not len(filled := cells.filled()):
            continue
        if ROW_NAMES not in columns and (name in PANDAS_INDEX or not (name or columns)):
            name = ROW_NAMES
        if not name and grid.fields is None and len(filled) < len(cells) / 2:
            context.notes.doubt("Stray cells in the unnamed column {} were left out.", position)
            continue
        if not name:
            raise InputError(f"column {position} has values but no name; {HEADER_ADVICE}")
        if name in columns:
            raise InputError(f"two columns are named {name!r}; {HEADER_ADVICE}")
        columns[name] = cells
    if not len(grid.rows) or not columns:
        raise InputError("it has no rows of data")
    return Sheet(columns, grid.rows, context)


def numbered_repeats(names: Sequence[str]) -> list[str]:
    """A second "a" becomes "a (2)"."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return distinct
