"""A table of text, and its Markdown, CSV and terminal forms. Text always stays text."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any


@dataclass(frozen=True)
class Cell:
    text: str
    bold: bool = False
    aside: str = ""  # shown under the text on the page: the published value
    flagged: bool = False
    mark: str = ""  # a sign that the table's note explains; left out of the CSV

    @property
    def marked(self) -> str:
        return self.text + self.mark


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its files
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    labels: int = 1  # leading columns of words; the others hold numbers
    rules: Sequence[int] = ()  # rows that start a block
    settings: Mapping[int, str] = field(default_factory=dict)  # headings, by the row below each
    has_remarks: bool = False  # then the last column holds words too

    def holds_words(self, column: int) -> bool:
        return column < self.labels or (self.has_remarks and column == len(self.header) - 1)

    @cached_property
    def cells(self) -> list[list[Cell]]:
        return [[Cell(c) if isinstance(c, str) else c for c in row] for row in self.rows]


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def _padded(rows: list[list[str]], holds_words: Callable[[int], bool]) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    aligned = (
        (c.ljust(widths[j]) if holds_words(j) else c.rjust(widths[j]) for j, c in enumerate(row))
        for row in rows
    )
    return ["  ".join(row).rstrip() for row in aligned]


def as_text(table: Table, limit: int = 100, shown: Callable[[str], str] = str) -> str:
    """`shown` gives text as the console will spell it, so that the columns line up."""
    rows = [list(table.header), *([cell.marked for cell in row] for row in table.cells[:limit])]
    spelled = [[shown(one_line(text)) for text in row] for row in rows]
    header, *body = _padded(spelled, table.holds_words)
    indent = "  " if table.settings else ""
    lines = [one_line(table.title), indent + header]
    for i, line in enumerate(body):
        if i in table.settings:
            lines.append(one_line(table.settings[i]))
        lines.append(indent + line)
    if len(table.rows) > limit:
        lines.append(f"… and {len(table.rows) - limit:,} more rows")
    return "\n".join([*lines, one_line(table.note)]).rstrip()


def markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w)", r"\\\g<0>", one_line(text))


def _markdown_cell(cell: Cell) -> str:
    return f"**{markdown_text(cell.marked)}**" if cell.bold else markdown_text(cell.marked)


def as_markdown(table: Table) -> str:
    """Markdown has no cell that spans columns, so the settings get a column of their own."""
    rows = [
        [markdown_text(text) for text in table.header],
        [":--" if table.holds_words(j) else "--:" for j in range(len(table.header))],
        *([_markdown_cell(cell) for cell in row] for row in table.cells),
    ]
    if table.settings:
        headings = (markdown_text(table.settings.get(i, "")) for i in range(len(table.rows)))
        first = ["Setting", ":--", *headings]
        rows = [[text, *row] for text, row in zip(first, rows, strict=True)]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = f"**{markdown_text(table.title)}**", body, markdown_text(table.note)
    return "\n\n".join(parts).rstrip() + "\n"


def _csv_field(value: Any, digits: int | None = None) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.{digits}g}" if digits else float(value)
    is_formula = isinstance(value, str) and re.match(r"\s*[=+@-]|[\t\r]", value)
    if is_formula and not re.fullmatch(r"-\d+(\.\d+)?(e[+-]\d+)?", value):
        return "'" + value  # a spreadsheet would evaluate it
    return value


def csv_text(
    header: Iterable[str], rows: Iterable[Iterable[Any]], digits: int | None = None
) -> str:
    """Numbers are written in full, or to that many significant digits."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_csv_field, header))
    writer.writerows([_csv_field(value, digits) for value in row] for row in rows)
    return text.getvalue()


def as_csv(table: Table) -> str:
    rows = [[cell.text for cell in row] for row in table.cells]
    if not table.settings:
        return csv_text(table.header, rows)
    setting = ""
    for i, row in enumerate(rows):
        setting = table.settings.get(i, setting)
        row.insert(0, setting)
    return csv_text(["Setting", *table.header], rows)
