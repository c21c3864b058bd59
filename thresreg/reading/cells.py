"""Columns of cells, as every format delivers them, before anything is decided about their type."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thresreg.arrays import Floats, Ints

ROW_NAMES = "(row names)"
SHOWN_COLUMNS = 60  # enough to tell what kind of row a row is


def cell_text(cell: Any) -> str:
    """Trimmed, with single spaces and composed accents."""
    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    text = "" if cell is None else str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", text))
    return " ".join(text.split())


def name_key(name: str) -> str:
    """A name for comparing: letter case, spacing, underscores and a leading # do not count."""
    return cell_text(name.replace("_", " ")).casefold().lstrip("# ") or name


def name_keys(names: Iterable[str]) -> set[str]:
    return {name_key(name) for name in names if name}


@dataclass(frozen=True)
class Cells:
    """A cell is text, or a number that the file stores as one, or a coded label: both."""

    text: Any  # an Arrow array of strings, null where a cell has none
    stored: Floats | None = None  # NaN where a cell has none
    holds: str | None = None  # "dates" or "lists", if the file says so
    mark: str | None = None  # the decimal mark, if the stored numbers were parsed from text
    markers: tuple[str, ...] = ()  # of missing values, likewise

    @classmethod
    def of_numbers(cls, values: Floats) -> Self:
        return cls(pa.nulls(len(values), pa.string()), values)

    @classmethod
    def of_objects(cls, values: Sequence[Any]) -> Self:
        is_number = [type(value) in (float, int) for value in values]
        pairs = list(zip(values, is_number, strict=True))
        text = [None if number or value in (None, "") else str(value) for value, number in pairs]
        stored = np.array([value if number else np.nan for value, number in pairs], dtype=float)
        return cls(pa.array(text, pa.string()), stored if any(is_number) else None)

    def __len__(self) -> int:
        return len(self.text)

    def take(self, rows: Ints | slice) -> Self:
        text = self.text[rows] if isinstance(rows, slice) else self.text.take(rows)
        return replace(self, text=text, stored=None if self.stored is None else self.stored[rows])

    def texts(self) -> list[str]:
        cells = self.text.to_pylist()
        if self.stored is not None:
            pairs = zip(cells, self.stored.tolist(), strict=True)
            cells = [number if text is None else text for text, number in pairs]
        return list(map(cell_text, cells))

    def at(self, row: int) -> str:
        return self.take(slice(row, row + 1)).texts()[0]

    def distinct(self) -> tuple[list[str], Ints]:
        """The different cells, and each row's position among them. Two may read alike."""
        encoded = self.text.dictionary_encode()
        texts = list(map(cell_text, encoded.dictionary.to_pylist()))
        codes = encoded.indices.fill_null(-1).to_numpy().astype(np.int64)
        if (bare := codes < 0).any():
            stored = np.full(bare.sum(), np.nan) if self.stored is None else self.stored[bare]
            numbers, positions = np.unique(stored, return_inverse=True)
            codes[bare] = len(texts) + positions
            texts += map(cell_text, numbers.tolist())
        return texts, codes

    def contain(self, character: str) -> bool:
        return bool(pc.any(pc.match_substring(self.text, character)).as_py())

    def is_coded(self) -> bool:
        """Whether the cells have both a label and a number."""
        if self.stored is None or self.text.null_count == len(self):
            return False
        return not np.isnan(self.stored[self.text.is_valid().to_numpy(zero_copy_only=False)]).any()

    def labels_by_code(self) -> dict[str, str]:
        """In the order of the codes. Empty unless the cells are coded."""
        if self.stored is None or not self.is_coded():
            return {}
        codes, rows = np.unique(self.stored, return_index=True)
        pairs = zip(codes.tolist(), self.take(rows).text.to_pylist(), strict=True)
        return {cell_text(code): cell_text(label) for code, label in pairs if label}

    def filled(self) -> Ints:
        """The rows that are not blank."""
        texts, codes = self.distinct()
        return np.flatnonzero(np.array(list(map(bool, texts)), dtype=bool)[codes])


@dataclass(frozen=True)
class CellGrid:
    """A file's rows below its header."""

    header: list[str] | None
    columns: list[Cells]
    rows: Ints  # their numbers in the file
    fields: Ints | None = None  # how many each row had, in delimited text

    def take(self, rows: Ints) -> "CellGrid":
        is_run = len(rows) > 0 and bool((np.diff(rows) == 1).all())
        chosen = slice(int(rows[0]), int(rows[-1]) + 1) if is_run else rows  # a slice is no copy
        columns = [column.take(chosen) for column in self.columns]
        fields = None if self.fields is None else self.fields[chosen]
        return CellGrid(self.header, columns, self.rows[chosen], fields)

    def numbered_names(self) -> list[str]:
        return [f"column{j + 1}" for j in range(len(self.columns))]

    def peek(self, start: int, stop: int) -> list[list[str]]:
        """The first cells of some rows."""
        rows = slice(max(start, 0), stop)
        columns = [column.take(rows).texts() for column in self.columns[:SHOWN_COLUMNS]]
        return [list(row) for row in zip(*columns, strict=True)]
