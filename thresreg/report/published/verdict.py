"""The verdict on a comparison with published values, in sentences and as comparison.csv."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from thresreg.evidence.agreement import bound
from thresreg.evidence.one_sided import one_sided
from thresreg.evidence.published import quantile_level
from thresreg.evidence.summary import CELL
from thresreg.phrases import counted
from thresreg.render.digits import rounded
from thresreg.report.caveats import limits_met
from thresreg.report.labels import Labels
from thresreg.report.published.sources import Counterparts
from thresreg.report.results import Results
from thresreg.report.sections import Finding

Z_DECIMALS = 3
FEWEST_BEYOND = 10  # replicates beyond a quantile, for its ranks to show much


@dataclass(frozen=True)
class Verdict:
    lines: list[str]  # the verdict itself, then remarks on it
    problems: list[str]  # one for each cell that disagrees


def is_judged(comparison: pd.DataFrame) -> pd.Series:
    """A cell needs two values, unless a failed replicate settles it."""
    return comparison["z"].notna() | (comparison["failed"] > 0)


def measure_text(cell: Any, labels: Labels) -> str:
    """For a row of the comparison, such as "PE", "SD of PE" or "90% quantile of PE"."""
    prefix = {"mean": "", "sd": "SD of ", "median": "Median "}.get(cell.statistic)
    if prefix is None:
        prefix = f"{100 * (quantile_level(cell.statistic) or 0):g}% quantile of "
    return prefix + labels.measure(cell.measure)


def _cell_name(cell: Any, settings: dict[int, str], labels: Labels) -> str:
    table = f"Table {cell.table}" if cell.table[:1].isdigit() else cell.table
    names = [table, settings[cell.setting], labels.method(cell.method), measure_text(cell, labels)]
    return ", ".join(filter(None, names))


def _problem(cell: Any, settings: dict[int, str], labels: Labels) -> str:
    theirs, facts = rounded(cell.published, cell.decimals), []
    if not math.isnan(cell.z):
        facts.append(f"{cell.ours:.4g} against {theirs} published, z = {cell.z:.1f}")
    if cell.failed:
        facts.append(f"{cell.failed} failed")
    return f"{_cell_name(cell, settings, labels)}: {', '.join(facts)}"


def unjudged_cells(comparison: pd.DataFrame, labels: Labels) -> str:
    """A phrase on the published cells for which the run has too few values, if there are any."""
    lacking = comparison[~is_judged(comparison)]
    if lacking.empty:
        return ""
    first = _cell_name(next(lacking.itertuples()), labels.settings(comparison["setting"]), labels)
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
    levels = judged["statistic"].map(quantile_level).astype(float)
    fewer = judged[["replicates", "published_replicates"]].min(axis=1)
    beyond = (fewer * (0.5 - (levels - 0.5).abs())).round(6)
    if weak := ((levels != 0.5) & (beyond < FEWEST_BEYOND)).sum():
        yield (
            f"For {counted(weak, 'quantile')}, one side has under {FEWEST_BEYOND} replicates "
            "further out, so a published value that is too extreme may pass."
        )
    sds = judged[judged["statistic"] == "sd"]
    if (~sds["agrees"] & (sds["z"] < 0)).any():
        yield (
            "A published SD far above ours can come from one rare replicate that our run lacks; "
            "a run with ten times the paper's replicates would show that."
        )
    elif len(sds):
        yield "In an SD only large differences can show, above all where the measure is skewed."


def _one_sided_groups(judged: pd.DataFrame, labels: Labels, results: Results | None) -> list[str]:
    """A clause for each measure that is one-sided, or one for all the errors together."""
    groups = {f"values of “{labels.measure(m)}”": [m] for m in judged["measure"].unique()}
    errors = [measure for measure in judged["measure"].unique() if labels.is_error(measure)]
    if len(errors) > 1:
        groups = {"errors": errors} | groups
    clauses, covered = [], set[str]()
    for name, measures in groups.items():
        cells = judged[judged["measure"].isin(set(measures) - covered)]
        if found := one_sided(cells, len(groups), results.by_replicate if results else None):
            covered.update(measures)
            share = "all" if found.on_that_side == found.cells else f"{found.on_that_side} of"
            side = "above" if found.z > 0 else "below"
            clauses.append(
                f"{share} {found.cells} {name} are {side} the paper's (joint z = {found.z:.1f})"
            )
    return clauses


def judge(
    comparison: pd.DataFrame,
    source: Counterparts,
    labels: Labels,
    findings: Sequence[Finding],
    results: Results | None,
) -> Verdict:
    """`findings` come from the study's own checks. A folder without its store has no `results`."""
    settings, judged = labels.settings(comparison["setting"]), comparison[is_judged(comparison)]
    wrong, lacking = judged[~judged["agrees"]], unjudged_cells(comparison, labels)
    if judged.empty:
        return Verdict([f"{lacking}."] if lacking else [], [])
    problems = [_problem(cell, settings, labels) for cell in wrong.itertuples()]
    problems += [finding.text for finding in findings if finding.amiss]
    if problems:
        headline = "Disagrees with the paper."
    else:
        headline = "Not fully compared with the paper." if lacking else "Agrees with the paper."
    largest, limit = judged["z"].abs().max(), bound(len(comparison))
    headline += (
        f" {judged['agrees'].sum()} of {len(comparison)} published cells agree; the largest |z| is "
        f"{largest:.2f} and the bound is {limit:.2f}."
    )
    if clauses := _one_sided_groups(judged, labels, results):
        headline += (
            f" {'Also,' if problems else 'But'} {'; and '.join(clauses)}. That is more than chance "
            "explains, even with the correlation between cells."
        )
    remarks = [" ".join(_reservations(judged, source)), lacking and f"{lacking}."]
    if problems and results:
        remarks.append(limits_met(results, set((wrong if len(wrong) else judged)["setting"])))
    remarks += [finding.text for finding in findings if not finding.amiss]
    return Verdict([headline, *filter(None, remarks)], problems)


def comparison_file(comparison: pd.DataFrame) -> pd.DataFrame:
    """The columns of comparison.csv. Those of other statistics than means appear where needed."""
    is_mean, is_median = (comparison["statistic"] == name for name in ("mean", "median"))
    table = comparison.assign(
        median=comparison["ours"].where(is_median),
        published_median=comparison["published"].where(is_median),
        published_mean=comparison["published"].where(is_mean),
        published_sd=comparison["published_sd"].where(is_mean),
        z=comparison["z"].astype(float).round(Z_DECIMALS) + 0.0,
    )
    ours = ["statistic", "mean", "sd", "median", "replicates", "failed"]
    theirs = ["published_mean", "published_sd", "published_median"]
    any_statistic = [] if (is_mean | is_median).all() else ["ours", "published"]
    table = table[["setting", "table", *CELL[1:], *ours, *theirs, *any_statistic, "z", "agrees"]]
    return table if is_median.any() else table.drop(columns=["median", "published_median"])
