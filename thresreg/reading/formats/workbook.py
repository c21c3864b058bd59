"""A workbook to a grid: choosing the sheet, and measuring it before it is loaded."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from thresreg.errors import InputError
from thresreg.reading.cells import CellGrid, Cells, cell_text, name_key, name_keys
from thresreg.reading.context import Context
from thresreg.reading.layout.header import HEAD_ROWS, NO_DATA, Row, find_header
from thresreg.reading.limits import refuse_large_content, refuse_many_cells
from thresreg.reading.numbers import is_number

DAY = datetime(2000, 1, 1)
# A cell with something in it. One that only has a style is closed at once.
FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]{1,3})(\d{1,9})"[^>]*+(?<!/)>(?!</)')
HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row(?=[^>]* hidden="(?:1|true)")[^>]* r="(\d{1,9})"')


def _sheet_files(archive: zipfile.ZipFile) -> dict[str, str]:
    """The member that holds each sheet of an .xlsx file, by the sheet's name."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    files = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        files[sheet.get("name", "")] = "xl/" + re.sub("^/?xl/", "", targets.get(link, ""))
    return files


def _scan(member: IO[bytes], title: str) -> list[int]:
    """A sheet's hidden rows. Refuses it if the rectangle out to its last cell is too large."""
    column, row, tail = b"A", 1, b""
    hidden: list[int] = []
    while piece := member.read(1 << 22):
        cells = FILLED_CELL.findall(tail + piece + b"</")
        hidden += map(int, HIDDEN_ROW.findall(tail + piece))
        tail = piece[-200:]
        column = max({column, *(letters for letters, _ in cells)}, key=lambda c: (len(c), c))
        row = max([row, *(int(digits) for _, digits in cells)])
        width = sum((letter - 64) * 26**place for place, letter in enumerate(column[::-1]))
        reach = f"the sheet {title!r} has entries out to column {column.decode()} and row {row}:"
        refuse_many_cells(width * (row - 1), reach)
    return hidden


def _sheets(content: bytes, context: Context) -> Iterator[tuple[Any, list[int]]]:
    """The named or else the visible sheets, with their hidden rows. A huge one is an error."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(b"PK") else None
    if archive:
        refuse_large_content(sum(member.file_size for member in archive.infolist()))
    files = _sheet_files(archive) if archive else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    titles = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if (name := context.options.sheet) is not None:
        titles = [title for title in book.sheet_names if title == name] or [
            title for title in book.sheet_names if name_key(title) == name_key(name)
        ]
        if not titles:
            raise InputError(f"it has no sheet {name!r}, only {', '.join(book.sheet_names)}")
    for title in titles:
        try:
            hidden = _scan(archive.open(files[title]), title) if archive and title in files else []
        except InputError as error:
            yield error, []
        else:
            yield book.get_sheet_by_name(title), hidden


def _head(rows: list[list[Any]], skip: int) -> list[Row]:
    head = []
    for number, row in enumerate(rows[skip:], start=skip + 1):
        if row.count("") < len(row) and any(cells := list(map(cell_text, row))):
            head.append(Row(number, cells))
        if len(head) == HEAD_ROWS:
            break
    return head


def _rank(head: list[Row], context: Context) -> tuple[int, bool, bool, bool]:
    """Sheets rank by their expected names, numbers below those, ten rows, and any rows at all."""
    named, has_numbers = 0, False
    for place, row in enumerate(head[:50]):
        named = max(named, len(context.wanted & name_keys(row.cells)))
        for position, cell in enumerate(row.cells):
            if name_key(cell) in context.wanted or not context.wanted:
                below = [other.cells[position] for other in head[place + 1 :][:10]]
                has_numbers = has_numbers or sum(map(is_number, below)) > len(below) / 2
    return named, has_numbers, len(head) > 10 and not context.expected.predicting, bool(head)


def _choose_sheet(content: bytes, context: Context) -> tuple[Any, list[int]]:
    best, chosen, others, too_large = (0, False, False, False), None, 0, None
    for sheet, hidden in _sheets(content, context):
        if isinstance(sheet, InputError):
            too_large, others = too_large or sheet, others + 1
        elif sheet.height:
            rows = sheet.to_python(skip_empty_area=False, nrows=sheet.start[0] + 100)
            rank, others = _rank(_head(rows, 0), context), others + 1
            if rank > best:
                best, chosen, context.layout.sheet = rank, (sheet, hidden), sheet.name
    if too_large and not best[1]:
        raise too_large
    if chosen is None:
        raise InputError(NO_DATA)
    if others > 1:
        context.notes.doubt("The sheet {} was read; --sheet chooses another.", repr(chosen[0].name))
    return chosen


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """A cell that is merged over several rows belongs to each of them."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def _cells(name: str, values: list[Any], context: Context) -> Cells:
    """Durations become seconds. Excel stores short ones as times of day, known by their seconds."""
    times = {v for v in values if type(v) in (time, timedelta)}
    if name_key(name) in context.wanted:
        times -= {v for v in times if str(v) in context.expected.categories}
    elif context.expected.predicting or all(type(v) is time and not v.second for v in times):
        times = set()
    if times:
        context.notes.doubt("The durations in {} were read as seconds.", name)
        spans = {v: datetime.combine(DAY, v) - DAY for v in times if type(v) is time}
        values = [spans.get(v, v).total_seconds() if v in times else v for v in values]
    return Cells.of_objects(values)


def read_workbook(content: bytes, context: Context) -> CellGrid:
    from python_calamine import CalamineError

    try:
        sheet, hidden = _choose_sheet(content, context)
        refuse_many_cells(sheet.end[0] * (sheet.end[1] + 1))
        rows = sheet.to_python(skip_empty_area=False)
        _fill_merged(rows, sheet)
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError, SyntaxError) as error:
        raise InputError(f"it is not a sound Excel workbook: {error}") from None
    if not (head := _head(rows, context.options.skip or 0)):
        raise InputError(NO_DATA)
    header, start = find_header(head, context)
    if start == len(head):
        raise InputError(NO_DATA)
    context.layout.header_row = header.number if header else None
    numbers = [
        number
        for number in range(head[start].number, len(rows) + 1)
        if any(cell != "" and cell_text(cell) for cell in rows[number - 1])
    ]
    if hidden := np.intersect1d(hidden, numbers).tolist():
        context.notes.doubt("Hidden rows were read too: {}; --drop-rows leaves rows out.", *hidden)
    left, names = sheet.start[1], header.cells if header else [""] * len(rows[0])
    columns = [
        _cells(name or f"column {j + 1}", [rows[number - 1][j] for number in numbers], context)
        for j, name in enumerate(names[left:], left)
    ]
    return CellGrid(names[left:] if header else None, columns, np.array(numbers))
