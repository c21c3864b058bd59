"""The names and digests of a result's inputs, and which of them have changed since.

A result is stored with the digests, under labels of the form OWNER.NAME. The owner is the key of a
measure, or `FIT`. The name is that of a file, of a folder that was listed, or, after `DECLARED`, a
path or pattern from a part's `inputs`. watching.py finds the files and folders.
"""

import glob
import hashlib
import os
import re
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import closing, suppress
from itertools import filterfalse
from pathlib import Path
from typing import Any

from thresreg.study.keys import digest
from thresreg.study.provenance.origins import file_digest

FIT = "fit"
DECLARED = "inputs: "
MISSING = "missing"
LEAST_PAGE, SQLITE_COMPANIONS = 512, ("-wal", "-shm")  # a database's size is a multiple of that
# Follows the digest of what a fit read, with the time of the change. Older rows have it alone.
CHANGING = "changed during the fit"


def files_named(texts: Iterable[Any], folders: Sequence[Path]) -> set[Path]:
    """The files that the texts name: whole, in quotes, or as a word of a command."""
    names = set()
    for text in map(os.fsdecode, texts):
        names |= {text, *re.findall(r"'([^']*)'", text), *re.findall(r'"([^"]*)"', text)}
        names |= set(re.split(r"""[\s'"=(),;<>|]+""", text))
    places = (folder / os.path.expanduser(name) for name in names for folder in folders)
    return {place for place in places if os.path.isfile(place)}


def _database_digest(file: Path) -> str | None:
    """None unless it is an SQLite database.

    SQLite must read it: its latest edits may lie in another file, and to open and close it
    ourselves would release the locks of any connection in this process.
    """
    size = file.stat().st_size
    if size and size % LEAST_PAGE == 0:
        address = f"{file.absolute().as_uri()}?mode=ro"
        # Old builds of SQLite lack `serialize`.
        with (
            suppress(sqlite3.Error, AttributeError),
            closing(sqlite3.connect(address, uri=True)) as own,
        ):
            return hashlib.sha256(own.serialize()).hexdigest()
    return None


def _is_incidental(name: str) -> bool:
    return name == "__pycache__" or name.endswith(SQLITE_COMPANIONS)


def input_digest(path: Path) -> str:
    """Of a file's content, or of the names in a folder."""
    if path.is_dir():
        return digest(sorted(filterfalse(_is_incidental, os.listdir(path))))
    return _database_digest(path) or file_digest(path)


def tree(path: Path) -> list[Path]:
    """A file; or a folder, and all that is in it."""
    found = [path, *sorted(path.rglob("*"))] if path.is_dir() else [path]
    return [own for own in found if not any(map(_is_incidental, own.parts[-2:]))]


class FileNames:
    """Names that are relative to the project's folders, so that they hold in a copy of it."""

    def __init__(self, folders: Sequence[Path]) -> None:
        self.folders = list(dict.fromkeys(folders))

    def find(self, name: str, is_folder: bool = False) -> Path | None:
        exists = os.path.isdir if is_folder else os.path.isfile
        return next((folder / name for folder in self.folders if exists(folder / name)), None)

    def name(self, path: Path) -> str:
        """That of a folder ends in a slash."""
        path, is_folder = Path(os.path.normpath(path)), path.is_dir()
        names = (path.relative_to(f).as_posix() for f in self.folders if path.is_relative_to(f))
        name = next((name for name in names if self.find(name, is_folder) == path), str(path))
        return f"{name}/" if is_folder else name

    def matches(self, pattern: str) -> list[tuple[str, Path]]:
        """The files of a path or pattern, by name, from each of the folders that has any."""
        pattern, found = os.path.expanduser(pattern), {}
        for folder in self.folders:
            is_path = os.path.exists(folder / pattern)
            for name in (
                [pattern] if is_path else glob.glob(pattern, root_dir=folder, recursive=True)
            ):
                for file in filter(os.path.isfile, tree(folder / name)):
                    found[file.resolve()] = Path(name, file.relative_to(folder / name)).as_posix()
        return sorted((name, file) for file, name in found.items())

    def digest(self, name: str) -> str:
        """Of the input as it is now."""
        if name.startswith(DECLARED):
            files = self.matches(name.removeprefix(DECLARED))
            return digest([(own, input_digest(file)) for own, file in files])
        path = self.find(name, is_folder=name.endswith("/"))
        return input_digest(path) if path else MISSING

    def digests(self, labels: Iterable[str]) -> dict[str, str]:
        names = {label: label.partition(".")[2] for label in sorted(labels)}
        digests = {name: self.digest(name) for name in set(names.values())}
        return {label: digests[name] for label, name in names.items()}


def described(name: str) -> str:
    if name.startswith(DECLARED):
        return f"the input {name.removeprefix(DECLARED)}"
    return f"the {'list of files in' if name.endswith('/') else 'file'} {name}"


def as_read(stored: str) -> str:
    """The digest of what a fit read, without any note that it changed."""
    return stored.partition(" ")[0]


def input_labels(files_of_rows: Iterable[Mapping[str, str]]) -> set[str]:
    """Those of inputs, and not of outputs such as a program's log.

    An output changed during every fit that used it, and at more than one time. A file that changed
    at only one time was saved while the run went on.
    """
    versions: dict[str, set[str]] = defaultdict(set)
    for files in files_of_rows:
        for label, stored in files.items():
            if stored != CHANGING:
                versions[label].add(stored.partition(CHANGING)[2])
    return {label for label, times in versions.items() if "" in times or len(times) == 1}


def changed_files(rows: Collection[Any], present: Mapping[str, str]) -> Callable[[Any], set[str]]:
    """A function that gives the labels of a stored row's inputs that differ from `present`.

    An input that changed for one row of a job counts for those that lack it too: they may have had
    it from a cache.
    """
    changed: dict[str, set[str]] = defaultdict(set)
    for row in rows:
        for label, stored in row.files.items():
            was_scratch = CHANGING in stored and present.get(label) == MISSING
            if label in present and as_read(stored) != present[label] and not was_scratch:
                changed[row.job].add(label)
    return lambda row: {k for k in changed[row.job] if as_read(row.files.get(k, "")) != present[k]}
