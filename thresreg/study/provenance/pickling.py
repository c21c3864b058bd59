"""Pickling a study's parts. The user's own code travels by value, so a worker needs no copy."""

import io
import marshal
import random
import sys
from collections.abc import Callable, Collection
from functools import cached_property, lru_cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from thresreg.errors import InputError
from thresreg.study.provenance.bytecode import globals_read
from thresreg.study.provenance.origins import is_local

CachedFunction = type(lru_cache(print))


def _global_generator(library: str) -> Any:
    draw: Any = np.random.normal if library == "numpy" else random.gauss
    return draw.__self__


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def special_reduction(value: Any) -> tuple[Any, ...] | None:
    """A recipe for what cloudpickle would refuse, import from disk, or wrongly copy."""
    for library in ("numpy", "python"):
        # `from random import gauss` and SciPy's distributions hold these. A copy is never seeded.
        if value is _global_generator(library):
            return _global_generator, (library,)
    if isinstance(value, CachedFunction) and is_local(value.__module__):
        return _cached, (value.__wrapped__, value.cache_parameters())
    if type(value) is cached_property:
        return cached_property, (value.func,), {"attrname": value.attrname}
    return None


class Pickler(cloudpickle.Pickler):
    modules: Collection[str] = ()  # those that travel by value

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle may drop the file name that tracebacks need
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType) and value.__name__ in self.modules:
            # With its contents as state, modules may import each other.
            contents = {name: item for name, item in vars(value).items() if name != "__builtins__"}
            return _empty_module, (value.__name__,), contents
        recipe = special_reduction(value) or super().reducer_override(value)
        if isinstance(value, FunctionType) and recipe is not NotImplemented:
            _, slots = recipe[2]
            slots["__globals__"] |= globals_read(value)  # cloudpickle overlooks class bodies
        return recipe


def _empty_module(name: str) -> ModuleType:
    return ModuleType(name)


def packed(parts: Any, own_modules: Collection[str]) -> bytes:
    unregistered = set(own_modules) - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in unregistered if name in sys.modules]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        content = io.BytesIO()
        pickler = Pickler(content)
        pickler.modules = own_modules
        pickler.dump(parts)
        return content.getvalue()
    except Exception as error:
        raise InputError(f"the study's code cannot be sent to a worker: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
