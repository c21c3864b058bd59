"""From a setting's config to typed parts, each with the digest of its code."""

import json
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from thresreg.errors import InputError
from thresreg.simulation.estimands import Estimand
from thresreg.simulation.formulas import SETTING_NAMES, parse_formula
from thresreg.simulation.measures import FormulaMeasure
from thresreg.simulation.population.draws import frozen, stream
from thresreg.simulation.sample import true_coefficients
from thresreg.simulation.seeding import SeededDraw, SeededMeasure, seeded_globals
from thresreg.simulation.setting import Method, Setting
from thresreg.solver.families import family_named
from thresreg.study.config.derived import is_formula, numerator
from thresreg.study.config.method_options import build_method
from thresreg.study.config.plugins import (
    blamed_on,
    build,
    build_design,
    is_builtin,
    locate,
    without_inputs,
)
from thresreg.study.config.schema import SettingSchema, explained
from thresreg.study.config.stages import stages_named
from thresreg.study.keys import PARTS, Config, digest
from thresreg.study.memory import refuse_if_too_large, worker_bytes
from thresreg.study.provenance.fingerprint import Fingerprints
from thresreg.study.provenance.input_files import FileNames
from thresreg.study.provenance.origins import SIMULATION_CODE


class Built(NamedTuple):
    part: Any
    code: str


class Stage(NamedTuple):
    """A method as one link of a method in stages."""

    method: Method
    definition: Config


class BuiltMethod(NamedTuple):
    part: Method
    code: str
    stages: list[Stage]  # the method itself, and then all that it builds on


class Builder:
    """Builds each distinct part once, however many settings use it."""

    def __init__(self, fingerprints: Fingerprints, objects: Mapping[str, Any]) -> None:
        self.fingerprints, self._objects = fingerprints, objects
        self.only_ours = True  # whether every part so far is built in
        self._built: dict[tuple[str, str], Built] = {}

    def _with_objects(self, value: Any) -> Any:
        if isinstance(value, dict):
            return {key: self._with_objects(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._with_objects(item) for item in value]
        return self._objects.get(value, value) if isinstance(value, str) else value

    def _once(
        self,
        config: Config,
        key: str,
        make: Callable[[Config], Any],
        seeded: Callable[[Any], Any] | None = None,
        context: Any = None,
    ) -> Built:
        """`context` is whatever else the part is built from."""
        identity = key, json.dumps([config, context])
        if identity not in self._built:
            names = FileNames(self.fingerprints.folders)
            definition = without_inputs(self._with_objects(config), key, names)
            with seeded_globals(key):
                part = make(definition)
            if is_builtin(definition):
                code = self.fingerprints.of_part(locate(definition, key), key)
            else:
                self.only_ours = False
                code = self.fingerprints.of_part(part, key)
                part = seeded(part) if seeded else part
            self._built[identity] = Built(part, digest([SIMULATION_CODE, code]))
        return self._built[identity]

    def part(self, config: Config, group: str) -> Built:
        make = build_design if group == "design" else partial(build, key=group)
        return self._once(config, group, make, SeededDraw)

    def measure(self, config: Config, name: str) -> Built:
        key, config = f"measure.{name}", numerator(config)
        if not is_formula(config):
            return self._once(config, key, partial(build, key=key), SeededMeasure)
        terms = {term: self.measure(own, term) for term, own in config["terms"].items()}
        formula = parse_formula(config["formula"], key, [*terms, *SETTING_NAMES])
        return Built(
            FormulaMeasure(formula, {term: built.part for term, built in terms.items()}),
            digest([SIMULATION_CODE, *(built.code for built in terms.values())]),
        )

    def method(
        self, config: Config, name: str, methods: Config | None = None, within: tuple[str, ...] = ()
    ) -> BuiltMethod:
        """`methods` has the definitions of those that it may name as its first stages."""
        key, methods, earlier = f"method.{name}", methods or {}, {}
        for option, word in stages_named(self._with_objects(config), key, methods):
            if word not in methods:
                raise InputError(f"{key}.{option}: the study has no method {word!r}")
            if word in (*within, name):
                chain = " uses ".join([*within, name, word])
                raise InputError(f"method.{word} is its own first stage: {chain}")
            earlier[option, word] = self.method(methods[word], word, methods, (*within, name))
        stages = [stage for built in earlier.values() for stage in built.stages]
        firsts = {place: built.part for place, built in earlier.items()}
        context = [stage.definition for stage in stages]
        own = self._once(config, key, partial(build_method, name, stages=firsts), context=context)
        codes = [built.code for built in earlier.values()]
        code = digest([own.code, *codes]) if codes else own.code
        return BuiltMethod(own.part, code, [Stage(own.part, config), *stages])

    def setting(self, config: Config) -> Setting:
        with explained():
            typed = SettingSchema(**config)
        design = self.part(typed.design, "design").part
        family = family_named(typed.family)
        if typed.ridge.tuning == "plugin" and not family.is_least_squares:
            raise InputError(f"ridge.tuning=plugin is for least squares, not family={family.name}")
        shared = {
            "family": family,
            "seed": typed.seed,
            "design": design,
            "grid": typed.grid,
            "ridge": typed.ridge,
            "fit_intercept": typed.fit_intercept,
            "tuning": typed.tuning,
            "folds": typed.folds,
            "measures": {
                name: self.measure(typed.measure[name], name).part for name in typed.measures
            },
        }
        if getattr(design, "observed", False):
            if family.has_times:
                raise InputError(f"family={family.name} does not apply to observed data")
            if typed.ridge.tuning == "truth":
                raise InputError("ridge.tuning=truth does not apply to observed data")
            return Setting(n=design.training, p=len(design.predictors), **shared)
        p = typed.p or getattr(design, "width", None)
        has_scale = typed.sigma is not None or typed.snr is not None
        has_noise = not family.is_least_squares or (has_scale and typed.errors)
        if not (typed.n and p and typed.signal and has_noise):
            raise InputError("n, p, signal, errors and one of sigma and snr each need a value")
        if typed.fixed_design and (typed.test_rows or typed.validation_rows):
            raise InputError("test_rows and validation_rows do not apply to a fixed design")
        if typed.tuning in ("cv", "1se") and typed.folds > typed.n:
            raise InputError(f"folds={typed.folds} is more than the {typed.n} rows")
        added = getattr(design, "added_columns", 0)
        setting = Setting(
            n=typed.n,
            p=p + added,
            added_columns=added,
            signal=self.part(typed.signal, "signal").part,
            errors=self.part(typed.errors, "errors").part if typed.errors else None,
            sigma=None if typed.snr else typed.sigma,
            snr=typed.snr,
            censoring=typed.censoring or 0.0,
            fixed_design=typed.fixed_design,
            test_rows=typed.test_rows,
            validation_rows=typed.validation_rows,
            **shared,
        )
        refuse_if_too_large(worker_bytes(setting), f"one worker at n={typed.n:,}, p={p:,}")
        return setting


def check_estimands(measures: Mapping[str, Any], p: int) -> None:
    for name, measure in measures.items():
        if isinstance(measure, FormulaMeasure):
            check_estimands(measure.terms, p)
        elif isinstance(measure, Estimand) and measure.coefficient > p:
            raise InputError(f"measure.{name} is of coefficient {measure.coefficient}, but p={p}")


def try_drawing(configs: list[Config], settings: list[Setting]) -> None:
    """Draw once from each distinct choice of parts, so that a faulty one is named at once."""
    distinct: dict[str, Setting] = {}
    for config, setting in zip(configs, settings, strict=True):
        if not setting.observed:
            choice = [
                setting.p,
                setting.family.name,
                bool(setting.snr),
                *(config.get(part) for part in PARTS),
            ]
            distinct.setdefault(digest(choice), setting)
    for setting in distinct.values():
        _draw(setting)


def _draw(setting: Setting) -> None:
    with blamed_on("signal"):
        beta, _ = true_coefficients(setting, 0)
    if setting.snr and not beta.any():
        raise InputError("snr needs a signal that is not zero")
    with blamed_on("design"):
        X = setting.design(stream(setting.seed, 0, "design"), setting.n, setting.p)
        frozen(X, (setting.n, setting.p), "design")
    rng = stream(setting.seed, 0, "errors")
    if setting.errors is None:
        with blamed_on(f"cannot draw y from family={setting.family.name} with this signal"):
            setting.family.draw(rng, np.asarray(setting.family.mean(X @ beta)))
        return
    with blamed_on("errors"):
        frozen(setting.errors(rng, setting.n), (setting.n,), "errors")
    if setting.snr and np.isinf(getattr(setting.errors, "variance", None) or 0):
        raise InputError("snr needs errors that have a variance; give sigma instead")
