"""A column's cells as numbers or as labels, with the missing ones marked."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thresreg.arrays import Bools, Floats, Ints
from thresreg.reading.cells import cell_text, name_key
from thresreg.reading.columns.decimal_marks import Marks
from thresreg.reading.numbers import MISSING, Parsed, number_in, parse_cells, parse_plain
from thresreg.reading.sheet import Sheet

NO_LEVEL = "(missing)"


@dataclass(frozen=True)
class CategoryLabels:
    names: list[str]  # distinct
    codes: Ints  # each row's position among them
    markers: tuple[str, ...] = ()  # of missing values, as they were spelled

    @classmethod
    def merged(cls, texts: list[str], codes: Ints, markers: tuple[str, ...] = ()) -> Self:
        """From names that need not be distinct."""
        places = {name: place for place, name in enumerate(dict.fromkeys(texts))}
        return cls(list(places), np.array([places[text] for text in texts])[codes], markers)

    def rows_with(self, names: Sequence[str] | set[str]) -> Bools:
        return np.array([name in names for name in self.names])[self.codes]

    def counts(
        self, rows: Bools | slice = slice(None), repeats: Floats | None = None
    ) -> dict[str, int]:
        counts = np.bincount(self.codes[rows], repeats, len(self.names)).tolist()
        return {name: int(count) for name, count in zip(self.names, counts, strict=True) if count}


class Values:
    """Reads a sheet's columns. `na` has the user's markers, each alone or as COLUMN=MARKER."""

    def __init__(self, sheet: Sheet, na: Sequence[str] | None) -> None:
        self.sheet, self.marks = sheet, Marks(sheet)
        self._plain: dict[str, Parsed | None] = {}
        self._given: dict[str | None, set[str]] = {None: set()} if na is not None and not na else {}
        for entry in na or ():
            column, equals, marker = entry.partition("=")
            is_own = bool(equals and column) and sheet.has(column)
            markers = self._given.setdefault(name_key(column) if is_own else None, set())
            markers.add(cell_text(marker if is_own else entry))

    def _given_markers(self, name: str) -> set[str] | None:
        if not self._given:
            return None
        found = [self._given[key] for key in (None, name_key(name)) if key in self._given]
        return set().union(*found) if found else None

    def plain(self, name: str) -> Parsed | None:
        if name not in self._plain:
            self._plain[name] = parse_plain(self.sheet.columns[name])
        return self._plain[name]

    @cached_property
    def may_have_decimal_commas(self) -> bool:
        """If no column can have them, a point in a plain number must be a decimal mark."""
        context, columns = self.sheet.context, self.sheet.columns
        if context.options.decimal == "," or context.layout.separator not in (",", " "):
            return True
        return any(
            cells.mark == "," or (self.plain(name) is None and cells.contain(","))
            for name, cells in columns.items()
        )

    def numbers(self, name: str, mark: str | None, by_code: bool = False) -> Parsed:
        """Both the usual and the given markers are missing. Labels count as words, or by code."""
        cells = self.sheet.columns[name]
        parsed = (self.plain(name) if mark != "," else None) or parse_cells(cells, mark or ".")
        if by_code and cells.is_coded():
            parsed = Parsed(np.asarray(cells.stored))
        if not (given := self._given_markers(name)):
            return parsed
        text = pc.utf8_trim_whitespace(cells.text)
        is_given = pc.is_in(text, pa.array(sorted(given))).to_numpy(zero_copy_only=False)
        is_given = is_given | np.isin(parsed.values, list(map(number_in, given)))
        if not is_given.any():
            return parsed
        words = None if parsed.words is None else parsed.words & ~is_given
        markers = set(cells.take(np.flatnonzero(is_given)).distinct()[0]) - {""}
        values, spelled = np.where(is_given, np.nan, parsed.values), {*parsed.markers, *markers}
        words = words if words is not None and words.any() else None
        return replace(parsed, values=values, words=words, markers=tuple(sorted(spelled)))

    def labels(self, name: str) -> CategoryLabels:
        """Here the given markers replace the usual ones, which may well be categories."""
        texts, codes = self.sheet.columns[name].distinct()
        if (given := self._given_markers(name)) is None:
            markers = {text for text in texts if text.casefold() in MISSING}
        else:
            by_code = self.sheet.columns[name].labels_by_code()
            markers = {"", *given, *(by_code.get(code, "") for code in given)} & set(texts)
        names = [NO_LEVEL if text in markers else text for text in texts]
        spelled = set(names)
        for place, text in enumerate(names):  # 1.0 beside 1 is one category
            if text.endswith("0") and (whole := re.sub(r"^(-?\d+)\.0+$", r"\1", text)) in spelled:
                names[place] = whole
        return CategoryLabels.merged(names, codes, tuple(sorted(markers - {""})))
