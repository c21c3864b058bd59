"""Delimited text as numbered records, each of which is a line or a run of lines within quotes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from thresreg.arrays import Bools, Ints
from thresreg.errors import InputError
from thresreg.reading.cells import cell_text
from thresreg.reading.limits import MAX_CELLS
from thresreg.reading.notes import Notes

CHUNK = 1 << 18
QUOTED = r'"(?:[^"]|"")*"'


@dataclass(frozen=True)
class Lines:
    text: Any  # an Arrow array of strings, each with its line ends
    numbers: Ints
    has_quotes: bool

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: slice) -> "Lines":
        return replace(self, text=self.text[rows], numbers=self.numbers[rows])

    def matching(self, pattern: str) -> Bools:
        return pc.match_substring_regex(self.text, pattern).to_numpy(zero_copy_only=False)

    def matching_among(self, candidates: Bools, pattern: str) -> Bools:
        """For a pattern that no other record can match. A few are searched on their own."""
        if candidates.mean() > 0.1:
            return self.matching(pattern)
        found = np.zeros(len(self), bool)
        found[candidates] = self.without(~candidates).matching(pattern)
        return found

    def blank(self, separator: str) -> Bools:
        """The records with nothing but separators. Most are ruled out by their first byte."""
        firsts = np.frombuffer(self.text.buffers()[2], np.uint8)[self.offsets()[:-1]]
        may_be = (firsts <= ord('"')) | (firsts == ord(separator)) | (firsts > 127)
        return self.matching_among(may_be, rf'^([\s\pZ]|{re.escape(separator)}|"")*$')

    def without(self, unwanted: Bools) -> "Lines":
        kept = np.flatnonzero(~unwanted)
        if len(kept) and kept[-1] - kept[0] == len(kept) - 1:  # a slice is no copy
            return self[kept[0] : kept[-1] + 1]
        return replace(self, text=self.text.take(kept), numbers=self.numbers[kept])

    def replaced(self, texts: dict[int, str]) -> "Lines":
        if not texts:
            return self
        mask = np.zeros(len(self), bool)
        mask[list(texts)] = True
        new = pa.array([texts[position] for position in sorted(texts)])
        return Lines(pc.replace_with_mask(self.text, mask, new), self.numbers, True)

    def evened(self, fields: Ints, separator: str, width: int) -> tuple["Lines", Ints]:
        """Every record cut or padded to the width, and its fields without blank ones beyond it."""
        uneven, fields, texts = np.flatnonzero(fields != width), fields.copy(), {}
        for position, text in zip(uneven.tolist(), self.text.take(uneven).to_pylist(), strict=True):
            cells = split_fields(text.rstrip("\n"), separator)
            texts[position] = _join_fields((cells + [""] * width)[:width], separator)
            if len(cells) > width and not any(map(cell_text, cells[width:])):
                fields[position] = width
        return self.replaced(texts), fields

    def offsets(self) -> Any:
        first = self.text.offset
        return np.frombuffer(self.text.buffers()[1], np.int32)[first : first + len(self) + 1]

    def content(self) -> Any:
        start, end = self.offsets()[[0, -1]].tolist()
        return self.text.buffers()[2].slice(start, end - start)

    def blocks(self, size: int) -> Iterator["Lines"]:
        """Runs of whole records, each of about so many bytes."""
        offsets = self.offsets()
        targets = np.arange(offsets[0], offsets[-1], size).astype(np.int32)
        for start, stop in pairwise(np.unique([*np.searchsorted(offsets, targets), len(self)])):
            yield self[start:stop]

    def head(self, most: int, size: int = 100_000) -> list[tuple[int, str]]:
        """The first lines with their numbers; few of them if they are long."""
        offsets = self.offsets()
        part = self[: min(most, max(6, int(np.searchsorted(offsets, offsets[0] + size))))]
        texts = [text.rstrip("\n") for text in part.text.to_pylist()]
        return list(zip(part.numbers.tolist(), texts, strict=True))


def lines_of(content: bytes) -> Lines:
    """A view of the content. An empty line counts as part of the line above it."""
    characters = np.frombuffer(content, np.uint8)
    starts, numbers = [np.zeros(1, np.int32)], [np.ones(1, np.int64)]
    passed = found = 0
    for first in range(0, len(content) - 1, CHUNK):
        ends = first + np.flatnonzero(characters[:-1][first : first + CHUNK] == ord("\n"))
        followed = np.flatnonzero(characters[ends + 1] != ord("\n"))
        starts.append((ends[followed] + 1).astype(np.int32))
        numbers.append(passed + followed + 2)
        passed, found = passed + len(ends), found + len(followed)
        if found > MAX_CELLS:
            raise InputError(f"it has more lines than the limit of {MAX_CELLS:,} cells")
    offsets = np.concatenate([*starts, np.array([len(content)], np.int32)])
    text = pa.StringArray.from_buffers(found + 1, pa.py_buffer(offsets), pa.py_buffer(content))
    return Lines(text, np.concatenate(numbers), b'"' in content)


def split_fields(record: str, separator: str) -> list[str]:
    if '"' not in record:
        return record.split(separator)
    mark = re.escape(separator)
    fields = re.findall(rf'(?:"((?:[^"]|"")*+)")?([^{mark}]*){mark}', record + separator)
    return [quoted.replace('""', '"') + bare for quoted, bare in fields]


def _join_fields(fields: list[str], separator: str) -> str:
    return separator.join('"' + field.replace('"', '""') + '"' for field in fields) + "\n"


def _count(lines: Lines, character: str) -> Ints:
    """In each record. This is several times as fast as Arrow's search for a substring."""
    is_it = np.frombuffer(lines.content(), np.uint8) == ord(character)
    starts = lines.offsets()[:-1] - lines.offsets()[0]
    return np.add.reduceat(is_it.view(np.uint8), starts, dtype=np.int32)


def _counts(lines: Lines, character: str) -> Ints:
    return np.concatenate([_count(block, character) for block in lines.blocks(CHUNK)])


def _quoted_and_matching(lines: Lines, pattern: str) -> Ints:
    """The positions, for a pattern that needs a quote. Often only the header has one."""
    return np.flatnonzero(lines.matching_among(_counts(lines, '"') > 0, pattern))


def count_fields(lines: Lines, separator: str) -> Ints:
    counts = _counts(lines, separator)
    if lines.has_quotes:
        mark = re.escape(separator)
        rows = _quoted_and_matching(lines, rf'(^|{mark})"([^"]|"")*{mark}')
        bare = pc.replace_substring_regex(lines.text.take(rows), f"(^|{mark}){QUOTED}", r"\1")
        counts[rows] = pc.count_substring(bare, separator).to_numpy()
    return counts + 1


def join_quoted(lines: Lines, separator: str, width: int, notes: Notes) -> Lines:
    """Join the lines of each quoted cell, unless they are whole rows: then the quote is text."""
    mark = re.escape(separator)
    closed = rf'(?:(?:{QUOTED}(?:[^"{mark}][^{mark}]*)?|[^"{mark}][^{mark}]*)?{mark})*'
    opening = _quoted_and_matching(lines, rf'^{closed}"(?:[^"]|"")*$')
    if not len(opening):
        return lines
    content, offsets = memoryview(lines.content()), lines.offsets() - lines.offsets()[0]
    field = rf'(?:"(?:[^"]++|"")*+"|(?!"))[^{mark}\n]*+'
    record = re.compile(rf"{field}(?:{mark}{field})*+(?=\n|\Z)".encode())
    continued, literal = np.zeros(len(lines), bool), {}
    for first in opening.tolist():
        if continued[first]:
            continue
        whole = record.match(content, int(offsets[first]))
        stop = int(np.searchsorted(offsets, np.int32(whole.end()))) if whole else first + 1
        if _are_rows(lines[first : min(stop, first + 50)], separator, width):
            fields = split_fields(lines.text[first].as_py().rstrip("\n"), separator)
            literal[first] = _join_fields(fields, separator)
        elif whole:
            continued[first + 1 : stop] = True
        else:
            raise InputError(f"line {lines.numbers[first]}: a quotation mark is never closed")
    if literal:
        doubt = "A quotation mark in row {} was read as text, as the lines after it are whole rows."
        notes.doubt(doubt, *lines.numbers[list(literal)].tolist())
    lines = lines.replaced(literal)
    joined = pa.py_buffer(lines.offsets()[np.r_[~continued, True]])
    text = pa.StringArray.from_buffers(int((~continued).sum()), joined, lines.text.buffers()[2])
    return replace(lines, text=text, numbers=lines.numbers[~continued])


def _are_rows(lines: Lines, separator: str, width: int) -> bool:
    """Whether each line alone has a row's fields, and its numbers where the first has them."""
    shapes = set()
    for text in lines.text.to_pylist():
        fields = split_fields(text.rstrip("\n"), separator)
        if len(fields) != width or width == 1:
            return False
        shapes.add(frozenset(j for j, field in enumerate(fields) if re.match(r"\s*-?\d", field)))
    first = lines.text[0].as_py()
    opens_number = re.search(rf'(^|{re.escape(separator)})"-?[\d.]+(\s*$|[,;\t|])', first)
    return not opens_number and (len(lines) == 1 or frozenset() not in shapes)
