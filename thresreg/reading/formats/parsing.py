"""Records of equal width to columns, by Arrow's CSV parser."""

import os
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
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
from thresreg.reading.formats.lines import Lines, split_fields
from thresreg.reading.numbers import COMMON_MARKERS

LARGE = 200_000  # cells; a smaller table is kept as text, and every cell of it is examined
SAMPLED = 30_000
BLOCK = 1 << 20  # bytes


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


def _blocks(lines: Lines, separator: str, types: list[Any], **conversion: Any) -> Iterator[Any]:
    """Arrow's record batches. Each costs time for every column, so wide tables get large ones."""
    names = list(map(str, range(len(types))))
    quote = '"' if lines.has_quotes else False
    parsing = csv.ParseOptions(
        delimiter=separator, quote_char=quote, newlines_in_values=lines.has_quotes
    )
    converting = csv.ConvertOptions(
        column_types=dict(zip(names, types, strict=True)), check_utf8=False, **conversion
    )

    def parse(block: Lines) -> Any:
        size = len(block.content()) + 1
        reading = csv.ReadOptions(column_names=names, block_size=size, use_threads=False)
        return csv.read_csv(pa.BufferReader(block.content()), reading, parsing, converting)

    size = min(max(BLOCK, 2000 * len(types)), 64 * BLOCK)
    threads = min(os.cpu_count() or 1, 4) if size < 8 * BLOCK else 1  # each holds a block
    with ThreadPoolExecutor(threads) as pool:
        for table in pool.map(parse, lines.blocks(size)):
            yield from table.to_batches()


def _joined(pieces: list[Any]) -> Cells:
    """Empties the list, so that the text is never held twice."""
    cells = Cells(pa.concat_arrays(pieces))
    pieces.clear()
    return cells


def _with_bare_numbers(lines: Lines, separator: str, bare: BareColumns) -> list[Cells]:
    # Where no mark has been seen, one that turns up needs a closer look.
    number = pa.float64() if bare.has_mark.any() else pa.int64()
    types = [number if is_bare else pa.string() for is_bare in bare.is_bare]
    numeric = np.flatnonzero(bare.is_bare).tolist()
    numbers, start = np.empty((len(lines), len(numeric)), order="F"), 0
    texts: dict[int, list[Any]] = {j: [] for j in np.flatnonzero(~bare.is_bare).tolist()}
    # Arrow builds a table of the markers for every column, so it is given few.
    markers = sorted({"", "NA"}.union(*(bare.markers.get(j, ()) for j in numeric)))
    for batch in _blocks(lines, separator, types, null_values=markers, decimal_point=bare.mark):
        block = batch.select(numeric).to_tensor(null_to_nan=True, row_major=False)
        numbers[start : start + len(batch)], start = block.to_numpy(), start + len(batch)
        for j, pieces in texts.items():
            pieces.append(batch.column(j))
    columns = {j: _joined(pieces) for j, pieces in texts.items()}
    no_text = pa.nulls(start, pa.string())
    for j, values in zip(numeric, numbers.T, strict=True):
        mark = bare.mark if bare.has_mark[j] else None
        columns[j] = Cells(no_text, values, mark=mark, markers=bare.markers.get(j, ()))
    return [columns[j] for j in range(len(types))]


def _as_text(lines: Lines, separator: str, width: int) -> list[Cells]:
    texts: list[list[Any]] = [[] for _ in range(width)]
    types = [pa.string()] * width
    for batch in _blocks(lines, separator, types, null_values=[""], strings_can_be_null=True):
        for pieces, piece in zip(texts, batch.columns, strict=True):
            pieces.append(piece)
    return list(map(_joined, texts))


def parse_columns(lines: Lines, separator: str, width: int, decimal: str | None) -> list[Cells]:
    """In a large table, numbers are converted as they are parsed, unless some cell is text."""
    if len(lines) * width > LARGE:
        with suppress(pa.ArrowInvalid):
            if (bare := _bare_columns(lines, separator, width, decimal)).is_bare.any():
                return _with_bare_numbers(lines, separator, bare)
    try:
        return _as_text(lines, separator, width)
    except pa.ArrowInvalid as error:
        raise InputError(str(error)[:200]) from None
