"""Means with their Monte Carlo errors, paired differences, and the replicates still needed."""

from collections import Counter
from collections.abc import Collection
from itertools import combinations

import numpy as np
import pandas as pd

from thresreg.evidence.intervals import margin, median_error, moments, sd_error
from thresreg.simulation.setting import REFIT
from thresreg.study.storage.results import Run

CELL = ["setting", "method", "measure"]
STABLE_PLACES = 9  # a mean's digits after its first that every processor agrees on


def _measure_of(column: str, measures: Collection[str]) -> str:
    """The one of `measures` that has this column, as NAME or NAME.PART; else the empty string."""
    return next((name for name in (column, column.partition(".")[0]) if name in measures), "")


def _failed_measures(run: Run, summary: pd.DataFrame) -> list[int]:
    """For each cell, the replicates in which the fit succeeded and the measure raised."""
    counts = Counter(run.failed_measures[CELL].itertuples(index=False, name=None))
    failing = set(run.failed_measures["measure"])
    cells = summary[CELL].itertuples(index=False)
    return [counts[setting, method, _measure_of(name, failing)] for setting, method, name in cells]


def summarise(run: Run, medians: Collection[str] = ()) -> pd.DataFrame:
    """A row for each cell. The measures in `medians` also get `median` and `median_se`."""
    groups = run.rows.groupby(["setting", "method"], sort=False)
    values = groups[run.measures]
    parts = {"mean": values.mean(), "sd": values.std(), "replicates": values.count()}
    summary = pd.DataFrame({name: part.to_numpy().ravel() for name, part in parts.items()})
    cells = pd.DataFrame({"failed": groups["error"].count()}).reset_index()
    cells = cells.merge(pd.DataFrame({"measure": run.measures}), how="cross")
    summary = pd.concat([cells, summary], axis=1)
    summary["failed"] += _failed_measures(run, summary)
    summary["mcse"] = summary["sd"] / np.sqrt(summary["replicates"].clip(lower=1))
    summary["sd_se"] = sd_error(summary["sd"], summary["replicates"])
    pairs = zip(summary["setting"], summary["measure"], strict=True)
    asked = np.array(
        [_measure_of(name, run.config(setting)["measures"]) != "" for setting, name in pairs]
    )
    summary = summary[asked | (summary["replicates"] > 0)].reset_index(drop=True)
    columns = [*CELL, "mean", "sd", "mcse", "replicates", "failed"]
    records = [
        (setting, method, measure, own.median(), median_error(own.dropna().to_numpy()))
        for measure in run.measures
        if measure in medians
        for (setting, method), own in groups[measure]
    ]
    if records:
        columns += ["median", "median_se"]
        summary = summary.merge(pd.DataFrame(records, columns=[*CELL, *columns[-2:]]), "left")
    return summary[[*columns, "sd_se"]]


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
    table = table.assign(lower=table["difference"] - half, upper=table["difference"] + half)
    return _without_rounding_error(table, run)


def _without_rounding_error(table: pd.DataFrame, run: Run) -> pd.DataFrame:
    """Round each difference to the last decimal place at which its measure is reproducible.

    Two methods that reach the same fits by different sums then differ by 0, not by 1e-17.
    """
    sizes = run.rows[run.measures].abs().groupby(run.rows["setting"]).mean().stack()
    size = sizes.reindex(pd.MultiIndex.from_frame(table[["setting", "measure"]])).to_numpy()
    usable = np.isfinite(size) & (size > 1e-290)
    unit = 10.0 ** (np.floor(np.log10(np.where(usable, size, 1))) - STABLE_PLACES)
    columns = ["difference", "mcse", "lower", "upper"]
    return table.assign(**{name: (table[name] / unit).round() * unit + 0.0 for name in columns})


def replicates_needed(summary: pd.DataFrame, precision: float) -> pd.DataFrame:
    """For a Monte Carlo standard error of `precision` times the mean."""
    needed = (summary["sd"] / (precision * summary["mean"].where(summary["mean"] != 0))) ** 2
    table = summary[[*CELL, "mean", "mcse", "replicates"]]
    return table.assign(precision=precision, needed=np.ceil(needed).clip(lower=2))
