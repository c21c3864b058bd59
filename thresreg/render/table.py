"""A table of text, and its Markdown, LaTeX, CSV and terminal forms. Text always stays text."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

PAGE_ROWS = 44  # a LaTeX table with more rows runs over pages


@dataclass(frozen=True)
class Cell:
    text: str
    bold: bool = False
    aside: str = ""  # shown under the text on the page: the published value
    flagged: bool = False


@dataclass(frozen=True)
class Table:
    name: str  # the stem of its files
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell | str]]
    note: str = ""
    labels: int = 1  # leading columns of words; the others hold numbers
    rules: Sequence[int] = ()  # rows that start a block

    @property
    def cells(self) -> list[list[Cell]]:
        return [[Cell(c) if isinstance(c, str) else c for c in row] for row in self.rows]


def number(value: float, decimals: int = 4) -> str:
    if math.isnan(value):
        return "–"
    if value == 0:
        return "0"
    if not 10.0**-decimals <= abs(value) < 1e7:
        return f"{value:.2e}"
    return f"{value:.{min(decimals, 1) if abs(value) >= 100 else decimals}f}"


def with_spread(value: float, spread: float, decimals: int = 4) -> str:
    if abs(value) >= 100 and spread >= 1:
        decimals = 1
    return "–" if math.isnan(value) else f"{number(value, decimals)} ({number(spread, decimals)})"


def one_line(text: str) -> str:
    """Without line breaks, or the control characters that a terminal would obey."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]+", " ", text)


def _padded(rows: list[list[str]], labels: int) -> list[list[str]]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        [(c.ljust if j < labels else c.rjust)(widths[j]) for j, c in enumerate(row)] for row in rows
    ]


def as_text(table: Table, limit: int = 100) -> str:
    rows = [list(table.header), *([cell.text for cell in row] for row in table.cells[:limit])]
    padded = _padded([[one_line(text) for text in row] for row in rows], table.labels)
    lines = [one_line(table.title), *("  ".join(row).rstrip() for row in padded)]
    if len(table.rows) > limit:
        lines.append(f"… and {len(table.rows) - limit:,} more rows")
    return "\n".join([*lines, one_line(table.note)]).rstrip()


def _markdown_text(text: str) -> str:
    return re.sub(r"[\\`*\[\]<>|&~$]|(?<!\w)_|_(?!\w)", r"\\\g<0>", one_line(text))


def as_markdown(table: Table) -> str:
    def shown(cell: Cell) -> str:
        return f"**{_markdown_text(cell.text)}**" if cell.bold else _markdown_text(cell.text)

    header = [_markdown_text(text) for text in table.header]
    rule = [":--" if j < table.labels else "--:" for j in range(len(header))]
    rows = [header, rule, *([shown(cell) for cell in row] for row in table.cells)]
    body = "\n".join(f"| {' | '.join(row)} |" for row in rows)
    parts = f"**{_markdown_text(table.title)}**", body, _markdown_text(table.note)
    return "\n\n".join(parts).rstrip() + "\n"


_LATEX = {
    **{char: "\\" + char for char in "#$%&_{}"},
    **{char: "{" + char + "}" for char in "[]*`"},  # these can attach to what precedes them
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}"},
    **{"<": "$<$", ">": "$>$", "|": "$|$", "–": "--", "−": "$-$", "…": r"\ldots{}"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "‖": r"$\|$", "√": r"$\surd$", "∞": r"$\infty$"},
    **{"₁": "$_1$", "₂": "$_2$", "²": "$^2$", "λ": r"$\lambda$", "ς": r"$\varsigma$", "ο": "o"},
    **{"σ̂": r"$\hat\sigma$", "L∞": r"L$_\infty$", "β̂": r"$\hat\beta$"},
}


def _latex_character(match: re.Match[str]) -> str:
    char = match[0]
    if char in _LATEX:
        return _LATEX[char]
    if ord(char) < 0x100:
        return char
    if "α" <= char <= "ω":
        return f"$\\{unicodedata.name(char).split()[-1].lower()}$"
    return f"{{[}}U+{ord(char):04X}{{]}}"  # pdflatex has no glyph for it


def _latex_text(text: str) -> str:
    return re.sub("σ̂|β̂|L∞|.", _latex_character, one_line(text))


def as_latex(table: Table) -> str:
    def line(cells: Iterable[Cell]) -> str:
        texts = ((r"\textbf{%s}" if c.bold else "%s") % _latex_text(c.text) for c in cells)
        return " & ".join(texts) + r" \\"

    longest = [
        max(len(row[j].text) for row in table.cells) if table.rows else 0
        for j in range(len(table.header))
    ]
    columns = "".join(
        "p{5cm}" if length > 40 else "l" if j < table.labels else "r"
        for j, length in enumerate(longest)
    )
    body = [r"\hline", line(map(Cell, table.header)), r"\hline"]
    for i, row in enumerate(table.cells):
        body += [r"\hline"] * (i > 0 and i in table.rules) + [line(row)]
    title = re.sub(r"^Table \d+\. ", "", table.title)
    caption = rf"\caption{{{_latex_text(f'{title}. {table.note}'.strip())}}}"
    if len(table.rows) * (3 if "p{" in columns else 1) > PAGE_ROWS:
        opening = [r"% Needs \usepackage{longtable}.", rf"\begin{{longtable}}{{{columns}}}"]
        return "\n".join([*opening, caption + r" \\", *body, r"\hline", "\\end{longtable}\n"])
    opening = [
        r"\begin{table}[!ht]",
        r"\centering\small",
        caption,
        rf"\begin{{tabular}}{{{columns}}}",
    ]
    return "\n".join([*opening, *body, r"\hline", r"\end{tabular}", "\\end{table}\n"])


def latex_document(tables: Iterable[Table]) -> str:
    """A document that shows the tables, each of which is a fragment for \\input."""
    preamble = [
        r"\documentclass{article}",
        r"\usepackage[T1]{fontenc}",
        r"\usepackage[a3paper,margin=15mm]{geometry}",
        r"\usepackage{longtable}",
        r"\begin{document}",
    ]
    inputs = (rf"\input{{{table.name}}}\clearpage" for table in tables)
    return "\n".join([*preamble, *inputs, "\\end{document}\n"])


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
    return csv_text(table.header, ([cell.text for cell in row] for row in table.cells))
