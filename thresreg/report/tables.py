"""Tables of means and medians: those that a study declares, and the summary that any study gets."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from thresreg.evidence.summary import CELL, split_refits
from thresreg.phrases import counted
from thresreg.render.digits import as_published, decimals_for, estimate_text
from thresreg.render.table import Cell, Table
from thresreg.report.declaration import TableDeclaration
from thresreg.report.labels import Labels, joined
from thresreg.report.results import Results

Record = dict[str, Any]  # a row of `Results.estimates`, with its row of the comparison if any
HELD_BACK, NO_VARIANCE, UNDEFINED, DISAGREES = "†", "‡", "§", "✗"
TRUTH = "λ₁ minimises each measure in each replicate, with knowledge of the truth."
THEIRS = ["statistic", "published", "published_sd", "published_replicates", "decimals"]


def published_text(record: Record, spread: str) -> str:
    """Their value with the digits that they printed, and their spread on the scale of ours."""
    decimals, sd = int(record["decimals"]), record["published_sd"]
    value = as_published(record["published"], decimals)
    if spread == "none" or math.isnan(sd):
        return value
    if spread == "se" or record["statistic"] == "median":
        sd /= math.sqrt(record["published_replicates"])
    if sd and round(sd, decimals) == 0:  # too small to show with the value's decimals
        return f"{value} ({sd:.1g})"
    return f"{value} ({as_published(sd, decimals)})"


def _with_marks(cells: pd.DataFrame, results: Results) -> pd.DataFrame:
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


@dataclass(frozen=True)
class _Layout:
    declared: TableDeclaration
    labels: Labels
    digits: int | None

    def _cell(self, record: Record, decimals: int | None) -> tuple[Cell, Cell]:
        """Ours, and theirs if it has a line of its own."""
        spread = {"se": record["se"], "sd": record["sd"], "none": math.nan}[self.declared.spread]
        if record["statistic"] == "median" and self.declared.spread == "sd":
            spread = record["se"]
        text = estimate_text(record["value"], spread, decimals)
        if record["failed"]:
            text += f", {record['failed']} failed"
        ours = Cell(text, mark=record["marks"])
        if pd.isna(record["z"]):
            return ours, Cell("–")
        theirs, z = published_text(record, self.declared.spread), f"z\xa0=\xa0{record['z']:z.1f}"
        ours = replace(ours, flagged=not record["agrees"])
        if not self.declared.published:
            return replace(ours, aside=f"{theirs}, {z}"), Cell("–")
        mark = DISAGREES if ours.flagged else ""
        return ours, Cell(theirs, aside=z, flagged=ours.flagged, mark=mark)

    def _cells(self, records: list[Record]) -> dict[tuple[str, str], tuple[Cell, Cell]]:
        """Ours and theirs in one setting, by method and measure."""
        cells = {}
        for measure in dict.fromkeys(record["measure"] for record in records):
            own = [record for record in records if record["measure"] == measure]
            natural = decimals_for([record["se"] for record in own])
            for record, decimals in zip(own, natural, strict=True):
                digits = decimals if self.digits is None else self.digits
                cells[record["method"], measure] = self._cell(record, digits)
        return cells

    def table(self, name: str, title: str, cells: pd.DataFrame) -> Table:
        by_method = self.declared.rows == "methods"
        row_key, column_key = ("method", "measure") if by_method else ("measure", "method")
        label = {"method": self.labels.method, "measure": self.labels.measure}
        columns = _in_order(cells, column_key, self.declared)
        headings, settings = self.labels.settings(cells["setting"]), {}
        blocks: dict[int, list[Record]] = {}
        for record in cells.to_dict("records"):
            blocks.setdefault(record["setting"], []).append(record)
        rows: list[list[Cell | str]] = []
        for setting, records in blocks.items():
            settings[len(rows)] = headings[setting]
            own, present = self._cells(records), {record[row_key] for record in records}
            for row in filter(present.__contains__, _in_order(cells, row_key, self.declared)):
                keys = [(row, column) if by_method else (column, row) for column in columns]
                pairs = [own.get(key, (Cell("–"), Cell("–"))) for key in keys]
                rows.append([label[row_key](row), *(ours for ours, _ in pairs)])
                if any(theirs.text != "–" for _, theirs in pairs):
                    rows.append(["(published)", *(theirs for _, theirs in pairs)])
        header = [row_key.capitalize(), *map(label[column_key], columns)]
        return Table(name, title, header, rows, settings=settings)


def _in_order(cells: pd.DataFrame, key: str, declared: TableDeclaration) -> list[str]:
    present = list(cells[key].unique())
    wanted = declared.methods if key == "method" else declared.measures
    return (
        present if wanted is None else [name for name in dict.fromkeys(wanted) if name in present]
    )


def _subject(cells: pd.DataFrame, spread: str) -> str:
    """Such as "means (SDs) over 100 replicates"."""
    statistics = set(cells["statistic"])
    what = " and ".join(f"{name}s" for name in sorted(statistics))
    if statistics == {"median"}:
        brackets = " (bootstrap standard errors)"
    else:
        brackets = " (SDs)" if spread == "sd" else " (Monte Carlo standard errors)"
    fits = cells["replicates"] + cells["failed"] + cells["undefined"]
    totals = fits.groupby(cells["setting"]).max()
    least = "" if totals.min() == totals.max() else f"{totals.min():,} to "
    return f"{what}{'' if spread == 'none' else brackets} over {least}" + counted(
        totals.max(), "replicate"
    )


def _notes_on_marks(results: Results, cells: pd.DataFrame, labels: Labels) -> Iterator[str]:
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


def _notes(results: Results, cells: pd.DataFrame, layout: _Layout, table: Table) -> str:
    declared, labels, settings = layout.declared, layout.labels, list(cells["setting"].unique())
    notes = [declared.note, labels.throughout(settings), labels.explanations(cells["measure"])]
    medians = cells.loc[cells["statistic"] == "median", "measure"].unique()
    if 0 < len(medians) < cells["measure"].nunique():
        names = joined([labels.measure(measure) for measure in medians])
        error = "" if declared.spread == "none" else ", with its bootstrap standard error"
        notes.append(f"For {names} the median is shown{error}.")
    if declared.refits and any(results.config(s)["ridge"]["tuning"] == "truth" for s in settings):
        notes.append(TRUTH)
    notes += _notes_on_marks(results, cells, labels)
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
    cells = _with_marks(cells, results)
    layout = _Layout(
        declared,
        results.labels.overridden(declared.labels),
        results.declared.digits if declared.digits is None else declared.digits,
    )
    subject = _subject(cells, declared.spread)
    title = f"{declared.title}: {subject}" if declared.title else subject[0].upper() + subject[1:]
    table = layout.table(name, title, cells)
    return [replace(table, note=_notes(results, cells, layout, table))]


def summary_tables(results: Results) -> list[Table]:
    refits = TableDeclaration(title="After the ridge refit", refits=True)
    return [
        *declared_table(results, "summary", TableDeclaration()),
        *declared_table(results, "summary_ridge", refits),
    ]
