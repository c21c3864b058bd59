"""From a method's config to a `Method`, and the checks of it against each setting.

Some options are ours and can be given to any method: `tuning`, `charge`, `gamma` and `screen`. A
target that has an option of that name itself gets it instead.
"""

import inspect
import math
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import TypeAdapter

from thresreg.errors import InputError
from thresreg.simulation.formulas import SETTING_NAMES, Formula, parse_formula
from thresreg.simulation.methods.no_selection import Oracle
from thresreg.simulation.methods.stages import Screened
from thresreg.simulation.methods.tune_lists import Point, Tuned, name_of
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
UNTUNED = ("Oracle", "MaximumLikelihood", "LeastSquares", "ShrunkenCV")
COMBINATIONS_CHECKED = 200
Stages = Mapping[tuple[str, str], Method]  # by the option that names one, and its name


def _take_common_options(target: Any, config: Config) -> Config:
    given = [name for name in COMMON_OPTIONS if name in config]
    taken = {name: config.pop(name) for name in given if not takes_option(target, name)}
    return {name: value for name, value in taken.items() if value is not None}


def build_method(name: str, config: Config, stages: Stages) -> Method:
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
        ours = [own for own in COMMON_OPTIONS if own in tune and not takes_option(target, own)]
        ours += ["grouped"] if "grouped" in tune and is_builtin(config) else []
        if ours:
            raise InputError(
                f"{key}.tune cannot list {ours[0]}: sweep it, or define a method for each"
            )
        common = _take_common_options(target, config)
        options |= built_options(config, key)
    fit = _with_options(Tuned(target, options, tune), config, key, stages)

    with explained(f"{key}.tuning"):
        tuning = TypeAdapter(Tuning | None).validate_python(common.pop("tuning", None))
    screen: Method | Formula | None = stages.get(("screen", str(common.get("screen"))))
    if screen:
        del common["screen"]
    formulas = {
        option: parse_formula(v.get("formula", v) if isinstance(v, dict) else v, f"{key}.{option}")
        for option, v in common.items()
    }
    if screen := formulas.pop("screen", screen):
        fit = Screened(fit, screen)
    is_grouped = is_builtin(config) and config.get("grouped") is True
    return Method(name, fit, refit, tuning, formulas, is_builtin(config), is_grouped)


def _with_options(given: Tuned, config: Config, key: str, stages: Stages) -> Any:
    """The target itself where its options are fixed, and otherwise a `Tuned` of it."""

    def read(option: str, value: Any) -> Any:
        """`alpha` takes a formula as plain text too. An estimator may want a word, as "auto"."""
        if isinstance(value, str) and (option, value) in stages:
            return stages[option, value]
        if option in ("alpha", "threshold") and isinstance(value, str):
            is_word = value.isidentifier() and value not in SETTING_NAMES
            if is_builtin(config) or (option == "alpha" and given.is_estimator and not is_word):
                return parse_formula(value, f"{key}.{option}")
        return as_formula(value, f"{key}.{option}", is_builtin(config))

    options = {option: read(option, value) for option, value in given.options.items()}
    tune = {option: [read(option, v) for v in values] for option, values in given.tune.items()}
    tuned = Tuned(given.target, options, tune)
    if tuned.is_estimator or any(_formulas_in(tuned)):
        return tuned
    named = {option: value for option, value in options.items() if isinstance(value, Method)}
    if not tune:
        return build(config | named, key, arguments=1)
    if not is_builtin(config):  # ours are checked at each entry, by check_method
        build(config | next(_points_to_check(tuned)), key, arguments=1)
    return tuned


def _points_to_check(tuned: Tuned) -> Iterator[Point]:
    """Every combination, or if they are very many, every entry beside the others' first."""
    if math.prod(map(len, tuned.tune.values())) <= COMBINATIONS_CHECKED:
        yield from tuned.points
        return
    first = {option: values[0] for option, values in tuned.tune.items()}
    yield from (first | {option: v} for option, values in tuned.tune.items() for v in values)


def _check_point(tuned: Tuned, point: Point, values: dict[str, float], key: str) -> Any:
    """Returns the method at that combination of its `tune` lists."""
    try:
        with blamed_on(key):
            made = tuned.built(point, values)
            if not inspect.isclass(tuned.target):
                inspect.signature(made).bind(None)
        _check_parameters(made, key)
    except InputError as error:
        if not point:
            raise
        entries = ", ".join(f"{option}={name_of(entry)}" for option, entry in point.items())
        raise InputError(f"{key}.tune cannot try {entries}: {error}") from None
    return made


def _check_parameters(estimator: Any, key: str) -> None:
    """scikit-learn's estimators check their parameters in `fit`, before they look at the data."""
    if not type(estimator).__module__.startswith("sklearn."):
        return
    try:
        with warnings.catch_warnings(action="ignore"):
            estimator.fit(None, None)
    except Exception as error:
        if type(error).__name__ == "InvalidParameterError":
            raise InputError(f"{key}: {error}") from None


def _formulas_in(tuned: Tuned) -> Iterator[tuple[str, Formula]]:
    for option, values in ({k: [v] for k, v in tuned.options.items()} | tuned.tune).items():
        yield from ((option, value) for value in values if isinstance(value, Formula))


def check_method(method: Method, setting: Setting, config: Config) -> list[str]:
    """Refuse what cannot work in this setting. Returns sentences on what may mislead."""
    key, fit, notes = f"method.{method.name}", method.fit, []
    formulas = list(method.criterion_options.items())
    if isinstance(fit, Screened):
        formulas += [("screen", fit.screen)] if isinstance(fit.screen, Formula) else []
        fit = fit.method
    formulas += _formulas_in(fit) if isinstance(fit, Tuned) else []
    sigma = 1.0 if setting.sigma is None else setting.sigma  # under snr it is not yet known
    values = {"n": setting.n, "p": setting.given_p, "sigma": sigma}
    for option, formula in formulas:
        if "sigma" in formula.names and setting.errors is None:
            raise InputError(f"{key}.{option} names sigma, which this setting does not have")
        with blamed_on(f"{key}.{option}"):
            value = formula.number(values)
        if value < (least := LEAST_VALUES.get(option, value)):
            raise InputError(f"{key}.{option} is {value:g}, and must be at least {least}")
    if isinstance(fit, Tuned):
        made = [_check_point(fit, point, values, key) for point in _points_to_check(fit)]
        if fit.is_estimator and not (setting.fit_intercept or setting.family.has_times):
            notes += _intercept_notes(made[0], key)
    if method.is_grouped and not setting.added_columns:
        notes.append(
            f"{key}.grouped has no effect unless design.terms gives a column several terms."
        )
    if isinstance(fit, Oracle) and setting.observed:
        raise InputError(f"{key}: the oracle does not apply to observed data")
    return [*notes, *_check_tuning(method, setting, is_tuned(config))]


def is_tuned(config: Config) -> bool:
    """Whether the study's criterion chooses anything for this method."""
    name = str(config.get("_target_")).removeprefix("thresreg.builtin.")
    if config.get("tune") or name == config.get("_target_") or not is_builtin(config):
        return bool(config.get("tune"))
    if name == "ThresholdedLasso":
        has_fixed_lasso = config.get("alpha") is not None or config.get("initial") is not None
        return config.get("threshold") is None or not has_fixed_lasso
    if name == "RelaxedLasso" or isinstance(config.get("shrinkage"), list):
        return True
    return name not in UNTUNED and config.get("alpha") is None


def _check_tuning(method: Method, setting: Setting, is_tuned: bool) -> list[str]:
    key, tuning = f"method.{method.name}", method.tuning or setting.tuning
    if tuning == "truth" and setting.observed:
        raise InputError("tuning=truth does not apply to observed data")
    if tuning == "gic" and is_tuned and "charge" not in method.criterion_options:
        raise InputError(f"tuning=gic needs {key}.charge, such as 2 or 'log(log(n))*log(p)'")
    is_wide = setting.p + setting.fit_intercept >= setting.n and not isinstance(
        method.fit, Screened
    )
    if tuning == "cp" and is_tuned and is_wide and setting.family.is_least_squares:
        raise InputError(
            f"tuning=cp estimates σ from least squares on all columns, so {key} needs more rows "
            f"than columns, or a screen; here n={setting.n} and p={setting.p}"
        )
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
