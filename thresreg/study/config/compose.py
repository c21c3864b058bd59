"""From overrides to one plain config for each setting.

Hydra composes each distinct choice of config groups once. The overrides of values are then applied
to that result, setting by setting.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import islice, product
from math import prod
from pathlib import Path
from typing import Any

from omegaconf import OmegaConf

from thresreg.errors import InputError, suggestion
from thresreg.simulation.population.censoring import USUAL_SHARE
from thresreg.solver.families import COX, FAMILIES
from thresreg.study.config.catalogue import Catalogue
from thresreg.study.config.groups import GROUPS, group_options, own_configs
from thresreg.study.config.hydra_loading import Composed, Loader
from thresreg.study.config.method_options import COMMON_OPTIONS
from thresreg.study.config.overrides import MAX_SETTINGS, Override, last_wins, setting_lines
from thresreg.study.config.plugins import is_observed
from thresreg.study.config.values import overridden, referred_to, resolved
from thresreg.study.keys import PARTS, Config, flattened

PRIVATE_KEYS = {"names", "settings", "every_setting"}
SIMULATION_KEYS = {"n", "p", "sigma", "snr", "signal", "errors"}
SIMULATION_KEYS |= {"fixed_design", "test_rows", "validation_rows"}
CENSORING = "censoring"
log = logging.getLogger("thresreg")


def to_yaml(config: Config) -> str:
    return OmegaConf.to_yaml(config)


class Composer:
    def __init__(
        self, config_dirs: Sequence[Path], config_name: str | None = None, multirun: bool = True
    ) -> None:
        self.options, self.multirun = group_options(config_dirs), multirun
        self.objects: dict[str, Any] = {}  # parts given directly, by their labels in the config
        self._loader, self._now = Loader(config_dirs, config_name), datetime.now()
        methods = self._loader.methods(self.options["method"])
        self._catalogues = {
            "method": Catalogue("method", methods, own_configs(config_dirs).get("method", ())),
            "measure": Catalogue("measure", self._loader.measures),
        }
        self._composed: dict[tuple[str, ...], Composed] = {}
        self._offered: dict[str, None] = {}  # the keys that are given
        self._used: set[str] = set()  # those of them that some setting uses
        self._known: set[str] = set(self.options)
        self._family_is_helper = False

    def _chooses(self, override: Override) -> bool:
        """Whether it picks a file of a config group, and does not set a value."""
        group, _, package = override.key.partition("@")
        if group not in self.options or isinstance(override.value, dict):
            return False
        if group in GROUPS or package or group not in self._loader.keys:
            return True
        return group != "method" and override.value in self.options[group]

    def _choice(self, override: Override) -> str:
        group, value = override.key.partition("@")[0], override.value
        if value is None and (override.prefix == "~" or group == "study"):
            return f"~{override.key}"
        listed = isinstance(value, list) and group not in GROUPS
        names = [str(name) for name in value] if listed else [str(value)]
        for name in names:
            if name not in self.options[group]:
                known = ", ".join(self.options[group])
                raise InputError(f"{group}={name} is not known; choose from {known}")
        prefix = "" if override.key in GROUPS else override.prefix
        return f"{prefix}{override.key}={names if listed else repr(names[0])}"

    def base(self, overrides: Sequence[Override]) -> Config:
        """The config for the group choices among `overrides`, each at its first value."""
        chosen = (self._choice(o) for o in last_wins(overrides) if self._chooses(o))
        choices = tuple(choice for choice in chosen if choice != "~study")
        if choices not in self._composed:
            self._composed[choices] = self._loader.load(list(choices), self.multirun)
        config, layers = dict(self._composed[choices].config), self._composed[choices].layers
        for override in filter(_replaces_part, overrides):
            name = re.split(r"[.:]", str(override.value["_target_"]).strip("<>"))[-1]
            config[override.key] = override.value
            config["names"] = config["names"] | {override.key: name}
        for kind, catalogue in self._catalogues.items():
            own = [layer[kind] for layer in layers if kind in layer]
            config[kind] = catalogue.merged_with(own, _announced(kind, overrides))
        if is_observed(config.get("design"), self.objects):
            config = {key: value for key, value in config.items() if key not in SIMULATION_KEYS}
        return config

    def settings(self, overrides: Sequence[Override]) -> list[Config]:
        """Every setting. An override must apply to one of them; the others pass it over."""
        configs = list(islice(self._expand(last_wins(overrides), ()), MAX_SETTINGS + 1))
        _limit(len(configs))
        for key in (key for key in self._offered if key not in self._used):
            if key.partition(".")[0] in SIMULATION_KEYS and "signal" not in configs[0]:
                raise InputError(f"{key} does not apply to observed data")
            if key in self.options:
                raise InputError(
                    f"nothing refers to the key {key}; to set other keys, a file in {key}/ must "
                    "begin with the line '# @package _global_'"
                )
            if key.partition(".")[0] == CENSORING:
                raise InputError(f"{key} is for family={COX.name}, as a share or as {{mean: 2}}")
            known = self._known | self._loader.keys
            raise InputError(f"unknown key {key}{suggestion(key, known - {key})}")
        self._warn_about_family(configs, overrides)
        return [self._without_helpers(config) for config in configs]

    def _warn_about_family(self, configs: list[Config], overrides: Sequence[Override]) -> None:
        others = [name for name, family in FAMILIES.items() if not family.is_least_squares]
        named = [config["family"] for config in configs if config["family"] in others]
        unused = [o.key for o in overrides if _head(o) in ("sigma", "snr", "errors")]
        if named and self._family_is_helper:
            log.warning(
                "family=%s is taken for a key of your own, since you added it and ${family} refers "
                "to it, so the response stays Gaussian. To change the response, remove that "
                "reference: a method can read data.family",
                named[0],
            )
        elif unused and len(named) == len(configs):
            log.warning("%s has no effect with family=%s", unused[0], named[0])
        has_intercept = any(own["family"] == COX.name and own["fit_intercept"] for own in configs)
        if has_intercept and not self._family_is_helper:
            log.warning("fit_intercept has no effect with family=%s", COX.name)

    def top(self, overrides: Sequence[Override]) -> Config:
        """The study's config apart from its lines of settings. A sweep gives its first value."""
        return self._applied(self.base(overrides), last_wins(overrides))

    def resolve(self, config: Config, keys: Sequence[str] | None = None) -> Config:
        return resolved(config, keys or config.keys() - PRIVATE_KEYS, self._now)

    def _without_helpers(self, config: Config) -> Config:
        """A helper is a key of the user's own, there for interpolations to refer to."""
        kept = (self._loader.keys | {"names"}) - ({"family"} if self._family_is_helper else set())
        if "family" in kept and config["family"] == COX.name:
            kept.add(CENSORING)
            config = {CENSORING: USUAL_SHARE} | config
        return {key: value for key, value in config.items() if key in kept}

    def _expand(self, overrides: list[Override], within: tuple[str, ...]) -> Iterator[Config]:
        _limit(prod(len(override.values) for override in overrides))
        for values in product(*(override.values for override in overrides)):
            chosen = [
                replace(o, values=(value,)) for o, value in zip(overrides, values, strict=True)
            ]
            config = self.base(chosen)
            study = config["names"]["study"]
            if within[-1:] == (study,) or not (config["settings"] or config["every_setting"]):
                yield self.resolve(self._applied(config, chosen))
                continue
            if study in within:
                raise InputError(f"the study {study} includes itself")
            for name, line in setting_lines(config, self.options):
                named = {override.key for override in line} & {"study"}
                outer = [override for override in chosen if override.key not in named]
                for setting in self._expand(last_wins([*line, *outer]), (*within, study)):
                    if name is not None:
                        setting["names"] = setting["names"] | {"setting": name}
                    yield setting

    def _applied(self, base: Config, overrides: Sequence[Override]) -> Config:
        config, keys = {"family": self._loader.default_family} | base, self._loader.keys
        families = [config["family"], *(o.value for o in overrides if o.key == "family")]
        if families[-1] == COX.name:  # elsewhere, users may have a helper of this name
            config, keys = {CENSORING: USUAL_SHARE} | config, keys | {CENSORING}
        for override in overrides:
            if self._chooses(override) or _replaces_part(override):
                continue
            self._offered[override.key] = None
            if changed := self._assigned(config, override):
                config = changed
                if _head(override) in keys or "." in override.key:
                    self._used.add(override.key)
            else:
                self._known.update(flattened(config))
        if helpers := [key for key in config if key not in keys | PRIVATE_KEYS]:
            self._offered |= dict.fromkeys(helpers)
            self._used |= set(helpers) & referred_to([base, config])
        # Before `family` was a key of ours, users could have a helper or a group of that name.
        is_added = "family" in base or any(o.adds and _head(o) == "family" for o in overrides)
        if "family" in base["names"] or (is_added and "family" in referred_to([base, config])):
            self._family_is_helper = True
        return config

    def _assigned(self, config: Config, override: Override) -> Config | None:
        key, value = override.key, override.value
        if key in ("method", "measure") and not isinstance(value, dict):
            raise InputError(f"choose {key}s with a list: {key}s=[{value}]")
        head = key.partition(".")[0]
        if head in PRIVATE_KEYS or (head in self._loader.keys and head not in config):
            return None
        if key in self._loader.keys and override.prefix == "~":
            raise InputError(f"{key} cannot be deleted; set it instead")
        if _is_optional_key_of_method(key, config) and not override.prefix:
            override = replace(override, prefix="+")
        changed = overridden(config, override)
        if changed and key == "sigma" and value is not None:
            changed["snr"] = None
        return changed


def _head(override: Override) -> str:
    return override.key.partition(".")[0]


def _is_optional_key_of_method(key: str, config: Config) -> bool:
    """These are absent from the methods' files, and yet need no +."""
    match key.split("."):
        case ["method", name, option]:
            own = ("alpha", "initial_once", "inputs", "grouped")
            return name in config["method"] and option in (*own, *COMMON_OPTIONS)
    return False


def _replaces_part(override: Override) -> bool:
    return (
        override.key in PARTS and isinstance(override.value, dict) and "_target_" in override.value
    )


def _announced(kind: str, overrides: Sequence[Override]) -> Iterator[Config]:
    """The overrides that may define a method or measure. Without a +, `_target_` is one option."""
    for override in overrides:
        head, *path = override.key.split(".")
        if head == kind and (override.adds or isinstance(override.value, dict)):
            layer = override.value
            for key in reversed(path):
                layer = {key: layer}
            if isinstance(layer, dict):
                yield layer


def _limit(count: int) -> None:
    if count > MAX_SETTINGS:
        raise InputError(f"the sweep has more than {MAX_SETTINGS:,} settings")
