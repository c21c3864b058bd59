"""A small delimited file as plain text, with no guess about what its cells mean."""

from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading.context import Context
from thresreg.reading.formats.delimited import records_of, split_row
from thresreg.reading.formats.encoding import ENCODING_ADVICE, to_utf8
from thresreg.reading.layout.header import NO_DATA, first_full_row

MAX_BYTES = 10_000_000


def read_plain(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and each row's number in the file with one trimmed cell for each name."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError("the limit is 10 MB")
        context = Context()
        content = to_utf8(path.read_bytes(), None, None, context.notes)[0]
        _, lines, separator = records_of(content, context)
        if len(lines) < 2:
            raise InputError(NO_DATA)
        head = [
            split_row(number, text, separator)
            for number, text in lines.head(len(lines), 2 * len(content))
        ]
        start = first_full_row(head)
        header, rows = head[start].cells, [(row.number, row.cells) for row in head[start + 1 :]]
        for number, row in rows:
            if any(row[len(header) :]):
                raise InputError(f"row {number} has more fields than the header")
    except InputError as error:
        cause = str(error).replace(ENCODING_ADVICE, "save the file as UTF-8")
        raise InputError(f"cannot read {path}: {cause}") from None
    return header, [(n, (row + [""] * len(header))[: len(header)]) for n, row in rows]
