"""Which methods are best in a setting, as far as its replicates can tell."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.special import bdtr

from thresreg.evidence.intervals import mean_of
from thresreg.phrases import joined
from thresreg.report.labels import Labels
from thresreg.report.results import Results

ROUNDING = 1e-9  # two routes to one fit differ by less than this share


def _differ(one: pd.Series, other: pd.Series, statistic: str) -> bool:
    """At the 5% level, on the replicates of both: by a t test, or for medians a sign test."""
    one, other = one.align(other)
    gaps = (one - other).mask(np.isclose(one, other, ROUNDING, 0), 0).dropna().to_numpy()
    if np.isinf(gaps).any() and statistic == "mean":
        return True
    if statistic == "median":
        fewer = min(np.sum(gaps > 0), np.sum(gaps < 0))
        return bool(gaps.any() and bdtr(fewer, np.count_nonzero(gaps), 0.5) < 0.025)
    interval = mean_of(gaps)
    return interval.lower > 0 or interval.upper < 0


def among_the_best(results: Results, cells: pd.DataFrame, unranked: Collection[str]) -> pd.Series:
    """For rows of `results.estimates`: whether each is the best, or cannot be told from it."""
    is_best = pd.Series(False, cells.index)
    ranked = cells[~cells["method"].isin(unranked) & (cells["replicates"] > 1)]
    better = {measure: results.better(measure) for measure in ranked["measure"].unique()}
    for (setting, measure), own in ranked.groupby(["setting", "measure"]):
        if not better[measure] or len(own) < 2:
            continue
        best = own["value"].idxmin() if better[measure] == "lower" else own["value"].idxmax()
        leader = results.by_replicate(setting, own.loc[best, "method"], measure)
        for cell in own.itertuples():
            values = results.by_replicate(setting, cell.method, measure)
            is_tied = cell.value == own.loc[best, "value"]
            is_best[cell.Index] = is_tied or not _differ(values, leader, cell.statistic)
    return is_best


def note_on_bold(
    results: Results, cells: pd.DataFrame, unranked: Collection[str], labels: Labels
) -> str:
    bold = cells[cells["bold"]]
    if bold.empty:
        return ""
    tests = {"mean": "t test", "median": "sign test"}
    used = [tests[statistic] for statistic in sorted(set(bold["statistic"]))]
    directions = {results.better(measure) for measure in bold["measure"].unique()}
    best = (
        {"lower": "lowest", "higher": "highest"}[directions.pop()]
        if len(directions) == 1
        else "best"
    )
    note = (
        f"Bold: the {best} in each setting, and any that a paired {joined(used, 'or')} at the 5% "
        "level cannot tell from it."
    )
    if left_out := [labels.method(name) for name in cells["method"].unique() if name in unranked]:
        note += f" Not ranked: {joined(left_out)}."
    measures = [name for name in cells["measure"].unique() if not results.better(name)]
    if measures:
        note += f" Nothing is bold for {joined([labels.in_a_sentence(name) for name in measures])}."
    return note
