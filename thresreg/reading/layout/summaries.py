"""Rows that sum up the others. Their numbers give them away, in any language."""

import math
import re
from statistics import mode

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.reading.cells import CellGrid, Cells
from thresreg.reading.columns.decimal_marks import own_mark
from thresreg.reading.context import Context
from thresreg.reading.layout.coincidence import Body
from thresreg.reading.numbers import OTHER_MARK, is_word, parse_cells

MOST_ROWS = 12  # of summaries below a table
CELLS_EXAMINED, MANY_ROWS = 200_000, 5_000
# The most probable coincidence that counts as proof, for a row with an odd label and without one.
MARKED, UNMARKED = 1e-2, 1e-6
KEPT = "Row {} could be a summary, but its numbers do not prove it, and it was kept."
SUMMARY_WORD = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average):?", re.IGNORECASE)


def _numbers(cells: Cells, context: Context) -> Floats:
    """A first reading, which refuses nothing."""
    mark = context.options.decimal or own_mark(cells)
    if mark not in OTHER_MARK:
        mark = "," if mark and context.layout.separator == ";" else "."
    values = parse_cells(cells, mark).values
    is_huge = np.abs(values) > 1e100
    return np.where(is_huge, np.nan, values) if is_huge.any() else values


def _outstanding(values: Floats) -> list[int]:
    """The row whose value is well beyond all the others, if there is one."""
    sizes = np.abs(values)
    rows = np.flatnonzero(sizes > np.fmax.reduce(sizes) / 1.2)
    return rows.tolist() if len(rows) == 1 else []


def _is_odd(label: str, others: list[str]) -> bool:
    """Blank, or new among repeated categories, or a plain word among numbered names."""
    if not others or label in others:
        return False
    is_numbered = np.mean([bool(re.search(r"\d", other)) for other in others]) > 0.7
    return (
        not label
        or len(set(others)) <= len(others) / 2
        or (is_numbered and not re.search(r"\d", label))
        or bool(SUMMARY_WORD.fullmatch(label))
    )


class Examination:
    """Some numeric columns of a grid, and its first columns, which may name the rows."""

    def __init__(self, grid: CellGrid, numeric: list[int], context: Context) -> None:
        self.grid, self.numeric, self.context, self.n = grid, numeric, context, len(grid.rows)
        chosen = numeric[-max(3, min(30, CELLS_EXAMINED // self.n)) :]
        columns = [_numbers(grid.columns[position], context) for position in chosen]
        columns = [values for values in columns if (np.diff(values[:50]) != 1).any()]  # no serials
        self.values = np.reshape(columns, (len(columns), self.n)).T
        self.outstanding = [row for values in columns for row in _outstanding(values)]
        self._middle = max(self.n // 2 - 50, 0)
        near = slice(self._middle, self._middle + 100)
        self._labels = [cells.take(near).texts() for cells in grid.columns[:5]]
        self._marks: dict[int, bool] = {}

    def _has_odd_cell(self, row: int, position: int) -> bool:
        cell = self.grid.columns[position].at(row)
        places = enumerate(self._labels[position], self._middle)
        others = [text for place, text in places if place != row]
        if position in self.numeric:
            return is_word(cell) or (not cell and position == 0 and all(others))
        return cell not in self.context.expected.categories and _is_odd(cell, others)

    def is_marked(self, row: int) -> bool:
        """Whether a cell that should name the row is unlike those of the other rows."""
        if row not in self._marks:
            self._marks[row] = any(self._has_odd_cell(row, j) for j in range(len(self._labels)))
        return self._marks[row]

    def _coincidence(self, row: int, body: Body) -> float | None:
        return body.coincidence(self.values[row], 1 / 3 if self.is_marked(row) else 2 / 3)

    def are_summaries(self, rows: list[int], others: Ints) -> bool:
        """The first must be a statistic of the others, and each later one too unless marked."""
        is_marked = self.is_marked(rows[0])
        # Among so many rows only a total could do harm, and it stands out.
        is_harmless = self.n > MANY_ROWS and not is_marked and rows[0] not in self.outstanding
        if is_harmless or len(others) < (2 if is_marked else 5):
            return False
        body, chances = Body(self.values[others]), []
        for row in rows:
            if (chance := self._coincidence(row, body)) is not None:
                chances.append(chance)
            elif row == rows[0] or not self.is_marked(row):
                return False
        if is_marked:
            return math.prod(chances) < MARKED
        # A prediction may be wanted for the average case.
        is_case = self.context.expected.predicting and not body.is_beyond(self.values[rows[0]])
        return math.prod(chances) < UNMARKED and not is_case

    def is_called_a_summary(self, row: int, others: Ints) -> bool:
        """By an English word that is no category. Then the numbers need only be plausible."""
        cells = self.grid.peek(row, row + 1)[0]
        position = next((j for j, cell in enumerate(cells) if cell), 0)
        label = cells[position]
        if not SUMMARY_WORD.fullmatch(label) or label in self.context.expected.categories:
            return False
        if position in self.numeric:
            return True
        texts, codes = self.grid.columns[position].distinct()
        if np.count_nonzero(codes == codes[row]) > 1:
            return False
        body, values = Body(self.values[others]), self.values[row]
        names_rows = len(texts) > self.n / 2 and not self.context.expected.predicting
        if body.is_beyond(values) or (names_rows and body.is_central(values)):
            return True
        if names_rows:
            self.context.notes.doubt(KEPT, self.grid.rows[row])
        return False

    def summaries_below(self, rows: Ints) -> int:
        """How many of the last rows sum up those above them."""
        for count in range(1, min(MOST_ROWS, len(rows) - 2) + 1):
            if self.are_summaries(rows[-count:].tolist(), rows[:-count]):
                return count
        return int(len(rows) > 2 and self.is_called_a_summary(int(rows[-1]), rows[:-1]))

    def _next_subtotal(self, start: int) -> tuple[int, float] | None:
        block = np.nan_to_num(self.values[start : start + 2000])
        above = np.cumsum(block, axis=0) - block
        agrees = np.isclose(block, above, rtol=0.01, atol=0) & (block != 0)
        for row in (start + np.flatnonzero(agrees.mean(axis=1) >= 0.5)[:5]).tolist():
            if (chance := self._coincidence(row, Body(self.values[start:row]))) is not None:
                return row, chance
        return None

    def subtotals(self) -> list[int]:
        """Rows that each sum the rows since the last of them, down to the table's end."""
        found, start, chance = [], 0, 1.0
        while subtotal := self._next_subtotal(start):
            found.append(subtotal[0])
            start, chance = subtotal[0] + 1, chance * subtotal[1]
        is_proved = len(found) > 1 and self.n - start <= MOST_ROWS and chance < UNMARKED**2
        return found if is_proved else []

    def summary_among(self, rows: Ints) -> int | None:
        """A summary in the first row, or a total that was sorted in among the others."""
        for row in sorted({0, *([mode(self.outstanding)] if self.outstanding else [])}):
            others = rows[rows != row]
            if len(others) == len(rows):
                continue
            if self.are_summaries([row], others):
                return row
            if row in self.outstanding and Body(self.values[others]).is_near_total(
                self.values[row]
            ):
                if self.is_marked(row) and row in (rows[0], rows[-1]) and len(others) > 5:
                    return row
                self.context.notes.doubt(
                    KEPT,
                    self.grid.rows[row],
                )
        return None


def summary_rows(grid: CellGrid, numeric: list[int], context: Context) -> Ints:
    """Subtotals, the summaries below the table, and one at its top or among its rows."""
    if len(grid.rows) < 3 or not (table := Examination(grid, numeric, context)).values.size:
        return np.arange(0)
    found = table.subtotals()
    rows = np.delete(np.arange(table.n), found)
    while count := table.summaries_below(rows):
        found, rows = found + rows[-count:].tolist(), rows[:-count]
    if (row := table.summary_among(rows)) is not None:
        found.append(row)
    return np.array(sorted(found), dtype=np.int64)
