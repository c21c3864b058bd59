"""Formats whose columns have types of their own: Parquet, Stata, SPSS, SAS and R."""

import io
import re
import tempfile
import warnings
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import types

from thresreg.errors import InputError
from thresreg.reading.cells import CellGrid, Cells
from thresreg.reading.context import Context
from thresreg.reading.formats.r_data import read_frame
from thresreg.reading.limits import refuse_large_content, refuse_many_cells, refuse_many_columns
from thresreg.reading.sheet import numbered_repeats

Named = list[tuple[str, Cells]]
LARGEST_EXACT = 2**53  # of whole numbers as floats


def _unread(rows: int) -> Cells:
    return Cells(pa.nulls(rows, pa.string()), holds="lists")


def _cells(array: Any) -> Cells:
    kind = array.type
    if types.is_dictionary(kind):
        values = _cells(array.dictionary)
        lengths = pc.binary_length(values.text).take(array.indices)
        refuse_large_content(pc.sum(lengths).as_py() or 0)
        if values.stored is None:
            return Cells(values.text.take(array.indices), holds=values.holds)
        return _cells(array.dictionary_decode())
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        values = array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
        loses_digits = types.is_integer(kind) and (np.abs(values) > LARGEST_EXACT).any()
        return Cells(array.cast(pa.string())) if loses_digits else Cells.of_numbers(values)
    if types.is_boolean(kind):
        return Cells(pc.if_else(array, "True", "False"))
    try:
        array = array.cast(pa.timestamp(kind.unit)) if types.is_timestamp(kind) else array
        text = array.cast(pa.string())
    except pa.ArrowException:
        return _unread(len(array))
    if types.is_temporal(kind):
        return Cells(pc.replace_substring_regex(text, r"\.0+$", ""), holds="dates")
    return Cells(text)


def _parquet(content: bytes, context: Context) -> Named:
    """A column of lists is never loaded."""
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about, fields = file.metadata, file.schema_arrow
    refuse_many_columns(len(fields))
    refuse_many_cells(about.num_rows * len(fields))
    flat = [f.name for f in fields if not types.is_nested(getattr(f.type, "storage_type", f.type))]
    groups, names = map(about.row_group, range(about.num_row_groups)), set(flat)
    chunks = (group.column(j) for group in groups for j in range(about.num_columns))
    sizes = (chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in names)
    refuse_large_content(sum(sizes))
    table = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat).read(flat)
    columns = iter(table.unify_dictionaries().columns)
    return [
        (name, _cells(next(columns).combine_chunks()) if name in names else _unread(about.num_rows))
        for name in fields.names
    ]


def _frame(frame: Any, labels: dict[str, dict[Any, str]], context: Context) -> Named:
    """A data frame's columns. `labels` has the names of some columns' codes."""
    refuse_many_cells(frame.size)
    named = []
    for name, series in frame.items():
        try:
            array = pa.array(series, from_pandas=True)
            cells = _cells(array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array)
        except pa.ArrowException:
            cells = _unread(len(series))
        if labels.get(name) and cells.stored is not None:
            text = pa.array(map(labels[name].get, cells.stored.tolist()), pa.string())
            if text.null_count == np.isnan(cells.stored).sum():
                cells = Cells(text, cells.stored)
            elif text.null_count < len(text):
                context.note_codes(name, Cells(text, cells.stored).labels_by_code())
        named.append((str(name), cells))
    return named


def _stata(content: bytes, context: Context) -> Named:
    from pandas.io.stata import StataReader

    with StataReader(io.BytesIO(content), convert_categoricals=False) as reader:
        codes, has_labels, labels = reader.read(), bool(reader.value_labels()), {}
    if has_labels:
        # pandas does not say which column has which labels, but it applies them if they differ.
        with StataReader(io.BytesIO(content)) as reader:
            for own in reader.value_labels().values():
                own.update(zip(list(own), numbered_repeats(list(own.values())), strict=True))
            labelled = reader.read().select_dtypes("category")
        for name, series in labelled.items():
            pairs = zip(codes[name].tolist(), series.tolist(), strict=True)
            labels[name] = {code: label for code, label in pairs if isinstance(label, str)}
    return _frame(codes, labels, context)


def _library(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError:
        raise InputError(f'this format needs {name}: pip install "thresreg[formats]"') from None


def _spss_or_sas(content: bytes, context: Context) -> Named:
    library = _library("pyreadstat")
    read = library.read_sav if context.layout.format == "SPSS" else library.read_sas7bdat
    encoding = re.sub("(?i)latin[-_]", "latin", context.options.encoding or "") or None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        path.write_bytes(content)
        about = read(str(path), metadataonly=True, encoding=encoding)[1]
        refuse_many_cells((about.number_rows or 0) * about.number_columns)
        frame, about = read(str(path), encoding=encoding)
    return _frame(frame, about.variable_value_labels, context)


def _r(content: bytes, context: Context) -> Named:
    return _frame(read_frame(_library("rdata"), content, context), {}, context)


READERS = {"Parquet": _parquet, "Stata": _stata, "SPSS": _spss_or_sas, "SAS": _spss_or_sas, "R": _r}


def read_typed(content: bytes, context: Context) -> CellGrid:
    kind = context.layout.format
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes and labels that a table does not need
            named = READERS[kind](content, context)
    except InputError:
        raise
    except Exception as error:  # these libraries raise almost anything for a damaged file
        is_text = re.search("codec|encoding|character set", str(error))
        cause = "needs another --encoding" if is_text else "is damaged or of an unknown kind"
        raise InputError(f"the {kind} file {cause}: {error}") from None
    rows = np.arange(1, len(named[0][1]) + 1 if named else 0)
    return CellGrid([name for name, _ in named], [cells for _, cells in named], rows)
