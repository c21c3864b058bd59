"""What a worker is given, and what it reports.

joblib returns a task's results when the whole task is done. Until then the worker appends its
progress to a journal, a temporary file. From it, other processes learn which fit is running and
for how long, and get the fits that finished before one that hangs or crashes.
"""

import errno
import io
import os
import pickle
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self


@dataclass(frozen=True)
class WorkerConfig:
    """What is the same for every task of a run."""

    parts: Any = field(compare=False)  # pickled, in an array, which joblib sends only once
    code: str  # the digest of thresreg that a worker must have
    timeout: float | None
    only_ours: bool  # whether every part is built in
    run: str = field(default_factory=lambda: uuid.uuid4().hex)


class Order(NamedTuple):
    """One fit to make."""

    job: int  # its place in the plan
    measures: tuple[str, ...]
    stored: Any = None  # the support, coefficients and intercept of a fit that only lacks these


class Task(NamedTuple):
    """Fits that share one replicate's designs."""

    replicate: int
    orders: list[Order]


class Running(NamedTuple):
    job: int
    replicate: int
    seconds: float  # so far, without compiling
    counted_at: float | None  # the monotonic time of that count; None while numba compiles
    fallback: bytes | None  # a result to use if the fit is stopped


class Finished(NamedTuple):
    job: int
    replicate: int
    seconds: float
    result: bytes | str  # pickled; or, as text, why there is none


class JournalError(OSError):
    """Without its journal a fit would seem to hang, so the run must stop."""

    def __init__(self, number: int | None, journal: object) -> None:
        super().__init__(number, journal)
        self.journal = Path(str(journal))

    def __str__(self) -> str:
        return (
            f"cannot write in the temporary folder {self.journal.parent.parent}: "
            f"{os.strerror(self.errno or errno.EIO)}. Make room there or set TMPDIR to another "
            "folder, and run again to resume"
        )


class Journal:
    """Appends entries. After one failure it refuses the rest, which could no longer be read."""

    def __init__(self, path: Path, mode: Literal["ab", "wb"]) -> None:
        self._path = path
        self._failure: JournalError | None = None
        try:
            self._file = path.open(mode)
        except OSError as error:
            raise JournalError(error.errno, path) from None

    def append(self, *entries: Finished | Running) -> None:
        if self._failure is None:
            try:
                self._file.write(b"".join(map(pickle.dumps, entries)))
                self._file.flush()
            except OSError as error:
                self._failure = JournalError(error.errno, self._path)
        if self._failure:
            raise self._failure

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        with suppress(OSError):  # `append` has said so
            self._file.close()


@contextmanager
def new_journal(folder: Path) -> Iterator[Path]:
    path = folder / uuid.uuid4().hex
    try:
        yield path
    finally:
        with suppress(OSError):  # Windows refuses while it is being read
            path.unlink()


def read_journal(path: Path) -> tuple[list[Finished], Running | None]:
    entries = []
    # The file may be gone, and its last entry may be half written.
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        content = io.BytesIO(path.read_bytes())
        while True:
            entries.append(pickle.load(content))
    running = entries[-1] if entries and isinstance(entries[-1], Running) else None
    if running and running.counted_at is not None:
        running = running._replace(seconds=running.seconds + time.monotonic() - running.counted_at)
    return [entry for entry in entries if isinstance(entry, Finished)], running


def read_journals(folder: Path) -> list[Finished | Running]:
    """The progress of all the tasks that are under way."""
    entries: list[Finished | Running] = []
    for finished, running in map(read_journal, folder.glob("*")):
        entries += [*finished, running] if running else finished
    return entries
