"""What a user's part has read in a worker, with its digests. watching.py reports each read."""

import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

from thresreg.solver.jit.cache import cache_folder
from thresreg.study.provenance.input_files import CHANGING, Input, Pattern, input_digest
from thresreg.study.provenance.origins import is_installed

Digests = dict[Input, str]
UNKNOWN = "unknown"  # in place of the digest of what has changed since it was read


def _changed_at(path: Input) -> float:
    if isinstance(path, Pattern):
        return max(map(_changed_at, path.matches()), default=0.0)
    status = path.stat()
    changed = status.st_mtime if sys.platform == "win32" else status.st_ctime
    with suppress(OSError):  # where SQLite may hold a database's latest edits
        log = os.stat(f"{path}-wal")
        return max(changed, log.st_mtime) if log.st_size else changed
    return changed


def _is_after(changed: float, since: float) -> bool:
    resolution = 1.0 if changed.is_integer() else 0.02  # of the file system's clock
    return changed > since - resolution


@lru_cache(10_000)
def _digest(path: Path, _changed: float) -> str:
    return input_digest(path)


def _is_the_users(path: Input) -> bool:
    place, kernels = Path(path.text) if isinstance(path, Pattern) else path, cache_folder()
    return not (is_installed(place) or (kernels and place.is_relative_to(kernels)))


@dataclass
class Call:
    """What one call of a part has done so far. Digests wait for its end, so as not to slow it."""

    start: float = field(default_factory=time.time)
    read: dict[Input, float] = field(default_factory=dict)  # when each was first
    written: set[Input] = field(default_factory=set)
    writable: set[Input] = field(default_factory=set)  # outputs, if they change during the call
    has_run_a_program: bool = False

    def note(self, inputs: Iterable[Input]) -> None:
        for path in inputs:
            self.read.setdefault(path, time.time())

    def note_opened(self, path: Input) -> None:
        """What Python reads after a program has run may be that program's output."""
        self.note([path])
        if self.has_run_a_program:
            self.writable.add(path)

    def inputs(self) -> Digests:
        found = {}
        for path in list(self.read):
            with suppress(OSError):  # such as a temporary file that is gone
                if path not in self.written and _is_the_users(path) and (own := self._digest(path)):
                    found[path] = own
        return found

    def _digest(self, path: Input) -> str | None:
        """None for an output, or for what is no file, folder or pattern."""
        if isinstance(path, Path) and not (path.is_file() or path.is_dir()):
            return None
        changed = _changed_at(path)
        if not _is_after(changed, self.start):
            return input_digest(path) if isinstance(path, Pattern) else _digest(path, changed)
        if path in self.writable:
            return None
        digest = UNKNOWN if _is_after(changed, self.read[path]) else input_digest(path)
        return f"{digest} {CHANGING} at {changed!r}"


_calls: list[Call | None] = []  # those under way


class Cached:
    """The files that were read once and then not again. Any of the user's parts may hold them."""

    def __init__(self) -> None:
        self._files: dict[tuple[Input, str], None] = {}  # in the order of their coming
        self._told: dict[object, int] = {}

    def add(self, files: Digests) -> None:
        self._files |= dict.fromkeys(files.items())

    def news_for(self, reader: object) -> Digests:
        """Each is given once: stored with one replicate of a job, it counts for them all."""
        news = dict(islice(self._files, self._told.get(reader, 0), None))
        self._told[reader] = len(self._files)
        return news


class Recorder:
    """Finds the inputs of one part. `latest` has those of its last call."""

    def __init__(self, cached: Cached) -> None:
        self.cached, self.latest = cached, Digests()

    @contextmanager
    def recording(self) -> Iterator[None]:
        call = Call()
        _calls.append(call)
        try:
            yield
        finally:
            _calls[-1] = None  # taking the digests opens the files again
            try:
                earlier, self.latest = self.latest, call.inputs()
            finally:
                _calls.pop()
            self.cached.add({path: earlier[path] for path in earlier.keys() - self.latest.keys()})

    def around(self, part: Callable[..., Any]) -> Callable[..., Any]:
        def recorded(*arguments: Any) -> Any:
            with self.recording():
                return part(*arguments)

        return recorded


class SharedResults(dict[Any, Any]):
    """The store behind `data.shared`. Who takes a result takes on the files that it came from."""

    def __init__(self) -> None:
        self._inputs: dict[Any, dict[Input, float]] = {}

    def __setitem__(self, function: Any, result: Any) -> None:
        super().__setitem__(function, result)
        is_ours = str(getattr(function, "__module__", "")).startswith("thresreg.")
        if not is_ours and (call := present_call()):
            self._inputs[function] = dict(call.read)

    def __getitem__(self, function: Any) -> Any:
        if call := present_call():
            call.read = self._inputs.get(function, {}) | call.read
        return super().__getitem__(function)


def present_call() -> Call | None:
    return _calls[-1] if _calls else None
