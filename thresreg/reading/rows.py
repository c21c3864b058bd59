"""Rows below the header that are not data: units, repeated headers, footnotes and short rows."""

import re

import numpy as np
import pyarrow.compute as pc

from thresreg.arrays import Ints
from thresreg.errors import InputError
from thresreg.reading.cells import Grid
from thresreg.reading.context import Context
from thresreg.reading.header import numeric_positions
from thresreg.reading.numbers import is_number, is_word
from thresreg.reading.summaries import summary_rows

KEEP_ADVICE = "; --all-rows keeps such rows"
MOST_FOOTNOTES = 50


def _numeric_columns(grid: Grid) -> list[int]:
    middle = max(len(grid.rows) // 2 - 10, 0)
    return numeric_positions(grid.peek(middle, middle + 20))


def _repeated_headers(grid: Grid) -> Ints:
    """As when files are joined end to end."""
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


def _units_rows(grid: Grid, numeric: list[int]) -> Ints:
    """The first rows, if they have words but no number in the numeric columns."""
    count = 0
    for row in grid.peek(0, min(3, len(grid.rows) - 1)):
        if any("---" in cell for cell in row) and not "".join(row).strip("-:+"):  # a rule
            count += 1
            continue
        cells = [row[position] for position in numeric]
        words = [cell for cell in cells if is_word(cell)]
        stands_alone = len(row) > 1 and sum(map(bool, row)) == len(words)
        is_bracketed = any(re.fullmatch(r"[(\[].*[)\]]", word) for word in words)
        is_censored = any(re.match(r"[<>≤≥~]", word) for word in words)
        if is_censored or any(is_number(cell) and cell != "1" for cell in cells) or not words:
            break
        if len(words) < 2 and ("1" in cells or not (stands_alone or is_bracketed)):
            break
        count += 1
    return np.arange(count)


def _footnotes(grid: Grid, numeric: list[int], context: Context) -> Ints:
    """The last rows, if they are sentences."""
    total, count = len(grid.rows), 0
    width = len(grid.header or grid.columns)
    for row in reversed(grid.peek(max(total - MOST_FOOTNOTES, 1), total)):
        filled = [position for position, cell in enumerate(row) if cell]
        if not filled or not is_word(first := row[filled[0]]):
            break
        is_uneven = grid.fields is not None and grid.fields[total - 1 - count] != width
        has_numbers = any(is_number(row[position]) for position in numeric)
        is_prose = bool(re.search(r"[ :]|^[#!*=_-]", first))
        if filled[0] in numeric:
            is_footnote = is_prose and (is_uneven or (len(filled) == 1 and width > 1))
        elif is_uneven:
            is_footnote = is_prose and (not has_numbers or ": " in first)
        else:  # this may be a row with a name and no values
            is_unique = grid.columns[filled[0]].take(slice(-5000, None)).texts().count(first) == 1
            is_sentence = ": " in first or len(first.split()) > 4
            is_footnote = len(filled) == 1 and width > 2 and is_prose and is_unique
            is_footnote &= is_sentence or not context.expected.predicting
        if not is_footnote or first in context.expected.categories:
            break
        count += 1
    return np.arange(total - count, total)


def _short_rows(grid: Grid, numeric: list[int], context: Context) -> Ints:
    """The rows to drop. A row that lacks a field may have its other values in the wrong columns."""
    if grid.fields is None:
        return np.arange(0)
    width = len(grid.columns)
    if grid.header is not None:
        width = max((j + 1 for j, name in enumerate(grid.header) if name), default=0)
    is_long = grid.fields > len(grid.columns)
    for cells in grid.columns[len(grid.header or grid.columns) :]:
        is_long[cells.filled()] = True
    is_short, policy = grid.fields < width, context.options.short_rows
    # Some programs leave out the blank cells at the end of a row.
    lacks_only_text = is_short.any() and not any(
        numeric_positions([[text] for text in cells.take(cells.filled()[:20]).texts()])
        for cells in grid.columns[grid.fields.min() : width]
    )
    if is_short.all() and (policy != "pad" or context.layout.separator == " "):
        advice = "; if a name holds the separator, quote it, or give --names"
        if not lacks_only_text or context.layout.separator == " " or not numeric:
            _refuse_uneven(grid, is_short, width, advice)
    _refuse_uneven(grid, is_long, width, "; check it for a stray separator, or give --separator")
    if policy == "pad" or lacks_only_text:
        if is_short.any():
            sentence = "Row {} lacks fields, which were taken to be the last ones, and missing."
            context.notes.doubt(sentence, *grid.rows[is_short].tolist())
        return np.arange(0)
    if policy != "drop":
        advice = "; correct it, or give --short-rows drop, or pad if its last cells are blank"
        _refuse_uneven(grid, is_short, width, advice)
    return np.flatnonzero(is_short)


def _refuse_uneven(grid: Grid, bad: np.ndarray, width: int, advice: str) -> None:
    if bad.any() and grid.fields is not None:
        first, more = bad.argmax(), f" (and {bad.sum() - 1:,} more)" if bad.sum() > 1 else ""
        rest = "the other rows have" if grid.header is None else "the header has"
        raise InputError(
            f"row {grid.rows[first]}{more} has {grid.fields[first]} fields, but {rest} "
            f"{width}{advice}"
        )


def data_rows(grid: Grid, context: Context) -> Grid:
    """The grid without its other rows, each of which is recorded and reported."""

    def without(grid: Grid, rows: Ints, reason: str, advice: str = KEEP_ADVICE) -> Grid:
        if not len(rows):
            return grid
        if len(rows) == len(grid.rows):
            raise InputError("it has a header but no rows of data")
        context.pass_over(grid.rows[rows], reason, advice)
        return grid.take(np.delete(np.arange(len(grid.rows)), rows))

    numeric, guesses = _numeric_columns(grid), not context.options.all_rows
    if guesses and context.layout.format in ("text", "workbook"):
        grid = without(grid, _repeated_headers(grid), "a repeated header")
        if not context.layout.transposed:
            grid = without(grid, _units_rows(grid, numeric), "units or labels")
        grid = without(grid, _footnotes(grid, numeric, context), "a footnote")
    if guesses and not context.layout.transposed:
        grid = without(grid, summary_rows(grid, context), "a total or other summary")
    advice = "; --short-rows pad keeps such rows"
    return without(grid, _short_rows(grid, numeric, context), "too short", advice)
