"""Opening a run folder: the stored rows of the study that its manifest describes."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from thresreg.errors import InputError
from thresreg.study.config.derived import with_ratios
from thresreg.study.keys import Config, measure_keys
from thresreg.study.storage.manifest import read_manifest
from thresreg.study.storage.notes import Placed, notes_on
from thresreg.study.storage.store import Store, by_cell

DETAILS = ["warning", "support", "coefficients", "curves"]
PLACE = ["setting", "replicate", "method"]
STORED = ["replicate", "method", "error", *DETAILS]
TRIED_IN_FORMAT_2, TRIED_AT_FIRST_IN_FORMAT_3 = 10, 25  # replicates


@dataclass(frozen=True)
class Run:
    manifest: Config
    settings: pd.DataFrame  # the setting columns, indexed by setting number from 1
    rows: pd.DataFrame  # setting, replicate, method, the measures, error and DETAILS
    measures: list[str]  # NAME.PART for each number of a measure that gives several
    limits: pd.DataFrame  # setting, replicate, method, key, gain: see simulation.limits
    tried: pd.Series  # whether each row's method was tried beyond any limit that it met
    notes: list[str]  # what a reader of the report must know about the stored rows
    failed_measures: pd.DataFrame  # setting, replicate, method, measure, error
    seconds: pd.Series  # that each row's fit took. No file that must repeat may hold them

    def config(self, setting: int) -> Config:
        return dict(self.manifest["settings"][setting - 1]["config"])

    @property
    def expected_rows(self) -> int:
        jobs = (job for entry in self.manifest["settings"] for job in entry["jobs"].values())
        return sum(job["replicates"] * len(job["rows"]) for job in jobs)

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """`table` with the setting columns in place of its setting numbers."""
        columns = self.settings.loc[table["setting"]].reset_index(drop=True)
        return pd.concat([columns, table.drop(columns="setting").reset_index(drop=True)], axis=1)


def settings_of(manifest: Config) -> pd.DataFrame:
    columns = [entry["columns"] for entry in manifest["settings"]]
    return pd.DataFrame(columns, index=pd.RangeIndex(1, len(columns) + 1, name="setting"))


def _placed(manifest: Config, store: Store) -> list[Placed]:
    """In the order of the settings, their methods (refits last) and the replicates."""
    places = defaultdict(list)
    for setting, entry in enumerate(manifest["settings"], start=1):
        keys = measure_keys(entry["config"])
        for order, job in enumerate(entry["jobs"].values()):
            names = {keys[name]: name for name in job.get("measures", entry["config"]["measures"])}
            for refit, row in enumerate(job["rows"]):
                places[job["key"], row].append(((setting, refit, order), job, names))
    found = {}
    for (key, replicate, row), record in by_cell(store.records()).items():
        for rank, job, names in places.get((key, row), ()):
            if replicate < job["replicates"]:
                found[*rank, replicate] = Placed(rank[0], record, job.get("code"), names)
    return [found[place] for place in sorted(found)]


def _numbers(row: Placed, columns: dict[str, dict[str, None]]) -> dict[str, float]:
    """A row's measures by column. `columns` gathers the columns of each measure."""
    numbers = {}
    for label, value in row.record.measures.items():
        key, dot, part = label.partition(".")
        if key in row.measures:
            name, column = row.measures[key], row.measures[key] + dot + part
        elif key in row.record.measure_codes:  # which the setting no longer asks for
            continue
        else:  # the refit's parameter, or a measure of format 1
            name = column = label
        numbers[column] = value
        columns.setdefault(name, {})[column] = None
    return numbers


def _was_tried(row: Placed, manifest: Config) -> bool:
    """Earlier releases tried only the first replicates, and `stale=keep` may keep their rows."""
    tried = manifest.get("tried_replicates", TRIED_IN_FORMAT_2)
    is_stale = row.code is not None and row.record.code != row.code
    return row.record.replicate < (min(tried, TRIED_AT_FIRST_IN_FORMAT_3) if is_stale else tried)


def open_run(folder: Path) -> Run:
    manifest = read_manifest(folder)
    placed = _placed(manifest, Store(folder))
    if not placed:
        raise InputError(f"{folder} holds no stored results; run its study to compute them")
    configs = [entry["config"] for entry in manifest["settings"]]
    columns: dict[str, dict[str, None]] = {name: {} for c in configs for name in c["measures"]}
    records: list[dict[str, Any]] = []
    limits, failed = [], []
    for row in placed:
        record, place = row.record, (row.setting, row.record.replicate, row.record.method)
        own = {"setting": row.setting} | {key: getattr(record, key) for key in STORED}
        records.append(own | _numbers(row, columns))
        limits += [(*place, key, gain) for key, gain in record.limits.items()]
        errors = [(n, record.measure_errors.get(key)) for key, n in row.measures.items()]
        if errors := [(name, error) for name, error in errors if error]:
            failed += [(*place, name, error) for name, error in errors]
            records[-1]["warning"] = "The measure {} failed: {}".format(*errors[0])
    measures = [column for name, own in columns.items() for column in own or [name]]
    rows = pd.DataFrame(records, columns=[*PLACE, *measures, "error", *DETAILS])
    return Run(
        manifest,
        settings_of(manifest),
        with_ratios(rows.astype(dict.fromkeys(measures, np.float64)), configs, columns),
        measures,
        pd.DataFrame(limits, columns=[*PLACE, "key", "gain"]),
        pd.Series([_was_tried(row, manifest) for row in placed]),
        notes_on(manifest, placed),
        pd.DataFrame(failed, columns=[*PLACE, "measure", "error"]),
        pd.Series([row.record.seconds for row in placed], dtype=float),
    )
