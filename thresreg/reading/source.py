"""From a path to named columns, whatever the format and whatever lies around the table."""

from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading.cells import CellGrid
from thresreg.reading.context import Context
from thresreg.reading.formats import detection
from thresreg.reading.formats.delimited import read_delimited
from thresreg.reading.formats.encoding import to_utf8
from thresreg.reading.formats.statistical_formats import read_typed
from thresreg.reading.formats.workbook import read_workbook
from thresreg.reading.layout import transposed
from thresreg.reading.layout.rows import data_rows, without_dropped
from thresreg.reading.sheet import Sheet, name_columns


def _grid(path: Path, context: Context) -> CellGrid:
    layout = context.layout
    content = detection.load(path, layout)
    if layout.format == "workbook":
        return read_workbook(content, context)
    if layout.format != "text":
        return read_typed(content, context)
    given, earlier = context.options.encoding, context.earlier.encoding
    content, layout.encoding = to_utf8(content, given, earlier, context.notes)
    return read_delimited(content, context)


def read_sheet(path: Path, context: Context) -> Sheet:
    """The context's layout and notes are filled in on the way."""
    if not path.is_file():
        raise InputError(f"{path} is not a file" if path.exists() else f"{path} does not exist")
    try:
        grid = _grid(path, context)
        if not len(grid.rows):
            raise InputError("it has no rows of data")
        context.layout.transposed = transposed.is_sideways(grid, context)
        grid = data_rows(grid, context)
        if context.layout.transposed:
            grid = without_dropped(transposed.transposed(grid, context), context)
        return name_columns(grid, context)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
