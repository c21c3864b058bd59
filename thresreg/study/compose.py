"""From overrides to one plain config for each setting. The only module that imports Hydra.

Hydra composes each distinct choice of config groups once. Value overrides are applied to copies of
the result, which lets a sweep of hundreds of settings start at once.
"""

import copy
import json
import shlex
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice, product
from math import prod
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml
from hydra import compose, initialize_config_dir
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from thresreg.errors import InputError, suggestion
from thresreg.study.groups import BUNDLED, GROUPS, group_options
from thresreg.study.keys import Config, flattened

MAX_SETTINGS = 10_000
PRIVATE_KEYS = ("names", "settings", "every_setting")
SIMULATION_KEYS = {"n", "p", "sigma", "snr", "signal", "errors"}
SIMULATION_KEYS |= {"fixed_design", "test_rows", "validation_rows"}


@dataclass(frozen=True)
class Override:
    key: str
    values: tuple[Any, ...]
    adds: bool = False
    deletes: bool = False


def to_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(config)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def parse(text: str) -> Override:
    key, equals, value = text.partition("=")
    if key in ("out", "design.file", "scheduler") and value != "null" and equals:
        return Override(key, (value.strip("'\""),))  # paths hold characters outside the grammar
    try:
        parsed = OverridesParser.create().parse_override(text)
        sweep = parsed.sweep_iterator() if parsed.is_sweep_override() else [parsed.value()]
        values = tuple(map(_plain, islice(sweep, MAX_SETTINGS + 1)))
    except HydraException as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"cannot read the override {text!r} as key=value: {reason}") from None
    if not values:
        raise InputError(f"the sweep {text!r} has no values")
    return Override(parsed.key_or_group, values, text.startswith("+"), parsed.is_delete())


@contextmanager
def _hydra() -> Iterator[None]:
    """A Hydra of our own, even inside a user's Hydra application."""
    outer = GlobalHydra.instance().hydra
    GlobalHydra.instance().clear()
    try:
        with warnings.catch_warnings(), initialize_config_dir(str(BUNDLED), version_base="1.3"):
            warnings.simplefilter("ignore")
            yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, ValueError, OSError) as error:
        raise InputError(f"cannot load the config: {' '.join(str(error).split())[:400]}") from None
    finally:
        GlobalHydra.instance().hydra = outer


class Composer:
    def __init__(self, config_dirs: Sequence[Path]) -> None:
        self.options = group_options(config_dirs)
        folders = [f"file://{folder.resolve()}" for folder in config_dirs]
        self._search = [f"hydra.searchpath={json.dumps(folders, ensure_ascii=False)}"]
        self._composed: dict[tuple[str, ...], Config] = {}
        self._offered: set[str] = set()  # keys that overrides name, and those that found a place
        self._applied: set[str] = set()
        self._known: set[str] = set(GROUPS)
        files = [f"+method@method.{name}={name}" for name in self.options["method"]]
        self._methods = self._load(files)["method"]

    def _load(self, overrides: list[str]) -> Config:
        with _hydra():
            config = compose("config", self._search + overrides, return_hydra_config=True)
            choices = dict(config.hydra.runtime.choices)
            plain: Any = OmegaConf.to_container(
                OmegaConf.masked_copy(config, [str(k) for k in config if k != "hydra"])
            )
        return {**plain, "names": {group: choices.get(group) for group in GROUPS}}

    def base(self, overrides: Sequence[Override]) -> Config:
        """The config for the group choices among `overrides`, each at its first value."""
        choices = []
        for override in overrides:
            group, name = override.key, override.values[0]
            if group in GROUPS and not (group == "study" and name is None):
                if name not in self.options[group]:
                    known = ", ".join(self.options[group])
                    raise InputError(f"{group}={name} is not known; choose from {known}")
                choices.append(f"{group}={name}")
        key = tuple(sorted(choices))
        if key not in self._composed:
            config = self._load(choices)
            config["method"] = _merged(self._methods, config["method"])
            if _is_observed(config["design"]):
                config = {k: v for k, v in config.items() if k not in SIMULATION_KEYS}
            self._composed[key] = config
        return copy.deepcopy(self._composed[key])

    def settings(self, overrides: Sequence[Override]) -> list[Config]:
        """Every setting. An override must apply to one of them; the others pass it over."""
        configs = list(islice(self._expand(_last_wins(overrides), ()), MAX_SETTINGS + 1))
        _limit(len(configs))
        for key in sorted(self._offered - self._applied):
            if key.partition(".")[0] in SIMULATION_KEYS and "signal" not in configs[0]:
                raise InputError(f"{key} does not apply to observed data")
            raise InputError(f"unknown key {key}{suggestion(key, self._known)}")
        return configs

    def _expand(self, overrides: list[Override], within: tuple[str, ...]) -> Iterator[Config]:
        _limit(prod(len(override.values) for override in overrides))
        for values in product(*(override.values for override in overrides)):
            chosen = [
                replace(o, values=(value,)) for o, value in zip(overrides, values, strict=True)
            ]
            config = self.base(chosen)
            study = config["names"]["study"]
            if within[-1:] == (study,) or not (config["settings"] or config["every_setting"]):
                yield self.apply(config, chosen)
                continue
            if study in within:
                raise InputError(f"the study {study} includes itself")
            for name, line in _lines(config):
                named = {override.key for override in line} & {"study"}
                outer = [override for override in chosen if override.key not in named]
                for setting in self._expand(_last_wins([*line, *outer]), (*within, study)):
                    if name is not None:
                        setting["names"]["setting"] = name
                    yield setting

    def apply(self, config: Config, overrides: Sequence[Override]) -> Config:
        for override in overrides:
            self._offered.add(override.key)
            if override.key in GROUPS or self._assign(config, override):
                self._applied.add(override.key)
        if "${" not in repr(config):
            return config
        try:
            resolved: Any = OmegaConf.to_container(OmegaConf.create(config), resolve=True)
        except OmegaConfBaseException as error:
            raise InputError(f"cannot resolve the config: {str(error).splitlines()[0]}") from None
        return dict(resolved)

    def _assign(self, config: Config, override: Override) -> bool:
        *parents, last = override.key.split(".")
        value, node = override.values[0], config
        if override.key in ("method", "measure") and not isinstance(value, dict):
            raise InputError(f"choose {last}s with a list: {last}s=[{value}]")
        for depth, part in enumerate([*parents, last]):
            if not isinstance(node, dict) or (depth == 0 and part in PRIVATE_KEYS):
                return False
            if part not in node and not (override.adds and depth > 0):
                self._known.update(flattened(config))
                return False
            if depth < len(parents):
                node = node.setdefault(part, {})
        if override.deletes:
            del node[last]
        else:
            node[last] = _merged(node.get(last), value)
        if override.key == "sigma":
            config["snr"] = None if value is not None else config["snr"]
        return True


def _is_observed(design: Config) -> bool:
    """Whether the design brings its own response. A faulty target is named when it is built."""
    try:
        return bool(getattr(resolve_name(design["_target_"]), "observed", False))
    except Exception:
        return False


def _merged(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return old | {key: _merged(old.get(key), value) for key, value in new.items()}


def _last_wins(overrides: Sequence[Override]) -> list[Override]:
    """Keep the last override of each key, where `sigma` and `snr` count as one key."""
    return list(
        {
            "sigma" if o.key == "snr" and o.values != (None,) else o.key: o for o in overrides
        }.values()
    )


def _lines(config: Config) -> list[tuple[str | None, list[Override]]]:
    """Each line of a study's settings, with its name if it is written `Name: overrides`."""
    lines, shared = config["settings"] or [""], config["every_setting"]
    named: list[tuple[str | None, Any]] = []
    for line in lines if isinstance(lines, list) else [None]:
        if isinstance(line, dict):
            named += [(str(name), text or "") for name, text in line.items()]
        else:
            named.append((None, line))
    if not isinstance(shared, str) or not all(isinstance(text, str) for _, text in named):
        raise InputError("a study's settings must be a list of lines such as 'p=100,200 errors=t'")
    try:
        return [(name, [*map(parse, shlex.split(f"{shared} {text}"))]) for name, text in named]
    except ValueError as error:
        raise InputError(f"in the study's settings: {error}") from None


def _limit(count: int) -> None:
    if count > MAX_SETTINGS:
        raise InputError(f"the sweep has more than {MAX_SETTINGS:,} settings")
