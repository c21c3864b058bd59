"""The names and digests of a result's inputs, and which of them have changed since.

A result is stored with the digests, under labels of the form OWNER.NAME. The owner is the key of a
measure, or `FIT`. A name is one of these, of which watching.py finds all but the last:

- a file's, for its content;
- a folder's with a slash, for the names in it;
- `MATCHING` and a pattern, for the names that it matches;
- `DECLARED` and a path or pattern from a part's `inputs`, for those names and their content.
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
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from thresreg.study.keys import digest
from thresreg.study.provenance.origins import file_digest

FIT = "fit"
DECLARED, MATCHING = "inputs: ", "matching: "
MISSING = "missing"
LEAST_PAGE, HEADER = 512, 100  # of an SQLite database, in bytes
SQLITE_COMPANIONS = ("-wal", "-shm")
# Follows the digest of what a fit read, with the time of the change. Older rows have it alone.
CHANGING = "changed during the fit"


class Pattern(NamedTuple):
    """What a part has searched for with `glob`."""

    text: str  # absolute

    @classmethod
    def within(cls, folder: Path, pattern: str) -> "Pattern":
        return cls(os.path.normpath(os.path.join(glob.escape(str(folder)), pattern)))

    def matches(self) -> list[Path]:
        found = map(Path, glob.glob(self.text, recursive=True))
        return sorted(path for path in found if not _is_incidental(path.name))


Input = Path | Pattern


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
    if not size or size % LEAST_PAGE:
        return None
    address = f"{file.absolute().as_uri()}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, uri=True)) as database:
        database.executescript("begin; select count(*) from sqlite_master")  # holds it still
        with TemporaryDirectory() as folder:
            with closing(sqlite3.connect(Path(folder, "copy"))) as copy:
                database.backup(copy)
            with Path(folder, "copy").open("rb") as content:
                content.seek(HEADER)  # which has the version of SQLite
                return hashlib.file_digest(content, "sha256").hexdigest()
    return None


def _is_incidental(name: str) -> bool:
    return name == "__pycache__" or name.endswith(SQLITE_COMPANIONS)


def input_digest(path: Input) -> str:
    """Of a file's content, or of the names in a folder or that match a pattern."""
    if isinstance(path, Pattern):
        return digest([match.name for match in path.matches()])
    if path.is_dir():
        return digest(sorted(filterfalse(_is_incidental, os.listdir(path))))
    return _database_digest(path) or file_digest(path)


def tree(path: Path) -> list[Path]:
    """A file; or a folder, and all that is in it."""
    found = [path, *sorted(path.rglob("*"))] if path.is_dir() else [path]
    return [own for own in found if not any(map(_is_incidental, own.parts[-2:]))]


class FileNames:
    """Names that are relative to the project's folders, so that they hold in a copy of it."""

    def __init__(self, folders: Sequence[Path], run_folder: Path | None = None) -> None:
        self.folders = list(dict.fromkeys(folders))
        self._output = run_folder.resolve() if run_folder else None  # it holds no inputs

    def find(self, name: str, is_folder: bool = False) -> Path | None:
        exists = os.path.isdir if is_folder else os.path.isfile
        return next((folder / name for folder in self.folders if exists(folder / name)), None)

    def _find_pattern(self, text: str) -> Pattern:
        patterns = [Pattern.within(folder, text) for folder in self.folders]
        return next((own for own in patterns if own.matches()), patterns[0])

    def _pattern_name(self, pattern: Pattern) -> str:
        starts = (Pattern.within(folder, "*").text.removesuffix("*") for folder in self.folders)
        texts = (
            pattern.text.removeprefix(start) for start in starts if pattern.text.startswith(start)
        )
        same = (own for own in texts if self._find_pattern(own).matches() == pattern.matches())
        return MATCHING + next(same, pattern.text)

    def name(self, path: Input) -> str:
        if isinstance(path, Pattern):
            return self._pattern_name(path)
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
        return sorted(
            (name, file) for file, name in found.items() if self._output not in file.parents
        )

    def digest(self, name: str) -> str:
        """Of the input as it is now."""
        if name.startswith(DECLARED):
            files = self.matches(name.removeprefix(DECLARED))
            return digest([(own, input_digest(file)) for own, file in files])
        if name.startswith(MATCHING):
            return input_digest(self._find_pattern(name.removeprefix(MATCHING)))
        path = self.find(name, is_folder=name.endswith("/"))
        return input_digest(path) if path else MISSING

    def digests(self, labels: Iterable[str]) -> dict[str, str]:
        names = {label: label.partition(".")[2] for label in sorted(labels)}
        digests = {name: self.digest(name) for name in set(names.values())}
        return {label: digests[name] for label, name in names.items()}


def described(name: str) -> str:
    if name.startswith(DECLARED):
        return f"the input {name.removeprefix(DECLARED)}"
    if name.startswith(MATCHING):
        return f"the list of files that match {name.removeprefix(MATCHING)}"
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
