"""The run folder: claiming it, and its manifest."""

import json
import platform
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from thresreg import __version__
from thresreg.errors import InputError
from thresreg.files import PARTIAL, write_atomically
from thresreg.study.keys import Config

FORMAT_VERSION = 1
MANIFEST, LOCK = "manifest.json", ".lock"
LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "pandas", "joblib", "pyarrow", "matplotlib")


def fresh_folder() -> Path:
    return Path("runs", f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{secrets.token_hex(4)}")


def read_manifest(folder: Path) -> Config:
    path = folder / MANIFEST
    if not path.is_file():
        raise InputError(f"{folder} is not a run folder: it has no {MANIFEST}")
    try:
        manifest = json.loads(path.read_bytes())
        found, _, _ = (
            int(manifest["format_version"]),
            manifest["versions"]["thresreg"],
            manifest["settings"],
        )
    except (ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or not ours; in a run folder, delete that file and run again"
        ) from None
    if found > FORMAT_VERSION:
        raise InputError(f"{folder} has format version {found}, which needs a newer thresreg")
    return dict(manifest)


def write_manifest(folder: Path, description: Config) -> None:
    versions = {"thresreg": __version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    manifest = {"format_version": FORMAT_VERSION, "versions": versions, **description}
    write_atomically(folder / MANIFEST, json.dumps(manifest, indent=1, ensure_ascii=False) + "\n")


def _is_ours(entry: Path) -> bool:
    return entry.name == LOCK or entry.name.endswith(PARTIAL) or (entry / MANIFEST).is_file()


@contextmanager
def claimed(folder: Path) -> Iterator[None]:
    """Hold the folder for one run. The operating system frees the lock if the process dies."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    if (folder / MANIFEST).exists():
        read_manifest(folder)
    elif not any(folder.glob("store/part-*.parquet")):
        for entry in folder.glob("*"):
            if not _is_ours(entry):
                raise InputError(
                    f"{folder} holds other files ({entry.name}); choose another folder"
                )
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"another run is using {folder}") from None
    try:
        yield
    finally:
        lock.release()
