"""Reading a user's file into named columns, whatever lies around the table in it."""

import re
import unicodedata
import zipfile
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from thresreg.errors import InputError, suggestion
from thresreg.reading import delimited

MAX_BYTES, MAX_UNPACKED, MAX_CELLS = 200_000_000, 1_000_000_000, 20_000_000
ROW_NAMES = "(row names)"
Rows = list[tuple[int, list[Any]]]


@dataclass(frozen=True)
class ReadOptions:
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None


def _plain(name: str) -> str:
    return " ".join(name.casefold().split())


@dataclass
class Sheet:
    columns: dict[str, Sequence[Any]]  # of text, or of numbers where the file has types
    rows: list[int]  # their numbers in the file
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""

    def find(self, wanted: str) -> str:
        """The column of that name; failing that, but for letter case and spaces."""
        if (name := cell_text(wanted)) in self.columns:
            return name
        close = [column for column in self.columns if _plain(column) == _plain(name)]
        if len(close) > 1:
            raise InputError(f"{wanted!r} could be {close[0]!r} or {close[1]!r}: give it exactly")
        if not close:
            listing = f"; the columns begin {', '.join(map(repr, list(self.columns)[:6]))}"
            hint = suggestion(name, self.columns) or listing
            raise InputError(f"there is no column {wanted!r}{hint}")
        return close[0]


def cell_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def refuse_large(cells: float) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"the table has about {cells:,.0f} cells, and the limit is {MAX_CELLS:,}")


def read_sheet(path: Path, options: ReadOptions, expected: Sequence[str] = ()) -> Sheet:
    """`expected` column names help to find the header."""
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    if (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit is {MAX_BYTES / 1e6:.0f} MB"
        )
    content, wanted = path.read_bytes(), {_plain(cell_text(name)) for name in expected}
    notes: list[str] = []
    try:
        if content.startswith(b"PAR1") and b"\x00" in content:
            return _parquet(path)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _table_in(_workbook(path, options.sheet, wanted, notes), wanted, notes)
        text = delimited.decode(content, options.encoding, notes)
        refuse_large(max(map(text.count, delimited.DELIMITERS + "\n")))
        rows, delimiter = delimited.split(text)
        return _table_in(rows, wanted, notes, delimiter)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None


def _parquet(path: Path) -> Sheet:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(path)
        refuse_large(file.metadata.num_rows * file.metadata.num_columns)
        table = file.read()
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"the Parquet file is damaged: {error}") from None
    cells = [column.to_pylist() for column in table.columns]
    return _named(table.column_names, cells, list(range(1, table.num_rows + 1)), [])


def _refuse_large_workbook(path: Path) -> None:
    """By its unpacked size and its sheets' declared extents, before anything is loaded."""
    with zipfile.ZipFile(path) as archive:
        if (size := sum(member.file_size for member in archive.infolist())) > MAX_UNPACKED:
            raise InputError(
                f"it unpacks to {size / 1e6:,.0f} MB; the limit is {MAX_UNPACKED / 1e6:,.0f} MB"
            )
        for name in filter(re.compile(r"xl/worksheets/.*\.xml$").match, archive.namelist()):
            with archive.open(name) as member:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4000))
            if extent:
                width = sum((letter - 64) * 26**i for i, letter in enumerate(extent[1][::-1]))
                refuse_large(width * int(extent[2]))


def _workbook(path: Path, name: str | None, wanted: set[str], notes: list[str]) -> Rows:
    """The named sheet; or else the first with an expected column, or with anything."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if zipfile.is_zipfile(path):
            _refuse_large_workbook(path)
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        if name is not None and name not in book.sheet_names:
            raise InputError(f"it has no sheet {name!r}, only {', '.join(book.sheet_names)}")
        sheets = {
            title: book.get_sheet_by_name(title).to_python(skip_empty_area=False)
            for title in ([name] if name else book.sheet_names)
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"it is not a sound Excel workbook: {error}") from None

    def promise(title: str) -> tuple[bool, bool]:
        return any(_names_in(row) & wanted for row in sheets[title][:50]), bool(sheets[title])

    title = max(sheets, key=promise)
    if sum(map(bool, sheets.values())) > 1:
        notes.append(f"The sheet {title!r} was read; --sheet chooses another.")
    return list(enumerate(sheets[title], start=1))


def _names_in(row: list[Any]) -> set[str]:
    return {_plain(cell_text(cell)) for cell in row}


def _filled(row: list[Any]) -> int:
    return len(row) - row.count("")


def _header_position(rows: Rows, wanted: set[str]) -> int:
    """The fullest row with an expected name; failing that, the first about as full as the data."""
    counts = [_filled(row) for _, row in rows[:50]]
    width = sorted(counts)[len(counts) * 3 // 4]
    fullest = sorted(range(len(counts)), key=lambda i: -counts[i])
    wide = (i for i in fullest if wanted and counts[i] >= min(width - 1, width / 2 + 1))
    full = [i for i, count in enumerate(counts) if count > width / 2]
    return next((i for i in wide if wanted & _names_in(rows[i][1])), full[0])


def _is_footer(row: list[Any], width: int) -> bool:
    texts = [text for text in map(cell_text, row) if text]
    is_total = re.fullmatch(r"(grand )?(totals?|sum|mean|average):?", texts[0], re.IGNORECASE)
    return bool(is_total) or (width > 2 and len(texts) == 1 and " " in texts[0])


def _table_in(rows: Rows, wanted: set[str], notes: list[str], delimiter: str = "") -> Sheet:
    rows = [(number, row) for number, row in rows if any(map(cell_text, row))]
    if len(rows) < 2:
        raise InputError("it needs a header and rows of data")
    start = _header_position(rows, wanted)
    (line, header), body = rows[start], rows[start + 1 :]
    if start:
        notes.append(f"The header is in row {line}; what stands above it was passed over.")
    starts = Counter(cell_text(row[0]) for _, row in body)
    while (
        len(body) > 1
        and _is_footer(body[-1][1], len(header))
        and ((first := cell_text(body[-1][1][0])) == "" or starts[first] == 1)
    ):
        notes.append(f"Row {body.pop()[0]} is a total or a footnote, and was left out.")
    if repeats := [number for number, row in body if row == header]:
        notes.append(f"Row {repeats[0]} repeats the header; such rows were left out.")
        body = [(number, row) for number, row in body if row != header]
    if not body:
        raise InputError("it has a header but no rows of data")
    # R's write.table gives the column of row names no place in the header.
    one_more = all(len(row) == len(header) + 1 for _, row in body) and max(starts.values()) == 1
    if one_more and any(cell_text(row[-1]) for _, row in body):
        header = ["", *header]
    width = max(i for i, cell in enumerate(header) if cell_text(cell)) + 1
    for number, row in body:
        if len(row) > len(header) and _filled(row[len(header) :]):
            raise InputError(f"row {number} has {len(row)} fields, but the header has {width}")
    padded = (row[: len(header)] + [""] * (len(header) - len(row)) for _, row in body)
    sheet = _named(header, list(zip(*padded, strict=True)), [number for number, _ in body], notes)
    sheet.delimiter = delimiter
    return sheet


def _named(header: Sequence[Any], cells: Sequence[Any], rows: list[int], notes: list[str]) -> Sheet:
    columns: dict[str, Sequence[Any]] = {}
    for position, (title, column) in enumerate(zip(header, cells, strict=True), start=1):
        name = cell_text(title)
        if not name and not any(map(cell_text, column)):
            continue
        if name in ("Unnamed: 0", "__index_level_0__") or not (name or columns):
            name = ROW_NAMES if ROW_NAMES not in columns else name
        if not name:
            raise InputError(f"column {position} has values but no name in the header")
        if name in columns:
            raise InputError(
                f"two columns are named {name!r}; the first row must hold distinct names"
            )
        columns[name] = column
    if not rows or not columns:
        raise InputError("it has no rows of data")
    return Sheet(columns, rows, notes)
