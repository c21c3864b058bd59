"""The largest input that is read. Each limit is checked before the memory is spent."""

from thresreg.errors import InputError

MAX_BYTES = 500_000_000  # of a file, and of a compressed file's content
MAX_UNPACKED = 1_000_000_000  # of a workbook's or a Parquet file's content
MAX_CELLS = 20_000_000
MAX_COLUMNS = 500_000


def refuse_many_cells(cells: int, what: str = "the table has") -> None:
    if cells > MAX_CELLS:
        raise InputError(f"{what} {cells:,} cells, and the limit is {MAX_CELLS:,}")


def refuse_many_columns(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"the table has {columns:,} columns, and the limit is {MAX_COLUMNS:,}")


def refuse_large_content(size: int) -> None:
    if size > MAX_UNPACKED:
        limit = MAX_UNPACKED / 1e6
        raise InputError(f"it unpacks to {size / 1e6:,.0f} MB, and the limit is {limit:,.0f} MB")
