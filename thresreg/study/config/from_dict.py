"""Overrides given from Python as a dict, whose values may be functions and estimators.

An object cannot stand in a config. One that can be imported is written by its name, and any other
by a label such as `<method.mine>`, under which the composer holds it.
"""

import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pkgutil import resolve_name
from typing import Any, cast

import numpy as np
from omegaconf import DictConfig, OmegaConf

from thresreg.errors import InputError
from thresreg.study.config.catalogue import DERIVED_KEYS, KINDS
from thresreg.study.config.compose import Composer
from thresreg.study.config.groups import GROUPS
from thresreg.study.config.overrides import MAX_SETTINGS, PATH_KEYS, Override, parse, split_prefix
from thresreg.study.config.plugins import RECODING_OPTIONS, is_builtin, is_part
from thresreg.study.keys import PARTS, Config, flattened

SEQUENCES = list | tuple | range | np.ndarray


def _name_of(part: Any) -> str:
    inner = getattr(part, "func", part)  # of a partial
    return str(getattr(inner, "__name__", type(inner).__name__)).strip("<>")


def _written(value: Any) -> str:
    """In Hydra's grammar, for the command that a report shows."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{','.join(map(_written, value))}]"
    if isinstance(value, str):
        return value if re.fullmatch(r"[A-Za-z_][\w./-]*", value) else repr(value)
    return "null" if value is None else repr(value).lower()


def _leaves(given: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """Nested dicts as dotted keys. A part's definition stays whole."""
    for name, value in given.items():
        key = f"{above}{name}"
        whole = key.startswith(("+", "~")) or key in ("methods", "measures")
        defining = {"_target_", "like", "ratio", "formula"}
        defining |= DERIVED_KEYS if key.startswith("measure.") else set()
        if isinstance(value, Mapping) and not whole and defining.isdisjoint(value):
            yield from _leaves(value, f"{key}.")
        else:
            yield key, value


class Translator:
    def __init__(self, composer: Composer) -> None:
        self.composer = composer
        self.overrides: list[Override] = []
        self._defined: list[str] = []  # the keys of the parts that the dict defines

    def add(self, given: Mapping[str, Any]) -> None:
        items = [(*split_prefix(key), value) for key, value in _leaves(given)]
        later = []  # what a list means depends on the groups and parts that are chosen
        for prefix, key, value in items:
            kind, _, name = key.partition(".")
            if key in ("methods", "measures") and not isinstance(value, str):
                self._choose(key, value)
            elif kind in KINDS and name and "." not in name and prefix != "~":
                self._define(kind, name, value)
            elif key in PARTS and not isinstance(value, str):
                parts = value if isinstance(value, list | tuple) else [value]
                self._append("", key, [self._part(key, part) for part in parts])
            elif key in GROUPS or key in self.composer.options:
                self._set(prefix, key, value, {})
            else:
                later.append((prefix, key, value))
        config = self.composer.top(self.overrides)
        for prefix, key, value in later:
            own = key.startswith(tuple(f"{part}." for part in self._defined))
            self._set(prefix or ("+" if own else ""), key, value, config)
        order = [key for _, key, _ in items]  # which is that of the sweep
        self.overrides.sort(key=lambda o: order.index(o.key) if o.key in order else -1)

    def _append(self, prefix: str, key: str, values: list[Any]) -> None:
        if not values:
            raise InputError(f"the sweep of {key} has no values")
        text = f"{prefix}{key}={','.join(map(_written, values))}"
        self.overrides.append(Override(key, tuple(values), prefix, text))

    def _set(self, prefix: str, key: str, value: Any, config: Config) -> None:
        if isinstance(value, str):
            with suppress(InputError):  # what is not in the grammar is plain text
                self.overrides.append(parse(f"{prefix}{key}={value}", self.composer.options))
                return
        if key.startswith("hydra") and key not in PATH_KEYS:
            parse(f"{key}=null", {})  # says what to use instead
        if isinstance(value, range):
            value = value[: MAX_SETTINGS + 1]
        plain = self._plain(value, key)
        sweeps = isinstance(plain, list) and not _is_one_value(plain, key, config)
        self._append(prefix, key, plain if sweeps else [plain])

    def _choose(self, key: str, chosen: Any) -> None:
        """From a list of names and parts, or from a dict that names its parts."""
        names = []
        for item in chosen if isinstance(chosen, list | tuple) else [chosen]:
            if isinstance(item, str):
                names.append(item)
                continue
            named = item if isinstance(item, Mapping) else {_name_of(item): item}
            for name, part in named.items():
                if part is not None and not (isinstance(part, str) and part == name):
                    self._define(key.removesuffix("s"), str(name), part)
                names.append(str(name))
        self._append("", key, [names])

    def _define(self, kind: str, name: str, part: Any) -> None:
        key = f"{kind}.{name}"
        if "." in name:
            raise InputError(f"the name of the {kind} {name!r} cannot hold a full stop")
        if isinstance(part, str):
            part = {"like": part}
        elif is_part(part):
            part = {"_target_": part}
        elif not isinstance(part, Mapping):
            raise InputError(f"{key} should be a function, an estimator or a dict, not {part!r}")
        self._defined.append(key)
        self._append("+", key, [self._plain(part, key)])

    def _part(self, key: str, part: Any) -> Any:
        if isinstance(part, str):
            return part
        definition = part if isinstance(part, Mapping) else {"_target_": part}
        if not (is_part(target := definition.get("_target_")) or isinstance(target, str)):
            raise InputError(f"{key} should be a name, a function or a dict, not {part!r}")
        self._defined.append(key)
        return self._plain(definition, f"{key}.{_name_of(target)}")

    def _plain(self, value: Any, key: str) -> Any:
        if isinstance(value, Mapping):
            return {
                name: self._target(item, key) if name == "_target_" else self._plain(item, key)
                for name, item in value.items()
            }
        if isinstance(value, np.generic | np.ndarray):
            value = value.tolist()
        if isinstance(value, SEQUENCES):
            return [self._plain(item, key) for item in value]
        if isinstance(value, os.PathLike):
            return os.fspath(value)
        if value is None or isinstance(value, str | int | float):
            return value
        return self._label(value, f"{key}.{_name_of(value)}")

    def _target(self, target: Any, key: str) -> str:
        if isinstance(target, str):
            return target
        module, name = getattr(target, "__module__", None), getattr(target, "__name__", "")
        if module in sys.modules:
            with suppress(ImportError, AttributeError, ValueError):
                if resolve_name(f"{module}.{name}") is target:
                    return f"{module}.{name}"
        return self._label(target, key)

    def _label(self, value: Any, key: str) -> str:
        label, count = f"<{key}>", 1
        while self.composer.objects.setdefault(label, value) is not value:
            count += 1
            label = f"<{key}_{count}>"
        return label


def _is_one_value(values: list[Any], key: str, config: Config) -> bool:
    """Whether a list is the value of a key that takes a list, and not a sweep."""
    if values and all(isinstance(item, list) for item in values):
        return False
    if key.endswith(".inputs") and all(isinstance(item, str) for item in values):
        return True
    present = flattened(config).get(key)
    if present == "???":  # signal.beta takes numbers, and design.file one name
        return not all(isinstance(item, str) for item in values)
    if key.removeprefix("design.") in RECODING_OPTIONS and is_builtin(config.get("design")):
        return not any(isinstance(item, bool) for item in values)
    return isinstance(present, list) or ".tune." in key


def translated(given: Mapping[str, Any], composer: Composer) -> list[Override]:
    if isinstance(given, DictConfig):  # from the caller's own Hydra application
        given = cast(Config, OmegaConf.to_container(given, resolve=True))
    translator = Translator(composer)
    translator.add(given)
    return translator.overrides
