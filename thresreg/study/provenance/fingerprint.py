"""Digests of the code and values that a part runs with.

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
from thresreg.study.keys import digest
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


def combined_code(part_codes: dict[str, str]) -> str:
    """A fit's code. It lists the digest of each part, so that a change can be traced to one."""
    codes = {"thresreg": origins.SIMULATION_CODE, **part_codes}
    return " ".join(f"{name}={code}" for name, code in codes.items())


def changed_parts(stored: str, present: str) -> set[str]:
    """The names of the parts that differ between two results of `combined_code`."""
    changed = {entry.partition("=")[0] for entry in set(present.split()) - set(stored.split())}
    return {"thresreg"} if "thresreg" in changed else changed  # it is in every other digest


class Fingerprints:
    """The digests for one study, and the user's modules that were met in taking them."""

    def __init__(self, config_dirs: Sequence[Path]) -> None:
        self._config_dirs = [folder.resolve() for folder in config_dirs]
        self.arrays: dict[int, tuple[Any, str]] = {}  # which are costly to digest for each part
        self.functions: dict[str, list[FunctionType]] = defaultdict(list)  # by the user's module
        self.modules: dict[str, Path | None] = {}  # the user's own, and their files
        self._imported: set[str] = set()  # those of them that a worker has to import
        self.is_local = cache(origins.is_local)
        self.version = cache(origins.library_version)

    @property
    def folders(self) -> list[Path]:
        """Where a relative path may lead from."""
        beside = [file.parent for _, file in sorted(self.modules.items()) if file]
        return [*beside, *(d.parent for d in self._config_dirs), *self._config_dirs, Path.cwd()]

    @property
    def sent_by_value(self) -> set[str]:
        return self.modules.keys() - self._imported

    def of_part(self, part: Any, key: str) -> str:
        """A module with something that cannot be pickled, such as a lock, is imported instead."""
        imported: set[str] = set()
        while True:
            walk = Walk(self, imported)
            try:
                return walk.describe(part)
            except Exception as error:
                holder = walk.inside[-1] if walk.inside else "__main__"
                if holder == "__main__" or holder in imported or not self.modules.get(holder):
                    through = f" (it uses {walk.names[-1]})" if walk.names else ""
                    message = f"{key} cannot be sent to a worker{through}: {error}"
                    raise InputError(message) from None
                imported.add(holder)
                self._imported.add(holder)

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
                found[package] = [origins.file_digest(file) for file in files]
                queue += origins.imported_packages(files)
            else:
                found[package] = self.version(package)
        return digest(found)

    def warn_of_edits(self) -> None:
        for name, functions in self.functions.items():
            module = sys.modules.get(name)
            if module and name != "__main__" and bytecode.differs_from_file(module, functions):
                log.warning(
                    "%s was edited after you imported it, and the study uses the imported version. "
                    "For the new one, call importlib.reload or restart Python.",
                    module.__file__,
                )


def _is_importable(value: Any, module: str, name: str) -> bool:
    """Even a library has functions that are not, such as those that its functions return."""
    if not isinstance(value, FunctionType):
        return "<locals>" not in name
    found: Any = sys.modules.get(module)
    for attribute in name.split("."):
        found = getattr(found, attribute, None)
    return found is value


class Walk:
    """One pass over everything that an object reaches."""

    def __init__(self, study: Fingerprints, imported: set[str]) -> None:
        self.study, self.imported = study, imported
        self.names: list[str] = []  # the globals and attributes that lead to where it is
        self._seen: dict[int, tuple[Any, str]] = {}  # holds the object, so that its id stays unique
        self.inside: list[str] = []  # the modules of the functions and classes on that way

    def describe(self, value: Any) -> str:
        if value is None or value is Ellipsis or type(value) in (bool, int, float, complex):
            return repr(value)
        if type(value) is str:
            return repr(self._relocatable(value))
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        numbers = type(value) is np.ndarray and not value.dtype.hasobject
        seen = self.study.arrays if numbers else self._seen
        if id(value) not in seen:
            seen[id(value)] = value, f"cycle {len(self.names)}"
            parts = [type(value).__name__, *self._parts(value)]
            seen[id(value)] = value, digest(parts, exact=True)
        return seen[id(value)][1]

    def _relocatable(self, text: str) -> str:
        """A path that a module built from its own place, as a path relative to that module.

        So `Path(__file__).parent` is the same in a copy of the project. A path that the module's
        source spells out stays as it is.
        """
        file = self.study.modules.get(self.inside[-1]) if self.inside else None
        if file and os.path.isabs(text):
            with suppress(ValueError, OSError):  # on another drive; or a file that is gone
                if os.path.commonpath([text, file]) not in file.read_text("utf-8"):
                    return f"<module>/{os.path.relpath(text, file.parent)}"
        return text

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
        if isinstance(value, ModuleType | FunctionType | type):
            return self._definition(value)
        return self._instance(value)

    def _named(self, values: Any) -> list[str]:
        parts = []
        for name in sorted(set(values) - BOOKKEEPING):
            self.names.append(name)
            parts += [name, self.describe(values[name])]
            self.names.pop()
        return parts

    def _definition(self, value: ModuleType | FunctionType | type) -> list[str]:
        """By its name if a worker imports it, and otherwise by its contents."""
        if isinstance(value, ModuleType):
            module, name = value.__name__, ""
        else:
            module, name = value.__module__ or "__main__", value.__qualname__
        if self.study.is_local(module) and module not in self.imported:
            file = getattr(sys.modules.get(module), "__file__", None)
            self.study.modules[module] = Path(file).absolute() if file else None
        elif _is_importable(value, module, name):
            return self._reference(module, name)
        self.inside.append(module)
        if isinstance(value, FunctionType):
            parts = self._function(value)
        else:
            bases = (type(value), *value.__bases__) if isinstance(value, type) else ()
            parts = [self.describe(bases), *self._named(vars(value))]
        self.inside.pop()
        return parts

    def _reference(self, module: str, name: str) -> list[str]:
        if self.study.is_local(module):
            return [name, self.study.of_import(module)]
        package = origins.top_level(module)
        if package != "thresreg":
            return [module, name, self.study.version(package)]
        if module.startswith("thresreg.papers."):
            return [
                name,
                origins.sources_digest([Path(str(sys.modules[module].__file__)).resolve()]),
            ]
        in_every_digest = module.startswith(tuple(f"thresreg.{own}." for own in origins.COMPUTING))
        return [name] if in_every_digest else [name, origins.ESTIMATOR_CODE]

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
        """Describe an object by the recipe from which pickle would rebuild it."""
        if inspect.isfunction(compiled := inspect.getattr_static(value, "py_func", None)):
            options = getattr(value, "targetoptions", None)  # numba's recipe has a random id
            return [self.describe((type(value), compiled, options))]
        if type(value).__module__.startswith("pyarrow.") and hasattr(value, "files"):
            # A dataset, which reads its files only when it is asked for rows.
            files = [Path(file) for file in value.files if os.path.isfile(file)]
            return [*map(origins.file_digest, files), *self._recipe(value)]
        return self._recipe(value)

    def _recipe(self, value: Any) -> list[str]:
        reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
        recipe = special_reduction(value) or (reducer(value) if reducer else value.__reduce_ex__(4))
        if isinstance(recipe, str):  # a global name
            module = getattr(value, "__module__", None) or type(value).__module__
            return self._reference(module, recipe)
        return [self.describe(list(p) if isinstance(p, Iterator) else p) for p in recipe]
