"""The Parquet store: immutable pieces, each named by the checksum of its content."""

import hashlib
import logging
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from thresreg.files import PARTIAL, write_atomically

log = logging.getLogger("thresreg")

SCHEMA = pa.schema(
    {
        "job": pa.string(),  # digest of the setting and the method's config
        "replicate": pa.int64(),
        "code": pa.string(),
        "method": pa.string(),
        "measures": pa.map_(pa.string(), pa.float64()),
        "support": pa.list_(pa.int64()),
        "coefficients": pa.list_(pa.float64()),
        "curves": pa.map_(pa.string(), pa.list_(pa.float64())),
        "limits": pa.map_(pa.string(), pa.float64()),  # not in pieces of the first release
        "warning": pa.string(),
        "error": pa.string(),
    }
)
FLUSH_SECONDS = 1.0


def _name(content: bytes) -> str:
    return f"part-{hashlib.sha256(content).hexdigest()[:24]}.parquet"


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder / "store"
        self._waiting: list[dict[str, Any]] = []
        self._flushed = time.monotonic()

    def pieces(
        self, columns: list[str] | None = None, repair: bool = False
    ) -> Iterator[tuple[Path, pa.Table]]:
        """The sound pieces. A damaged one is named and, with `repair`, set aside."""
        if repair:
            for leftover in self.folder.glob(f".*{PARTIAL}"):
                leftover.unlink()
        for path in sorted(self.folder.glob("part-*.parquet")):
            content = path.read_bytes()
            if _name(content) == path.name:
                yield (
                    path,
                    pq.ParquetFile(pa.BufferReader(content)).read(columns, use_threads=False),
                )
            elif repair:
                log.warning("%s is damaged; its results will be recomputed", path)
                path.replace(path.with_suffix(".damaged"))
            else:
                log.warning("%s is damaged and left out; run the study again to recompute it", path)

    def add(self, rows: list[dict[str, Any]]) -> None:
        """Rows that are added together land in one piece."""
        self._waiting += rows
        if time.monotonic() - self._flushed > FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        if self._waiting:
            self._write(pa.Table.from_pylist(self._waiting, SCHEMA))
        self._waiting, self._flushed = [], time.monotonic()

    def _write(self, table: pa.Table) -> None:
        sink = pa.BufferOutputStream()
        pq.write_table(table, sink, use_dictionary=["job", "code"], write_statistics=False)
        content = sink.getvalue().to_pybytes()
        write_atomically(self.folder / _name(content), content)

    def discard_stale(self, codes: dict[str, str]) -> None:
        """Remove the rows of these jobs that other code made."""
        for path, table in self.pieces():
            made = zip(table["job"].to_pylist(), table["code"].to_pylist(), strict=True)
            current = [codes.get(job, code) == code for job, code in made]
            if not all(current):
                if any(current):
                    self._write(table.filter(current))
                path.unlink()
