"""The verdict on a comparison with published values, in sentences and as comparison.csv."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from thresreg.evidence.agreement import bound
from thresreg.evidence.summary import CELL
from thresreg.phrases import counted
from thresreg.report.labels import Labels
from thresreg.report.sections import Finding
from thresreg.report.sources import Counterparts

Z_DECIMALS = 3


@dataclass(frozen=True)
class Verdict:
    lines: list[str]
    problems: list[str]  # one for each cell that disagrees


def is_judged(comparison: pd.DataFrame) -> pd.Series:
    """A cell needs two values, unless a failed replicate settles it."""
    return comparison["z"].notna() | (comparison["failed"] > 0)


def _cell_name(row: Any, settings: dict[int, str]) -> str:
    table = f"Table {row.table}" if row.table[:1].isdigit() else row.table
    return ", ".join(filter(None, [table, settings[row.setting], row.method, row.measure]))


def _problem(row: Any, settings: dict[int, str]) -> str:
    text = f"{_cell_name(row, settings)}: "
    if not math.isnan(row.z):
        statistic = "median " if row.statistic == "median" else ""
        text += f"{statistic}{row.ours:.4g} against {row.published:.6g} published, z = {row.z:.1f}"
    return ", ".join([text, f"{row.failed} failed"]) if row.failed else text


def unjudged_cells(comparison: pd.DataFrame, labels: Labels) -> str:
    """A phrase on the published cells for which the run has too few values, if there are any."""
    lacking = comparison[~is_judged(comparison)]
    if lacking.empty:
        return ""
    first = _cell_name(next(lacking.itertuples()), labels.settings(comparison["setting"]))
    return (
        f"{counted(len(lacking), 'published cell')} cannot be judged, as the run has fewer than "
        f"two values there (the first: {first})"
    )


def _reservations(judged: pd.DataFrame, source: Counterparts) -> Iterator[str]:
    """Sentences on what the count of agreeing cells could be taken to show, and does not."""
    total, compared = len(source.published.cells), len({m.cell.row for m in source.matches})
    if compared < len(source.matches):
        yield f"Some settings share a published cell, so the different ones number {compared}."
    if compared < total:
        yield f"The paper has {total} cells in all; this run lacks {total - compared} of them."
    if (judged["replicates"] < judged["published_replicates"] / 2).any():
        yield "With under half the paper's replicates, only large differences can show."


def judge(
    comparison: pd.DataFrame, source: Counterparts, labels: Labels, findings: Sequence[Finding]
) -> Verdict:
    """`findings` come from the study's own checks."""
    settings, judged = labels.settings(comparison["setting"]), comparison[is_judged(comparison)]
    problems = [_problem(row, settings) for row in judged[~judged["agrees"]].itertuples()]
    problems += [finding.text for finding in findings if finding.amiss]
    lacking = unjudged_cells(comparison, labels)
    if judged.empty:
        return Verdict([f"{lacking}."] if lacking else [], [])
    if problems:
        headline = "Disagrees with the paper."
    else:
        headline = "Not fully compared with the paper." if lacking else "Agrees with the paper."
    largest, limit = judged["z"].abs().max(), bound(len(comparison))
    line = (
        f"{headline} {judged['agrees'].sum()} of {len(comparison)} published cells agree; the "
        f"largest |z| is {largest:.2f} and the bound is {limit:.2f}."
    )
    lines = [
        " ".join([line, *_reservations(judged, source)]),
        *([f"{lacking}."] if lacking else []),
    ]
    return Verdict([*lines, *(finding.text for finding in findings if not finding.amiss)], problems)


def comparison_file(comparison: pd.DataFrame) -> pd.DataFrame:
    """The columns of comparison.csv. Those of medians appear where the paper has medians."""
    is_median = comparison["statistic"] == "median"
    table = comparison.assign(
        median=comparison["ours"].where(is_median),
        published_median=comparison["published"].where(is_median),
        published_mean=comparison["published"].mask(is_median),
        published_sd=comparison["published_sd"].mask(is_median),
        z=comparison["z"].astype(float).round(Z_DECIMALS) + 0.0,
    )
    ours = ["statistic", "mean", "sd", "median", "replicates", "failed"]
    theirs = ["published_mean", "published_sd", "published_median"]
    table = table[["setting", "table", *CELL[1:], *ours, *theirs, "z", "agrees"]]
    return table if is_median.any() else table.drop(columns=["median", "published_median"])
