"""What a command prints, as HTML for a notebook."""

from collections.abc import Iterable
from html import escape

from thresreg.render.table import Table

ROWS_SHOWN = 100


def for_notebook(tables: Iterable[Table], lines: Iterable[str]) -> str:
    return "".join(map(_html, tables)) + f"<p>{'<br>'.join(map(escape, lines))}</p>"


def _html(table: Table) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    lines = [f"<caption>{escape(table.title)}</caption>", row("th", table.header)]
    heading = f'<tr><th colspan="{len(table.header)}" style="text-align:left">{{}}</th></tr>'
    for number, cells in enumerate(table.cells[:ROWS_SHOWN]):
        if number in table.settings:
            lines.append(heading.format(escape(table.settings[number])))
        lines.append(row("td", (cell.marked for cell in cells)))
    if len(table.rows) > ROWS_SHOWN:
        lines.append(heading.format(f"… and {len(table.rows) - ROWS_SHOWN:,} more rows"))
    return f"<table>{''.join(lines)}</table><p><small>{escape(table.note)}</small></p>"
