"""A small delimited file as plain text, with no guess about what its cells mean."""

from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading import delimited
from thresreg.reading.sheet import cell_text

MAX_BYTES = 10_000_000


def read_plain(path: Path) -> tuple[list[str], list[tuple[int, list[str]]]]:
    """The header, and each row's number in the file with one trimmed cell for each name."""
    try:
        if path.stat().st_size > MAX_BYTES:
            raise InputError("the limit is 10 MB")
        lines = delimited.split(delimited.decode(path.read_bytes(), None, []))[0]
        rows = [(n, list(map(cell_text, row))) for n, row in lines if any(map(cell_text, row))]
        if len(rows) < 2:
            raise InputError("it needs a header and rows of data")
        (_, header), *body = rows
        for number, row in body:
            if any(row[len(header) :]):
                raise InputError(f"row {number} has more fields than the header")
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
    return header, [(n, (row + [""] * len(header))[: len(header)]) for n, row in body]
