"""The files that a user's part reads, and which of them have changed since.

Python's audit hooks report each file that Python opens and each program that it starts. A result
is stored with the digests of those files, under labels of the form OWNER.NAME. The owner is the
key of a measure, or `FIT`.
"""

import os
import re
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache, lru_cache
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any

from thresreg.study.provenance.origins import file_digest, is_installed

FIT = "fit"
# In place of a digest. A file that changed during every fit is an output, such as a program's log.
CHANGING = "changed during the fit"
KEPT_FILES = 20  # at most, since a part may read another file in each replicate
# For each audit event that hands a file to other code, its arguments that may name one.
HANDOVERS = {"subprocess.Popen": 1, "os.system": 0, "os.posix_spawn": 1, "ctypes.dlopen": 0}


def files_named(texts: Iterable[Any], folders: Sequence[Path]) -> set[Path]:
    """The files that the texts name: whole, in quotes, or as a word of a command."""
    names = set()
    for text in map(os.fsdecode, texts):
        names |= {text, *re.findall(r"'([^']*)'", text), *re.findall(r'"([^"]*)"', text)}
        names |= set(re.split(r"""[\s'"=(),;<>|]+""", text))
    places = (folder / os.path.expanduser(name) for name in names for folder in folders)
    return {place for place in places if os.path.isfile(place)}


@lru_cache(1000)
def _digest(file: Path, _changed: float, _size: int) -> str:
    return file_digest(file)


def _digest_unless_changed(file: Path, since: float) -> str:
    status = file.stat()
    changed = status.st_mtime if sys.platform == "win32" else status.st_ctime
    resolution = 1.0 if changed.is_integer() else 0.02  # of the file system's clock
    return CHANGING if changed > since - resolution else _digest(file, changed, status.st_size)


class Recorder:
    """Finds the files of one part. `named` has the digests of those in its options."""

    def __init__(self, named: dict[Path, str], kept: dict[Path, str]) -> None:
        self.named, self.latest = named, dict[Path, str]()
        # A file that was read in one call and not in the next may be held in a cache, which any
        # of the user's parts can reach. They all share this dict.
        self.kept = kept

    @contextmanager
    def recording(self) -> Iterator[None]:
        _listen()
        start, read, written = time.time(), set[Path](), set[Path]()
        _calls.append((read, written))
        try:
            yield
        finally:
            _calls[-1] = set(), set()  # taking the digests opens the files again
            earlier, self.latest = self.latest, {}
            for file in read - written:
                with suppress(OSError):  # such as a temporary file that is gone
                    if not is_installed(file) and file.is_file():
                        self.latest[file] = _digest_unless_changed(file, start)
            _calls.pop()
            for file in earlier.keys() - self.latest.keys():
                if earlier[file] != CHANGING and len(self.kept) < KEPT_FILES:
                    self.kept[file] = earlier[file]

    def around(self, part: Callable[..., Any]) -> Callable[..., Any]:
        def recorded(*arguments: Any) -> Any:
            with self.recording():
                return part(*arguments)

        return recorded


_calls: list[tuple[set[Path], set[Path]]] = []  # what each call under way has read and written


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if not _calls or (event != "open" and event not in HANDOVERS):
        return
    read, written = _calls[-1]
    with suppress(TypeError, ValueError, OSError):  # such as a file descriptor in place of a name
        if event == "open":
            name, _, flags = arguments
            name = os.fsdecode(name)
            file = Path(source_from_cache(name) if name.endswith(".pyc") else name).absolute()
            is_output = flags & (os.O_WRONLY | os.O_CREAT)
            (written if is_output else read).add(file)
        else:
            words = arguments[HANDOVERS[event]]
            folder = Path((arguments[2] if event == "subprocess.Popen" else None) or ".").absolute()
            read |= files_named(words if isinstance(words, list | tuple) else [words], [folder])


@cache
def _listen() -> None:
    sys.addaudithook(_audit)


class FileNames:
    """Names that are relative to the project's folders, so that they hold in a copy of it."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = folders

    def find(self, name: str) -> Path | None:
        return next((folder / name for folder in self.folders if (folder / name).is_file()), None)

    def name(self, file: Path) -> str:
        file = Path(os.path.normpath(file))
        names = (file.relative_to(f).as_posix() for f in self.folders if file.is_relative_to(f))
        return next((name for name in names if self.find(name) == file), str(file))

    def digests(self, labels: Iterable[str]) -> dict[str, str]:
        """Of the files as they are now."""
        files = {label: self.find(label.partition(".")[2]) for label in sorted(labels)}
        return {label: file_digest(file) if file else "missing" for label, file in files.items()}


def input_labels(rows: Iterable[Any]) -> set[str]:
    return {label for row in rows for label, digest in row.files.items() if digest != CHANGING}


def changed_files(rows: Collection[Any], present: Mapping[str, str]) -> Callable[[Any], set[str]]:
    """A function that gives the labels of a stored row's files that differ from `present`.

    A file that changed for one row of a job counts for those that lack it too: they may have had
    it from a cache.
    """
    changed: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for label, digest in row.files.items():
            if digest != present.get(label, digest):
                changed[row.job].add(label)
    return lambda row: {k for k in changed[row.job] if row.files.get(k) != present[k]}
