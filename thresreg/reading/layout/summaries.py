"""Rows that sum up the others: totals, subtotals, means and other statistics.

A row is a summary only if its numbers equal a statistic of the other rows, within their rounding.
A row that merely resembles one is named in a note, and stays.
"""

import re
from statistics import mode

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.reading.cells import CellGrid, Cells
from thresreg.reading.columns.decimal_marks import own_mark
from thresreg.reading.context import Context
from thresreg.reading.numbers import OTHER_MARK, is_word, parse_cells

MOST_ROWS = 12  # of summaries below a table
CELLS_EXAMINED, MANY_ROWS = 200_000, 5_000
NAMED, ODD = "named", "odd"  # how a row's label sets it apart
SUMMARY_WORD = re.compile(
    r"(?i)(grand |sub-?)?(tota+l(s|es?|t)?|sum(me|m?a)?|(ins)?gesamt|итого|合[計计]|mean|average)\b"
)


def _numbers(cells: Cells, context: Context) -> Floats:
    """A first reading, which refuses nothing."""
    mark = context.options.decimal or own_mark(cells)
    if mark not in OTHER_MARK:
        mark = "," if mark and context.layout.separator == ";" else "."
    values = parse_cells(cells, mark).values
    return np.where(np.abs(values) > 1e100, np.nan, values)


def _rounding(value: float) -> float:
    """Half a unit in the last digit that is shown, or that single precision would keep."""
    digits = next((d for d in range(12) if abs(value - round(value, d)) <= 1e-13 * abs(value)), 12)
    return 0.51 * max(10.0**-digits, 1e-7 * abs(value))


def _statistics_equal_to(value: float, others: Floats) -> dict[str, bool]:
    """The statistics that round to the value, and for each whether real data seldom would."""
    n, slack, sd = len(others), _rounding(value), others.std(ddof=1)
    low, *quartiles, high = np.quantile(others, [0, 0.25, 0.5, 0.75, 1])
    statistics = {"mean": others.mean(), "count": n, "variance": sd**2, "min": low, "max": high}
    statistics |= {"sd": sd, "population sd": others.std(), "standard error": sd / n**0.5}
    statistics |= dict(zip(("lower quartile", "median", "upper quartile"), quartiles, strict=True))
    is_common = np.count_nonzero(np.abs(others - value) <= slack) > 2 + n / 50
    is_centre = np.isclose(value, (low + high) / 2)  # as a designed experiment's centre run is
    is_rare = slack < sd / 10 and not is_common and not is_centre
    found = {name: is_rare for name, own in statistics.items() if abs(value - own) <= slack}

    terms_slack = min(map(_rounding, others[:10].tolist())) * 1.2 * n**0.5
    if abs(value - others.sum()) <= min(slack + terms_slack, 0.05 * abs(value)):
        largest = np.sort(np.abs(others))[-4:]
        # In a series of doublings, each value is nearly the sum of those before it.
        doubles = n > 3 and np.allclose(largest[1:], 2 * largest[:-1], rtol=0.05, atol=0)
        found["total"] = abs(value) > max(1.2 * largest[-1], 20 * slack) and not doubles
    elif "mean" in found:  # a row of totals shows the mean of a rate
        found["total"] = False
    return found


def _is_odd(label: str, others: list[str]) -> bool:
    """Blank, or new among repeated categories, or a plain word among numbered names."""
    if not others or label in others:
        return False
    are_numbered = np.mean([bool(re.search(r"\d", other)) for other in others]) > 0.7
    is_unnumbered = bool(are_numbered and not re.search(r"\d", label))
    return not label or len(set(others)) <= len(others) / 2 or is_unnumbered


class SummarySearch:
    """Judges rows by some numeric columns, the target among them, and by the rows' labels."""

    def __init__(self, grid: CellGrid, numeric: list[int], context: Context) -> None:
        self.grid, self.numeric, self.context, self.n = grid, numeric, context, len(grid.rows)
        target = context.target_positions(grid)
        chosen = {*numeric[-max(3, min(30, CELLS_EXAMINED // self.n)) :], *target}
        columns = {j: _numbers(grid.columns[j], context) for j in chosen}
        is_serial = {j: (np.diff(values[:50]) == 1).all() for j, values in columns.items()}
        used = [j for j in columns if j in target or not is_serial[j]]
        self.values = np.reshape([columns[j] for j in used], (len(used), self.n)).T
        self.is_target: Bools = np.isin(used, target)
        self._classes = [grid.columns[j] for j in target if j not in numeric]
        self._sample = np.unique(np.r_[-12:12, 0 : self.n : self.n // 100 + 1] % self.n)
        self._labels = [cells.take(self._sample).texts() for cells in grid.columns[:5]]

    def label(self, row: int) -> str | None:
        """NAMED for a word such as Total, ODD for another unusual label, and otherwise None."""
        found = None
        for position, texts in enumerate(self._labels):
            cell = self.grid.columns[position].at(row)
            others = [text for i, text in zip(self._sample, texts, strict=True) if i != row]
            if cell in self.context.expected.categories:
                continue
            if SUMMARY_WORD.match(cell) and cell not in others:
                return NAMED
            if position in self.numeric:
                is_odd = is_word(cell) or (not cell and position == 0 and all(others))
            else:
                is_odd = _is_odd(cell, others)
            found = ODD if is_odd else found
        return found

    def is_summary(self, row: int, others: Ints, label: str | None, least_rows: int = 5) -> bool:
        """A row with an unusual label needs fewer columns whose agreement chance cannot explain."""
        if label != NAMED and any(is_word(cells.at(row)) for cells in self._classes):
            return False  # its target is a class, and so no statistic
        body = self.values[others]
        is_known = ~np.isnan(self.values[row]) & ((~np.isnan(body)).sum(axis=0) > 1)
        is_copy = (body[:, is_known] == self.values[row, is_known]).all(axis=1).any()
        if not label and (is_copy or len(others) < least_rows):
            return False
        pairs = zip(self.values[row, is_known].tolist(), body.T[is_known], strict=True)
        found = [_statistics_equal_to(value, column[~np.isnan(column)]) for value, column in pairs]
        for statistic in set().union(*found):
            agrees = np.array([statistic in own for own in found])
            rare = sum(own.get(statistic, False) for own in found)
            if label == NAMED:
                is_proved = agrees.all() or (statistic == "total" and rare > 0)
            elif statistic == "total":
                is_enough = agrees[self.is_target[is_known]].all() and agrees.mean() > 0.5
                is_proved = is_enough and rare >= (1 if label and agrees.all() else 2)
            else:
                is_proved = agrees.all() and rare >= (2 if label else 3)
            if is_proved:
                return True
        return False

    def resembles_summary(self, row: int, others: Ints) -> bool:
        """By its label, or as a total that includes some rows which the file lacks."""
        values, body = self.values[row], np.nan_to_num(self.values[others])
        is_near = np.abs(body.sum(axis=0) - values) < 0.3 * np.abs(values)
        is_near &= np.abs(values) > 3 * np.abs(body).max(axis=0, initial=0)
        return self.label(row) == NAMED or is_near.sum() >= max(2, len(values) / 2)

    def count_below(self, rows: Ints) -> int:
        """How many of the last rows sum up those above them."""
        for count in range(1, min(MOST_ROWS, len(rows) - 2) + 1):
            block, above = rows[-count:].tolist(), rows[:-count]
            label = self.label(block[0])
            if not label and (self.n > MANY_ROWS or not self.is_summary(block[0], above, None)):
                continue  # among many rows only a total does harm, and `largest_row` finds it
            is_proved = any(self.is_summary(row, above, self.label(row)) for row in block)
            if is_proved and all(self.is_summary(row, above, NAMED) for row in block):
                return count
        return 0

    def subtotals(self) -> list[int]:
        """Rows that each sum the rows since the last of them, down to the table's end."""
        found: list[int] = []
        start = 0
        while True:
            block = np.nan_to_num(self.values[start : start + 2000])
            above = np.cumsum(block, axis=0) - block
            agrees = np.isclose(block, above, rtol=0.01, atol=0) & (block != 0)
            candidates = (start + np.flatnonzero(agrees.mean(axis=1) >= 0.5)[:5]).tolist()
            for row in candidates:
                if self.is_summary(row, np.arange(start, row), self.label(row), least_rows=2):
                    found, start = [*found, row], row + 1
                    break
            else:
                return found if len(found) > 1 and self.n - start <= MOST_ROWS else []

    def largest_row(self, rows: Ints) -> int:
        """The row that is largest in most columns, as a total would be."""
        return int(rows[mode(np.abs(np.nan_to_num(self.values[rows])).argmax(axis=0).tolist())])


def summary_rows(grid: CellGrid, numeric: list[int], context: Context) -> tuple[Ints, Ints]:
    """The positions of the summaries, and of the rows that only resemble one."""
    if len(grid.rows) < 3 or not (search := SummarySearch(grid, numeric, context)).values.size:
        return np.arange(0), np.arange(0)
    found, similar = search.subtotals(), []
    rows = np.delete(np.arange(search.n), found)
    while count := search.count_below(rows):
        found, rows = found + rows[-count:].tolist(), rows[:-count]
    for row in dict.fromkeys([search.largest_row(rows), int(rows[0]), int(rows[-1])]):
        others, first_cell = rows[rows != row], grid.columns[0].at(row)
        cannot_be_data = 0 in numeric and SUMMARY_WORD.match(first_cell)
        if cannot_be_data or search.is_summary(row, others, search.label(row)):
            found, rows = [*found, row], others
        elif search.resembles_summary(row, others):
            similar.append(row)
    return np.array(sorted(found), dtype=np.int64), np.array(sorted(similar), dtype=np.int64)
