"""A data frame from one of R's files, by the library rdata.

Its own conversion loses one of two columns with the same name, and fails on a column that is a
matrix. So the frame is put together here, from columns that are converted one by one.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from thresreg.errors import InputError
from thresreg.reading.cells import ROW_NAMES
from thresreg.reading.context import Context
from thresreg.reading.sheet import numbered_repeats


def _parsed(rdata: Any, content: bytes, is_workspace: bool) -> Any:
    """rdata cuts short a falling sequence such as 40:1, which R stores as three numbers."""
    expanders = dict(rdata.parser.DEFAULT_ALTREP_MAP)
    usual = expanders[b"compact_intseq"]

    def sequence(state: Any) -> Any:
        length, start, step = state.value
        return usual(state)[0], (start + step * np.arange(length)).astype(np.int32)

    return rdata.parser.parse_data(
        content,
        altrep_constructor_dict=expanders | {b"compact_intseq": sequence},
        extension=".rda" if is_workspace else ".rds",
    ).object


def _converter(rdata: Any) -> Callable[[Any], Any]:
    import pandas as pd

    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    for name, unit in {"Date": "D", "POSIXct": "s"}.items():
        classes[name] = lambda values, _, u=unit: pd.to_datetime(values, unit=u, errors="coerce")
    classes["integer64"] = lambda values, _: pd.arrays.IntegerArray(  # stored in a double's bits
        whole := np.ma.getdata(values).view(np.int64), whole == np.iinfo(np.int64).min
    )
    return lambda item: rdata.conversion.convert(item, classes, default_encoding="utf-8")


def _in_workspace(pairs: Any, convert: Callable[[Any], Any]) -> Iterator[tuple[str, Any]]:
    while pairs.tag is not None:
        name, (item, pairs) = convert(pairs.tag), pairs.value
        yield str(name), item


def _flat(name: str, column: Any) -> list[tuple[str, Any]]:
    """A matrix, as from scale or poly, gives its columns."""
    if getattr(column, "ndim", 1) != 2:
        return [(name, column)]
    parts = np.asanyarray(column).T
    return [(name if len(parts) == 1 else f"{name}.{j}", own) for j, own in enumerate(parts, 1)]


def read_frame(rdata: Any, content: bytes, context: Context) -> Any:
    is_workspace, convert = content.startswith(b"RD"), _converter(rdata)
    parsed, frames = _parsed(rdata, content, is_workspace), {}
    for name, item in _in_workspace(parsed, convert) if is_workspace else [("", parsed)]:
        attributes = rdata.conversion.convert_attrs(item, convert)
        if "data.frame" in attributes.get("class", ()):
            frames[name] = item, attributes
    if not frames:
        raise InputError("it holds no data frame; as.data.frame makes one")
    chosen = context.options.sheet
    if len(frames) > 1 and chosen not in frames:
        raise InputError(f"it holds the data frames {', '.join(frames)}; --sheet chooses one")
    item, attributes = frames[chosen] if chosen in frames else next(iter(frames.values()))
    pairs = zip(attributes["names"], map(convert, item.value), strict=True)
    named = [own for pair in pairs for own in _flat(*pair)]
    by_place = {str(place): column for place, (_, column) in enumerate(named)}
    frame = rdata.conversion.DEFAULT_CLASS_MAP["data.frame"](by_place, attributes)
    names = [str(name) for name, _ in named]
    frame.columns = numbered_repeats(names)
    if renamed := [new for old, new in zip(names, frame.columns, strict=True) if old != new]:
        context.notes.doubt("Columns that repeat a name were numbered: {}.", *renamed)
    return frame if frame.index.dtype.kind in "iu" else frame.reset_index(names=ROW_NAMES)
