"""From a `_target_` and its options to a callable. Built-in parts take the same road."""

import inspect
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import invalidate_caches
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import TypeAdapter, ValidationError

from thresreg.errors import InputError, suggestion
from thresreg.simulation.seeding import seeded_globals
from thresreg.simulation.setting import Method, Tuning
from thresreg.simulation.tuned import Tuned
from thresreg.study.config.schema import explained
from thresreg.study.keys import Config
from thresreg.study.provenance.origins import is_local, location, top_level


@contextmanager
def importing_from(config_dirs: Sequence[Path]) -> Iterator[None]:
    """Let targets live in a config folder, beside one, or in the working directory.

    The user's modules that get imported meanwhile are forgotten afterwards, so that the next study
    in this process reads their files anew.
    """
    folders = [folder.resolve() for folder in config_dirs]
    homes = [*folders, *(folder.parent for folder in folders), Path.cwd()]
    added = [home for home in dict.fromkeys(map(str, homes)) if home not in sys.path]
    known = {top_level(name) for name in list(sys.modules)}
    sys.path.extend(added)
    invalidate_caches()
    try:
        yield
    finally:
        new = {top_level(name) for name in list(sys.modules)} - known
        own = {name for name in new if (place := location(name)) and place.parent in homes}
        for name in [
            name for name in list(sys.modules) if top_level(name) in own and is_local(name)
        ]:
            del sys.modules[name]
        for folder in added:
            with suppress(ValueError):
                sys.path.remove(folder)


@contextmanager
def blamed_on(key: str) -> Iterator[None]:
    """Whatever a part raises before the work starts is one line about its key."""
    with explained(key):
        try:
            yield
        except (InputError, ValidationError):
            raise
        except Exception as error:
            raise InputError(f"{key}: {type(error).__name__}: {error}") from None


def is_builtin(config: Any) -> bool:
    """Whether a definition runs only our code."""
    if isinstance(config, dict):
        target = config.get("_target_", "thresreg.")
        return str(target).startswith("thresreg.") and is_builtin(list(config.values()))
    if isinstance(config, list):
        return all(map(is_builtin, config))
    return config is None or isinstance(config, str | int | float)


def _imported(name: str) -> Any:
    """It leaves no bytecode, which Python would prefer to a file edited within the second."""
    if name.startswith("thresreg."):
        return resolve_name(name)
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        with seeded_globals("import"):
            return resolve_name(name)
    finally:
        sys.dont_write_bytecode = before


def is_observed(design: Any, objects: Mapping[str, Any]) -> bool:
    """Whether a design brings its own response. A faulty target is named when it is built."""
    try:
        name = design["_target_"]
        target = objects[name] if name in objects else _imported(name)
    except Exception:
        return False
    return bool(getattr(target, "observed", False))


def is_part(value: Any) -> bool:
    return callable(value) or hasattr(value, "fit")


def locate(config: Config, key: str) -> Any:
    target = config.get("_target_")
    if is_part(target):  # given directly
        return target
    if not isinstance(target, str):
        raise InputError(f"{key} needs a _target_, such as my_module.my_function")
    if target.startswith("<"):
        raise InputError(f"{key} was given to run_study as an object, so it cannot be imported")
    with blamed_on(f"{key}: cannot import {target}"):
        found = _imported(target)
    if not callable(found):
        raise InputError(f"{key}: {target} is neither a function nor a class")
    return found


def _options(config: Config, key: str) -> Config:
    """The options, having built those with a `_target_` of their own, like a pipeline's steps."""

    def built(value: Any) -> Any:
        if isinstance(value, list):
            return [built(item) for item in value]
        if isinstance(value, dict) and "_target_" in value:
            return locate(value, key)(**_options(value, key))
        return value

    for name, value in config.items():
        if isinstance(value, str) and value == "???":
            raise InputError(f"{key}.{name} needs a value")
    return {name: built(value) for name, value in config.items() if name != "_target_"}


def _check_options(target: Any, options: Config, key: str, arguments: int, typed: bool) -> None:
    """Check `options` against the parameters that follow the target's first `arguments`."""
    parameters = list(inspect.signature(target).parameters.values())
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
        return
    named = {parameter.name: parameter for parameter in parameters[arguments:]}
    for name, value in options.items():
        if name not in named:
            raise InputError(f"unknown key {key}.{name}{suggestion(name, named)}")
        if typed:
            with explained(f"{key}.{name}"):
                TypeAdapter(named[name].annotation).validate_python(value)
    inspect.signature(target).bind(*[None] * arguments, **options)


def build(config: Config, key: str, arguments: int = 2) -> Any:
    """A class is constructed with the options; a function gets them after its `arguments`."""
    target = locate(config, key)
    with blamed_on(key):
        options, is_class = _options(config, key), inspect.isclass(target)
        typed = is_builtin(config) and not hasattr(target, "__pydantic_fields__")
        _check_options(target, options, key, 0 if is_class else arguments, typed)
        if is_class:
            return target(**options)
        return partial(target, **options) if options else target


def _tuning(target: Any, config: Config, key: str) -> Tuning | None:
    """Take `tuning` out of a method's config, unless the target has such an option itself."""
    if "tuning" not in config:
        return None
    parameters = inspect.signature(target).parameters.values()
    if any(p.name == "tuning" or p.kind is p.VAR_KEYWORD for p in parameters):
        return None
    with explained(f"{key}.tuning"):
        return TypeAdapter(Tuning).validate_python(config.pop("tuning"))


def build_method(name: str, config: Config) -> Method:
    key, config = f"method.{name}", dict(config)
    refit, tune = config.pop("refit", False), config.pop("tune", None) or {}
    if not isinstance(refit, bool):
        raise InputError(f"{key}.refit={refit}: should be true or false")
    if not isinstance(tune, dict) or not all(isinstance(v, list) and v for v in tune.values()):
        raise InputError(f"{key}.tune should give a list of values for each option")
    target, first = locate(config, key), {option: values[0] for option, values in tune.items()}
    with blamed_on(key):
        if hasattr(target, "get_params") and not inspect.isclass(target):
            tuning = _tuning(type(target), config, key)
            options = target.get_params(deep=False) | _options(config, key)
            target = type(target)
        else:
            tuning, options = _tuning(target, config, key), _options(config, key)
        tuned = Tuned(target, options, tune)
        if inspect.isclass(target) and hasattr(target, "fit"):
            tuned.regressor(first)
            return Method(name, tuned, refit, tuning)
    single = build(config | first, key, arguments=1)
    return Method(name, tuned if tune else single, refit, tuning)
