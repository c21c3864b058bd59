"""Finding the header among a file's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product, zip_longest

import numpy as np

from thresreg.errors import InputError
from thresreg.reading.cells import SHOWN_COLUMNS, name_key, name_keys
from thresreg.reading.context import Context
from thresreg.reading.numbers import is_number, is_word, number_in

HEAD_ROWS = 200
NO_DATA = "it needs a header and rows of data"
YEAR = re.compile(r"(19|20)\d\d")


@dataclass(frozen=True)
class Row:
    number: int  # in the file
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


def numeric_positions(rows: Sequence[Sequence[str]]) -> list[int]:
    """The columns in which these rows have more numbers than words."""
    balance = [0] * SHOWN_COLUMNS
    for row in rows:
        for position, cell in enumerate(row[:SHOWN_COLUMNS]):
            balance[position] += 1 if is_number(cell) else -is_word(cell)
    return [position for position, count in enumerate(balance) if count > 0]


def _later_rows(head: list[Row]) -> list[list[str]]:
    return [row.cells for row in head[len(head) // 2 :][:12]]


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row.cells[position] for position in numeric if position < len(row.cells)]
    return any(map(is_number, cells)) and not any(map(is_word, cells))


def is_data(row: Row, head: list[Row]) -> bool:
    """Whether the row has numbers where the later rows have them, and no word there."""
    return _is_data(row, numeric_positions(_later_rows(head)))


def _numbers_are_names(row: Row, below: list[Row]) -> bool:
    """Whether a row's numbers rise evenly, as years do, or lie far from the values below them."""
    numbers, unlike = [], 0
    for position, cell in enumerate(row.cells[:SHOWN_COLUMNS]):
        if is_number(cell):
            numbers.append(value := number_in(cell))
            cells = [other.cells[position] for other in below if position < len(other.cells)]
            values = [number_in(cell) for cell in cells if is_number(cell)] or [value]
            reach = 2 * (max(values) - min(values)) * (1 + 10 / len(values))
            unlike += not min(values) - reach <= value <= max(values) + reach
    steps = np.diff(np.nan_to_num(numbers, posinf=0, neginf=0))
    is_even = len(steps) > 1 and steps[0] != 0 and np.allclose(steps, steps[0], rtol=0.05, atol=0)
    counts_from_0 = row.cells[-2:] == ["0", "1"] and len(numbers) == 2
    return bool(is_even) or counts_from_0 or (len(below) > 1 and unlike > len(numbers) / 2)


def _usual_width(head: list[Row]) -> int:
    return sorted(row.filled for row in head)[len(head) * 3 // 4]


def first_full_row(head: list[Row]) -> int:
    """The position of the first row that is too full to be a title."""
    width = _usual_width(head)
    return next((place for place, row in enumerate(head) if row.filled > width / 2), 0)


def _named_row(head: list[Row], context: Context) -> int | None:
    """Of the rows with an expected name, the one whose number of cells best fits the data."""
    first_cell = int(context.options.transpose or context.earlier.transposed)
    width, numeric = _usual_width(head), numeric_positions(_later_rows(head))
    places = [
        place
        for place, row in enumerate(head)
        if row.filled >= min(width - 1, width / 2 + 1)
        and context.wanted & name_keys(row.cells[first_cell:])
        and not _is_data(row, numeric)
    ]
    if context.layout.separator == " ":  # a title can have as many words as the table has columns
        adjoining = [place for place in places if place - places.index(place) == places[0]]
        return min(reversed(adjoining), key=lambda i: abs(head[i].filled - width), default=None)
    return max(places, key=lambda place: head[place].filled, default=None)


def _joined_names(rows: list[Row], context: Context) -> list[str]:
    """A heading also covers the blanks to its right. An expected name stands alone."""
    columns, stack = [], ("",) * len(rows)
    for cells in zip_longest(*(row.cells for row in rows), fillvalue=""):
        depth = next((i for i, cell in enumerate(cells) if cell), 0)
        stack = stack[:depth] + cells[depth:]
        columns.append(list(dict.fromkeys(filter(None, stack))))
    counts = Counter(part for parts in columns for part in parts)
    alone = {part for part in counts if counts[part] == 1 and name_key(part) in context.wanted}
    return [" ".join([part for part in parts if part in alone] or parts) for parts in columns]


def _header_rows(head: list[Row], place: int, context: Context) -> range:
    """The fewest rows around this one that give each column a name of its own."""
    later = _later_rows(head)
    filled = sorted({j for row in later for j, cell in enumerate(row) if cell})
    numeric = numeric_positions(later)

    def is_names(row: Row) -> bool:
        cells = [(j, row.cells[j]) for j in numeric if "".join(row.cells[j : j + 1])]
        years = {j for j, _ in cells for own in later if YEAR.fullmatch("".join(own[j : j + 1]))}
        return all(is_word(cell) or (YEAR.fullmatch(cell) and j not in years) for j, cell in cells)

    def faults(rows: range) -> tuple[int, int, int]:
        names = _joined_names([head[i] for i in rows], context)
        distinct = {names[j] for j in filled[1:] if j < len(names)} - {"", *names[: filled[0] + 1]}
        return len(filled[1:]) - len(distinct), len(context.wanted - name_keys(names)), len(rows)

    one = range(place, place + 1)
    if not numeric or context.layout.separator == " " or faults(one) == (0, 0, 1):
        return one
    tops, ends = range(max(place - 3, 0), place + 1), range(place + 1, min(place + 5, len(head)))
    options = [range(top, end) for top, end in product(tops, ends)]
    options = [rows for rows in options if all(map(is_names, head[place + 1 : rows.stop]))]
    return min([one, *options], key=faults)


def find_header(head: list[Row], context: Context) -> tuple[Row | None, int]:
    """The header if there is one, and the position of the first row after it."""
    named, place = _named_row(head, context) if context.wanted else None, first_full_row(head)
    is_headless = context.is_headless or (not context.earlier.has_header and named is None)
    if context.options.skip is not None:
        place = 0
    elif is_headless:
        place = next(i for i, row in enumerate(head) if i == place or is_data(row, head))
    elif named is not None:
        place = named
    elif is_data(head[place], head) and not _has_a_name(head[place], head[place + 1 :], context):
        number = head[place].number
        raise InputError(
            f"row {number} looks like data, not names; give --no-header, or --names, or "
            f"--skip {number - 1} if it is the header"
        )
    rows = range(place, place) if is_headless else _header_rows(head, place, context)
    above = np.array([row.number for row in head[: rows.start]])
    context.pass_over(above, "a title", "; --skip N says how many rows stand above the table")
    if len(rows) < 2:
        return head[place] if rows else None, rows.stop
    block = head[rows.start : rows.stop]
    context.notes.doubt("The names were joined from rows {}.", *(row.number for row in block))
    return Row(block[0].number, _joined_names(block, context)), rows.stop


def _has_a_name(row: Row, below: list[Row], context: Context) -> bool:
    """For a row with numbers above numbers: whether it is a header all the same."""
    expected = [cell for cell in row.cells if name_keys([cell]) & context.wanted]
    if not below or len(expected) > 1 or (context.expected.predicting and expected):
        return True
    words = [(j, cell) for j, cell in enumerate(row.cells[:SHOWN_COLUMNS]) if is_word(cell)]
    if any(other.cells[j : j + 1] == [cell] for j, cell in words for other in below[:50]):
        return False  # it has a category of the rows below
    corner_is_blank = not row.cells[0] and all(other.cells[0] for other in below)
    return corner_is_blank or _numbers_are_names(row, below[:50])
