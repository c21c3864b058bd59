"""Checking a run folder's tables. They need no store, so committed results can be checked."""

from pathlib import Path

import numpy as np
import pandas as pd

from thresreg.errors import InputError
from thresreg.render.names import value_text
from thresreg.report.comparison import Verdict, compare, counterparts, judge
from thresreg.study.folder import read_manifest
from thresreg.study.results import settings_of

# Another processor sums in another order, which moves a mean by far less than this.
RELATIVE, ABSOLUTE = 1e-6, 1e-9
FILES = {
    "summary.csv": (["method", "measure"], ["mean", "sd", "mcse", "replicates", "failed"]),
    "selection.csv": (["method", "predictor"], ["frequency", "t", "rank", "median_size"]),
}


def _read(folder: Path, name: str) -> pd.DataFrame:
    """A table of the report, with its setting columns as text and the setting's number."""
    settings = settings_of(read_manifest(folder)).map(value_text)
    keys, values = FILES[name]
    if not (folder / name).is_file():
        if name == "summary.csv":
            raise InputError(f"{folder} has no {name}: finish its study, or run thresreg report")
        return pd.DataFrame(columns=[*settings, "setting", *keys, *values])
    try:
        texts = dict.fromkeys([*settings, *keys], str)
        table = pd.read_csv(folder / name, dtype=texts, keep_default_na=False)
        table[values] = table[values].replace("", np.nan).astype(float)
        table[list(settings)] = table[list(settings)].map(lambda v: value_text(v.removeprefix("'")))
        numbered = table.merge(settings.reset_index(), on=list(settings))
    except (ValueError, KeyError) as error:
        raise InputError(f"cannot read {folder / name}: {error}") from None
    if len(numbered) != len(table) or set(keys) - set(table):
        raise InputError(f"{folder / name} does not belong to the study in {folder}: run it again")
    return numbered


def against_paper(folder: Path) -> Verdict:
    manifest, summary = read_manifest(folder), _read(folder, "summary.csv")
    keys, values = FILES["summary.csv"]
    comparison = compare(summary[["setting", *keys, *values]], counterparts(manifest, lenient=True))
    if comparison.empty:
        raise InputError(
            f"{folder} has no published setting with two or more replicates; use --against"
        )
    verdict = judge(manifest, comparison, _read(folder, "selection.csv"))
    done = (
        (summary["replicates"] + summary["failed"])
        .groupby([summary["setting"], summary["method"]])
        .max()
    )
    unfinished = [
        f"setting {setting}, {name}: not all {job['replicates']} replicates are in summary.csv"
        for setting, entry in enumerate(manifest["settings"], start=1)
        for name, job in entry["jobs"].items()
        if done.get((setting, name), 0) < job["replicates"]
    ]
    return Verdict(["The run is unfinished."], unfinished) if unfinished else verdict


def against_run(folder: Path, other: Path) -> Verdict:
    theirs = settings_of(read_manifest(other))
    shared = [column for column in settings_of(read_manifest(folder)) if column in theirs]
    problems, count = [], 0
    for name, (keys, values) in FILES.items():
        sides = [_read(side, name)[[*shared, *keys, *values]] for side in (folder, other)]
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
            gaps = [
                f"{value} {row[value]:.8g} against {row[f'{value}_other']:.8g}"
                for value in values
                if not np.isclose(row[value], row[f"{value}_other"], RELATIVE, ABSOLUTE, True)
            ]
            problems += [f"{cell}: {', '.join(gaps)}"] if gaps else []
    tolerance = f"a relative {RELATIVE:g} plus {ABSOLUTE:g}"
    if problems:
        return Verdict(
            [f"Disagrees with {other} in {len(problems)} rows, beyond {tolerance}."], problems
        )
    return Verdict([f"Agrees with {other}: all {count:,} values, within {tolerance}."], [])
