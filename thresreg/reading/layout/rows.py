"""Rows below the header that are not data: units, repeated headers, footnotes and short rows."""

import re
from functools import partial
from itertools import takewhile

import numpy as np
import pyarrow.compute as pc

from thresreg.arrays import Bools, Ints
from thresreg.errors import InputError
from thresreg.phrases import counted
from thresreg.reading.cells import CellGrid, Cells, name_key
from thresreg.reading.context import Context
from thresreg.reading.layout.header import YEAR, numeric_positions
from thresreg.reading.layout.summaries import summary_rows
from thresreg.reading.numbers import is_number, is_word

MOST_FOOTNOTES = 50
UNITS = "units or labels"


def _numeric_columns(grid: CellGrid) -> list[int]:
    middle = max(len(grid.rows) // 2 - 10, 0)
    return numeric_positions(grid.peek(middle, middle + 20))


def _repeated_headers(grid: CellGrid) -> Ints:
    """Rows that repeat the header, as when files were joined end to end."""
    named = [(j, name) for j, name in enumerate((grid.header or [])[:20]) if name]
    rows = np.arange(len(grid.rows) if any(is_word(name) for _, name in named) else 0)
    for position, name in named:
        text = grid.columns[position].text
        if not is_word(name):
            continue
        if text.null_count == len(text):
            return rows[:0]
        text = text if len(rows) == len(text) else text.take(rows)
        is_like = pc.match_substring(text, name.split()[-1]).fill_null(False)
        rows = rows[is_like.to_numpy(zero_copy_only=False)]
        if not len(rows):
            return rows
    for position, name in named:
        texts = grid.columns[position].take(rows).texts()
        rows = rows[np.array([text.lstrip("# ") == name.lstrip("# ") for text in texts], bool)]
    return rows


def _is_units(row: list[str], numeric: list[int]) -> bool:
    """Words in the numeric columns, or a rule of dashes. A lone word may be a faulty value."""
    if any("---" in cell for cell in row) and not "".join(row).strip("-:+"):
        return True
    cells = [row[position] for position in numeric]
    words = list(filter(is_word, cells))
    is_censored = any(word.startswith(tuple("<>≤≥~")) for word in words)
    if is_censored or any(is_number(cell) for cell in cells if cell != "1"):  # 1 is a unit too
        return False
    if len(words) == 1 and "1" not in cells:
        stands_alone = len(cells) > 2 or (len(row) > 1 and sum(map(bool, row)) == 1)
        return stands_alone or words[0][0] in "([" or words[0] in "$€£¥₹%"
    return len(words) > 1


def _is_numbering(row: list[str], below: list[str], numeric: list[int]) -> bool:
    """The columns' numbers or years, with no text where the rows of data have some."""
    labels = [cell for j, cell in enumerate(row) if j not in numeric and is_word(below[j])]
    years = [j for j, cell in enumerate(row) if YEAR.fullmatch(cell)]
    if 1 < len(years) == sum(map(bool, row)):
        return bool(labels) and not any(YEAR.fullmatch(below[j]) for j in years)
    cells = list(filter(None, row))
    counts_up = [cell.strip("()[]-") for cell in cells] == [str(j + 1) for j in range(len(cells))]
    return len(cells) > 2 and counts_up and (any(labels) or not "".join(cells).isdigit())


def _is_foreign(grid: CellGrid, place: int, numeric: list[int], context: Context) -> bool:
    """Above a target of text: no number where others have them, and no text that they have."""
    row = grid.peek(place, place + 1)[0]
    if any(is_number(row[position]) for position in numeric):
        return False
    if context.expected.predicting:
        had_such_a_row = UNITS in context.earlier.passed_over
        return had_such_a_row and not context.expected.categories.intersection(row)
    targets = [j for j in context.target_positions(grid) if j not in numeric]
    if not targets or not any(row):
        return False
    texts = {j: cell for j, cell in enumerate(row) if j in targets or (cell and j not in numeric)}
    below = {j: grid.columns[j].take(slice(place + 1, None)) for j in texts}
    return not any(cell in below[j].distinct()[0] for j, cell in texts.items())


def _units_rows(grid: CellGrid, numeric: list[int], context: Context) -> Ints:
    *rows, below = grid.peek(0, 5)

    def is_not_data(place: int) -> bool:
        is_labels = _is_units(rows[place], numeric) or _is_numbering(rows[place], below, numeric)
        return is_labels or _is_foreign(grid, place, numeric, context)

    return np.array(list(takewhile(is_not_data, range(len(rows)))), np.int64)


def _refuse_second_table(grid: CellGrid, repeated: Ints, numeric: list[int]) -> None:
    """A second table starts with a title above the same header, or a new header after a blank."""
    after_blanks = np.flatnonzero(np.diff(grid.rows) > 1)[:20] + 1
    for start in sorted({*after_blanks, *(repeated[:20] - 1)} - {-1, 0, 1, *repeated}):
        rows = grid.peek(start, start + 5)
        top = list(takewhile(lambda row: not any(is_number(row[j]) for j in numeric), rows))
        if len(top) < len(rows) and any(_is_units(row, numeric) for row in top):
            first = grid.rows[start]
            raise InputError(
                f"a second table starts at row {first}; --drop-rows {first}- leaves it out, and "
                f"--drop-rows {first}-{grid.rows[start + len(top) - 1]} pools the two"
            )


def _is_footnote(grid: CellGrid, place: int, numeric: list[int], context: Context) -> bool:
    row = grid.peek(place, place + 1)[0]
    filled = [position for position, cell in enumerate(row) if cell]
    first = row[filled[0]] if filled else ""
    if len(filled) < min(3, len(row) - 1) and not context.expected.categories.intersection(row):
        lacks_target = not all(grid.columns[j].at(place) for j in context.target_positions(grid))
        follows_blank = (np.diff(grid.rows[: place + 1][-MOST_FOOTNOTES:]) > 1).any()
        if follows_blank if context.expected.predicting else lacks_target:
            return bool(filled) and is_word(row[filled[-1]])
    is_prose = is_word(first) and re.search(r"[ :]|^[#!*=_`-]", first)
    if not is_prose or first in context.expected.categories:
        return False
    width = len(grid.header or grid.columns)
    is_uneven = grid.fields is not None and grid.fields[place] != width
    if filled[0] in numeric:
        return is_uneven or (len(filled) == 1 and width > 1)
    if is_uneven:
        return ": " in first or not any(is_number(row[position]) for position in numeric)
    # This may be a row with a name and no values, for which a prediction is still due.
    is_sentence = ": " in first or len(first.split()) > 4
    if len(filled) > 1 or width < 3 or (context.expected.predicting and not is_sentence):
        return False
    return grid.columns[filled[0]].take(slice(-5000, None)).texts().count(first) == 1


def _footnotes(grid: CellGrid, numeric: list[int], context: Context) -> Ints:
    last = range(len(grid.rows) - 1, 0, -1)[:MOST_FOOTNOTES]
    found = takewhile(lambda place: _is_footnote(grid, place, numeric, context), last)
    return np.array(sorted(found), dtype=np.int64)


def _holds_text(cells: Cells) -> bool:
    texts = cells.take(cells.filled()[:20]).texts()
    return sum(map(is_word, texts)) >= sum(map(is_number, texts))


def _short_rows(grid: CellGrid, context: Context) -> Ints:
    """The rows to drop. A row that lacks a field may have its other values in the wrong columns."""
    if (fields := grid.fields) is None:
        return np.arange(0)
    header = grid.header or ["unnamed"] * len(grid.columns)
    width = max((j + 1 for j, name in enumerate(header) if name), default=0)

    def refuse(bad: Bools, advice: str) -> None:
        if bad.any():
            more = f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
            rest = "the header has" if grid.header else "the other rows have"
            has = f"has {counted(fields[bad.argmax()], 'field')}, but {rest} {width}"
            raise InputError(f"row {grid.rows[bad.argmax()]}{more} {has}; {advice}")

    is_short, is_long = fields < width, fields > len(grid.columns)
    for cells in grid.columns[len(header) :]:
        is_long[cells.filled()] = True
    refuse(is_long, "check it for a stray separator, or give --separator, --names or --skip")
    if not is_short.any():
        return np.arange(0)
    policy = context.options.short_rows
    if is_short.all() and policy != "pad":
        refuse(is_short, "if a name holds the separator, give --names; or give --short-rows pad")
    # Some programs omit a row's last cells if they are blank. That is assumed only for text.
    if policy == "pad" or all(map(_holds_text, grid.columns[fields.min() : width])):
        sentence = "The fields that row {} lacks were taken to be its last; see --short-rows."
        context.notes.doubt(sentence, *grid.rows[is_short].tolist())
        return np.arange(0)
    if policy != "drop":
        refuse(is_short, "correct it, or give --short-rows drop, or pad if it ends in blanks")
    return np.flatnonzero(is_short)


def _has_values(grid: CellGrid, place: int, context: Context) -> bool:
    """Whether the row has a number or a known category in each of a saved model's columns."""
    named = zip(grid.header or context.options.names, grid.columns, strict=False)
    cells = [column.at(place) for name, column in named if name_key(name) in context.wanted]
    cells = cells or grid.peek(place, place + 1)[0]
    return all(is_number(cell) or cell in context.expected.categories for cell in cells)


def _summaries(grid: CellGrid, numeric: list[int], context: Context) -> Ints:
    """The summaries to pass over. `predict` passes over only those that it cannot predict."""
    found, similar = summary_rows(grid, numeric, context)
    sentence = "Row {} looks like a total or other summary, but was kept; see --drop-rows."
    if context.expected.predicting:
        both = np.union1d(found, similar)
        has_values = np.array([_has_values(grid, place, context) for place in both], bool)
        found, similar = both[~has_values], both[has_values]
    if len(similar):
        context.notes.doubt(sentence, *grid.rows[similar].tolist())
    return found


def _without(grid: CellGrid, places: Ints, context: Context, why: str, flag: str) -> CellGrid:
    if len(places) == len(grid.rows):
        raise InputError("it has a header but no rows of data")
    context.pass_over(grid.rows[places], why, flag and f"; {flag} keeps such rows")
    return grid.take(np.delete(np.arange(len(grid.rows)), places)) if len(places) else grid


def without_dropped(grid: CellGrid, context: Context) -> CellGrid:
    """The grid without the rows that --drop-rows names."""
    is_dropped = np.zeros(len(grid.rows), bool)
    for span in context.options.drop_rows:
        if not (is_named := (span.start <= grid.rows) & (grid.rows < span.stop)).any():
            raise InputError(f"--drop-rows names row {span.start}, which is not in the table")
        is_dropped |= is_named
    return _without(grid, np.flatnonzero(is_dropped), context, "asked by --drop-rows", "")


def data_rows(grid: CellGrid, context: Context) -> CellGrid:
    """The grid without its other rows, each of which is recorded and reported."""
    if not context.layout.transposed:
        grid = without_dropped(grid, context)
    numeric, is_upright = _numeric_columns(grid), not context.layout.transposed
    without = partial(_without, context=context, flag="--all-rows")
    if not context.options.all_rows and context.layout.format in ("text", "workbook"):
        repeated = _repeated_headers(grid)
        if is_upright and not context.expected.predicting:
            _refuse_second_table(grid, repeated, numeric)
        grid = without(grid, repeated, why="a repeated header")
        if is_upright:
            grid = without(grid, _units_rows(grid, numeric, context), why=UNITS)
        grid = without(grid, _footnotes(grid, numeric, context), why="a footnote")
    if not context.options.all_rows and is_upright:
        grid = without(grid, _summaries(grid, numeric, context), why="a total or other summary")
    return without(grid, _short_rows(grid, context), why="too short", flag="--short-rows pad")
