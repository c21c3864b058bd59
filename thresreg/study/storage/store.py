"""The Parquet store: immutable pieces, each named by the checksum of its content.

A piece is deleted only after its rows are on disk in another. A kill in between leaves those rows
twice, and `by_cell` counts them once.
"""

import hashlib
import logging
import os
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from thresreg.errors import InputError
from thresreg.files import PARTIAL, write_atomically

log = logging.getLogger("thresreg")

SCHEMA = pa.schema(
    {
        "job": pa.string(),
        "replicate": pa.int64(),
        "method": pa.string(),
        "code": pa.string(),
        "measures": pa.map_(pa.string(), pa.float64()),
        "measure_codes": pa.map_(pa.string(), pa.string()),
        "measure_errors": pa.map_(pa.string(), pa.string()),
        "files": pa.map_(pa.string(), pa.string()),
        "support": pa.list_(pa.int64()),
        "coefficients": pa.list_(pa.float64()),
        "intercept": pa.float64(),
        "curves": pa.map_(pa.string(), pa.list_(pa.float64())),
        "limits": pa.map_(pa.string(), pa.float64()),
        "warning": pa.string(),
        "error": pa.string(),
        "seconds": pa.float64(),
    }
)
FLUSH_SECONDS = 1.0
OPEN_SECONDS = 2.0  # that a reader is given to close a piece
SMALL_BYTES, SMALL_PIECES = 1_000_000, 32  # this many pieces below this size are joined
Cell = tuple[str, int, str]  # job, replicate, method


@dataclass(frozen=True)
class StoredRow:
    """One row of results. Measures that are added later come in a second record of its cell.

    `measures` is labelled KEY, or KEY.PART for a measure with several numbers; see `measure_keys`.
    Format 1 labelled them by name, and lacks the measures' codes and errors, `intercept`, `limits`
    and `seconds`. Formats 1 and 2 lack `files`.
    """

    job: str  # the digest of the setting and the method's config
    replicate: int
    method: str
    code: str
    measures: dict[str, float] = field(default_factory=dict)
    measure_codes: dict[str, str] = field(default_factory=dict)  # of every measure that was tried
    measure_errors: dict[str, str] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)  # see provenance/input_files.py
    support: Any = ()
    coefficients: Any = ()
    intercept: float | None = None  # None unless the fit is linear
    curves: dict[str, Any] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    warning: str | None = None
    error: str | None = None
    seconds: float | None = None

    @property
    def cell(self) -> Cell:
        return self.job, self.replicate, self.method

    def without(self, keys: set[str]) -> "StoredRow":
        """As if these measures had never been tried."""

        def others(values: dict[str, Any]) -> dict[str, Any]:
            return {k: v for k, v in values.items() if k.partition(".")[0] not in keys}

        return replace(
            self,
            measures=others(self.measures),
            measure_codes=others(self.measure_codes),
            measure_errors=others(self.measure_errors),
            files=others(self.files),
        )


def _joined(first: StoredRow, second: StoredRow) -> StoredRow:
    """Two records of one cell as one. A result replaces a failure, of the fit or of a measure."""
    if first.error or second.error:
        return first if second.error else second
    second = second.without(first.measure_codes.keys() - first.measure_errors.keys())
    first = first.without(set(second.measure_codes))
    return replace(
        first,
        measures=first.measures | second.measures,
        measure_codes=first.measure_codes | second.measure_codes,
        measure_errors=first.measure_errors | second.measure_errors,
        files=second.files | first.files,
        limits=first.limits | second.limits,
    )


def by_cell(records: Iterable[StoredRow]) -> dict[Cell, StoredRow]:
    cells: dict[Cell, StoredRow] = {}
    for record in records:
        held = cells.get(record.cell)
        cells[record.cell] = record if held is None else _joined(held, record)
    return cells


def _values(column: pa.Array) -> list[Any]:
    """Lists come as views of the Arrow data, and not as Python floats."""
    if pa.types.is_map(column.type):
        keys, items = column.keys.to_pylist(), _values(column.items)
        spans = pairwise(column.offsets.to_pylist())
        return [dict(zip(keys[start:end], items[start:end], strict=True)) for start, end in spans]
    if pa.types.is_list(column.type):
        return list(column.to_numpy(zero_copy_only=False))
    return list(column.to_pylist())


def _decoded(content: bytes) -> list[StoredRow]:
    table = pq.ParquetFile(pa.BufferReader(content)).read(use_threads=False)
    columns = [_values(column.combine_chunks()) for column in table.columns]
    names = table.column_names
    return [StoredRow(**dict(zip(names, row, strict=True))) for row in zip(*columns, strict=True)]


def _name(content: bytes) -> str:
    return f"part-{hashlib.sha256(content).hexdigest()[:24]}.parquet"


def _sync_names(folder: Path) -> None:
    """So that after a power cut a deletion has not overtaken the rename before it."""
    with suppress(OSError):  # Windows and some file systems cannot
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def _deleted(path: Path, deadline: float) -> bool:
    while True:
        with suppress(PermissionError):
            path.unlink(missing_ok=True)
            return True
        if time.monotonic() > deadline:
            return False
        time.sleep(0.05)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "store"
        self._waiting: list[StoredRow] = []
        self._flushed = time.monotonic()
        self._small: set[Path] = set()  # of the sound pieces that were read or written here

    def _read(self, path: Path, repair: bool = False) -> list[StoredRow]:
        try:
            content = path.read_bytes()
        except FileNotFoundError:  # a run has just joined it with others
            return []
        if _name(content) == path.name:
            self._small |= {path} if len(content) < SMALL_BYTES else set()
            return _decoded(content)
        if repair:
            log.warning("%s is damaged; its results will be recomputed", path)
            path.replace(path.with_suffix(".damaged"))
        else:
            log.warning("%s is damaged and left out; run the study again to recompute it", path)
        return []

    def _pieces(self, repair: bool = False) -> dict[Path, list[StoredRow]]:
        """The folder is listed until nothing is new, since a run may be joining pieces."""
        pieces: dict[Path, list[StoredRow]] = {}
        while new := set(self.folder.glob("part-*.parquet")) - pieces.keys():
            pieces |= {path: self._read(path, repair) for path in sorted(new)}
        return pieces

    def records(self, repair: bool = False) -> list[StoredRow]:
        """Of the sound pieces. A damaged one is named and, with `repair`, set aside."""
        if repair:
            for leftover in self.folder.glob(f".*{PARTIAL}"):
                _deleted(leftover, deadline=0.0)
        return [record for records in self._pieces(repair).values() for record in records]

    def add(self, records: Iterable[StoredRow]) -> None:
        """Hold the records, and write all that are held if a second has passed since the last."""
        self._waiting += records
        if self._waiting and time.monotonic() - self._flushed > FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        self._replace([], self._waiting)
        self._waiting, self._flushed = [], time.monotonic()
        while len(self._small) >= SMALL_PIECES:
            paths = sorted(self._small)[: 10 * SMALL_PIECES]
            self._replace(paths, [row for path in paths for row in self._read(path, repair=True)])

    def _replace(self, paths: list[Path], records: list[StoredRow]) -> list[Path]:
        """Write `records` as one piece, and then delete the pieces at `paths`.

        Returns those that another program keeps open, which Windows will not delete.
        """
        self._small -= set(paths)
        new = None
        if records:
            table = pa.Table.from_pylist(list(map(vars, records)), SCHEMA)
            sink = pa.BufferOutputStream()
            pq.write_table(table, sink, use_dictionary=["job", "code"], write_statistics=False)
            content = sink.getvalue().to_pybytes()
            new = self.folder / _name(content)
            write_atomically(new, content)
            _sync_names(self.folder)
            self._small |= {new} if len(content) < SMALL_BYTES else set()
        deadline = time.monotonic() + OPEN_SECONDS
        return [path for path in set(paths) - {new} if not _deleted(path, deadline)]

    def revise(self, revised: Callable[[StoredRow], StoredRow | None]) -> None:
        """Replace each record by `revised(record)`, or remove it where that is None."""
        for path, records in self._pieces().items():
            after = [revised(record) for record in records]
            if all(new is old for new, old in zip(after, records, strict=True)):
                continue
            if self._replace([path], [record for record in after if record is not None]):
                raise InputError(f"{path} has stale results, and is open in another program")
