"""A study as typed jobs. Everything that can be checked is checked here, before work starts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from thresreg.errors import InputError, suggestion
from thresreg.simulation.draws import frozen, stream
from thresreg.simulation.sample import true_coefficients
from thresreg.simulation.setting import Method, Setting
from thresreg.study.compose import Composer, parse
from thresreg.study.fingerprint import package_fingerprint, target_fingerprint, targets_in
from thresreg.study.keys import Config, digest, flattened
from thresreg.study.memory import refuse_if_too_large, worker_bytes
from thresreg.study.plugins import blamed_on, build, build_method
from thresreg.study.ratios import checked_ratio, is_ratio, numerator
from thresreg.study.schema import RunOptions, SettingSchema, explained

PARTS = ("design", "signal", "errors")
DRAW_KEYS = ("seed", "n", "p", "design", "fixed_design", "test_rows", "validation_rows")
# Keys that the first release lacks. At these values they stay out of a job's key, so that its
# stored rows are still found.
LATER_KEYS = {"validation_rows": None, "tuning": "validation", "folds": 5}
RESERVED = {*SettingSchema.model_fields, "study", "replicate", "setting", "error", "warning"}
RESERVED = (RESERVED | {"support", "coefficients", "curves"}) - set(LATER_KEYS)


@dataclass
class Job:
    """One method in one setting."""

    setting: Setting
    method: Method
    key: str
    draw_key: str  # equal for jobs that share their design matrices
    code: str
    targets: list[str]  # the code in it that is not ours
    replicates: int


@dataclass(frozen=True)
class Plan:
    options: RunOptions
    jobs: list[Job]
    description: Config  # for the manifest


class Builder:
    """Builds each distinct part once, however many settings use it."""

    def __init__(self) -> None:
        self._build = cache(lambda text, key, count: build(json.loads(text), key, count))
        self._method = cache(lambda name, text: build_method(name, json.loads(text)))
        self.fingerprint = cache(target_fingerprint)
        self._tried: set[str] = set()

    def part(self, config: Config, key: str, arguments: int = 2) -> Any:
        return self._build(json.dumps(config), key, arguments)

    def method(self, name: str, config: Config) -> Method:
        return self._method(name, json.dumps(config))

    def setting(self, config: Config) -> Setting:
        with explained():
            typed = SettingSchema(**config)
        design = self.part(typed.design, "design", 3)
        shared = {
            "seed": typed.seed,
            "design": design,
            "grid": typed.grid,
            "ridge": typed.ridge,
            "fit_intercept": typed.fit_intercept,
            "tuning": typed.tuning,
            "folds": typed.folds,
            "measures": {
                name: self.part(numerator(typed.measure[name]), f"measure.{name}")
                for name in typed.measures
            },
        }
        if getattr(design, "observed", False):
            if typed.ridge.tuning == "truth":
                raise InputError("ridge.tuning=truth does not apply to observed data")
            return Setting(n=design.training, p=len(design.predictors), **shared)
        p = typed.p or getattr(design, "width", None)
        if not (typed.n and p and (typed.sigma or typed.snr) and typed.signal and typed.errors):
            raise InputError("n, p, signal, errors and one of sigma and snr each need a value")
        if typed.fixed_design and (typed.test_rows or typed.validation_rows):
            raise InputError("test_rows and validation_rows do not apply to a fixed design")
        if typed.tuning == "cv" and typed.folds > typed.n:
            raise InputError(f"folds={typed.folds} is more than the {typed.n} rows")
        setting = Setting(
            n=typed.n,
            p=p,
            signal=self.part(typed.signal, "signal"),
            errors=self.part(typed.errors, "errors"),
            sigma=None if typed.snr else typed.sigma,
            snr=typed.snr,
            fixed_design=typed.fixed_design,
            test_rows=typed.test_rows,
            validation_rows=typed.validation_rows,
            **shared,
        )
        refuse_if_too_large(worker_bytes(setting), f"one worker at n={typed.n:,}, p={p:,}")
        trial = digest([p, bool(typed.snr), *(config[part] for part in PARTS)])
        if trial not in self._tried:
            self._tried.add(trial)
            _try_drawing(setting)
        return setting


def _try_drawing(setting: Setting) -> None:
    with blamed_on("signal"):
        beta, _ = true_coefficients(setting, 0)
    if setting.snr and not beta.any():
        raise InputError("snr needs a signal that is not zero")
    with blamed_on("design"):
        X = setting.design(stream(setting.seed, 0, "design"), setting.n, setting.p)
        frozen(X, (setting.n, setting.p), "design")
    with blamed_on("errors"):
        frozen(setting.errors(stream(setting.seed, 0, "errors"), setting.n), (setting.n,), "errors")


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


def _setting_config(config: Config) -> Config:
    """What belongs to a setting, with only the methods and measures that it uses."""
    skipped = (*RunOptions.model_fields, "settings", "every_setting", "report")
    config = {key: value for key, value in config.items() if key not in skipped}
    with explained():
        SettingSchema(**config)
    if config.get("snr"):
        config["sigma"] = None
    for kind in ("method", "measure"):
        names = config[f"{kind}s"]
        if len(set(names)) < len(names):
            raise InputError(f"{kind}s names a {kind} twice; give the second a name of its own")
        catalogue = config[kind]
        config[kind] = {name: _definition(catalogue, name, kind) for name in names}
    for name, definition in config["measure"].items():
        if is_ratio(definition):
            ratio = checked_ratio(name, definition, config["methods"])
            definition["ratio"] = _definition(catalogue, ratio.ratio, "measure")
    if "signal" not in config:  # observed data has no oracle
        usable = {
            k: v
            for k, v in config["method"].items()
            if v.get("_target_") != "thresreg.builtin.Oracle"
        }
        if not usable:
            raise InputError("the oracle does not apply to observed data")
        config |= {"method": usable, "methods": list(usable)}
    if clash := RESERVED & set(config["measures"]):
        raise InputError(f"a measure cannot be named {clash.pop()}")
    return config


def _columns(configs: list[Config], settings: list[Setting]) -> list[Config]:
    """Each setting's columns: what describes the data, and whatever else varies."""
    rows, always = [], {"n", "p", "sigma", *PARTS}
    for config, setting in zip(configs, settings, strict=True):
        row = {"study": config["names"]["study"], "n": setting.n, "p": setting.p}
        if "setting" in config["names"]:
            row["setting.name"] = config["names"]["setting"]
        row |= {"sigma": setting.sigma, "snr": setting.snr}
        for part in filter(config.get, PARTS):
            row |= {part: config["names"][part], **flattened(config[part], f"{part}.")}
        always |= {key for key in row if "." in key and "_target_" not in key}
        always |= {"snr"} if setting.snr else set()
        hidden = {*row, "names", "methods", "measures", "replicates"}
        row |= flattened({key: value for key, value in config.items() if key not in hidden})
        rows.append({k: json.dumps(v) if isinstance(v, list) else v for k, v in row.items()})
    keys = list(dict.fromkeys(key for row in rows for key in row))
    varies = {key for key in keys if len({repr(row[key]) for row in rows if key in row}) > 1}
    varies -= {f"{part}._target_" for part in PARTS}
    first = ["study", "setting", "n", "p", "sigma", "snr", *PARTS]
    place = {key: first.index(head) if (head := key.split(".")[0]) in first else 99 for key in keys}
    kept = sorted((key for key in keys if key in always | varies), key=place.__getitem__)
    return [{key: row.get(key) for key in kept} for row in rows]


def _jobs(config: Config, setting: Setting, builder: Builder) -> dict[str, Job]:
    data = {
        k: v
        for k, v in config.items()
        if k not in ("method", "methods", "measures", "replicates", "names")
        and (k not in LATER_KEYS or v != LATER_KEYS[k])
    }
    content = getattr(setting.design, "identity", None)
    draw_key = digest([content, [config.get(key) for key in DRAW_KEYS]])
    jobs = {}
    for name, definition in config["method"].items():
        method = builder.method(name, definition)
        targets = sorted(set(targets_in([data, definition])))
        code = digest([package_fingerprint(), [builder.fingerprint(t) for t in targets]])
        key = digest([content, data, name, digest(definition, exact=True)])
        jobs[name] = Job(setting, method, key, draw_key, code, targets, config["replicates"])
    rows = [row for job in jobs.values() for row in job.method.row_names(setting.ridge)]
    if len(set(rows)) < len(rows):
        raise InputError("a method has the name of another's ridge refit; rename it")
    return jobs


def _declared_report(top: Config, composed: list[Config]) -> Config:
    """The study's `report`, with the sections and checks that its settings' own parts declare."""
    report = dict(top["report"])
    for config in composed:
        if config["names"]["study"] == top["names"]["study"]:
            for kind in ("sections", "checks"):
                report[kind] = report[kind] | config["report"][kind]
    return report


def make_plan(texts: Sequence[str], config_dirs: Sequence[Path]) -> Plan:
    overrides = [parse(text) for text in texts]
    for override in overrides:
        if len(override.values) > 1 and override.key in (*RunOptions.model_fields, "replicates"):
            raise InputError(f"{override.key} cannot be swept")
    if {"sigma", "snr"} <= {o.key for o in overrides if o.values != (None,)}:
        raise InputError("give sigma or snr, not both")
    composer = Composer(config_dirs)
    composed = composer.settings(overrides)
    top = composer.apply(composer.base(overrides), overrides)
    with explained():
        options = RunOptions(**top)
    if options.scheduler and options.backend != "dask":
        raise InputError("scheduler needs backend=dask")

    builder, configs = Builder(), [_setting_config(config) for config in composed]
    settings = [builder.setting(config) for config in configs]
    jobs: dict[str, Job] = {}
    entries: dict[str, Config] = {}
    for config, setting, columns in zip(
        configs, settings, _columns(configs, settings), strict=True
    ):
        entry = {"columns": columns, "predictors": getattr(setting.design, "predictors", None)}
        entry = entries.setdefault(digest(columns), entry | {"config": config, "jobs": {}})
        for name, job in _jobs(config, setting, builder).items():
            shared = jobs.setdefault(job.key, job)
            shared.replicates = max(shared.replicates, job.replicates)
            rows = job.method.row_names(setting.ridge)
            entry["jobs"][name] = {"key": job.key, "rows": rows, "replicates": config["replicates"]}
            entry["config"]["method"][name] = config["method"][name]
    description = {
        "study": top["names"]["study"],
        "seed": configs[0]["seed"],
        "precision": options.precision,
        "overrides": [
            t for t, o in zip(texts, overrides, strict=True) if o.key not in RunOptions.model_fields
        ],
        "config_dirs": [str(folder) for folder in config_dirs],
        "report": _declared_report(top, composed),
        "settings": list(entries.values()),
    }
    return Plan(options, list(jobs.values()), description)
