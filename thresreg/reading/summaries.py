"""Rows that sum up the others. Their numbers give them away, in any language."""

import math
import re
from dataclasses import dataclass
from statistics import mode

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.reading.cells import SHOWN_COLUMNS, Cells, Grid
from thresreg.reading.context import Context
from thresreg.reading.header import numeric_positions
from thresreg.reading.marks import own_mark
from thresreg.reading.numbers import OTHER_MARK, is_word, parse_cells

MOST_ROWS = 12  # of summaries below a table
CELLS_EXAMINED, MANY_ROWS = 200_000, 5_000
# The most probable coincidence that counts as proof, for a row with an odd label and without one.
MARKED, UNMARKED = 1e-2, 1e-6
SUMMARY_WORD = re.compile(r"(grand |sub-?)?(totals?|sum|mean|average):?", re.IGNORECASE)


def _unit(value: float) -> float:
    """The place of the last digit that is shown."""
    digits = next((d for d in range(12) if abs(value - round(value, d)) <= 1e-13 * abs(value)), 12)
    return max(10.0**-digits, 1e-7 * abs(value))  # single precision may have been used


def _outstanding(values: Floats) -> list[int]:
    """The row whose value is well beyond all the others, if there is one."""
    sizes = np.abs(values)
    rows = np.flatnonzero(sizes > np.fmax.reduce(sizes) / 1.2)
    return rows.tolist() if len(rows) == 1 else []


@dataclass(frozen=True)
class Sample:
    """A numeric column's known values in the rows that are taken for data."""

    values: Floats

    def statistics(self) -> dict[str, list[float]]:
        """What a row of each kind could show here. A row of totals may hold means of rates."""
        values, n = self.values, len(self.values)
        mean, sd = values.mean(), values.std(ddof=1)
        found = {"total": [values.sum(), mean], "count": [n], "variance": [sd**2]}
        found |= {"sd": [sd, sd * np.sqrt(1 - 1 / n)], "se": [sd / np.sqrt(n)]}
        levels = [0, 0.25, 0.5, 0.75, 1]
        return found | {
            f"{q}": [v] for q, v in zip(levels, np.quantile(values, levels), strict=True)
        }

    def coincidence(self, value: float, candidates: list[float]) -> float | None:
        """How probable it is that a row of data agrees so well; None if the value does not."""
        values, slack = self.values, 0.51 * _unit(value)
        reach = np.abs(values).max()
        if abs(value) > 1.2 * reach:  # a sum also carries the rounding of its terms
            slack += 0.6 * min(map(_unit, values[:10].tolist())) * np.sqrt(len(values))
            slack = min(slack, 0.05 * abs(value))
        if not any(abs(value - candidate) <= slack for candidate in candidates):
            return None
        if abs(value) > 1.5 * reach:
            return (slack / abs(value)) ** 2
        share = np.mean(np.abs(values - value) <= slack)
        chance = max(float(share), slack / max(float(values.std()), slack), 1e-5)
        return chance if chance < 0.2 else 1.0


class Examination:
    def __init__(self, grid: Grid, context: Context) -> None:
        self.grid, self.context, self.n = grid, context, len(grid.rows)
        middle = max(self.n // 2 - 10, 0)
        self.numeric = numeric_positions(grid.peek(middle, middle + 20))
        chosen = self.numeric[-max(3, min(30, CELLS_EXAMINED // self.n)) :]
        columns = [self._values(grid.columns[position]) for position in chosen]
        columns = [values for values in columns if (np.diff(values[:50]) != 1).any()]  # no serials
        self.values = np.reshape(columns, (len(columns), self.n)).T
        self.outstanding = [row for values in columns for row in _outstanding(values)]
        self._middle = max(self.n // 2 - 50, 0)
        near = slice(self._middle, self._middle + 100)
        self._first_columns = [cells.take(near).texts() for cells in grid.columns[:5]]

    def _values(self, cells: Cells) -> Floats:
        mark = self.context.options.decimal or own_mark(cells)
        if mark not in OTHER_MARK:
            mark = "," if mark and self.context.layout.separator == ";" else "."
        values = parse_cells(cells, mark).values
        is_huge = np.abs(values) > 1e100
        return np.where(is_huge, np.nan, values) if is_huge.any() else values

    def is_marked(self, row: int) -> bool:
        """Whether a cell that should name the row is unlike those of the other rows."""
        for position, column in enumerate(self._first_columns):
            cell = self.grid.columns[position].at(row)
            others = [text for place, text in enumerate(column, self._middle) if place != row]
            if position in self.numeric:
                if is_word(cell) or (not cell and position == 0 and all(others)):
                    return True
            elif others and cell not in (*others, *self.context.expected.categories):
                is_category = len(set(others)) <= len(others) / 2
                numbered = np.mean([bool(re.search(r"\d", text)) for text in others]) > 0.7
                is_odd = not cell or (numbered and not re.search(r"\d", cell))
                if is_category or is_odd or SUMMARY_WORD.fullmatch(cell):
                    return True
        return False

    def coincidences(self, rows: list[int], data: Floats) -> list[float | None]:
        """For each row that agrees with a statistic of the data, how probable that is."""
        samples = [Sample(column[~np.isnan(column)]) for column in data.T]
        known = {j: s.statistics() for j, s in enumerate(samples) if len(s.values) > 1}
        found: list[float | None] = []
        for row in rows:
            values = self.values[row]
            filled = [j for j in known if not np.isnan(values[j])]
            is_copy = len(filled) > 0 and (data[:, filled] == values[filled]).all(axis=1).any()
            chances = []
            for kind in known[filled[0]] if filled and not is_copy else ():
                each = [samples[j].coincidence(float(values[j]), known[j][kind]) for j in filled]
                agreeing = [chance for chance in each if chance is not None]
                is_outside = any(
                    chance is not None and abs(values[j]) > 1.5 * np.abs(samples[j].values).max()
                    for j, chance in zip(filled, each, strict=True)
                )
                # A total is beyond doubt in some columns; anything else must agree in all.
                share = (
                    (1 / 3 if self.is_marked(row) else 2 / 3)
                    if is_outside and kind == "total"
                    else 1
                )
                needed = share * len(filled)
                if len(agreeing) >= needed:
                    chances.append(math.prod(agreeing))
            found.append(min(chances, default=None))
        return found

    def are_summaries(self, rows: list[int], others: Ints) -> bool:
        marks = [self.is_marked(row) for row in rows]
        # Among so many rows only a total could do harm, and it stands out.
        is_harmless = self.n > MANY_ROWS and not marks[0] and rows[0] not in self.outstanding
        if is_harmless or len(others) < (2 if marks[0] else 5):
            return False
        data = self.values[others]
        chances = self.coincidences(rows, data)
        explained = all(c is not None or mark for c, mark in zip(chances, marks, strict=True))
        if chances[0] is None or not explained:
            return False
        chance = math.prod(chance for chance in chances if chance is not None)
        if self.context.expected.predicting and not marks[0]:  # an average case may be wanted
            reach = np.nanmax(np.abs(np.nan_to_num(data)), axis=0)
            return chance < UNMARKED and bool((np.abs(self.values[rows]) > 1.5 * reach).any())
        return bool(chance < (MARKED if marks[0] else UNMARKED))

    def subtotals(self) -> list[int]:
        """Rows that each sum the rows since the last of them, down to the table's end."""
        found, start, chance = [], 0, 1.0
        while subtotal := self._next_subtotal(start):
            found.append(subtotal[0])
            start, chance = subtotal[0] + 1, chance * subtotal[1]
        is_proved = len(found) > 1 and self.n - start <= MOST_ROWS and chance < UNMARKED**2
        return found if is_proved else []

    def _next_subtotal(self, start: int) -> tuple[int, float] | None:
        block = np.nan_to_num(self.values[start : start + 2000])
        above = np.cumsum(block, axis=0) - block
        agrees = np.isclose(block, above, rtol=0.01, atol=0) & (block != 0)
        for row in (start + np.flatnonzero(agrees.mean(axis=1) >= 0.5)[:5]).tolist():
            if (chance := self.coincidences([row], self.values[start:row])[0]) is not None:
                return row, chance
        return None

    def is_called_a_summary(self, row: int) -> bool:
        """By an English word that is not a category, and that the numbers need not confirm."""
        cells = self.grid.peek(row, row + 1)[0]
        position = next((j for j, cell in enumerate(cells[:SHOWN_COLUMNS]) if cell), 0)
        if not SUMMARY_WORD.fullmatch(cells[position]):
            return False
        if position in self.numeric:
            return True
        texts, codes = self.grid.columns[position].distinct()
        is_alone = np.count_nonzero(codes == codes[row]) == 1
        is_rating = cells[position].casefold() in ("mean", "average") and len(texts) < self.n / 2
        return is_alone and not is_rating and not self.context.expected.predicting


def summary_rows(grid: Grid, context: Context) -> Ints:
    """Subtotals, the summaries below the table, and one at its top or sorted in among its rows."""
    if len(grid.rows) < 3:
        return np.arange(0)
    table = Examination(grid, context)
    if not table.values.size:
        return np.arange(0)
    rows = np.delete(np.arange(table.n), table.subtotals())
    while len(rows) > 2:
        sizes = range(1, min(MOST_ROWS, len(rows) - 2) + 1)
        below = (k for k in sizes if table.are_summaries(rows[-k:].tolist(), rows[:-k]))
        if not (count := next(below, 0) or int(table.is_called_a_summary(rows[-1]))):
            break
        rows = rows[:-count]
    for row in sorted({0, mode(table.outstanding or [0])}):
        others = rows[rows != row]
        if len(others) < len(rows) and table.are_summaries([row], others):
            rows = others
            break
    return (
        np.setdiff1d(np.arange(table.n), rows, assume_unique=True)
        if len(rows) < table.n
        else rows[:0]
    )
