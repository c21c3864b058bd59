"""The other methods that a method names as its first stages, under `initial` and `screen`."""

import inspect
from collections.abc import Iterator
from typing import Any, get_args

from thresreg.simulation.formulas import SETTING_NAMES
from thresreg.simulation.methods.stages import FromInitial, Plain
from thresreg.simulation.methods.two_stage import TwoStage
from thresreg.study.config.plugins import locate, takes_option
from thresreg.study.keys import Config

PLAIN_TARGETS = {
    "lasso": {"_target_": "thresreg.builtin.Penalised", "penalty": "lasso"},
    "ridge": {"_target_": "thresreg.builtin.RidgeRegression"},
    "maximum_likelihood": {"_target_": "thresreg.builtin.MaximumLikelihood"},
}


def words_in(definition: Config, option: str) -> list[str]:
    """The texts that an option takes, as its value or in its `tune` list."""
    tune = definition.get("tune")
    listed = tune.get(option) if isinstance(tune, dict) else None
    values = [definition.get(option), *(listed if isinstance(listed, list) else [])]
    return [value for value in values if isinstance(value, str)]


def _is_a(target: Any, kind: type) -> bool:
    return inspect.isclass(target) and issubclass(target, kind)


def _plain_words(definition: Config, target: Any) -> list[str]:
    """Released methods take three words for the plain fits, whatever the study's options are."""
    words = words_in(definition, "initial") if _is_a(target, TwoStage) else []
    return [word for word in words if word in get_args(Plain)]


def stages_named(definition: Config, key: str, methods: Config) -> Iterator[tuple[str, str]]:
    """Each option that names a method, and that name. A user's own `initial` is left alone."""
    target, screen = locate(definition, key), definition.get("screen")
    if _is_a(target, FromInitial):
        plain = _plain_words(definition, target)
        yield from (("initial", w) for w in words_in(definition, "initial") if w not in plain)
    is_word = isinstance(screen, str) and screen not in SETTING_NAMES
    is_name = is_word and (screen in methods or str(screen).isidentifier())
    if is_name and not takes_option(target, "screen"):
        yield "screen", str(screen)


def notes_on_plain_stages(definition: Config, key: str, methods: Config) -> list[str]:
    if not str(definition.get("_target_")).startswith("thresreg."):
        return []
    return [
        f"{key}.initial={word} means the plain {word}, without this study's options for it. To "
        f"use them, define a method that is like: {word}, and name that."
        for word in _plain_words(definition, locate(definition, key))
        if {k: v for k, v in methods[word].items() if k != "refit"} != PLAIN_TARGETS[word]
    ]
