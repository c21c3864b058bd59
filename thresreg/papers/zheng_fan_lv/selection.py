"""Tables 5 and 6: which diabetes predictors are selected, and how well the models predict."""

from importlib.resources import files

import numpy as np
import pandas as pd

from thresreg.evidence.selection import frequencies
from thresreg.evidence.summary import split_refits
from thresreg.render.digits import estimate_text
from thresreg.render.names import method_label
from thresreg.render.selection import selection_table
from thresreg.render.table import Cell, Table
from thresreg.report.results import Results
from thresreg.report.sections import DataFile, Finding, TableReader
from thresreg.simulation.setting import REFIT

LEADING, REQUIRED = 8, 7  # of the paper's 8 most selected predictors, 7 must be among our 8
CHECKED = ("hard", "sica")


def _published(name: str) -> pd.DataFrame:
    with (files("thresreg.papers.zheng_fan_lv") / "published" / f"{name}.csv").open() as file:
        return pd.read_csv(file)


def _frequencies(results: Results) -> pd.DataFrame:
    """For each diabetes setting, with the published values beside ours."""
    tables = []
    for setting, entry in enumerate(results.run.manifest["settings"], start=1):
        if entry["config"]["names"]["design"] != "diabetes":
            continue
        rows = results.rows[(results.rows["setting"] == setting) & results.rows["error"].isna()]
        rows = rows.dropna(subset="size") if "size" in rows else rows  # only linear fits have one
        for method, own in split_refits(rows)[0].groupby("method", sort=False):
            coefs = np.zeros((len(own), len(entry["predictors"])))
            for i, row in enumerate(own.itertuples()):
                coefs[i, row.support] = row.coefficients
            tables.append(frequencies(method, entry["predictors"], coefs).assign(setting=setting))
    if not tables:
        return pd.DataFrame()
    names = {"selection_probability": "published_frequency", "t_statistic": "published_t"}
    theirs = _published("diabetes_selection").rename(columns=names)
    return pd.concat(tables).merge(theirs, how="left")


def _table6(results: Results, selection: pd.DataFrame) -> Table:
    setting = selection["setting"].iloc[0]
    sizes = selection.groupby("method")["median_size"].first()
    their_sizes = _published("diabetes_sizes").set_index("method")["median_size"]
    cells, compared = (
        table[(table["setting"] == setting) & (table["measure"] == "pe")].set_index("method")
        for table in (results.summary, results.comparison.dropna(subset="z"))
    )
    rows: list[list[Cell | str]] = []
    for method, ours in cells.iterrows():
        fitted = method if method in sizes else method.removesuffix(REFIT)
        theirs, disagrees = ["–"] * 3, False
        if method in compared.index:
            row = compared.loc[[method]].iloc[0]
            error = estimate_text(row["published"], row["published_sd"], 1)
            theirs = [error, f"{their_sizes.get(fitted, np.nan):g}", f"{row['z']:z.1f}"]
            disagrees = not row["agrees"]
        our_error = Cell(estimate_text(ours["mean"], ours["sd"], 1), flagged=disagrees)
        size = f"{sizes[fitted]:g}" if fitted in sizes else "–"
        rows.append([results.labels.method(method), our_error, size, *theirs])
    header = ["Method", "PE", "Median size", "PE, published", "Median size, published", "z"]
    title = "Table 6. Diabetes: mean prediction error (SD) and model size"
    note = "The paper gives these in prose. The same rows tune and score, which is optimistic."
    return Table("table6", f"{title} over {_splits(results, setting)}", header, rows, note)


def _splits(results: Results, setting: int) -> str:
    return f"{results.config(setting)['replicates']:,} splits"


def tables(results: Results) -> list[Table | DataFile]:
    selection = _frequencies(results)
    if selection.empty:
        return []
    setting = selection["setting"].iloc[0]
    first = selection[selection["setting"] == setting]
    title = f"Table 5. Diabetes: selection frequencies over {_splits(results, setting)}"
    table5 = selection_table("table5", title, first, results.labels.method)
    return [table5, _table6(results, first), DataFile("selection", selection)]


def leading_predictors(read: TableReader) -> list[Finding]:
    """Table 5's check."""
    selection, findings = read("selection"), []
    if selection.empty:
        return []
    leading = selection[selection["method"].isin(CHECKED) & (selection["rank"] <= LEADING)]
    for (_, method), own in leading.groupby(["setting", "method"]):
        found = own.loc[own["frequency"] > 0, "published_frequency"].count()
        ours = f"{method_label(method)}'s eight most often selected predictors"
        if found == LEADING:
            findings.append(Finding(f"{ours} on diabetes are the paper's eight."))
        elif found >= REQUIRED:
            findings.append(Finding(f"{ours} on diabetes include {found} of the paper's eight."))
        else:
            text = f"Table 5: only {found} of the paper's eight are among {ours}"
            findings.append(Finding(f"{text}, and {REQUIRED} must be.", amiss=True))
    return findings
