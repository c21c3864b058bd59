"""Finding the files and folders that a user's part reads, while a worker runs it.

Python's audit hooks report each file that Python opens, each folder that it lists, each SQLite
database and each program that it starts. pyarrow opens files for itself, so its readers of Parquet
are wrapped. A digest is taken when a file is opened, so it is of what the part saw.
"""

import inspect
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, wraps
from importlib.util import source_from_cache
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from thresreg.solver.jit.cache import cache_folder
from thresreg.study.provenance.input_files import (
    CHANGING,
    files_named,
    input_digest,
    tree,
)
from thresreg.study.provenance.origins import is_installed

Digests = dict[Path, str]
# For each audit event that hands a file to other code, its arguments that may name one.
HANDOVERS = {"subprocess.Popen": 1, "os.system": 0, "os.posix_spawn": 1, "ctypes.dlopen": 0}
LISTINGS = ("os.listdir", "os.scandir")
EVENTS = {"open", "sqlite3.connect", *LISTINGS, *HANDOVERS}


def _changed_at(path: Path) -> float:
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
def _digest(path: Path, _changed: float, _size: int) -> str:
    return input_digest(path)


def _is_the_users(path: Path) -> bool:
    kernels = cache_folder()
    return not (is_installed(path) or (kernels and path.is_relative_to(kernels)))


@dataclass
class Call:
    """What one call of a part has read and written so far."""

    start: float = field(default_factory=time.time)
    read: Digests = field(default_factory=dict)
    written: set[Path] = field(default_factory=set)

    def note(self, paths: Iterable[Path]) -> None:
        with _paused():
            for path in paths:
                with suppress(OSError):  # it is absent, which the part will be told
                    is_new = path not in self.read and path not in self.written
                    if is_new and (path.is_file() or path.is_dir()) and _is_the_users(path):
                        self.read[path] = self._present_digest(path)

    def _present_digest(self, path: Path) -> str:
        changed = _changed_at(path)
        if _is_after(changed, time.time()):  # it may change again within the clock's tick
            return input_digest(path)
        return _digest(path, changed, path.stat().st_size)

    def inputs(self) -> Digests:
        found = {}
        for path, digest in list(self.read.items()):
            with suppress(OSError):  # such as a temporary file that is gone
                changed = _changed_at(path)
                if path not in self.written:
                    is_changing = _is_after(changed, self.start)
                    found[path] = f"{digest} {CHANGING} at {changed!r}" if is_changing else digest
        return found


_calls: list[Call | None] = []  # those under way; None while we read files ourselves


@contextmanager
def _paused() -> Iterator[None]:
    _calls.append(None)
    try:
        yield
    finally:
        _calls.pop()


class Cached:
    """The files that were read once and then not again. Any of the user's parts may hold them."""

    def __init__(self) -> None:
        self._files: dict[tuple[Path, str], None] = {}  # in the order of their coming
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
        listen()
        call = Call()
        _calls.append(call)
        try:
            yield
        finally:
            _calls.pop()
            earlier, self.latest = self.latest, call.inputs()
            self.cached.add({path: earlier[path] for path in earlier.keys() - self.latest.keys()})

    def around(self, part: Callable[..., Any]) -> Callable[..., Any]:
        def recorded(*arguments: Any) -> Any:
            with self.recording():
                return part(*arguments)

        return recorded


class SharedResults(dict[Any, Any]):
    """The store behind `data.shared`. Who takes a result takes on the files that it came from."""

    def __init__(self) -> None:
        self._inputs: dict[Any, Digests] = {}

    def __setitem__(self, function: Any, result: Any) -> None:
        super().__setitem__(function, result)
        is_ours = str(getattr(function, "__module__", "")).startswith("thresreg.")
        if not is_ours and (call := _present_call()):
            self._inputs[function] = dict(call.read)

    def __getitem__(self, function: Any) -> Any:
        if call := _present_call():
            call.read = self._inputs.get(function, {}) | call.read
        return super().__getitem__(function)


def _present_call() -> Call | None:
    return _calls[-1] if _calls else None


def _path(name: Any) -> Path:
    return Path(os.fsdecode(name)).absolute()


def _is_for_an_import() -> bool:
    """Python lists the project's folder to find modules, which says nothing about a result."""
    frame = inspect.currentframe()
    while frame and frame.f_globals is globals():
        frame = frame.f_back
    return bool(frame and "importlib" in str(frame.f_globals.get("__name__")))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event not in EVENTS or not (call := _present_call()):
        return
    with suppress(TypeError, ValueError, OSError):  # such as a file descriptor in place of a name
        if event == "open":
            name, _, flags = arguments
            name = os.fsdecode(name)
            file = _path(source_from_cache(name) if name.endswith(".pyc") else name)
            if flags & (os.O_WRONLY | os.O_CREAT):
                call.written.add(file)
            elif file.is_file():
                call.note([file])
        elif event == "sqlite3.connect":
            name = os.fsdecode(arguments[0])
            name = url2pathname(urlsplit(name).path) if name.startswith("file:") else name
            call.note(filter(os.path.isfile, [_path(name)]))
        elif event in LISTINGS:
            call.note([] if _is_for_an_import() else [_path(arguments[0] or ".")])
        else:
            words = arguments[HANDOVERS[event]]
            folder = _path((arguments[2] if event == "subprocess.Popen" else None) or ".")
            call.note(files_named(words if isinstance(words, list | tuple) else [words], [folder]))


def _watched(reader: Callable[..., Any], place: int) -> Callable[..., Any]:
    """The argument at `place` is a file, a folder of them, or a list of files."""
    name = list(inspect.signature(reader).parameters)[place]

    @wraps(reader)
    def watched(*arguments: Any, **options: Any) -> Any:
        source: Any = arguments[place] if place < len(arguments) else options.get(name)
        if call := _present_call():
            for item in source if isinstance(source, list | tuple) else [source]:
                with suppress(TypeError, ValueError, OSError), _paused():  # such as an open file
                    call.note(tree(_path(os.path.expanduser(item))))
        return reader(*arguments, **options)

    return watched


@cache
def listen() -> None:
    """For the rest of this process's life. Call it before the user's code imports the readers."""
    import pyarrow.dataset  # slow to import, and only a study with parts of its own needs it
    import pyarrow.parquet

    cache_folder()
    sys.addaudithook(_audit)
    pyarrow.dataset.dataset = _watched(pyarrow.dataset.dataset, 0)
    for reader in (pyarrow.parquet.ParquetFile, pyarrow.parquet.ParquetDataset):
        reader.__init__ = _watched(reader.__init__, 1)
