"""Claiming a run folder."""

import logging
import secrets
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from filelock import FileLock, Timeout

from thresreg.errors import InputError
from thresreg.files import GENERATED, PARTIAL
from thresreg.study.storage.manifest import MANIFEST, read_manifest

log = logging.getLogger("thresreg")

LOCK = ".lock"
# What file managers, editors, git and a calling Hydra application leave in an unused folder.
HARMLESS = {".DS_Store", "Thumbs.db", "desktop.ini", ".directory", ".ipynb_checkpoints"}
HARMLESS |= {".gitkeep", ".gitignore", ".hydra", LOCK, GENERATED}


def fresh_folder() -> Path:
    return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(4)}")


def _foreign_files(folder: Path, generated: frozenset[Path] = frozenset()) -> Iterator[Path]:
    """Those that neither a run nor its report has written."""
    if (folder / MANIFEST).is_file() or any(folder.glob("store/part-*.parquet")):
        return
    if (folder / GENERATED).is_file():
        names = (folder / GENERATED).read_text("utf-8", errors="replace").splitlines()
        generated |= {folder / name for name in names}
    for entry in sorted(folder.iterdir()):
        temporary = entry.name.endswith(PARTIAL) or entry.name.startswith("._")
        if temporary or entry.name in HARMLESS or entry.name == "README.md" or entry in generated:
            continue
        if entry.is_dir() and not entry.is_symlink():
            yield from _foreign_files(entry, generated)
        else:
            yield entry


def _has_locks(folder: Path) -> bool:
    """Some cluster file systems have none. The trial is on a new file, which nobody else holds."""
    if sys.platform != "win32":
        import fcntl

        with tempfile.TemporaryFile(dir=folder, suffix=PARTIAL) as probe:
            try:
                fcntl.flock(probe.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                return False
    return True


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for one run. The operating system frees the lock if the process dies."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif folder.exists() and (other := next(_foreign_files(folder), None)):
        name = other.relative_to(folder)
        raise InputError(f"{folder} holds other files ({name}); choose another folder")
    folder.mkdir(parents=True, exist_ok=True)
    if not _has_locks(folder):
        log.warning(
            "The file system of %s has no locks: start only one run at a time there.", folder
        )
        yield
        return
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=1)  # a killed run may hold it for a moment
    except Timeout:
        raise InputError(f"another run is using {folder}") from None
    try:
        yield
    finally:
        lock.release()
