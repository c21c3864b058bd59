"""From a path to named columns, whatever the format and whatever lies around the table."""

from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading import formats, samples
from thresreg.reading.cells import Grid
from thresreg.reading.context import Context
from thresreg.reading.delimited import read_delimited
from thresreg.reading.encoding import to_utf8
from thresreg.reading.rows import data_rows
from thresreg.reading.sheet import Sheet, name_columns
from thresreg.reading.typed import read_typed
from thresreg.reading.workbook import read_workbook


def _grid(path: Path, context: Context) -> Grid:
    layout = context.layout
    content = formats.load(path, layout)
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
        context.layout.transposed = samples.is_sideways(grid, context)
        grid = data_rows(grid, context)
        if context.layout.transposed:
            grid = samples.transposed(grid, context)
        return name_columns(grid, context)
    except InputError as error:
        raise InputError(f"cannot read {path}: {error}") from None
