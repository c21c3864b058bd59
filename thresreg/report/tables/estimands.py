"""The table of bias, standard errors and coverage, for a study whose measures name coefficients."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.evidence import performance
from thresreg.evidence.performance import Performance
from thresreg.evidence.settings import value_text
from thresreg.evidence.summary import split_refits
from thresreg.render.digits import decimals_for, estimate_text
from thresreg.render.table import Cell, Table
from thresreg.report.results import Results
from thresreg.report.tables.cells import (
    note_on_intervals,
    notes_on_marks,
    over_replicates,
    with_marks,
)
from thresreg.simulation.estimands import LEVEL

ESTIMANDS = "estimands"


class PerformanceColumn(NamedTuple):
    name: str
    label: str
    part: str  # of the estimand, from whose values it is computed
    of: Callable[[Floats], Performance]
    is_percentage: bool = False


COLUMNS = [
    PerformanceColumn("bias", "Bias", "error", performance.bias),
    PerformanceColumn("empirical_se", "Empirical SE", "error", performance.empirical_se),
    PerformanceColumn("model_se", "Model SE", "se", performance.model_se),
    PerformanceColumn("coverage", "Coverage (%)", "covered", performance.percentage, True),
    PerformanceColumn("selected", "Selected (%)", "selected", performance.percentage, True),
]


def _part(results: Results, setting: int, column: PerformanceColumn) -> str:
    """Observed data has no truth, and so no errors; but its estimates still vary."""
    is_spread = column.of is performance.empirical_se
    return "estimate" if is_spread and results.labels.is_observed(setting) else column.part


def performances(results: Results) -> pd.DataFrame:
    """A row for each setting, estimand and method. Each measure has its error in NAME_mcse."""
    records = []
    for cell in results.summary[results.summary["replicates"] > 0].itertuples():
        if results.labels.estimand_part(cell.measure) != "estimate":
            continue
        name = cell.measure.removesuffix(".estimate")
        record = {"setting": cell.setting, "estimand": name, "method": cell.method}
        for column in COLUMNS:
            part = f"{name}.{_part(results, cell.setting, column)}"
            value, error = column.of(results.values(cell.setting, cell.method, part))
            record |= {column.name: value, f"{column.name}_mcse": error}
        records.append(record)
    return pd.DataFrame(records)


def _truth(results: Results, setting: int, name: str, method: str) -> str:
    """Such as "β₁ = 0.6", if the coefficient is the same in every replicate."""
    estimates, errors = (
        results.by_replicate(setting, method, f"{name}.{part}") for part in ("estimate", "error")
    )
    truths, label = (estimates - errors).dropna().to_numpy(), results.labels.measure(name)
    rounding = 1e-12 * estimates.abs().max()
    if not len(truths) or np.ptp(truths) > 2 * rounding + 1e-12 * abs(truths[0]):
        return label
    truth = truths[0] if abs(truths[0]) > rounding else 0.0
    return f"{label} = {value_text(float(f'{truth:.4g}'))}"


def _level(results: Results, setting: int, name: str) -> str:
    return f"{100 * results.config(setting)['measure'][name].get('level', LEVEL):g}%"


def _levels(results: Results, table: pd.DataFrame) -> set[str]:
    return {_level(results, *own) for own in table[["setting", "estimand"]].to_numpy()}


def _note(results: Results, table: pd.DataFrame, cells: pd.DataFrame) -> str:
    labels, shown = results.labels, table[["setting", "estimand", "method"]].to_numpy()
    levels = _levels(results, table)
    notes = [
        labels.throughout(list(table["setting"].unique())),
        "Empirical SE: the SD of the errors; model SE: the root of the mean estimated variance.",
        f"Coverage is of {levels.pop()} intervals." if len(levels) == 1 else "",
        note_on_intervals(results, cells),
    ]
    errors = (results.values(s, method, f"{name}.error") for s, name, method in shown)
    if max(map(performance.kurtosis_factor, errors)) > 1:
        notes.append(
            "Where the estimates are far from normal, the Monte Carlo error of the empirical SE "
            "allows for their kurtosis."
        )
    return " ".join(filter(None, [*notes, *notes_on_marks(results, cells, labels)]))


def _decimals(table: pd.DataFrame, column: PerformanceColumn) -> int | None:
    """The same for all the columns that have its unit, since they are read side by side."""
    names = [other.name for other in COLUMNS if other.is_percentage == column.is_percentage]
    errors = [f"{name}_mcse" for name in names]
    return decimals_for(table[names].to_numpy().ravel(), table[errors].to_numpy().ravel())


def estimand_table(results: Results, table: pd.DataFrame) -> list[Table]:
    """From `performances`. The ridge refits are left to the CSV file."""
    if table.empty:
        return []
    table, _ = split_refits(table)
    labels, digits = results.labels, results.declared.digits
    fits, _ = split_refits(results.estimates)
    cells = with_marks(fits[fits["measure"].map(labels.estimand_part) != ""], results)
    cell_of = {(cell.setting, cell.method, cell.measure): cell for cell in cells.itertuples()}
    decimals = {own: _decimals(table, own) if digits is None else digits for own in COLUMNS}

    def row(record: dict[str, Any]) -> list[Cell | str]:
        setting, name, method = record["setting"], record["estimand"], record["method"]
        failed = cell_of[setting, method, f"{name}.estimate"].failed
        label = labels.method(method)
        line: list[Cell | str] = [f"{label} ({failed} failed)" if failed else label]
        for column in COLUMNS:
            numbers = record[column.name], record[f"{column.name}_mcse"]
            marks = cell_of[setting, method, f"{name}.{column.part}"].marks
            line.append(Cell(estimate_text(*numbers, decimals[column]), mark=marks))
        return line

    has_several_levels = len(_levels(results, table)) > 1
    rows, headings, places = list[list[Cell | str]](), {}, labels.settings(table["setting"])
    for (setting, name), own in table.groupby(["setting", "estimand"], sort=False):
        truth = _truth(results, setting, name, own["method"].iloc[0])
        level = f", {_level(results, setting, name)} intervals" if has_several_levels else ""
        headings[len(rows)] = f"{truth}{level}; {places[setting]}"
        rows += map(row, own.to_dict("records"))
    title = "Bias, standard errors and coverage (Monte Carlo standard errors)"
    header, note = ["Method", *(column.label for column in COLUMNS)], _note(results, table, cells)
    return [
        Table(ESTIMANDS, f"{title} {over_replicates(cells)}", header, rows, note, settings=headings)
    ]
