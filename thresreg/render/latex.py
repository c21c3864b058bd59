"""A table as LaTeX that needs only booktabs, and fits the text of an A4 article.

A wide table gets a smaller font, then spreads below their values, and at last is split into panels
of columns. Nothing is scaled, so the fonts stay the manuscript's. A long table is a longtable in a
document that loads that package, and its pages break only between settings.
"""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import compress, pairwise, product
from string import Template

from thresreg.render.table import Cell, Table
from thresreg.render.tex import as_prose, escaped, with_code_points

FLOAT_LINES = 48  # that fit a page, with the caption's
CAPTION_CHARACTERS = 70  # in one of its lines
BOLD_WIDTH = 1.15
UNBROKEN_LINES = 36  # a setting with more may not fit one page
CELL_CHARACTERS = (32, 22, 16)  # a longer cell is wrapped; the first that fits is used

OPENING = r"""% Needs \usepackage{booktabs}.
\begingroup\par
\ifinner % in a float or box of your own, only the tabular is set
\renewenvironment{table}[1][]{}{}\renewcommand\caption[1]{}\let\longtable\undefined
\fi
"""
FLOAT = Template(r"""\begin{table}[!ht]
$caption
\smallskip\centering$font
\begin{tabular}{$columns}
$head
$body
\end{tabular}
\end{table}
""")
# longtable numbers every table, so `renumber` takes that back for a later panel.
LONG = Template(r"""\def\tablehead{$head}
\def\tablebody{$body}
\csname if@twocolumn\endcsname\let\longtable\undefined\fi
\ifdefined\longtable
{$font$renumber\setlength{\LTcapwidth}{\linewidth}
\begin{longtable}{$columns}
$long_caption\\
\tablehead\endfirsthead
\tablehead\endhead
\tablebody
\end{longtable}}
\else
\PackageWarning{thresreg}{This table may need several pages: load longtable}
$float\fi
""")


@dataclass(frozen=True)
class LatexLayout:
    font: str
    characters: int  # the digits that fit the 345 pt of \documentclass[a4paper]{article}
    gap: int  # on each side of a column, in points
    stacked: bool  # whether a spread goes below its value


LAYOUTS = (
    LatexLayout("small", 74, 6, stacked=False),
    LatexLayout("footnotesize", 81, 3, stacked=False),
    LatexLayout("footnotesize", 81, 4, stacked=True),
    LatexLayout("footnotesize", 81, 2, stacked=True),
)


@dataclass(frozen=True)
class LatexColumn:
    header: list[str]  # its lines
    cells: list[list[str]]  # each row's lines
    bold: list[bool]
    is_label: bool
    width: float  # in digits


def _wrapped(text: str, characters: float) -> list[str]:
    """A word too long for a line, such as site=north, breaks after the last sign that fits."""
    width = int(characters)
    rest, up_to_sign, any_part = f".{{1,{width}}}$", f".{{0,{width - 1}}}[-=._]", f".{{{width}}}"
    piece = re.compile(f"{rest}|{up_to_sign}|{any_part}")
    # No two pieces of a word fit one line, so the space between them is never printed.
    pieces = (" ".join(piece.findall(word)) for word in with_code_points(text).split(" "))
    return textwrap.wrap(" ".join(pieces), width) or [""]


def _digits_wide(line: str) -> float:
    """A rough width: capitals and some signs are wider than a digit, and punctuation narrower."""
    wide, narrow = (len(re.findall(kind, line)) for kind in (r"[A-Zmw%&@+=−]", r"[.()]"))
    return len(line) + 0.6 * wide - 0.3 * narrow


def _column(table: Table, index: int, layout: LatexLayout, longest: int) -> LatexColumn:
    is_label, title = index < table.labels, table.header[index]

    def lines_of(cell: Cell) -> list[str]:
        estimate = re.fullmatch(r"(\S+) ([(\[].*)", cell.marked)
        parts = estimate.groups() if estimate and layout.stacked and not is_label else [cell.marked]
        return [line for part in parts for line in _wrapped(part, longest)]

    cells = [lines_of(row[index]) for row in table.cells]
    lines = [line for cell in cells for line in cell]
    # A header wraps to the width of its cells, but not inside a word or an equation such as n = 5.
    unbroken = with_code_points(title).replace(" = ", "\xa0=\xa0")
    longest_word = min(max(map(len, unbroken.split(" "))), longest)
    header = _wrapped(unbroken, max([longest_word, *map(len, lines), 1]))
    header = [line.replace("\xa0", " ") for line in header]
    bold = [row[index].bold for row in table.cells]
    widths = [_digits_wide(line) for line in header + lines]
    widths += [BOLD_WIDTH * _digits_wide(line) for cell in compress(cells, bold) for line in cell]
    return LatexColumn(header, cells, bold, is_label, max(widths))


def _width(columns: list[LatexColumn], layout: LatexLayout) -> float:
    """In digits, each of which takes about 4 pt."""
    return sum(column.width for column in columns) + layout.gap / 2 * (len(columns) - 1)


def _panels(table: Table) -> tuple[LatexLayout, list[list[LatexColumn]]]:
    """The first layout that fits; failing that, panels of columns that each repeat the labels."""
    for longest, layout in product(CELL_CHARACTERS, LAYOUTS):
        columns = [_column(table, j, layout, longest) for j in range(len(table.header))]
        if _width(columns, layout) <= layout.characters:
            return layout, [columns]
    labels = columns[: min(table.labels, 2)]
    panels = [labels.copy()]
    for column in columns[len(labels) :]:
        if _width([*panels[-1], column], layout) > layout.characters:
            panels.append(labels.copy())
        panels[-1].append(column)
    return layout, panels


def _row(cells: list[list[str]], bold: list[bool], from_the_top: bool = True) -> list[str]:
    """A row whose cells have several lines is printed as several rows, which stay on one page."""
    height = max(map(len, cells))
    blank = [[""] * (height - len(lines)) for lines in cells]
    padded = [a + b if from_the_top else b + a for a, b in zip(cells, blank, strict=True)]
    texts = [
        [rf"\textbf{{{escaped(line)}}}" if is_bold and line else escaped(line) for line in lines]
        for lines, is_bold in zip(padded, bold, strict=True)
    ]
    *upper, last = (" & ".join(line) for line in zip(*texts, strict=True))
    return [*(rf"{line} \\*" for line in upper), rf"{last} \\"]


def _across(text: str, panel: list[LatexColumn], layout: LatexLayout) -> list[str]:
    """Lines in italics that span the table, without their ends."""
    return [
        rf"\multicolumn{{{len(panel)}}}{{@{{}}l@{{}}}}{{\textit{{{escaped(line)}}}}}"
        for line in _wrapped(text, 0.8 * layout.characters)
    ]


def _block(table: Table, rows: range, panel: list[LatexColumn], layout: LatexLayout) -> list[str]:
    """The rows between two rules, under their heading if they have one."""
    heading = table.settings.get(rows.start)
    lines = [] if heading is None else [rf"{line} \\*" for line in _across(heading, panel, layout)]
    for i in rows:
        lines += _row([c.cells[i] for c in panel], [c.bold[i] for c in panel])
    if len(lines) > UNBROKEN_LINES or not (table.settings or table.rules):
        return lines
    return [*(line.removesuffix("*") + "*" for line in lines[:-1]), *lines[-1:]]


def _body(table: Table, panel: list[LatexColumn], layout: LatexLayout) -> list[str]:
    lines: list[str] = []
    for start, end in pairwise(sorted({0, *table.rules, *table.settings, len(table.rows)})):
        lines += [r"\midrule"] if start else []
        lines += _block(table, range(start, end), panel, layout)
    return [*lines, r"\bottomrule"]


def _with_footnotes(table: Table) -> tuple[Table, list[str]]:
    """A column of remarks would crowd out the others, so each distinct remark gets a number."""
    if not table.has_remarks:
        return table, []
    remarks = dict.fromkeys(filter(None, (row[-1].text for row in table.cells)))
    marks = {text: f"[{number}]" for number, text in enumerate(remarks, start=1)}
    rows = [
        [replace(first, mark=f"\xa0{marks[last.text]}") if last.text else first, *middle]
        for first, *middle, last in table.cells
    ]
    footnotes = [f"{mark} {text[0].upper()}{text[1:]}." for text, mark in marks.items()]
    return replace(table, header=table.header[:-1], rows=rows, has_remarks=False), footnotes


def as_latex(table: Table) -> str:
    table, footnotes = _with_footnotes(table)
    layout, panels = _panels(table)
    title = re.sub(r"^Table \d+\. ", "", table.title)  # LaTeX numbers it
    caption = as_prose(f"{title.rstrip('.')}. {table.note}".strip())
    label = "tab:" + re.sub(r"[^A-Za-z0-9_-]", "-", table.name)
    bodies = [_body(table, panel, layout) for panel in panels]
    bodies[-1] += [
        rf"{line} \\" for text in footnotes for line in _across(text, panels[-1], layout)
    ]
    is_long = max(map(len, bodies)) + len(caption) / CAPTION_CHARACTERS > FLOAT_LINES
    pieces = []
    for panel, body in zip(panels, bodies, strict=True):
        header = _row([c.header for c in panel], [False] * len(panel), from_the_top=False)
        parts = {
            "font": rf"\{layout.font}\setlength{{\tabcolsep}}{{{layout.gap}pt}}",
            "columns": "@{}" + "".join("l" if c.is_label else "r" for c in panel) + "@{}",
            "head": "\n".join([r"\toprule", *header, r"\midrule"]),
            "body": "\n".join(body),
        }
        if panel is panels[0]:
            own = rf"\caption{{{caption}}}\label{{{label}}}"
            parts |= {"caption": own, "long_caption": own, "renumber": ""}
        else:
            continued = rf"Table~\ref{{{label}}}, continued"
            parts["caption"] = rf"\par\centerline{{{continued}}}"
            parts["long_caption"] = rf"\caption*{{{continued}}}"
            parts["renumber"] = r"\addtocounter{table}{-1}"
        if is_long:
            as_float = FLOAT.substitute(parts, head=r"\tablehead", body=r"\tablebody")
            pieces.append(LONG.substitute(parts, float=as_float))
        else:
            pieces.append(FLOAT.substitute(parts))
    return "".join([OPENING, *pieces, "\\endgroup\n"])


def latex_document(tables: Iterable[Table]) -> str:
    """A document that shows the tables, each of which is a fragment for \\input."""
    preamble = [
        r"\documentclass[a4paper]{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage{booktabs,longtable}",
        r"\begin{document}",
    ]
    inputs = (rf"\input{{{table.name}}}\clearpage" for table in tables)
    return "\n".join([*preamble, *inputs, "\\end{document}\n"])
