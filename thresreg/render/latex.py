"""A table as LaTeX that needs only booktabs, and fits the text of an A4 article.

A wide table gets a smaller font, then spreads below their values, and at last panels of columns.
A long one continues in further floats. Nothing is scaled, so the fonts stay the manuscript's.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from thresreg.render.table import Cell, Table
from thresreg.render.tex import ems, escaped, wrapped

TEXT_WIDTH, TEXT_HEIGHT = 345.0, 590.0  # in points: \documentclass[a4paper]{article}
CAPTION_EMS, CAPTION_LINE = 32.0, 12.0
PROSE_EMS = 16.0  # a longer cell is wrapped
BOLD = 1.17


@dataclass(frozen=True)
class LatexLayout:
    font: str
    em: float  # in points, as are the next two
    line: float
    gap: float  # on each side of a column
    stacked: bool  # whether a spread goes below its value


LAYOUTS = (
    LatexLayout("small", 9.25, 11.0, 6.0, stacked=False),
    LatexLayout("footnotesize", 8.5, 9.5, 3.0, stacked=False),
    LatexLayout("footnotesize", 8.5, 9.5, 4.0, stacked=True),
    LatexLayout("footnotesize", 8.5, 9.5, 2.0, stacked=True),
)


@dataclass(frozen=True)
class LatexColumn:
    header: list[str]  # its lines
    cells: list[list[str]]  # each row's lines
    bold: list[bool]
    is_label: bool

    @cached_property
    def ems(self) -> float:
        body = (
            ems(line) * (BOLD if bold else 1)
            for lines, bold in zip(self.cells, self.bold, strict=True)
            for line in lines
        )
        return max(*map(ems, self.header), *body, 0.0)


def _lines_of(cell: Cell, layout: LatexLayout, is_label: bool, prose: float) -> list[str]:
    estimate = re.fullmatch(r"(\S+) ([(\[].*)", cell.marked)
    parts = estimate.groups() if estimate and layout.stacked and not is_label else [cell.marked]
    return [line for part in parts for line in wrapped(part, prose)]


def _columns(table: Table, layout: LatexLayout, prose: float) -> list[LatexColumn]:
    columns, rows = [], table.cells
    for j, title in enumerate(table.header):
        is_label = j < table.labels
        cells = [_lines_of(row[j], layout, is_label, prose) for row in rows]
        # A header wraps to the width of its cells, but not inside a word of ordinary length.
        longest_word = min(max(map(ems, title.split()), default=0), prose)
        room = max(longest_word, *(ems(line) for lines in cells for line in lines), 1.0)
        columns.append(
            LatexColumn(wrapped(title, room), cells, [row[j].bold for row in rows], is_label)
        )
    return columns


def _width(columns: list[LatexColumn], layout: LatexLayout) -> float:
    return sum(column.ems for column in columns) * layout.em + 2 * layout.gap * (len(columns) - 1)


def _panels(table: Table) -> tuple[LatexLayout, list[list[LatexColumn]]]:
    """The roomiest layout that fits; failing that, panels that each repeat the labels."""
    for prose in (PROSE_EMS, PROSE_EMS * 0.7, PROSE_EMS / 2):
        for layout in LAYOUTS:
            columns = _columns(table, layout, prose)
            if _width(columns, layout) <= TEXT_WIDTH:
                return layout, [columns]
    labels = columns[: min(table.labels, 2)]
    panels = [labels.copy()]
    for column in columns[len(labels) :]:
        if _width([*panels[-1], column], layout) > TEXT_WIDTH:
            panels.append(labels.copy())
        panels[-1].append(column)
    return layout, panels


def _row(cells: list[list[str]], bold: list[bool], from_the_top: bool = True) -> list[str]:
    """A row whose cells have several lines is printed as several rows."""
    height = max(map(len, cells))
    blank = [[""] * (height - len(lines)) for lines in cells]
    padded = [a + b if from_the_top else b + a for a, b in zip(cells, blank, strict=True)]
    texts = [
        [rf"\textbf{{{escaped(line)}}}" if is_bold and line else escaped(line) for line in lines]
        for lines, is_bold in zip(padded, bold, strict=True)
    ]
    return [" & ".join(line) + r" \\" for line in zip(*texts, strict=True)]


def _heading(text: str, panel: list[LatexColumn], layout: LatexLayout) -> list[str]:
    room = max(_width(panel, layout), 0.8 * TEXT_WIDTH) / layout.em / 1.05  # italics are wider
    return [
        rf"\multicolumn{{{len(panel)}}}{{@{{}}l@{{}}}}{{\textit{{{escaped(line)}}}}} \\"
        for line in wrapped(text, room)
    ]


def _blocks(
    table: Table, panel: list[LatexColumn], layout: LatexLayout, room: int
) -> Iterator[list[str]]:
    """The body's lines, in runs that stay on one page: a block of rows, or as much as fits."""
    starts = sorted({0, *table.rules, *table.settings, len(table.rows)})
    for start, end in pairwise(starts):
        opening = [r"\midrule"]
        if start in table.settings:
            opening += _heading(table.settings[start], panel, layout)
        lines = opening.copy()
        for i in range(start, end):
            row = _row([c.cells[i] for c in panel], [c.bold[i] for c in panel])
            if len(lines) + len(row) > room and len(lines) > len(opening):
                yield lines
                lines = opening.copy()
            lines += row
        yield lines


def _tabulars(
    table: Table, panel: list[LatexColumn], layout: LatexLayout, room: int
) -> list[list[str]]:
    alignment = "".join("l" if column.is_label else "r" for column in panel)
    opening = [rf"\begin{{tabular}}{{@{{}}{alignment}@{{}}}}", r"\toprule"]
    opening += _row([c.header for c in panel], [False] * len(panel), from_the_top=False)
    closing = [r"\bottomrule", r"\end{tabular}\par\medskip"]
    room -= len(opening)  # its two lines that print no row allow for the rules
    bodies = _packed(_blocks(table, panel, layout, room), room)
    return [[*opening, *body, *closing] for body in bodies]


def _packed(pieces: Iterable[list[str]], room: int) -> list[list[str]]:
    """Join pieces, in order, into runs of at most `room` lines."""
    runs: list[list[str]] = [[]]
    for piece in pieces:
        if runs[-1] and len(runs[-1]) + len(piece) > room:
            runs.append([])
        runs[-1] += piece
    return runs


def as_latex(table: Table) -> str:
    layout, panels = _panels(table)
    title = re.sub(r"^Table \d+\. ", "", table.title)  # LaTeX numbers it
    caption = f"{title.rstrip('.')}. {table.note}".strip()
    caption_height = CAPTION_LINE * (len(wrapped(caption, CAPTION_EMS)) + 2)
    room = max(int((TEXT_HEIGHT - caption_height) / layout.line), 12)
    tabulars = (lines for panel in panels for lines in _tabulars(table, panel, layout, room))
    label = re.sub(r"[^A-Za-z0-9_-]", "-", table.name)
    lines = [r"% Needs \usepackage{booktabs}."]
    for number, body in enumerate(_packed(tabulars, room)):
        if number == 0:
            opening = [r"\begin{table}[!ht]", rf"\caption{{{escaped(caption)}}}"]
            opening.append(rf"\label{{tab:{label}}}")
        else:
            opening = [r"\clearpage", r"\begin{table}[!ht]"]
            opening.append(r"\addtocounter{table}{-1}\caption[]{(continued)}")
        opening.append(
            rf"\smallskip\centering\{layout.font}\setlength{{\tabcolsep}}{{{layout.gap:g}pt}}"
        )
        lines += [*opening, *body, r"\end{table}"]
    return "\n".join(lines) + "\n"


def latex_document(tables: Iterable[Table]) -> str:
    """A document that shows the tables, each of which is a fragment for \\input."""
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage{booktabs}",
        r"\begin{document}",
    ]
    inputs = (rf"\input{{{table.name}}}\clearpage" for table in tables)
    return "\n".join([*preamble, *inputs, "\\end{document}\n"])
