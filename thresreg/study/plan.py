"""A study as typed jobs. Everything that can be checked is checked here, before work starts."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from thresreg.errors import InputError
from thresreg.simulation.population.noise import has_no_variance
from thresreg.simulation.setting import Method, Setting
from thresreg.study.builder import Builder, Stage, check_estimands, try_drawing
from thresreg.study.config.compose import Composer
from thresreg.study.config.definitions import LATER_KEYS, setting_columns, setting_config
from thresreg.study.config.from_dict import translated
from thresreg.study.config.method_options import check_method
from thresreg.study.config.overrides import RUN_DIR, SWEEP_DIR, Override, parse, with_out, words
from thresreg.study.config.plugins import blamed_on
from thresreg.study.config.schema import RunOptions, explained
from thresreg.study.config.stages import notes_on_plain_stages
from thresreg.study.keys import PARTS, Config, digest, measure_keys
from thresreg.study.provenance.fingerprint import Fingerprints, combined_code

DRAW_KEYS = ("seed", "n", "p", "design", "fixed_design", "test_rows", "validation_rows")
NO_VARIANCE = (
    "The errors have no variance, so the prediction error is infinite, and no mean of a squared "
    "loss or its standard error can be trusted. Compare medians, with report.medians=[model_error]."
)
Given = str | Sequence[str] | Mapping[str, Any]


@dataclass
class Job:
    """One method in one setting."""

    setting: Setting
    method: Method
    stages: list[Stage]  # that method, and all that it builds on
    key: str  # of its fits, whatever is measured of them
    former_key: str  # in format 1, where the measures were part of it
    draw_key: str  # equal for jobs that share their design matrices
    code: str
    measure_keys: dict[str, str]  # by name
    measure_codes: dict[str, str]  # by key
    replicates: int
    number: int = 0  # of the first setting that has it


@dataclass(frozen=True)
class Plan:
    options: RunOptions
    jobs: list[Job]
    description: Config  # for the manifest
    fingerprints: Fingerprints
    only_ours: bool  # whether every part is built in


def _jobs(config: Config, setting: Setting, builder: Builder) -> dict[str, Job]:
    data = {
        k: v
        for k, v in config.items()
        if k not in ("method", "methods", "measure", "measures", "replicates", "names")
        and (k not in LATER_KEYS or v != LATER_KEYS[k])
    }
    content = getattr(setting.design, "identity", None)
    draw_key = digest([content, [config.get(key) for key in DRAW_KEYS]])
    parts = {part: builder.part(config[part], part).code for part in PARTS if part in config}
    keys = measure_keys(config)
    measures = {keys[name]: builder.measure(own, name) for name, own in config["measure"].items()}
    codes = {key: measure.code for key, measure in measures.items()}
    jobs = {}
    for name in config["methods"]:
        method = builder.method(config["method"][name], name, config["method"])
        definition, *earlier = (stage.definition for stage in method.stages)
        own = digest([definition, *earlier] if earlier else definition, exact=True)
        jobs[name] = Job(
            setting,
            method.part,
            method.stages,
            key=digest([content, data, name, own]),
            former_key=digest([content, data | {"measure": config["measure"]}, name, own]),
            draw_key=draw_key,
            code=combined_code(parts | {"method": method.code}),
            measure_keys=keys,
            measure_codes=codes,
            replicates=config["replicates"],
        )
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


def read_overrides(given: Given, composer: Composer) -> list[Override]:
    if isinstance(given, Mapping):
        overrides = translated(given, composer)
    else:
        texts = words(given) if isinstance(given, str) else given
        overrides = [parse(text, composer.options) for text in texts]
    for override in overrides:
        if len(override.values) == 1:
            continue
        if not composer.multirun:
            raise InputError(
                f"{override.key} has several values: add -m to sweep, or use [a,b] for a list"
            )
        if override.key in (*RunOptions.model_fields, "replicates", RUN_DIR, SWEEP_DIR):
            raise InputError(f"{override.key} cannot be swept")
    if {"sigma", "snr"} <= {o.key for o in overrides if o.values != (None,)}:
        raise InputError("give sigma or snr, not both")
    return with_out(overrides, composer.multirun)


def _enter(entry: Config, name: str, job: Job, config: Config) -> None:
    """Lines of a study that differ only in their methods or measures share an entry."""
    first, before = entry["config"], entry["jobs"].get(name)
    measures = [*before.get("measures", first["measures"])] if before else []
    measures = list(dict.fromkeys([*measures, *config["measures"]]))
    own: Config = {
        "key": job.key,
        "code": job.code,
        "rows": job.method.row_names(job.setting.ridge),
    }
    own["replicates"] = config["replicates"]
    entry["jobs"][name] = own if measures == first["measures"] else own | {"measures": measures}
    first["method"] = first["method"] | config["method"]
    first["measure"] = first["measure"] | config["measure"]


def _jobs_and_entries(
    configs: list[Config], builder: Builder
) -> tuple[list[Job], list[Config], list[str]]:
    """The distinct jobs, each distinct setting's entry in the manifest, and the report's notes."""
    settings = [builder.setting(config) for config in configs]
    jobs: dict[tuple[str, ...], Job] = {}
    entries: dict[str, Config] = {}
    numbers: dict[str, int] = {}
    notes: list[str] = []
    first_settings: list[Setting] = []
    for config, setting, columns in zip(
        configs, settings, setting_columns(configs, settings), strict=True
    ):
        check_estimands(setting.measures, setting.p)
        blank = {"columns": columns, "predictors": getattr(setting.design, "predictors", None)}
        identity = digest(columns)
        entry = entries.setdefault(identity, blank | {"config": config, "jobs": {}})
        first_settings += [] if identity in numbers else [setting]
        number = numbers.setdefault(identity, len(entries))
        for name, job in _jobs(config, setting, builder).items():
            for method, definition in job.stages:
                notes += check_method(method, setting, definition)
                notes += notes_on_plain_stages(
                    definition, f"method.{method.name}", config["method"]
                )
            job.number = number
            shared = jobs.setdefault((job.key, *sorted(job.measure_codes)), job)
            shared.replicates = max(shared.replicates, job.replicates)
            _enter(entry, name, job, config)
    try_drawing(configs, settings)  # last, since it may change what the digests cover
    notes += _mark_infinite_variance(list(entries.values()), first_settings)
    return list(jobs.values()), list(entries.values()), list(dict.fromkeys(notes))


def _mark_infinite_variance(entries: list[Config], settings: list[Setting]) -> list[str]:
    found: dict[int, bool] = {}  # by the errors, which many settings share
    for entry, setting in zip(entries, settings, strict=True):
        if setting.errors is not None and id(setting.errors) not in found:
            with blamed_on("errors"):
                found[id(setting.errors)] = has_no_variance(setting.errors, setting.seed)
        if found.get(id(setting.errors)) and setting.sigma != 0:
            entry["infinite_variance"] = True
    return [NO_VARIANCE] if any("infinite_variance" in entry for entry in entries) else []


def make_plan(
    given: Given,
    config_dirs: Sequence[Path],
    config_name: str | None = None,
    multirun: bool = True,
) -> Plan:
    composer = Composer(config_dirs, config_name, multirun)
    overrides = read_overrides(given, composer)
    composed = composer.settings(overrides)
    top = composer.resolve(composer.top(overrides), [*RunOptions.model_fields, "report"])
    with explained():
        options = RunOptions(**top)
    if options.scheduler and options.backend != "dask":
        raise InputError("scheduler needs backend=dask")

    configs = [setting_config(config) for config in composed]
    builder = Builder(Fingerprints(config_dirs), composer.objects)
    jobs, entries, notes = _jobs_and_entries(configs, builder)
    for note in notes:
        logging.getLogger("thresreg").warning("%s", note)
    texts = [o.text for o in overrides if o.key not in RunOptions.model_fields]
    description = {
        "study": top["names"]["study"],
        "seed": configs[0]["seed"],
        "precision": options.precision,
        "overrides": [f"--config-name={config_name}", *texts] if config_name else texts,
        "config_dirs": [str(folder) for folder in config_dirs],
        "report": _declared_report(top, composed),
        "shards": options.shard and options.shard.of,
        "measure_codes": {key: code for job in jobs for key, code in job.measure_codes.items()},
        "notes": notes,
        "tried_replicates": max(job.replicates for job in jobs),
        "settings": entries,
    }
    return Plan(options, jobs, description, builder.fingerprints, builder.only_ours)
