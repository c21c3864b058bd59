"""Records of equal width to columns, by Arrow's CSV parser."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from thresreg.arrays import Bools
from thresreg.errors import InputError
from thresreg.reading.cells import Cells
from thresreg.reading.lines import Lines, split_fields
from thresreg.reading.numbers import COMMON_MARKERS

LARGE = 200_000  # cells; a smaller table is kept as text, and every cell of it is examined
SAMPLED = 50_000


@dataclass(frozen=True)
class BareColumns:
    """The columns whose sampled cells are all bare numbers or markers, and leave no doubt."""

    mark: str
    is_bare: Bools
    has_mark: Bools
    markers: dict[int, tuple[str, ...]]


def _bare_columns(lines: Lines, separator: str, width: int, decimal: str | None) -> BareColumns:
    count = min(len(lines), max(10, SAMPLED // width))
    rows = lines.text.take(np.linspace(0, len(lines) - 1, count).astype(int)).to_pylist()
    sample = [cell for row in rows for cell in split_fields(row.rstrip("\n"), separator)]
    cells = pa.array(sample)

    def matching(pattern: str) -> Bools:
        found = pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False)
        return found.reshape(count, width)

    mark = decimal or max(".,", key=lambda mark: matching(rf"^-?\d+[{mark}]\d+$").sum())
    point = re.escape(mark)
    is_number = matching(rf"^ *-?(0|[1-9]\d{{0,14}})({point}\d+)?([eE][-+]\d+)?$")
    is_marker = matching(f"^({'|'.join(map(re.escape, COMMON_MARKERS))})$")
    has_mark = matching(point) & is_number
    is_clear = has_mark & ~matching(rf"^ *-?[1-9]\d{{0,2}}{point}\d{{3}}$")
    is_bare = (is_number | is_marker).all(axis=0) & is_number.any(axis=0)
    if not decimal and (separator != "," or any('"' in row for row in rows)):
        is_bare &= is_clear.any(axis=0) | ~has_mark.any(axis=0)
    if mark == ",":  # "1,3" may be a survey's ticked boxes
        is_bare &= matching(r",\d{3}|\d{3},|,0|^-").any(axis=0) | ~has_mark.any(axis=0)
    markers = {
        j: tuple(sorted({sample[i * width + j] for i in np.flatnonzero(is_marker[:, j])} - {""}))
        for j in np.flatnonzero(is_marker.any(axis=0)).tolist()
    }
    return BareColumns(mark, np.asarray(is_bare), np.asarray(has_mark.any(axis=0)), markers)


def _arrow_columns(lines: Lines, separator: str, types: list[Any], **conversion: Any) -> list[Any]:
    names = list(map(str, range(len(types))))
    longest = int(np.diff(lines.offsets()).max())
    # Every block makes an array for each column, so wide tables need large blocks.
    block = min(max(1 << 21, 3000 * len(types)), 1 << 27) + 2 * longest
    return csv.read_csv(
        pa.BufferReader(lines.content()),
        csv.ReadOptions(column_names=names, block_size=block, use_threads=False),
        csv.ParseOptions(delimiter=separator, newlines_in_values=lines.has_quotes),
        csv.ConvertOptions(
            column_types=dict(zip(names, types, strict=True)), check_utf8=False, **conversion
        ),
    ).columns


def _with_bare_numbers(lines: Lines, separator: str, bare: BareColumns) -> list[Cells]:
    # Where no mark has been seen, one that turns up needs a closer look.
    number = pa.float64() if bare.has_mark.any() else pa.int64()
    types = [number if is_bare else pa.string() for is_bare in bare.is_bare]
    columns = _arrow_columns(
        lines, separator, types, null_values=COMMON_MARKERS, decimal_point=bare.mark
    )
    no_text = pa.nulls(len(lines), pa.string())
    for j in range(len(columns)):  # in place, so that each column's blocks are freed in turn
        whole = columns[j].combine_chunks()
        if bare.is_bare[j]:
            values = whole.to_numpy(zero_copy_only=False).astype(float, copy=False)
            mark = bare.mark if bare.has_mark[j] else None
            columns[j] = Cells(no_text, values, mark=mark, markers=bare.markers.get(j, ()))
        else:
            columns[j] = Cells(whole)
    return columns


def parse_columns(lines: Lines, separator: str, width: int, decimal: str | None) -> list[Cells]:
    """In a large table, numbers are converted as they are parsed, unless some cell objects."""
    if len(lines) * width > LARGE:
        with suppress(pa.ArrowInvalid):
            bare = _bare_columns(lines, separator, width, decimal)
            return _with_bare_numbers(lines, separator, bare)
    try:
        types = [pa.string()] * width
        columns = _arrow_columns(
            lines, separator, types, null_values=[""], strings_can_be_null=True
        )
    except pa.ArrowInvalid as error:
        raise InputError(str(error)[:200]) from None
    for j in range(width):
        columns[j] = Cells(columns[j].combine_chunks())
    return columns
