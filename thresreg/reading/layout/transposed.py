"""Tables with a variable in each row, and joining two files by the names of their samples."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from thresreg.arrays import Ints
from thresreg.errors import InputError
from thresreg.reading.cells import ROW_NAMES, CellGrid, Cells, name_keys
from thresreg.reading.context import Context
from thresreg.reading.limits import refuse_many_columns
from thresreg.reading.numbers import is_number, is_word
from thresreg.reading.sheet import Sheet, numbered_repeats

FRACTION = re.compile(r"-?\d+[.,]\d")


def sample_key(name: str) -> str:
    """R turns "A-1" into "A.1" and "7" into "X7" when it makes them column names."""
    return re.sub(r"^x(?=\d)", "", re.sub(r"[\W_]", ".", name.casefold()))


def is_sideways(grid: CellGrid, context: Context) -> bool:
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
    if cells.text.null_count == len(cells):
        return cells.stored is None
    texts = cells.take(slice(200)).texts()
    return sum(map(is_word, texts)) > 4 * sum(map(is_number, texts)) or not any(texts)


def _rows_as_columns(columns: list[Cells]) -> list[Cells]:
    n, p = len(columns), len(columns[0])
    texts = [pa.nulls(n, pa.string())] * p
    if any(cells.text.null_count < p for cells in columns):
        by_sample = pa.concat_arrays([cells.text for cells in columns])
        texts = [by_sample.take(np.arange(row, n * p, p)) for row in range(p)]
    if all(cells.stored is None for cells in columns):
        return list(map(Cells, texts))
    stored = np.full((n, p), np.nan, order="F")
    for sample, cells in enumerate(columns):
        if cells.stored is not None:
            stored[sample] = cells.stored
    mark = next((cells.mark for cells in columns if cells.mark), None)
    return [Cells(text, values, mark=mark) for text, values in zip(texts, stored.T, strict=True)]


def transposed(grid: CellGrid, context: Context) -> CellGrid:
    """The first filled column becomes the header, and the header the row names."""
    header = grid.header or grid.numbered_names()
    header = header + [""] * (len(grid.columns) - len(header))
    refuse_many_columns(len(grid.rows))
    firsts = zip(grid.columns[0].texts(), grid.rows, strict=True)
    names = [name or f"row{row}" for name, row in firsts]
    if len(set(names)) < len(names):
        distinct = numbered_repeats(names)
        repeats = [new for new, old in zip(distinct, names, strict=True) if new != old]
        context.notes.remark("Variables that share a name were numbered: {}.", *repeats)
        names = distinct
    kept = [j for j in range(1, len(header)) if not _is_annotation(grid.columns[j])]
    kept = kept or list(range(1, len(header)))
    if not kept:
        raise InputError("it has one column, so there is no sample to transpose")
    if others := [header[j] for j in sorted(set(range(1, len(header))) - set(kept)) if header[j]]:
        context.notes.doubt("Columns without numbers were not taken for samples: {}.", *others)

    variables = _rows_as_columns([grid.columns[j] for j in kept])
    samples = Cells(pa.array([header[j] for j in kept], pa.string()))
    return CellGrid([ROW_NAMES, *names], [samples, *variables], np.array(kept) + 1)


def _key_columns(sheet: Sheet, given: str | None, target: str = "") -> dict[str, list[str]]:
    """The columns that may name the samples, with their cells."""
    if given and sheet.has(given):
        names = [sheet.find(given)]
    else:
        others = (name for name in list(sheet.columns)[:20] if name != target)
        names = [name for name in others if not FRACTION.match(sheet.columns[name].at(0))]
    return {name: sheet.columns[name].texts() for name in names}


def sample_names(response: Sheet, given: str | None, target: str) -> frozenset[str]:
    columns = _key_columns(response, given, target).values()
    return frozenset(key for names in columns for key in _keys(names))


def _keys(names: Sequence[str]) -> set[str]:
    return {sample_key(name) for name in names if name}


def _best_pair(lefts: dict[str, list[str]], rights: dict[str, list[str]]) -> tuple[str, str]:
    """The two columns to join on. Shared words rank first, since row numbers agree by chance."""
    left_keys, ranks = {left: _keys(names) for left, names in lefts.items()}, {}
    for right, names in rights.items():
        if len(keys := _keys(names)) <= len(names) / 2:
            continue  # these are categories
        for left, others in left_keys.items():
            if len(shared := keys & others) > 2:
                is_named_alike = left.casefold() == right.casefold() != ROW_NAMES
                ranks[left, right] = any(map(is_word, shared)), is_named_alike, len(shared)
    if not ranks:
        raise InputError("the two files share no names of samples; --id names their column")
    return max(ranks, key=ranks.__getitem__)


def _places(left: list[str], right: list[str]) -> Ints:
    """Where each name on the left stands on the right, or -1."""
    stay_distinct = all(len(_keys(names)) == len(set(names) - {""}) for names in (left, right))
    key = sample_key if stay_distinct else str
    places: dict[str, int] = {}
    for place, name in enumerate(right):
        if name and places.setdefault(key(name), place) != place:
            raise InputError(f"the response file has the sample {name!r} twice")
    return np.array([places.get(key(name), -1) for name in left])


def join(main: Sheet, response: Sheet, given: str | None, target: str) -> tuple[Sheet, Sheet, str]:
    """Both sheets with the samples that they share, in the first's order, and its key column."""
    if given and not main.has(given):
        response.find(given)
    lefts = _key_columns(main, ROW_NAMES if main.context.layout.transposed else given)
    rights = _key_columns(response, given, target)
    left, right = _best_pair(lefts, rights)
    places, notes = _places(lefts[left], rights[right]), main.context.notes
    is_joined = places >= 0
    own = "their names" if left == ROW_NAMES else left
    joined = f"{is_joined.sum():,} samples were joined by {own} and the response file's {right}"
    notes.doubt(f"{joined}; --id names another column.")
    if lacking := [lefts[left][row] for row in np.flatnonzero(~is_joined)]:
        notes.doubt("Left out, for want of a response: {}.", *lacking)
        main = main.take(np.flatnonzero(is_joined))
    if unused := np.setdiff1d(np.arange(len(response.rows)), places).tolist():
        notes.doubt("Only in the response file: {}.", *(rights[right][row] for row in unused))
    return main, response.take(places[is_joined]), left
