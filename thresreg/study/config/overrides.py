"""Overrides, read by Hydra's grammar, and the lines of them that a study lists."""

import re
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Glob, QuotedString
from hydra.errors import HydraException

from thresreg.errors import InputError
from thresreg.study.config.hydra_loading import NO_LAUNCHER, NO_SWEEPER, own_hydra
from thresreg.study.config.terms import KEY as TERMS
from thresreg.study.keys import Config

MAX_SETTINGS = 10_000
RUN_DIR, SWEEP_DIR = "hydra.run.dir", "hydra.sweep.dir"
# Their values are taken as typed, since paths hold characters outside the grammar.
PATH_KEYS = ("out", "design.file", "report.published", "scheduler", RUN_DIR, SWEEP_DIR)
FORMULA_OPTIONS = (
    ".alpha",
    ".threshold",
    ".charge",
    ".screen",
    ".formula",
)  # as typed, if outside the grammar
Options = Mapping[str, Sequence[str]]  # of each config group


@dataclass(frozen=True)
class Override:
    key: str
    values: tuple[Any, ...]  # several in a sweep
    prefix: str = ""  # + or ++ to add, ~ to delete
    text: str = ""  # as on a command line

    @property
    def value(self) -> Any:
        return self.values[0]

    @property
    def adds(self) -> bool:
        return self.prefix.startswith("+")


def split_prefix(key: str) -> tuple[str, str]:
    bare = key.lstrip("+~")
    return key.removesuffix(bare), bare


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.text if isinstance(value, QuotedString) else value


def _refuse_hydras_own(key: str) -> None:
    if key.startswith(("hydra/launcher", "hydra.launcher")):
        raise InputError(NO_LAUNCHER)
    if key.startswith(("hydra/sweeper", "hydra.sweeper", "hydra.mode")):
        raise InputError(NO_SWEEPER)
    if key.startswith(("hydra/", "hydra.")) and key not in (RUN_DIR, SWEEP_DIR):
        raise InputError(f"{key} has no effect here; of Hydra's keys, use {RUN_DIR} or {SWEEP_DIR}")


def parse(text: str, options: Options) -> Override:
    left, equals, value = text.partition("=")
    prefix, key = split_prefix(left)
    _refuse_hydras_own(key)
    if key in PATH_KEYS and equals and value != "null":
        return Override(key, (value.strip("'\""),), prefix, text)
    try:
        with own_hydra():
            parsed = OverridesParser.create().parse_override(text)
        found: Any = parsed.value()
        if isinstance(found, Glob):
            sweep: Any = found.filter(sorted(options.get(parsed.key_or_group, ())))
        else:
            sweep = parsed.sweep_iterator() if parsed.is_sweep_override() else [found]
        values = tuple(map(_plain, islice(sweep, MAX_SETTINGS + 1)))
    except HydraException as error:
        if key.endswith(FORMULA_OPTIONS) and value:
            return Override(key, (value,), prefix, text)
        if key == TERMS:  # Hydra would want each formula in quotes
            with suppress(yaml.YAMLError):
                return Override(key, (yaml.safe_load(value),), prefix, text)
        reason = str(error).splitlines()[0]
        raise InputError(f"cannot read the override {text!r} as key=value: {reason}") from None
    if not values:
        raise InputError(f"the sweep {text!r} has no values")
    return Override(key, values, prefix, text)


def with_out(overrides: Sequence[Override], multirun: bool) -> list[Override]:
    """Hydra's two output folders as `out`. Given both, the one for this mode counts."""
    both = {RUN_DIR, SWEEP_DIR} <= {override.key for override in overrides}
    unused = (RUN_DIR if multirun else SWEEP_DIR) if both else None
    return [
        Override("out", override.values) if override.key in (RUN_DIR, SWEEP_DIR) else override
        for override in overrides
        if override.key != unused
    ]


def last_wins(overrides: Sequence[Override]) -> list[Override]:
    """Keep the last override of each key, where `sigma` and `snr` count as one key."""
    by_key = {}
    for override in overrides:
        sets_noise = override.key == "snr" and override.values != (None,)
        by_key["sigma" if sets_noise else override.key] = override
    return list(by_key.values())


def words(line: str) -> list[str]:
    """A line of overrides, split as a shell would.

    But a backslash escapes only a space or a quote, so that a Windows path needs no quoting.
    """
    hidden = re.sub(r"""\\(?![\s'"])""", "\0", line)
    try:
        return [word.replace("\0", "\\") for word in shlex.split(hidden)]
    except ValueError as error:
        raise InputError(f"cannot split {line.strip()!r} into overrides: {error}") from None


def setting_lines(config: Config, options: Options) -> list[tuple[str | None, list[Override]]]:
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
        return [
            (name, [parse(word, options) for word in words(f"{shared} {text}")])
            for name, text in named
        ]
    except ValueError as error:
        raise InputError(f"in the study's settings: {error}") from None
