"""A small delimited file as plain text, with no guess about what its cells mean."""

from collections.abc import Iterator
from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading.context import Context
from thresreg.reading.formats.delimited import HEAD_ROWS, records_of, split_row
from thresreg.reading.formats.detection import load
from thresreg.reading.formats.encoding import ENCODING_ADVICE, to_utf8
from thresreg.reading.layout.header import NO_DATA, first_full_row
from thresreg.reading.limits import refuse_many_cells


def read_plain(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Each row's number in the file and its trimmed cells, from the header on.

    The header comes before the rest is split, so that a wrong file can be refused quickly.
    """
    try:
        context = Context()
        content = load(path, context.layout)
        if context.layout.format != "text":
            raise InputError("save it as CSV")
        content = to_utf8(content, None, None, context.notes)[0]
        _, lines, separator = records_of(content, context)
        if len(lines) < 2:
            raise InputError(NO_DATA)
        head = [split_row(number, text, separator) for number, text in lines.head(HEAD_ROWS)]
        start = first_full_row(head)
        width = len(head[start].cells)
        refuse_many_cells(width * len(lines))
        yield head[start].number, head[start].cells
        for number, text in lines.head(len(lines), 2 * len(content))[start + 1 :]:
            cells = split_row(number, text, separator).cells
            if any(cells[width:]):
                raise InputError(f"row {number} has more fields than the header")
            yield number, (cells + [""] * width)[:width]
    except InputError as error:
        cause = str(error).replace(ENCODING_ADVICE, "save the file as UTF-8")
        raise InputError(f"cannot read {path}: {cause}") from None
