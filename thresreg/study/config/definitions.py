"""What a composed config says of one setting: the definitions that it uses, and its columns."""

import json
from typing import Any

from thresreg.errors import InputError, suggestion
from thresreg.simulation.formulas import SETTING_NAMES, Formula, parse_formula
from thresreg.simulation.setting import Setting
from thresreg.solver.families import GAUSSIAN, family_named
from thresreg.study.config.derived import (
    as_formula,
    check_term,
    checked_ratio,
    is_formula,
    is_ratio,
    with_target,
)
from thresreg.study.config.groups import GROUPS
from thresreg.study.config.plugins import blamed_on, is_builtin
from thresreg.study.config.schema import RunOptions, SettingSchema, explained
from thresreg.study.config.stages import words_in
from thresreg.study.keys import PARTS, Config, flattened

# Keys that the first release lacks. At these values they stay out of a job's key, so that its
# stored rows are still found.
LATER_KEYS = {"validation_rows": None, "tuning": "validation", "folds": 5, "family": GAUSSIAN.name}
LATER_KEYS["censoring"] = None
RESERVED = {*SettingSchema.model_fields, "study", "replicate", "setting", "error", "warning"}
RESERVED = (RESERVED | {"support", "coefficients", "curves"}) - set(LATER_KEYS)
ORACLE = "thresreg.builtin.Oracle"
TUNED_BY_BUILT_INS = ("shrinkage", "blend", "threshold")  # besides alpha and size
MAX_DEPTH = 6  # of formulas within formulas


def _definition(catalogue: Config, name: str, kind: str, seen: tuple[str, ...] = ()) -> Config:
    """A method's or a measure's config, with `like: other` filled in."""
    if name not in catalogue:
        hint = suggestion(name, catalogue) or f"; choose from {', '.join(catalogue)}"
        raise InputError(f"unknown {kind} {name!r}{hint}")
    if name in seen:
        raise InputError(f"{kind}.{name} is like itself")
    own = dict(catalogue[name])
    parent = own.pop("like", None)
    return own if parent is None else _definition(catalogue, str(parent), kind, (*seen, name)) | own


def _filled_in(
    name: str, catalogue: Config, config: Config, within: tuple[str, ...] = ()
) -> Config:
    """A measure's definition, with those of the measures that it is derived from."""
    key, definition = f"measure.{name}", _definition(catalogue, name, "measure")
    if name in within:
        raise InputError(f"{key} is defined by itself: {' uses '.join([*within, name])}")
    if len(within) > MAX_DEPTH:
        raise InputError(f"measure.{within[0]} nests more than {MAX_DEPTH} measures")
    if is_ratio(definition):
        if within:
            raise InputError(
                f"measure.{within[-1]} cannot use {name}, which is a ratio to another method; take "
                "the ratio last"
            )
        ratio = checked_ratio(name, definition, config["methods"])
        return definition | {"ratio": _filled_in(ratio.ratio, catalogue, config, (name,))}
    if not is_formula(definition):
        return with_target(definition, key)
    if unknown := definition.keys() - {"formula"}:
        raise InputError(f"unknown key {key}.{min(unknown)}")
    formula = parse_formula(definition["formula"], key, [*catalogue, *SETTING_NAMES])
    if "sigma" in formula.names and "errors" not in config:
        raise InputError(f"{key} names sigma, which this setting does not have")
    terms = {}
    for term in (term for term in formula.names if term not in SETTING_NAMES):
        whole = term.partition(".")[0]
        terms[whole] = _filled_in(whole, catalogue, config, (*within, name))
        check_term(term, terms[whole], key)
    return definition | {"terms": terms}


def _with_numbers(value: Any, key: str, strict: bool, known: dict[str, float]) -> Any:
    """An option of a design, a signal or errors, with a number in place of each formula."""
    if isinstance(value, list):
        return [_with_numbers(item, key, strict, known) for item in value]
    formula = as_formula(value, key, strict, known)
    with blamed_on(key):
        return formula.number(known) if isinstance(formula, Formula) else value


def _used_methods(config: Config) -> tuple[list[str], Config]:
    """The methods to fit; and their definitions, with those of any that they name as stages."""
    catalogue = config["method"]
    definitions = {name: _definition(catalogue, name, "method") for name in config["methods"]}
    if "signal" not in config:  # observed data has no oracle
        definitions = {k: v for k, v in definitions.items() if v.get("_target_") != ORACLE}
        if not definitions:
            raise InputError("the oracle does not apply to observed data")
    fitted, waiting = list(definitions), list(definitions.values())
    while waiting:
        own = waiting.pop()
        for word in (*words_in(own, "initial"), *words_in(own, "screen")):
            if word in catalogue and word not in definitions:
                definitions[word] = _definition(catalogue, word, "method")
                waiting.append(definitions[word])
    return fitted, definitions


def _tuned_options(methods: Config) -> Config:
    """A measure for each option that a method may tune, under the option's own name."""
    lists = [own["tune"] for own in methods.values() if isinstance(own.get("tune"), dict)]
    options = [*TUNED_BY_BUILT_INS, *(option for own in lists for option in own)]
    return {option: {"chosen": option} for option in options if option not in SETTING_NAMES}


def setting_config(config: Config) -> Config:
    """What belongs to a setting, with only the methods and measures that it uses."""
    skipped = (*RunOptions.model_fields, "settings", "every_setting", "report")
    config = {key: value for key, value in config.items() if key not in skipped}
    with explained():
        SettingSchema(**config)
    family = family_named(config.get("family", GAUSSIAN.name))
    if family.has_times:
        config["fit_intercept"] = False
    if not family.is_least_squares:
        config |= dict.fromkeys(config.keys() & {"sigma", "snr"})
        config.pop("errors", None)
    if config.get("snr"):
        config["sigma"] = None
    known = {name: config[name] for name in SETTING_NAMES if config.get(name) is not None}
    for part in filter(config.get, PARTS):
        strict, options = is_builtin(config[part]), config[part].items()
        config[part] = {k: _with_numbers(v, f"{part}.{k}", strict, known) for k, v in options}
    for kind in ("method", "measure"):
        names = config[f"{kind}s"]
        if len(set(names)) < len(names):
            raise InputError(f"{kind}s names a {kind} twice; give the second a name of its own")
    config["methods"], config["method"] = _used_methods(config)
    catalogue = _tuned_options(config["method"]) | config["measure"]
    config["measure"] = {name: _filled_in(name, catalogue, config) for name in config["measures"]}
    if clash := RESERVED & set(config["measures"]):
        raise InputError(f"a measure cannot be named {clash.pop()}")
    return config


def setting_columns(configs: list[Config], settings: list[Setting]) -> list[Config]:
    """Each setting's columns: what describes the data, and whatever else varies."""
    rows, always = [], {"n", "p", "sigma", *PARTS}
    for config, setting in zip(configs, settings, strict=True):
        row = {"study": config["names"]["study"], "n": setting.n, "p": setting.given_p}
        if "setting" in config["names"]:
            row["setting.name"] = config["names"]["setting"]
        row |= {"sigma": setting.sigma, "snr": setting.snr}
        for part in filter(config.get, PARTS):
            row |= {part: config["names"][part], **flattened(config[part], f"{part}.")}
        always |= {
            key
            for key in row
            if "." in key and "_target_" not in key and not key.endswith(".inputs")
        }
        always |= {"snr"} if setting.snr else set()
        always |= set() if setting.family.is_least_squares else {"family"}
        always |= set(
            flattened({"censoring": config["censoring"]} if "censoring" in config else {})
        )
        own_groups = {k: v for k, v in config["names"].items() if k not in (*GROUPS, "setting")}
        row |= {group: name for group, name in own_groups.items() if group not in config}
        hidden = {*row, "names", "methods", "measures", "replicates"}
        row |= flattened({key: value for key, value in config.items() if key not in hidden})
        rows.append({k: json.dumps(v) if isinstance(v, list) else v for k, v in row.items()})
    keys = list(dict.fromkeys(key for row in rows for key in row))
    varies = {key for key in keys if len({repr(row[key]) for row in rows if key in row}) > 1}
    varies -= {f"{part}._target_" for part in PARTS}
    first = ["study", "setting", "family", "n", "p", "sigma", "snr", "censoring", *PARTS]
    place = {key: first.index(head) if (head := key.split(".")[0]) in first else 99 for key in keys}
    kept = sorted((key for key in keys if key in always | varies), key=place.__getitem__)
    return [{key: row.get(key) for key in kept} for row in rows]
