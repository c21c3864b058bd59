"""Means with their Monte Carlo errors, paired differences, and the replicates still needed."""

from itertools import combinations

import numpy as np
import pandas as pd

from thresreg.evidence.intervals import margin, moments
from thresreg.render.names import REFIT
from thresreg.study.results import Run

CELL = ["setting", "method", "measure"]


def summarise(run: Run) -> pd.DataFrame:
    groups = run.rows.groupby(["setting", "method"], sort=False)
    values = groups[run.measures]
    parts = {"mean": values.mean(), "sd": values.std(), "replicates": values.count()}
    summary = pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()})
    cells = pd.DataFrame({"failed": groups["error"].count()}).reset_index()
    cells = cells.merge(pd.DataFrame({"measure": run.measures}), how="cross")
    summary = pd.concat([cells, summary], axis=1)
    summary["mcse"] = summary["sd"] / np.sqrt(summary["replicates"].clip(lower=1))
    pairs = zip(summary["setting"], summary["measure"], strict=True)
    asked = np.array([measure in run.config(setting)["measures"] for setting, measure in pairs])
    summary = summary[asked | (summary["replicates"] > 0)].reset_index(drop=True)
    return summary[[*CELL, "mean", "sd", "mcse", "replicates", "failed"]]


def refit_parents(methods: list[str]) -> dict[str, str]:
    parents = {name: name.removesuffix(REFIT) for name in methods}
    return {name: parent for name, parent in parents.items() if parent in set(methods) - {name}}


def split_refits(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rows of the methods themselves, and those of their ridge refits."""
    is_refit = table["method"].isin(refit_parents(list(table["method"].unique())))
    return table[~is_refit], table[is_refit]


def differences(run: Run) -> pd.DataFrame:
    """Each pair of methods, and each refit against its fit, on the replicates that both have."""
    records = []
    for setting, rows in run.rows.groupby("setting"):
        codes, names = pd.factorize(rows["method"])
        cube = np.full((len(names), rows["replicate"].max() + 1, len(run.measures)), np.nan)
        cube[codes, rows["replicate"]] = rows[run.measures].to_numpy()
        values, parents = dict(zip(names, cube, strict=True)), refit_parents(list(names))
        pairs = [(b, a) for a, b in combinations([m for m in names if m not in parents], 2)]
        for method, versus in [*pairs, *parents.items()]:
            with np.errstate(invalid="ignore"):  # a measure may be infinite
                results = zip(run.measures, *moments(values[method] - values[versus]), strict=True)
            records += [(setting, method, versus, *result) for result in results if result[-1]]
    columns = ["setting", "method", "versus", "measure", "difference", "mcse", "pairs"]
    table = pd.DataFrame(records, columns=columns).astype({"mcse": float, "pairs": int})
    half = margin(table["mcse"], table["pairs"])
    return table.assign(lower=table["difference"] - half, upper=table["difference"] + half)


def replicates_needed(summary: pd.DataFrame, precision: float) -> pd.DataFrame:
    """For a Monte Carlo standard error of `precision` times the mean."""
    needed = (summary["sd"] / (precision * summary["mean"].where(summary["mean"] != 0))) ** 2
    table = summary[[*CELL, "mean", "mcse", "replicates"]]
    return table.assign(precision=precision, needed=np.ceil(needed).clip(lower=2))
