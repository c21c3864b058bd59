"""A workbook to a grid: choosing the sheet, and measuring it before it is loaded."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np

from thresreg.errors import InputError
from thresreg.reading.cells import CellGrid, Cells, cell_text, name_key, name_keys
from thresreg.reading.context import Context
from thresreg.reading.layout.header import HEAD_ROWS, NO_DATA, Row, find_header
from thresreg.reading.limits import refuse_large_content, refuse_many_cells
from thresreg.reading.numbers import is_number

# A cell with something in it. One that only has a style is closed at once.
FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^>]*? )?r="([A-Z]{1,3})(\d{1,9})"[^>]*+(?<!/)>(?!</)')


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


def _refuse_far_cells(member: IO[bytes], title: str) -> None:
    """The library fills the whole rectangle out to the last filled row and column."""
    column, row, tail = b"A", 1, b""
    while piece := member.read(1 << 22):
        cells = FILLED_CELL.findall(tail + piece + b"</")
        tail = piece[-200:]
        column = max({column, *(letters for letters, _ in cells)}, key=lambda c: (len(c), c))
        row = max([row, *(int(digits) for _, digits in cells)])
        width = sum((letter - 64) * 26**place for place, letter in enumerate(column[::-1]))
        reach = f"the sheet {title!r} has entries out to column {column.decode()} and row {row}:"
        refuse_many_cells(width * (row - 1), reach)


def _sheets(content: bytes, context: Context) -> Iterator[tuple[str, Any]]:
    """The named sheet, or else the visible ones. One that is too large comes as its error."""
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
            if archive and title in files:
                _refuse_far_cells(archive.open(files[title]), title)
        except InputError as error:
            yield title, error
        else:
            yield title, book.get_sheet_by_name(title)


def _head(rows: list[list[Any]], skip: int) -> list[Row]:
    head = []
    for number, row in enumerate(rows[skip:], start=skip + 1):
        if row.count("") < len(row) and any(cells := list(map(cell_text, row))):
            head.append(Row(number, cells))
        if len(head) == HEAD_ROWS:
            break
    return head


def _promise(head: list[Row], context: Context) -> tuple[int, bool, bool, bool]:
    """Most expected names in one row, numbers below one of them, enough rows, any rows."""
    named, has_numbers = 0, False
    for place, row in enumerate(head[:50]):
        named = max(named, len(context.wanted & name_keys(row.cells)))
        for position, cell in enumerate(row.cells):
            if name_key(cell) in context.wanted or not context.wanted:
                below = [other.cells[position] for other in head[place + 1 :][:10]]
                has_numbers = has_numbers or sum(map(is_number, below)) > len(below) / 2
    return named, has_numbers, len(head) > 10 and not context.expected.predicting, bool(head)


def _choose_sheet(content: bytes, context: Context) -> Any:
    best, chosen, others, too_large = (0, False, False, False), None, 0, None
    for title, sheet in _sheets(content, context):
        if isinstance(sheet, InputError):
            too_large, others = too_large or sheet, others + 1
        elif sheet.height:
            rows = sheet.to_python(skip_empty_area=False, nrows=sheet.start[0] + 100)
            promise, others = _promise(_head(rows, 0), context), others + 1
            if promise > best:
                best, chosen, context.layout.sheet = promise, sheet, title
    if too_large and not best[1]:
        raise too_large
    if chosen is None:
        raise InputError(NO_DATA)
    if others > 1:
        context.notes.doubt("The sheet {} was read; --sheet chooses another.", repr(chosen.name))
    return chosen


def _fill_merged(rows: list[list[Any]], sheet: Any) -> None:
    """A cell that is merged over several rows belongs to each of them."""
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < len(rows) and left < len(rows[top]):
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]


def read_workbook(content: bytes, context: Context) -> CellGrid:
    from python_calamine import CalamineError

    try:
        sheet = _choose_sheet(content, context)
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
    left = sheet.start[1]
    columns = [
        Cells.of_objects([rows[number - 1][position] for number in numbers])
        for position in range(left, len(rows[0]))
    ]
    return CellGrid(header.cells[left:] if header else None, columns, np.array(numbers))
