"""Checking a run folder's tables. Means with a published SD can be checked without its store."""

from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.evidence.agreement import compare
from thresreg.evidence.settings import value_text
from thresreg.evidence.units import unit_in
from thresreg.files import write_atomically
from thresreg.phrases import counted, listed
from thresreg.render.page import frame_csv
from thresreg.report.caveats import undefined_lines
from thresreg.report.declaration import declaration_of
from thresreg.report.labels import Labels
from thresreg.report.published.sources import Counterparts, counterparts, every_row_of
from thresreg.report.published.verdict import Verdict, comparison_file, judge, unjudged_cells
from thresreg.report.results import Results
from thresreg.report.sections import own_checks
from thresreg.study.config.derived import is_timed
from thresreg.study.config.plugins import importing_from
from thresreg.study.keys import Config
from thresreg.study.storage.folder import claimed
from thresreg.study.storage.manifest import PUBLISHED, read_manifest
from thresreg.study.storage.results import open_run, settings_of

# Another processor sums in another order, which moves a mean by far less than this. The second is
# in the measure's unit.
RELATIVE, ABSOLUTE = 1e-6, 1e-9
MEDIANS = ("median", "median_se")
FILES = {
    "summary": (["method", "measure"], ["mean", "sd", "mcse", "replicates", "failed"]),
    "selection": (["method", "predictor"], ["frequency", "t", "rank", "median_size"]),
}


def _read(folder: Path, name: str) -> pd.DataFrame:
    """A table of the report, with its setting columns as text and the setting's number."""
    settings = settings_of(read_manifest(folder)).map(value_text)
    keys, values = FILES.get(name, ([], []))
    file = folder / f"{name}.csv"
    if not file.is_file():
        if name == "summary":
            raise InputError(
                f"{folder} has no {file.name}: finish its study, or run thresreg report"
            )
        return pd.DataFrame(columns=[*settings, "setting", *keys, *values])
    try:
        texts = dict.fromkeys([*settings, *keys], str)
        table = pd.read_csv(file, dtype=texts, keep_default_na=False, na_values="")
        table[values] = table[values].astype(float)
        table[list(texts)] = table[list(texts)].fillna("").map(_unquoted)
        table[list(settings)] = table[list(settings)].map(value_text)
        numbered = table.merge(settings.reset_index(), on=list(settings))
    except (ValueError, KeyError) as error:
        raise InputError(f"cannot read {file}: {error}") from None
    if len(numbered) != len(table):
        raise InputError(f"{file} does not belong to the study in {folder}: run it again")
    return numbered


def _unquoted(text: str) -> str:
    """Without the quote that keeps a spreadsheet from evaluating it."""
    return text.removeprefix("'")


def _unfinished(manifest: Config, summary: pd.DataFrame) -> list[str]:
    totals = summary["replicates"] + summary["failed"]
    done = totals.groupby([summary["setting"], summary["method"]]).max()
    return [
        f"setting {setting}, {name}: not all {job['replicates']} replicates are in summary.csv"
        for setting, entry in enumerate(manifest["settings"], start=1)
        for name, job in entry["jobs"].items()
        if done.get((setting, name), 0) < job["replicates"]
    ]


def _stored_results(folder: Path) -> Results | None:
    try:
        run = open_run(folder)
    except InputError:
        return None
    return Results(run, declaration_of(run.manifest))


def _no_replicates(setting: int, method: str, measure: str) -> Floats:
    raise InputError(
        "only a mean with a published SD can be checked without the replicates themselves, and "
        "the folder's store is missing or cannot be read; run its study again"
    )


def _save_comparison(
    file: Path, folder: Path, manifest: Config, source: Counterparts, comparison: pd.DataFrame
) -> str:
    """Returns a sentence on where it is. The folder also gets `file`, unless its study has one."""
    from thresreg.report.build import build_report  # matplotlib is slow to import

    settings = settings_of(manifest).loc[comparison["setting"]].reset_index(drop=True)
    table = pd.concat([settings, comparison_file(comparison).drop(columns="setting")], axis=1)
    with claimed(folder):
        if declaration_of(manifest).has_published_file:
            name = f"comparison_{file.stem}.csv"
            write_atomically(folder / name, frame_csv(table))
            return f"The cells are in {folder / name}. The report keeps its study's own values."
        write_atomically(folder / PUBLISHED, file.read_bytes())
        write_atomically(folder / "comparison.csv", frame_csv(table))
        with suppress(InputError):  # a folder without its store keeps the report that it has
            build_report(folder, source)
    return f"The cells are in {folder / 'comparison.csv'}, and the folder keeps the values."


def against_published(folder: Path, file: Path | None = None) -> Verdict:
    """Compare with `file`, or else with the values that the run has."""
    manifest, summary = read_manifest(folder), _read(folder, "summary")
    declared = declaration_of(manifest)
    source = every_row_of(file, manifest) if file else counterparts(folder, manifest, lenient=True)
    if source is None or not source.matches:
        raise InputError(f"{folder} has no published setting; use --published FILE or --against")
    if unfinished := _unfinished(manifest, summary):
        return Verdict(["The run is unfinished."], unfinished)
    results, labels = _stored_results(folder), Labels.of(manifest, declared.labels)
    if results:
        comparison = compare(summary, source.matches, results.values, results.unit)
    else:
        comparison = compare(summary, source.matches, _no_replicates, partial(unit_in, manifest))
    if lacking := unjudged_cells(comparison, labels):
        raise InputError(lacking)
    with importing_from([Path(path) for path in manifest["config_dirs"]]):
        findings = [] if file else own_checks(declared, partial(_read, folder))
    verdict = judge(comparison, source, labels, findings, results)
    if results:
        verdict = Verdict([*verdict.lines, *undefined_lines(results)], verdict.problems)
    if file is None:
        return verdict
    try:
        kept = _save_comparison(file, folder, manifest, source, comparison)
    except OSError as error:
        kept = f"The comparison could not be saved: {error}"
    return Verdict([*verdict.lines, kept], verdict.problems)


def _timed_measures(manifests: list[Config]) -> list[str]:
    configs = (entry["config"] for manifest in manifests for entry in manifest["settings"])
    return sorted({k for config in configs for k, v in config["measure"].items() if is_timed(v)})


def _scale(row: dict[str, Any], manifest: Config) -> float:
    """The unit of a row's measure; or, for a user's own, the size of its values."""
    if "measure" not in row:
        return 1.0
    unit = unit_in(manifest, int(row["setting"]), row["measure"])
    return unit.size if unit else float(np.nan_to_num([abs(row["mean"]), row["sd"]]).max())


def against_run(folder: Path, other: Path) -> Verdict:
    manifests = [read_manifest(side) for side in (folder, other)]
    shared = [column for column in settings_of(manifests[0]) if column in settings_of(manifests[1])]
    timed = _timed_measures(manifests)
    problems, count = [], 0
    for name, (keys, values) in FILES.items():
        sides = [_read(side, name) for side in (folder, other)]
        if "measure" in keys:
            sides = [side[~side["measure"].isin(timed)] for side in sides]
        values = [*values, *(c for c in MEDIANS if all(c in side for side in sides))]
        sides = [side[[*shared, *keys, *values, "setting"]] for side in sides]
        both = sides[0].merge(
            sides[1], "outer", [*shared, *keys], suffixes=("", "_other"), indicator=True
        )
        count += len(both) * len(values)
        for row in both.to_dict("records"):
            cell = " ".join(f"{key}={row[key]}" for key in [*shared, *keys] if row[key])
            if row["_merge"] != "both":
                problems.append(
                    f"{cell}: only in {folder if row['_merge'] == 'left_only' else other}"
                )
                continue
            floor = ABSOLUTE * _scale(row, manifests[0])
            gaps = [
                f"{value} {row[value]:.8g} against {row[f'{value}_other']:.8g}"
                for value in values
                if not np.isclose(row[value], row[f"{value}_other"], RELATIVE, floor, True)
            ]
            problems += [f"{cell}: {', '.join(gaps)}"] if gaps else []
    if not count:
        raise InputError(
            "the runs have only times, which do not repeat, so nothing can be compared"
        )
    tolerance = f"a relative {RELATIVE:g} plus {ABSOLUTE:g}"
    line = f"Agrees with {other}: all {count:,} values, within {tolerance}."
    if problems:
        line = f"Disagrees with {other} in {counted(len(problems), 'row')}, beyond {tolerance}."
    left_out = [f"Left out, since times do not repeat: {listed(timed)}."] if timed else []
    return Verdict([line, *left_out], problems)
