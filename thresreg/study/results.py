"""Opening a run folder: the stored rows of the study that its manifest describes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from thresreg.errors import InputError
from thresreg.study.folder import read_manifest
from thresreg.study.keys import Config
from thresreg.study.ratios import with_ratios
from thresreg.study.store import Store

DETAILS = ["warning", "support", "coefficients", "curves"]


@dataclass(frozen=True)
class Run:
    manifest: Config
    settings: pd.DataFrame  # the setting columns, indexed by setting number from 1
    rows: pd.DataFrame  # setting, replicate, method, the measures, error and DETAILS
    measures: list[str]
    limits: pd.DataFrame  # setting, replicate, method, key, gain: see simulation.limits
    notes: list[str]  # what a reader of the report must know about the stored rows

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


def _records(table: pa.Table) -> Iterator[dict[str, Any]]:
    """Rows as dictionaries, with lists as views of the Arrow data and not as Python floats."""
    lists = {name: table[name].to_numpy() for name in ("support", "coefficients")}
    curves = table["curves"].combine_chunks()
    offsets, names = curves.offsets.to_pylist(), curves.keys.to_pylist()
    values = curves.items.to_numpy(zero_copy_only=False)
    for i, record in enumerate(table.drop_columns([*lists, "curves"]).to_pylist()):
        own = range(offsets[i], offsets[i + 1])
        record |= {name: column[i] for name, column in lists.items()}
        yield record | {"curves": {names[j]: values[j] for j in own}}


def open_run(folder: Path) -> Run:
    manifest = read_manifest(folder)
    places = defaultdict(list)  # (job, row name) -> [(setting, rank of the row, replicates)]
    for setting, entry in enumerate(manifest["settings"], start=1):
        for order, job in enumerate(entry["jobs"].values()):
            for refit, name in enumerate(job["rows"]):
                places[job["key"], name].append((setting, (refit, order), job["replicates"]))
    found: dict[Any, dict[str, Any]] = {}
    for _, table in Store(folder).pieces():
        for record in _records(table):
            for setting, rank, replicates in places.get((record["job"], record["method"]), ()):
                if record["replicate"] < replicates:
                    row = record | dict(record["measures"]) | {"setting": setting}
                    found[setting, rank, record["replicate"]] = row
    if not found:
        raise InputError(f"{folder} holds no stored results; run its study to compute them")
    records = [found[place] for place in sorted(found)]
    configs = [entry["config"] for entry in manifest["settings"]]
    named = [name for config in configs for name in config["measures"]]
    measures = list(dict.fromkeys(named + [name for r in records for name, _ in r["measures"]]))
    rows = pd.DataFrame(
        records, columns=["setting", "replicate", "method", *measures, "error", *DETAILS]
    )
    rows = with_ratios(rows.astype(dict.fromkeys(measures, np.float64)), configs)
    limits = pd.DataFrame(
        [
            (record["setting"], record["replicate"], record["method"], key, gain)
            for record in records
            for key, gain in record.get("limits") or ()
        ],
        columns=["setting", "replicate", "method", "key", "gain"],
    )
    return Run(manifest, settings_of(manifest), rows, measures, limits, notes=[])
