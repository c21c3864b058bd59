"""Digests of the code, values and files that a part runs with.

A user's part is sent to the workers by value, from memory. So its digest is taken from memory too,
over what is sent: its instructions, and every global, closure, default and attribute that it
reaches. A library counts by its version. Unlike a pickle, a digest is the same in every process.
"""

import hashlib
import inspect
import logging
import os
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from thresreg.errors import InputError
from thresreg.study.keys import Config, digest, strings_in
from thresreg.study.provenance import bytecode, origins
from thresreg.study.provenance.pickling import special_reduction

log = logging.getLogger("thresreg")

# What Python and libraries note on a class or module, and that no result depends on.
BOOKKEEPING = {
    *("__annotate_func__", "__annotations__", "__annotations_cache__", "__builtins__"),
    *("__cached__", "__dataclass_fields__", "__dict__", "__doc__", "__file__", "__firstlineno__"),
    *("__loader__", "__module__", "__name__", "__package__", "__path__", "__signature__"),
    *("__slotnames__", "__spec__", "__warningregistry__", "__weakref__", "_abc_impl"),
    *("__pydantic_core_schema__", "__pydantic_parent_namespace__", "__pydantic_serializer__"),
    "__pydantic_validator__",
}
# A file that code names may well be one that it writes. These kinds seldom are.
INPUT_SUFFIXES = {".r", ".py", ".jl", ".m", ".sh", ".stan", ".do", ".sas", ".c", ".cpp", ".so"}
INPUT_SUFFIXES |= {".npy", ".npz", ".parquet", ".rds", ".rdata", ".mat", ".xlsx"}


def _stamp(file: Path) -> tuple[int, int] | None:
    try:
        status = file.stat()
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


class Fingerprints:
    """The digests for one study, and what was met in taking them."""

    def __init__(self, config_dirs: Sequence[Path]) -> None:
        # Where a relative path may lead from.
        self.folders = [Path.cwd(), *config_dirs, *(d.resolve().parent for d in config_dirs)]
        self.files: dict[Path, str] = {}
        self._stamps: dict[Path, object] = {}
        self._met_file = False
        self.arrays: dict[int, tuple[Any, str]] = {}  # which are costly to digest for each part
        self.functions: dict[str, list[FunctionType]] = defaultdict(list)  # by the user's module
        self.modules: set[str] = set()  # the user's own
        self.is_local = cache(origins.is_local)
        self.version = cache(origins.library_version)

    def of_part(self, part: Any, options: Config, key: str) -> tuple[str, bool]:
        """The digest of a built part and of the files that it names, and whether there are any."""
        walk, self._met_file = Walk(self), False
        try:
            described = walk.describe(part)
        except Exception as error:
            through = f" (it uses {walk.names[-1]})" if walk.names else ""
            raise InputError(f"{key} cannot be sent to a worker{through}: {error}") from None
        files = [self.of_files_named(text, True, walk.beside) for text in strings_in(options)]
        return digest([described, files]), self._met_file

    def of_file(self, file: Path) -> str:
        self._met_file = True
        if file not in self.files:
            self._stamps[file] = _stamp(file)
            self.files[file] = origins.file_digest(file)
        return self.files[file]

    def of_files_named(self, text: str, option: bool, beside: Sequence[Path] = ()) -> list[str]:
        """The files that `text`, or a word in it, names. In an option, all but logs count."""
        found = []
        for name in dict.fromkeys([text, *text.split()]) if len(text) < 1000 else ():
            suffix = os.path.splitext(name)[1].lower()
            if suffix in INPUT_SUFFIXES or (option and suffix != ".log"):
                places = (folder / os.path.expanduser(name) for folder in [*self.folders, *beside])
                found += [self.of_file(file) for file in places if os.path.isfile(file)]
        return sorted(set(found))

    def of_import(self, module: str) -> str:
        """A module that is imported during a fit. A worker reads it, and its imports, from disk."""
        found: dict[str, Any] = {}
        queue = [origins.top_level(module)]
        while queue:
            package = queue.pop()
            if package in found or package == "__main__":
                continue
            if self.is_local(package):
                files = origins.source_files(package)
                found[package] = [self.of_file(file) for file in files]
                queue += origins.imported_packages(files)
            else:
                found[package] = self.version(package)
        return digest(found)

    def changed_files(self) -> list[Path]:
        """Those whose content is no longer what was digested."""
        changed = []
        for file, before in self.files.items():
            if (stamp := _stamp(file)) == self._stamps[file]:
                continue
            if stamp is None or origins.file_digest(file) != before:
                changed.append(file)
            else:
                self._stamps[file] = stamp
        return changed

    def warn_of_edits(self) -> None:
        for name, functions in self.functions.items():
            module = sys.modules.get(name)
            if module and name != "__main__" and bytecode.differs_from_file(module, functions):
                log.warning(
                    "%s was edited after you imported it, and the study uses the imported version. "
                    "For the new one, call importlib.reload or restart Python.",
                    module.__file__,
                )


class Walk:
    """One pass over everything that an object reaches."""

    def __init__(self, study: Fingerprints) -> None:
        self.study = study
        self.names: list[str] = []  # the globals and attributes that lead to where it is
        self._seen: dict[int, tuple[Any, str]] = {}  # holds the object, so that its id stays unique
        self.beside: list[Path] = []  # the folders of the user's modules

    def describe(self, value: Any) -> str:
        if value is None or value is Ellipsis or type(value) in (bool, int, float, complex):
            return repr(value)
        if type(value) is str:
            return repr([value, *self.study.of_files_named(value, False, self.beside)])
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        numbers = type(value) is np.ndarray and not value.dtype.hasobject
        seen = self.study.arrays if numbers else self._seen
        if id(value) not in seen:
            seen[id(value)] = value, f"cycle {len(self.names)}"
            parts = [type(value).__name__, *self._parts(value)]
            seen[id(value)] = value, digest(parts, exact=True)
        return seen[id(value)][1]

    def _parts(self, value: Any) -> list[str]:
        if type(value) in (list, tuple):
            return [self.describe(item) for item in value]
        if type(value) is dict:
            return [self.describe(part) for pair in value.items() for part in pair]
        if type(value) in (set, frozenset):
            return sorted(self.describe(item) for item in value)
        if isinstance(value, PurePath):
            return [self.describe(str(value))]
        if isinstance(value, TypeVar):
            return [value.__name__]
        if isinstance(value, CodeType):
            return [self.describe(bytecode.steps(value))]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, FunctionType | type):
            if self._in_library(value):
                return self._reference(value.__module__, value.__qualname__)
            return self._class(value) if isinstance(value, type) else self._function(value)
        return self._instance(value)

    def _named(self, values: Any) -> list[str]:
        parts = []
        for name in sorted(set(values) - BOOKKEEPING):
            self.names.append(name)
            parts += [name, self.describe(values[name])]
            self.names.pop()
        return parts

    def _in_library(self, value: FunctionType | type) -> bool:
        """Whether a worker imports it. A library's inner function is sent by value, too."""
        module = value.__module__ or "__main__"
        if self.study.is_local(module):
            self._enter(module)
            return False
        if isinstance(value, type):
            return "<locals>" not in value.__qualname__
        found: Any = sys.modules.get(module)
        for name in value.__qualname__.split("."):
            found = getattr(found, name, None)
        return found is value

    def _enter(self, module: str) -> None:
        self.study.modules.add(module)
        file = getattr(sys.modules.get(module), "__file__", None)
        if file and Path(file).parent not in self.beside:
            self.beside.append(Path(file).parent)

    def _reference(self, module: str, name: str) -> list[str]:
        package = origins.top_level(module)
        if package != "thresreg":
            return [module, name, self.study.version(package)]
        if module.startswith("thresreg.papers."):
            return [
                name,
                origins.sources_digest([Path(str(sys.modules[module].__file__)).resolve()]),
            ]
        in_every_digest = module.startswith(("thresreg.simulation.", "thresreg.solver."))
        return [name] if in_every_digest else [name, origins.ESTIMATOR_CODE]

    def _module(self, module: ModuleType) -> list[str]:
        if not self.study.is_local(module.__name__):
            return self._reference(module.__name__, "")
        self._enter(module.__name__)
        return self._named(vars(module))

    def _class(self, cls: type) -> list[str]:
        return [self.describe((type(cls), *cls.__bases__)), *self._named(vars(cls))]

    def _function(self, function: FunctionType) -> list[str]:
        if self.study.is_local(function.__module__ or "__main__"):
            self.study.functions[function.__module__].append(function)
        closed = {}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # a variable that has no value yet
                closed[name] = cell.cell_contents
        return [
            self.describe((function.__code__, function.__defaults__, function.__kwdefaults__)),
            *self._named(bytecode.globals_read(function)),
            *self._named(closed),
            *self._named(vars(function)),
            *map(self.study.of_import, bytecode.modules_imported(function)),
        ]

    def _instance(self, value: Any) -> list[str]:
        """By the recipe from which pickle would rebuild it."""
        if inspect.isfunction(compiled := inspect.getattr_static(value, "py_func", None)):
            options = getattr(value, "targetoptions", None)  # numba's recipe has a random id
            return [self.describe((type(value), compiled, options))]
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        recipe = special_reduction(value) or (reducer(value) if reducer else value.__reduce_ex__(4))
        if isinstance(recipe, str):  # a global name
            module = getattr(value, "__module__", None) or type(value).__module__
            if self.study.is_local(module):
                return [recipe, self.study.of_import(module)]
            return self._reference(module, recipe)
        return [self.describe(list(p) if isinstance(p, Iterator) else p) for p in recipe]
