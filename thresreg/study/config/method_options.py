"""From a method's config to a `Method`, and the checks of it against each setting.

Some options are ours and can be given to any method: `tuning`, `charge`, `gamma` and `screen`. A
target that has an option of that name itself gets it instead.
"""

import inspect
from collections.abc import Iterator
from typing import Any

from pydantic import TypeAdapter

from thresreg.errors import InputError
from thresreg.simulation.formulas import SETTING_NAMES, Formula, parse_formula
from thresreg.simulation.methods.no_selection import MaximumLikelihood, Oracle
from thresreg.simulation.methods.screening import Screened
from thresreg.simulation.methods.subsets import ShrunkenCV
from thresreg.simulation.methods.tune_lists import Tuned
from thresreg.simulation.setting import Method, Setting, Tuning
from thresreg.study.config.derived import as_formula
from thresreg.study.config.plugins import (
    blamed_on,
    build,
    built_options,
    is_builtin,
    locate,
    takes_option,
)
from thresreg.study.config.schema import explained
from thresreg.study.keys import Config

COMMON_OPTIONS = ("tuning", "charge", "gamma", "screen")
LEAST_VALUES = {"alpha": 0, "charge": 0, "gamma": 0, "screen": 1}


def _take_common_options(target: Any, config: Config) -> Config:
    given = [name for name in COMMON_OPTIONS if name in config]
    taken = {name: config.pop(name) for name in given if not takes_option(target, name)}
    return {name: value for name, value in taken.items() if value is not None}


def build_method(name: str, config: Config) -> Method:
    key, config = f"method.{name}", dict(config)
    refit, tune = config.pop("refit", False), config.pop("tune", None) or {}
    if not isinstance(refit, bool):
        raise InputError(f"{key}.refit={refit}: should be true or false")
    if not isinstance(tune, dict) or not all(isinstance(v, list) and v for v in tune.values()):
        raise InputError(f"{key}.tune should give a list of values for each option")
    target, options = locate(config, key), {}
    with blamed_on(key):
        if hasattr(target, "get_params") and not inspect.isclass(target):
            target, options = type(target), target.get_params(deep=False)
        common = _take_common_options(target, config)
        options |= built_options(config, key)
    fit = _with_options(Tuned(target, options, tune), config, key)

    with explained(f"{key}.tuning"):
        tuning = TypeAdapter(Tuning | None).validate_python(common.pop("tuning", None))
    formulas = {
        option: parse_formula(v.get("formula", v) if isinstance(v, dict) else v, f"{key}.{option}")
        for option, v in common.items()
    }
    if "screen" in formulas:
        fit = Screened(fit, formulas.pop("screen"))
    return Method(name, fit, refit, tuning, formulas)


def _with_options(given: Tuned, config: Config, key: str) -> Any:
    """The target itself where its options are fixed, and otherwise a `Tuned` of it."""

    def read(option: str, value: Any) -> Any:
        """`alpha` takes a formula as plain text too. An estimator may want a word, as "auto"."""
        if option == "alpha" and isinstance(value, str):
            is_word = value.isidentifier() and value not in SETTING_NAMES
            if is_builtin(config) or (given.is_estimator and not is_word):
                return parse_formula(value, f"{key}.alpha")
        return as_formula(value, f"{key}.{option}", is_builtin(config))

    options = {option: read(option, value) for option, value in given.options.items()}
    tune = {option: [read(option, v) for v in values] for option, values in given.tune.items()}
    tuned = Tuned(given.target, options, tune)
    if tuned.is_estimator or any(_formulas_in(tuned)):
        return tuned
    single = build(config | tuned.points[0], key, arguments=1)
    return tuned if tune else single


def _formulas_in(tuned: Tuned) -> Iterator[tuple[str, Formula]]:
    for option, values in ({k: [v] for k, v in tuned.options.items()} | tuned.tune).items():
        yield from ((option, value) for value in values if isinstance(value, Formula))


def check_method(method: Method, setting: Setting, config: Config) -> list[str]:
    """Refuse what cannot work in this setting. Returns sentences on what may mislead."""
    key, fit, notes = f"method.{method.name}", method.fit, []
    formulas = list(method.criterion_options.items())
    if isinstance(fit, Screened):
        formulas.append(("screen", fit.size))
        fit = fit.method
    formulas += _formulas_in(fit) if isinstance(fit, Tuned) else []
    values = {"n": setting.n, "p": setting.p, "sigma": setting.sigma or 1.0}  # 1 in place of snr's
    for option, formula in formulas:
        if "sigma" in formula.names and setting.errors is None:
            raise InputError(f"{key}.{option} names sigma, which this setting does not have")
        with blamed_on(f"{key}.{option}"):
            value = formula.number(values)
        if value < (least := LEAST_VALUES.get(option, value)):
            raise InputError(f"{key}.{option} is {value:g}, and must be at least {least}")
    if isinstance(fit, Tuned):
        with blamed_on(key):
            made = fit.built(fit.points[0], values)
            if not inspect.isclass(fit.target):
                inspect.signature(made).bind(None)
        if fit.is_estimator and not setting.fit_intercept:
            notes += _intercept_notes(made, key)
    return [*notes, *_check_tuning(method, setting, _is_tuned(config, key))]


def _is_tuned(config: Config, key: str) -> bool:
    """Whether the study's criterion chooses anything for this method."""
    if config.get("tune") or not is_builtin(config):
        return bool(config.get("tune"))
    is_untuned = locate(config, key) in (Oracle, MaximumLikelihood, ShrunkenCV)
    return not is_untuned and config.get("alpha") is None


def _check_tuning(method: Method, setting: Setting, is_tuned: bool) -> list[str]:
    key, tuning = f"method.{method.name}", method.tuning or setting.tuning
    if tuning == "truth" and setting.observed:
        raise InputError("tuning=truth does not apply to observed data")
    if tuning == "gic" and is_tuned and "charge" not in method.criterion_options:
        raise InputError(f"tuning=gic needs {key}.charge, such as 2 or 'log(log(n))*log(p)'")
    return [
        f"{key}.{option} has no effect under tuning={tuning}: it is for tuning={user}."
        for option, user in {"charge": "gic", "gamma": "ebic"}.items()
        if option in method.criterion_options and tuning != user
    ]


def _intercept_notes(estimator: Any, key: str) -> list[str]:
    parameters = estimator.get_params()
    return [
        f"{key} fits an intercept, though the study has fit_intercept=false. For a fair "
        f"comparison, set the estimator's {name} to false."
        for name, value in parameters.items()
        if name.endswith("fit_intercept") and value
    ][:1]
