"""Where machine code is kept between runs.

Each function has a folder, which is filled in private, sealed with a checksum and then moved into
place. So processes never see each other's half-written files, and damage is found before loading.
"""

import gc
import hashlib
import os
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any
from uuid import uuid4

import llvmlite
import numba
from llvmlite import binding

SEAL = "checksum"
# The longest path below the cache's home, most of which is numba's own folder and file name.
# Windows allows 259 characters in all, so our own names are short.
LONGEST_PATH = 135
_config: Any = numba.config
_notices: ContextVar[list[Callable[[], None]]] = ContextVar("notices")


@contextmanager
def announcing(notice: Callable[[], None]) -> Iterator[None]:
    """Call `notice` once, if anything has to be compiled within the block."""
    token = _notices.set([notice])
    try:
        yield
    finally:
        _notices.reset(token)


def _processor() -> list[Any]:
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # some systems do not tell
        features = ""
    chosen = [_config.CPU_NAME, _config.CPU_FEATURES, _config.ENABLE_AVX]
    return [binding.get_process_triple(), binding.get_host_cpu_name(), features, *chosen]


@cache
def cache_folder() -> Path | None:
    """The first cache folder that can take our files, or None to compile in every process.

    Its name stands for all that shapes the code. That includes the whole solver, because numba
    misses edits to a callee that lives in another file.
    """
    here = Path(__file__).parent.parent
    origin = [str(here), sys.version, numba.__version__, llvmlite.__version__, *_processor()]
    digest = hashlib.sha256(repr(origin).encode())
    for source in sorted(here.rglob("*.py")):
        digest.update(source.read_bytes())
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, (chosen, str(here / "__pycache__"), personal)):
        folder = Path(base, f"thresreg-{digest.hexdigest()[:8]}").absolute()
        # On Windows, tempfile would try two billion names in a folder that refuses them all.
        probe = folder / uuid4().hex.ljust(LONGEST_PATH + 8, "x")
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe.touch()
            with suppress(OSError):  # a virus scanner may hold it
                probe.unlink()
            return folder
    return None


def _checksum(folder: Path) -> bytes:
    files = sorted(folder.glob("*/*"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest().encode()


def _is_intact(folder: Path) -> bool:
    try:
        return (folder / SEAL).read_bytes() == _checksum(folder)
    except OSError:
        return False


def _build_in(folder: Path, build: Callable[[bool], Any]) -> Any:
    previous, _config.CACHE_DIR = _config.CACHE_DIR, str(folder)
    try:
        return build(True)
    finally:
        _config.CACHE_DIR = previous


def load_or_compile(function_name: str, build: Callable[[bool], Any]) -> Any:
    """The result of `build(cache)`, which is to compile one function with numba's `cache`."""
    home, name = cache_folder(), hashlib.sha256(function_name.encode()).hexdigest()[:8]
    if home is not None and _is_intact(home / name):
        with suppress(OSError):
            return _build_in(home / name, build)
    if pending := _notices.get(None):
        pending.pop()()
    with _no_garbage_collection():
        return build(False) if home is None else _compile_into(home, name, build)


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes so many objects that collections would take a sixth of its time."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def _compile_into(home: Path, name: str, build: Callable[[bool], Any]) -> Any:
    draft = home / f"~{uuid4().hex[:7]}"
    try:
        draft.mkdir(parents=True)
        code = _build_in(draft, build)
    except OSError:  # such as a full disk
        return build(False)
    else:
        _publish(draft, home / name)
        return code
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _publish(draft: Path, folder: Path) -> None:
    with suppress(OSError):  # another process may have been quicker
        (draft / SEAL).write_bytes(_checksum(draft))
        if not _is_intact(folder):
            shutil.rmtree(folder, ignore_errors=True)
        draft.rename(folder)
