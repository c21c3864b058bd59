"""From a `_target_` and its options to a callable. Built-in parts are made in the same way."""

import inspect
import logging
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from importlib import invalidate_caches
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from pydantic import StrictBool, TypeAdapter, ValidationError

from thresreg.errors import InputError, suggestion
from thresreg.simulation.options import Count, checked
from thresreg.simulation.population.designs import Recoded, RecodedNormal
from thresreg.simulation.population.terms import TermsOfNormal, WithTerms
from thresreg.simulation.seeding import seeded_globals
from thresreg.study.config.schema import explained
from thresreg.study.config.terms import read_terms
from thresreg.study.keys import Config
from thresreg.study.provenance.input_files import FileNames
from thresreg.study.provenance.origins import is_local, location, top_level

log = logging.getLogger("thresreg")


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
    """Turn whatever a part raises before the work starts into one line that names its key."""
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
    """Without writing bytecode, since Python would use it even after an edit in the same second."""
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


def built_options(config: Config, key: str) -> Config:
    """The options, having built those with a `_target_` of their own, like a pipeline's steps."""

    def built(value: Any) -> Any:
        if isinstance(value, list):
            return [built(item) for item in value]
        if isinstance(value, dict) and "_target_" in value:
            return locate(value, key)(**built_options(value, key))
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
        options, is_class = built_options(config, key), inspect.isclass(target)
        typed = is_builtin(config) and not hasattr(target, "__pydantic_fields__")
        _check_options(target, options, key, 0 if is_class else arguments, typed)
        if is_class:
            return target(**options)
        return partial(target, **options) if options else target


def takes_option(target: Any, name: str) -> bool:
    is_estimator = hasattr(target, "get_params") and not inspect.isclass(target)
    parameters = inspect.signature(type(target) if is_estimator else target).parameters.values()
    return any(p.name == name or p.kind is p.VAR_KEYWORD for p in parameters)


def declared_inputs(config: Config) -> list[str]:
    """The paths and patterns under `inputs`. A part with an option of that name may mean others."""
    given = config.get("inputs")
    return [
        item for item in (given if isinstance(given, list) else [given]) if isinstance(item, str)
    ]


def without_inputs(config: Config, key: str, names: FileNames) -> Config:
    """`inputs` is ours, unless the target has an option of that name itself."""
    if "inputs" not in config:
        return config
    target, given = locate(config, key), config["inputs"]
    with blamed_on(key):
        is_its_own = not is_builtin(config) and takes_option(target, "inputs")
    if is_its_own:
        if absent := [item for item in declared_inputs(config) if not names.matches(item)]:
            log.warning("%s.inputs goes to the part itself, and no file matches %s", key, absent[0])
        return config
    for item in given if isinstance(given, list) else [] if given is None else [given]:
        if not (isinstance(item, str) and item):
            raise InputError(f"{key}.inputs should be a list of paths or patterns; got {item!r}")
        if not names.matches(item):
            raise InputError(f"{key}.inputs: no file matches {item}")
    return {name: value for name, value in config.items() if name != "inputs"}


@checked
class Recoding:
    """The options that any design takes. Columns are counted from 1."""

    independent: tuple[Count, ...] = ()
    binary: tuple[Count, ...] = ()
    standardise_binary: StrictBool = False  # to 1 and -1, in place of 1 and 0


RECODING_OPTIONS = (*Recoding.__annotations__, "terms")


def build_design(config: Config) -> Any:
    target = locate(config, "design")
    given = [name for name in RECODING_OPTIONS if name in config]
    ours = [name for name in given if is_builtin(config) or not takes_option(target, name)]
    design = build({k: v for k, v in config.items() if k not in ours}, "design", arguments=3)
    options = {name: config[name] for name in ours}
    terms = read_terms(options.pop("terms", None) or [])
    with explained("design"):
        recoding = Recoding(**options)
    is_recoded = bool(recoding.independent or recoding.binary)
    if (is_recoded or terms) and getattr(design, "observed", False):
        raise InputError(f"design.{ours[0]} does not apply to observed data")
    if is_recoded:
        independent, binary = (
            tuple(j - 1 for j in own) for own in (recoding.independent, recoding.binary)
        )
        kind = RecodedNormal if getattr(design, "is_normal", False) else Recoded
        design = kind(design, independent, binary, -1.0 if recoding.standardise_binary else 0.0)
    if not terms:
        return design
    return (TermsOfNormal if getattr(design, "is_normal", False) else WithTerms)(design, terms)
