"""Tables with a variable in each row, and joining two files by the names of their samples."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from thresreg.errors import InputError
from thresreg.reading.cells import ROW_NAMES, Cells, Grid, name_keys
from thresreg.reading.context import Context
from thresreg.reading.limits import refuse_many_columns
from thresreg.reading.notes import listed
from thresreg.reading.numbers import is_number, is_word
from thresreg.reading.sheet import Sheet, numbered_repeats


def sample_key(name: str) -> str:
    """R turns "A-1" into "A.1" and "7" into "X7" when it makes them column names."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", name.casefold()))


def is_sideways(grid: Grid, context: Context) -> bool:
    """Whether the header names the samples, or the first column the model's variables."""
    expected = context.expected
    if context.options.transpose or not (expected.samples or expected.predicting):
        return context.options.transpose
    if not grid.columns or grid.header is None:
        return False
    if expected.samples:
        across = len(expected.samples & set(map(sample_key, grid.header)))
        down = (set(map(sample_key, cells.distinct()[0])) for cells in grid.columns[:3])
        words = ({key for key in expected.samples & keys if is_word(key)} for keys in down)
        found = across > max(2, *map(len, words)) and across > len(grid.header) / 10
    else:
        across = len(context.wanted & name_keys(grid.header))
        found = not across and bool(context.wanted & name_keys(grid.columns[0].distinct()[0]))
    if found and not context.earlier.transposed:
        context.notes.remark("The file has a variable in each row, and was read as by --transpose.")
    return found


def _is_annotation(cells: Cells) -> bool:
    texts = cells.take(slice(None, 200)).texts()
    return sum(map(is_word, texts)) > 4 * sum(map(is_number, texts)) or not any(texts)


def transposed(grid: Grid, context: Context) -> Grid:
    """The first filled column becomes the header, and the header the row names."""
    header = grid.header or [f"column{j + 1}" for j in range(len(grid.columns))]
    header = header + [""] * (len(grid.columns) - len(header))
    refuse_many_columns(len(grid.rows))
    names = [
        name or f"row{row}" for name, row in zip(grid.columns[0].texts(), grid.rows, strict=True)
    ]
    if len(set(names)) < len(names):
        distinct = numbered_repeats(names)
        repeats = [new for new, old in zip(distinct, names, strict=True) if new != old]
        context.notes.remark("Variables that share a name were numbered: {}.", *repeats)
        names = distinct
    kept = [j for j in range(1, len(header)) if not _is_annotation(grid.columns[j])]
    kept = kept or list(range(1, len(header)))
    if not kept:
        raise InputError("it has one column, so there is no sample to transpose")
    if notes := [header[j] for j in range(1, len(header)) if j not in set(kept) and header[j]]:
        context.notes.remark("Columns of text were not taken for samples: {}.", *notes)

    n, p = len(kept), len(names)
    columns = [grid.columns[j] for j in kept]
    stored = None
    if any(cells.stored is not None for cells in columns):
        blank = np.full(p, np.nan)
        stored = np.concatenate([blank if c.stored is None else c.stored for c in columns])
    mark = next((cells.mark for cells in columns if cells.mark), None)
    by_sample = Cells(pa.concat_arrays([cells.text for cells in columns]), stored, mark=mark)
    by_variable = by_sample.take(np.arange(n * p).reshape(n, p).T.ravel())
    variables = [by_variable.take(slice(j * n, (j + 1) * n)) for j in range(p)]
    samples = Cells(pa.array([header[j] for j in kept], pa.string()))
    return Grid([ROW_NAMES, *names], [samples, *variables], np.array(kept) + 1)


def _key_columns(sheet: Sheet, given: str | None, unfit: Sequence[str]) -> dict[str, list[str]]:
    """The columns that may name the samples, with their cells."""
    if given and sheet.has(given):
        names = [sheet.find(given)]
    else:
        names = [name for name in list(sheet.columns)[:20] if name not in unfit]
        names = [
            name for name in names if not re.search(r"^-?\d+[.,]\d", sheet.columns[name].at(0))
        ]
    return {name: sheet.columns[name].texts() for name in names}


def sample_names(response: Sheet, given: str | None, target: str) -> frozenset[str]:
    columns = _key_columns(response, given, [target]).values()
    return frozenset(sample_key(name) for names in columns for name in names if name)


def join(main: Sheet, response: Sheet, given: str | None, target: str) -> tuple[Sheet, Sheet, str]:
    """Both sheets with the samples that they share, in the first's order, and its key column."""
    if given and not main.has(given):
        response.find(given)
    lefts = _key_columns(main, ROW_NAMES if main.context.layout.transposed else given, [])
    rights = _key_columns(response, given, [target])
    keys = [
        {name: set(map(sample_key, texts)) - {""} for name, texts in side.items()}
        for side in (lefts, rights)
    ]

    def promise(pair: tuple[str, str]) -> tuple[bool, bool, bool, int]:
        shared = keys[0][pair[0]] & keys[1][pair[1]]
        is_key = len(shared) > 2 and len(keys[1][pair[1]]) > len(response.rows) / 2
        is_named_alike = pair[0].casefold() == pair[1].casefold() != ROW_NAMES
        # Two columns of row numbers agree as well as two columns of names do.
        return is_key, any(map(is_word, shared)), is_named_alike, len(shared)

    pair = max(((left, right) for left in lefts for right in rights), key=promise, default=None)
    if pair is None or not promise(pair)[0]:
        raise InputError(
            "the two files share no names of samples; --id names the column that has them"
        )
    left, right = lefts[pair[0]], rights[pair[1]]
    if len(keys[1][pair[1]]) == len(set(right) - {""}) and len(keys[0][pair[0]]) == len(
        set(left) - {""}
    ):
        left, right = list(map(sample_key, left)), list(map(sample_key, right))
    places: dict[str, int] = {}
    for place, name in enumerate(right):
        if name and places.setdefault(name, place) != place:
            raise InputError(f"the response file has the sample {rights[pair[1]][place]!r} twice")
    found = np.array([places.get(name, -1) for name in left])
    notes = main.context.notes
    notes.doubt(
        f"{(found >= 0).sum():,} samples were joined by {pair[0]} and the response file's "
        f"{pair[1]}; --id names another column."
    )
    if lacking := [lefts[pair[0]][place] for place in np.flatnonzero(found < 0)]:
        notes.doubt(f"Left out, for want of a response: {listed(lacking)}.")
        main = main.take(np.flatnonzero(found >= 0))
    if unused := np.setdiff1d(list(places.values()), found).tolist():
        notes.doubt(f"Only in the response file: {listed([rights[pair[1]][i] for i in unused])}.")
    return main, response.take(found[found >= 0]), pair[0]
