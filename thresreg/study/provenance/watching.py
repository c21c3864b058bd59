"""Telling the call that is being recorded of each file and folder that it reads.

Python's audit hooks report each file that Python opens, each folder that it lists or searches, each
SQLite database and each program that it starts. pyarrow opens files for itself, so its readers of
Parquet are wrapped.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, wraps
from importlib.util import source_from_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit
from urllib.request import url2pathname

from thresreg.study.provenance.input_files import Pattern, files_named, tree
from thresreg.study.provenance.recorders import Call, present_call

# For each audit event that hands a file to other code, its argument that may name one.
HANDOVERS = {"subprocess.Popen": 1, "os.system": 0, "os.posix_spawn": 1, "ctypes.dlopen": 0}


def _path(name: Any) -> Path:
    return Path(os.fsdecode(name)).absolute()


def _opened(call: Call, _event: str, name: Any, _mode: Any, flags: int) -> None:
    name = os.fsdecode(name)
    file = _path(source_from_cache(name) if name.endswith(".pyc") else name)
    if flags & (os.O_WRONLY | os.O_CREAT):
        call.written.add(file)
    elif file.is_file():
        call.note_opened(file)


def _connected(call: Call, _event: str, database: Any) -> None:
    name = os.fsdecode(database)
    file = _path(url2pathname(urlsplit(name).path) if name.startswith("file:") else name)
    if not file.is_dir():
        call.note([file])
    if "mode=ro" not in name:
        call.writable.add(file)


def _callers() -> Iterator[tuple[str, str]]:
    """The module and function of each of Python's own frames that led to an event."""
    frame = inspect.currentframe()
    while frame:
        module = str(frame.f_globals.get("__name__"))
        if module.partition(".")[0] in sys.stdlib_module_names:
            yield module, frame.f_code.co_name
        elif module != __name__:
            return
        frame = frame.f_back


def _listed(call: Call, _event: str, folder: Any) -> None:
    """Python also lists folders to find modules, and to match a pattern, which is noted itself."""
    for module, function in _callers():
        if "importlib" in module or module == "glob" or function in ("glob", "rglob"):
            return
    call.note_opened(_path(folder or "."))


def _globbed(call: Call, _event: str, pattern: Any, _recursive: bool, root: Any, _fd: Any) -> None:
    call.note_opened(Pattern.within(_path(root or "."), os.fsdecode(pattern)))


def _searched(call: Call, event: str, folder: Any, pattern: Any) -> None:
    below = "**/" if event.endswith("rglob") else ""
    call.note_opened(Pattern.within(_path(folder), below + os.fsdecode(pattern)))


def _handed_over(call: Call, event: str, *arguments: Any) -> None:
    words = arguments[HANDOVERS[event]]
    folder = _path((arguments[2] if event == "subprocess.Popen" else None) or ".")
    files = files_named(words if isinstance(words, list | tuple) else [words], [folder])
    call.note(files)
    call.writable |= {file for file in files if file.suffix == ".log"}
    call.has_run_a_program |= event != "ctypes.dlopen"


HANDLERS: dict[str, Callable[..., None]] = {
    "open": _opened,
    "sqlite3.connect": _connected,
    "glob.glob/2": _globbed,
    **dict.fromkeys(["os.listdir", "os.scandir"], _listed),
    **dict.fromkeys(["pathlib.Path.glob", "pathlib.Path.rglob"], _searched),
    **dict.fromkeys(HANDOVERS, _handed_over),
}


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    if event in HANDLERS and (call := present_call()):
        with suppress(TypeError, ValueError, OSError):  # such as a descriptor in place of a name
            HANDLERS[event](call, event, *arguments)


def _watched(reader: Callable[..., Any], place: int) -> Callable[..., Any]:
    """The argument at `place` is a file, a folder of them, or a list of files."""
    name = list(inspect.signature(reader).parameters)[place]

    @wraps(reader)
    def watched(*arguments: Any, **options: Any) -> Any:
        source: Any = arguments[place] if place < len(arguments) else options.get(name)
        if call := present_call():
            for item in source if isinstance(source, list | tuple) else [source]:
                with suppress(TypeError, ValueError, OSError):  # such as an open file
                    for path in tree(_path(os.path.expanduser(item))):
                        call.note_opened(path)
        return reader(*arguments, **options)

    return watched


@cache
def listen() -> None:
    """For the rest of this process's life. Call it before the user's code imports the readers."""
    import pyarrow.dataset  # slow to import, and only a study with parts of its own needs it
    import pyarrow.parquet

    sys.addaudithook(_audit)
    pyarrow.dataset.dataset = _watched(pyarrow.dataset.dataset, 0)
    for reader in (pyarrow.parquet.ParquetFile, pyarrow.parquet.ParquetDataset):
        reader.__init__ = _watched(reader.__init__, 1)
