"""Tables of means and medians: those that a study declares, and the summary that any study gets."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from thresreg.evidence.summary import CELL, split_refits
from thresreg.phrases import counted, joined
from thresreg.render.digits import decimals_for, estimate_text, rounded
from thresreg.render.table import Cell, Table
from thresreg.report.declaration import TableDeclaration
from thresreg.report.labels import Labels
from thresreg.report.results import Results
from thresreg.report.tables.best import among_the_best, note_on_bold
from thresreg.report.tables.layout import CellPair, arranged, row_kind
from thresreg.simulation.replicate import NORMS
from thresreg.study.config.plugins import is_builtin

Record = dict[str, Any]  # a row of `Results.estimates`, with its row of the comparison if any
HELD_BACK, NO_VARIANCE, UNDEFINED, DISAGREES = "†", "‡", "§", "✗"
TRUTH = "λ₁ minimises each measure in each replicate, with knowledge of the truth."
TRUTH_FOR_LOSSES = (
    "In each replicate, with knowledge of the truth, λ₁ minimises each of the prediction error and "
    "the norms of the error. Other measures are at the λ₁ of the prediction error."
)
USUAL_ERRORS = (
    "A built-in method has the usual standard errors of the unpenalised fit on the columns that it "
    "selects, which ignore the selection, and an interval around its own estimate."
)
THEIRS = ["statistic", "published", "published_sd", "published_replicates", "decimals"]


def published_text(record: Record, spread: str) -> str:
    """Their value with the digits that they printed, and their spread on the scale of ours."""
    decimals, sd = int(record["decimals"]), record["published_sd"]
    value = rounded(record["published"], decimals)
    if spread == "none" or math.isnan(sd):
        return value
    if spread == "se" or record["statistic"] == "median":
        sd /= math.sqrt(record["published_replicates"])
    if sd and round(sd, decimals) == 0:  # too small to show with the value's decimals
        return f"{value} ({sd:.1g})"
    return f"{value} ({rounded(sd, decimals)})"


def with_marks(cells: pd.DataFrame, results: Results) -> pd.DataFrame:
    """The column `marks` has the signs that the table's note explains."""

    def marks(cell: Any) -> str:
        needs_variance = results.labels.needs_variance(cell.measure, cell.statistic)
        applies = {
            HELD_BACK: results.is_limited(cell.setting, cell.method, cell.measure),
            NO_VARIANCE: needs_variance and cell.setting in results.without_variance,
            UNDEFINED: cell.undefined > 0,
        }
        return "".join(sign for sign in applies if applies[sign])

    return cells.assign(marks=[marks(cell) for cell in cells.itertuples()])


def _entry(record: Record, decimals: int | None, declared: TableDeclaration) -> CellPair:
    spread = {"se": record["se"], "sd": record["sd"], "none": math.nan}[declared.spread]
    if record["statistic"] == "median" and declared.spread == "sd":
        spread = record["se"]
    text = estimate_text(record["value"], spread, decimals)
    if record["failed"]:
        text += f", {record['failed']} failed"
    ours = Cell(text, bold=record["bold"], mark=record["marks"])
    if pd.isna(record["z"]):
        return CellPair(ours)
    theirs, z = published_text(record, declared.spread), f"z\xa0=\xa0{record['z']:z.1f}"
    ours = replace(ours, flagged=not record["agrees"])
    if not declared.published:
        return CellPair(replace(ours, aside=f"{theirs}, {z}"))
    mark = DISAGREES if ours.flagged else ""
    return CellPair(ours, Cell(theirs, aside=z, flagged=ours.flagged, mark=mark))


def _entries(cells: pd.DataFrame, declared: TableDeclaration, digits: int | None) -> list[CellPair]:
    """A measure has the same decimals throughout the table."""
    decimals = {
        measure: decimals_for(own["value"], own["se"]) if digits is None else digits
        for measure, own in cells.groupby("measure")
    }
    return [_entry(own, decimals[own["measure"]], declared) for own in cells.to_dict("records")]


def _subject(cells: pd.DataFrame, spread: str) -> str:
    """Such as "means (SDs) over 100 replicates"."""
    statistics = set(cells["statistic"])
    what = " and ".join(f"{name}s" for name in sorted(statistics))
    if statistics == {"median"}:
        brackets = " (bootstrap standard errors)"
    else:
        brackets = " (SDs)" if spread == "sd" else " (Monte Carlo standard errors)"
    return f"{what}{'' if spread == 'none' else brackets} {over_replicates(cells)}"


def over_replicates(cells: pd.DataFrame) -> str:
    fits = cells["replicates"] + cells["failed"] + cells["undefined"]
    totals = fits.groupby(cells["setting"]).max()
    least = "" if totals.min() == totals.max() else f"{totals.min():,} to "
    return f"over {least}{counted(totals.max(), 'replicate')}"


def _title(cells: pd.DataFrame, declared: TableDeclaration, labels: Labels) -> str:
    """It names the measure or method, where neither the rows nor the columns nor the blocks do."""
    heads = [declared.title]
    if declared.columns:
        key = "measure" if row_kind(declared) == "method" else "method"
        label = labels.measure if key == "measure" else labels.method
        heads += [label(cells[key].iloc[0])] if cells[key].nunique() == 1 else []
    head, subject = ". ".join(dict.fromkeys(filter(None, heads))), _subject(cells, declared.spread)
    return f"{head}: {subject}" if head else subject[0].upper() + subject[1:]


def notes_on_marks(results: Results, cells: pd.DataFrame, labels: Labels) -> Iterator[str]:
    marked = {sign: cells[cells["marks"].str.contains(sign)] for sign in (HELD_BACK, UNDEFINED)}
    limits = results.limits.merge(marked[HELD_BACK][["setting", "method"]].drop_duplicates())
    if len(limits):
        names = joined([labels.parameter(key) for key in limits["key"].unique()])
        yield f"{HELD_BACK} Affected by a limit on tuning ({names})."
    if cells["marks"].str.contains(NO_VARIANCE).any():
        yield (
            f"{NO_VARIANCE} The errors have no finite variance, so prediction error is infinite, "
            "and the mean of any other loss and its standard error may not exist."
        )
    if len(fewer := marked[UNDEFINED]):
        least, most = fewer["replicates"].min(), fewer["replicates"].max()
        counts = counted(most, "replicate")
        counts = counts if least == most else f"{least:,} to {counts}"
        yield f"{UNDEFINED} Over only {counts}; in the others the measure is undefined."


def note_on_intervals(results: Results, cells: pd.DataFrame) -> str:
    having = cells[
        cells["measure"].map(results.labels.is_from_an_interval) & cells["value"].notna()
    ]
    fitted = having[["setting", "method"]].drop_duplicates().itertuples(index=False)
    definitions = (results.config(setting)["method"].get(name, {}) for setting, name in fitted)
    built_in = {is_builtin(definition) for definition in definitions}
    notes = [USUAL_ERRORS] if True in built_in else []
    if False in built_in:
        notes.append("An interval that a method returns itself has the level that it chose.")
    return " ".join(
        [*notes, "A column that is left out has the estimate 0 and the interval [0, 0]."]
    )


def _notes(
    results: Results, cells: pd.DataFrame, declared: TableDeclaration, labels: Labels, table: Table
) -> str:
    settings = list(cells["setting"].unique())
    notes = [declared.note, labels.throughout(settings), labels.explanations(cells["measure"])]
    notes.append(note_on_bold(results, cells, declared.unranked, labels))
    medians = cells.loc[cells["statistic"] == "median", "measure"].unique()
    if 0 < len(medians) < cells["measure"].nunique():
        names = joined([labels.measure(measure) for measure in medians])
        error = "" if declared.spread == "none" else ", with its bootstrap standard error"
        notes.append(f"For {names} the median is shown{error}.")
    if any(map(labels.is_from_an_interval, cells["measure"].unique())):
        notes.append(note_on_intervals(results, cells))
    if declared.refits and any(results.config(s)["ridge"]["tuning"] == "truth" for s in settings):
        are_losses = set(cells["measure"]) <= {"pe", *NORMS, "ridge"}
        notes.append(TRUTH if are_losses else TRUTH_FOR_LOSSES)
    notes += notes_on_marks(results, cells, labels)
    if any(cell.mark == DISAGREES for row in table.cells for cell in row):
        notes.append(f"{DISAGREES} Differs from our estimate by more than Monte Carlo error.")
    return " ".join(filter(None, notes))


def declared_table(results: Results, name: str, declared: TableDeclaration) -> list[Table]:
    """Nothing, if the run has none of its cells."""
    cells = results.estimates
    if declared.methods is None:
        fits, refits = split_refits(cells)
        cells = refits if declared.refits else fits
    cells = results.selected(cells, declared)
    if cells.empty:
        return []
    theirs = results.comparison[[*CELL, *THEIRS, "z", "agrees"]]
    cells = cells.merge(theirs.astype({"method": cells["method"].dtype}), how="left")
    cells = with_marks(cells, results)
    cells["bold"] = among_the_best(results, cells, declared.unranked) if declared.bold else False
    labels = results.labels.overridden(declared.labels)
    if declared.columns not in labels.keys:
        declared = declared.model_copy(update={"columns": None})  # the report says so
    digits = results.declared.digits if declared.digits is None else declared.digits
    table = arranged(cells, _entries(cells, declared, digits), declared, labels)
    title = _title(cells, declared, labels)
    note = _notes(results, cells, declared, labels, table)
    return [replace(table, name=name, title=title, note=note)]


def summary_tables(results: Results) -> list[Table]:
    refits = TableDeclaration(title="After the ridge refit", refits=True)
    return [
        *declared_table(results, "summary", TableDeclaration()),
        *declared_table(results, "summary_ridge", refits),
    ]
