"""The tables on Monte Carlo error: paired differences, and the replicates still needed."""

from collections.abc import Sequence

import pandas as pd

from thresreg.evidence.summary import split_refits
from thresreg.render.digits import decimals_for, rounded
from thresreg.render.page import Block
from thresreg.render.table import Cell, Table
from thresreg.report.results import Results
from thresreg.simulation.setting import REFIT


def contrasts(results: Results) -> pd.DataFrame:
    """The first measure of each method, against the setting's first method."""
    paired = results.differences
    first = results.rows.groupby("setting")["method"].first()[paired["setting"]].to_numpy()
    own = paired[(paired["measure"] == results.run.measures[0]) & (paired["versus"] == first)]
    return own[own["method"] != own["versus"] + REFIT]


def _one_row_per_setting(
    name: str, title: str, note: str, results: Results, cells: Sequence[tuple[int, str, Cell]]
) -> list[Table]:
    header = list(dict.fromkeys(column for _, column, _ in cells))
    found: dict[int, dict[str, Cell]] = {}
    for setting, column, cell in cells:
        found.setdefault(setting, {})[column] = cell
    labels = results.labels.settings(found)
    note = f"{note} {results.labels.explanations(results.run.measures[:1])}".strip()
    rows: list[list[Cell | str]] = [
        [labels[setting], *(own.get(column, "–") for column in header)]
        for setting, own in found.items()
    ]
    return [Table(name, title, ["Setting", *header], rows, note)] if rows else []


def _difference_table(results: Results) -> list[Table]:
    labels, paired, cells = results.labels, contrasts(results), []
    decimals = decimals_for(paired["difference"], paired["mcse"])
    for row in paired.itertuples():
        value, lower, upper = (rounded(x, decimals) for x in (row.difference, row.lower, row.upper))
        cell = Cell(f"{value} [{lower}, {upper}]", bold=row.lower > 0 or row.upper < 0)
        cells.append(
            (row.setting, f"{labels.method(row.method)} − {labels.method(row.versus)}", cell)
        )
    title = f"Paired differences in {labels.mean(results.run.measures[0])}, with 95% intervals"
    note = "Bold where the interval excludes 0. The intervals are not adjusted for their number."
    return _one_row_per_setting("differences", title, note, results, cells)


def _needed_table(results: Results) -> list[Table]:
    labels, measure = results.labels, results.run.measures[0]
    needed = results.replicates_needed
    own, _ = split_refits(needed[needed["measure"] == measure])
    cells = [
        (row.setting, labels.method(row.method), Cell(f"{row.needed:,.0f}"))
        for row in own.dropna(subset="needed").itertuples()
    ]
    title = (
        f"Replicates needed for a standard error of {100 * results.run.manifest['precision']:g}% "
        f"of the {labels.mean(measure)}"
    )
    return _one_row_per_setting("precision", title, "", results, cells)


def precision_section(results: Results) -> list[Block]:
    tables = [*_difference_table(results), *_needed_table(results)]
    remark = (
        "differences.csv has every pair and measure, and precision.csv the replicates needed for "
        "every measure. The config key precision sets the standard error that is aimed at."
    )
    return [*tables, remark] if tables else []
