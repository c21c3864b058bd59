"""The tables of a study: the paper's, and those that every study gets."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, repeat

import pandas as pd

from thresreg.evidence.summary import split_refits
from thresreg.papers.zheng_fan_lv.paper import REPLICATES, published
from thresreg.render.names import REFIT, measure_label, method_label, setting_labels
from thresreg.render.selection import selection_table
from thresreg.render.table import Cell, Table, number, with_spread
from thresreg.study.results import Run

LOSSES = ["pe", "l2", "l1", "linf"]
TRUTH = "λ₁ minimises each measure in each replicate, with knowledge of the truth."


def by_setting(
    name: str, title: str, cells: pd.DataFrame, labels: dict[int, list[str]], spread: str
) -> Table:
    """The paper's layout: a block for each setting, a row for each measure, a column per method."""
    methods = list(cells["method"].unique())
    blocks: dict[int, dict[str, dict[str, Cell]]] = {}
    for row in cells.to_dict("records"):
        text = with_spread(row["mean"], row[spread])
        text += f", {row['failed']} failed" if row["failed"] else ""
        cell = Cell(text)
        if pd.notna(row.get("z")):
            theirs = row["published_sd"] / (1 if spread == "sd" else REPLICATES**0.5)
            aside = f"{with_spread(row['published_mean'], theirs)}, z = {row['z']:.1f}"
            cell = Cell(text, aside=aside, flagged=not row["agrees"])
        blocks.setdefault(row["setting"], {}).setdefault(row["measure"], {})[row["method"]] = cell
    rows: list[list[Cell | str]] = []
    rules = []
    for setting, block in blocks.items():
        rules.append(len(rows))
        phrases = labels[setting]
        phrases = phrases if len(phrases) <= len(block) else [" ".join(phrases)]
        for phrase, (measure, own) in zip(chain(phrases, repeat("")), block.items(), strict=False):
            rows.append([phrase, measure_label(measure), *(own.get(m, "–") for m in methods)])
    header = ["Setting", "Measure", *map(method_label, methods)]
    return Table(name, title, header, rows, labels=2, rules=rules)


def summary_tables(run: Run, cells: pd.DataFrame) -> list[Table]:
    fits, refits = split_refits(cells)
    labels = setting_labels(run.settings)
    tables = [by_setting("summary", "Means (Monte Carlo standard errors)", fits, labels, "mcse")]
    if len(refits):
        table = by_setting("summary_ridge", "After the ridge refit", refits, labels, "mcse")
        tunings = {run.config(setting)["ridge"]["tuning"] for setting in refits["setting"]}
        tables.append(
            replace(table, note=f"With ridge.tuning=truth, {TRUTH}" * ("truth" in tunings))
        )
    return tables


def simulation_tables(run: Run, cells: pd.DataFrame) -> list[Table]:
    """Tables 1 to 4 and the unprinted one, from whichever of their settings the run has."""
    settings = run.settings.reindex(columns=[*{*run.settings, "signal.weak"}])
    weak, tables = settings["signal.weak"] > 0, []
    parts = [
        ("table1", "table2", "Gaussian errors", weak & (settings["errors"] == "gaussian")),
        ("table3", "table4", "t errors", weak & (settings["errors"] == "t")),
        ("table_no_weak", "table_no_weak_ridge", "No weak signals", settings["signal.weak"] == 0),
    ]
    for fit_name, refit_name, subject, chosen in parts:
        if not chosen.any():
            continue
        labels = setting_labels(run.settings[chosen])
        fits, refits = split_refits(cells[cells["setting"].isin(settings.index[chosen])])
        for name, own in {
            fit_name: fits,
            refit_name: refits[refits["measure"].isin(LOSSES)],
        }.items():
            if own.empty:
                continue
            title = f"Table {name[-1]}. " * name[-1].isdigit() + subject
            title += ", after the ridge refit" * (name == refit_name)
            title += f": means (SDs) over {own['replicates'].max():,} replicates"
            if subject == "t errors":
                own = own.replace({"measure": {"sigma_hat": "Error SD"}})
            by_truth = run.config(own["setting"].iloc[0])["ridge"]["tuning"] == "truth"
            note = TRUTH * (name == refit_name and by_truth)
            tables.append(replace(by_setting(name, title, own, labels, "sd"), note=note))
    return tables


def diabetes_tables(cells: pd.DataFrame, selection: pd.DataFrame) -> list[Table]:
    if selection.empty:
        return []
    first = selection["setting"].iloc[0]
    selection = selection[selection["setting"] == first]
    theirs = published("diabetes_prediction").set_index("method")
    sizes = selection.groupby("method")["median_size"].first()
    rows: list[list[Cell | str]] = []
    for row in cells[(cells["setting"] == first) & (cells["measure"] == "pe")].to_dict("records"):
        method, compared = row["method"], pd.notna(row["z"])
        size = sizes.get(method, sizes.get(method.removesuffix(REFIT), float("nan")))
        error = Cell(with_spread(row["mean"], row["sd"]), flagged=compared and not row["agrees"])
        rows.append([method_label(method), error, f"{size:g}", "–", "–", "–"])
        if compared:
            rows[-1][3:] = [
                with_spread(row["published_mean"], row["published_sd"]),
                f"{theirs.loc[method.removesuffix(REFIT), 'median_size']:g}",
                f"{row['z']:.1f}",
            ]
    header = ["Method", "PE", "Median size", "PE, published", "Median size, published", "z"]
    note = "The paper gives these in prose. The same rows tune and score, which is optimistic."
    return [
        selection_table("table5", "Table 5. Diabetes: selection frequencies", selection),
        Table(
            "table6",
            "Table 6. Diabetes: mean prediction error (SD) and model size",
            header,
            rows,
            note,
        ),
    ]


def _one_row_per_setting(
    name: str, title: str, note: str, run: Run, cells: Sequence[tuple[int, str, Cell]]
) -> Table:
    labels, header = setting_labels(run.settings), list(dict.fromkeys(c[1] for c in cells))
    found: dict[int, dict[str, Cell]] = {}
    for setting, column, cell in cells:
        found.setdefault(setting, {})[column] = cell
    rows: list[list[Cell | str]] = [
        [" ".join(labels[setting]), *(own.get(column, "–") for column in header)]
        for setting, own in found.items()
    ]
    return Table(name, title, ["Setting", *header], rows, note)


def difference_table(run: Run, contrasts: pd.DataFrame) -> Table:
    cells = [
        (
            c.setting,
            f"{method_label(c.method)} − {method_label(c.versus)}",
            Cell(
                f"{number(c.difference)} [{number(c.lower)}, {number(c.upper)}]",
                bold=c.lower > 0 or c.upper < 0,
            ),
        )
        for c in contrasts.itertuples()
    ]
    title = f"Paired differences in {measure_label(run.measures[0])}, with 95% intervals"
    note = "Bold where the interval excludes 0. differences.csv has every pair and measure."
    return _one_row_per_setting("differences", title, note, run, cells)


def precision_table(run: Run, needed: pd.DataFrame) -> Table:
    own = split_refits(needed[needed["measure"] == run.measures[0]])[0].dropna(subset="needed")
    cells = [
        (c.setting, method_label(c.method), Cell(f"{c.needed:,.0f}")) for c in own.itertuples()
    ]
    title = (
        f"Replicates needed for a standard error of {100 * run.manifest['precision']:g}% "
        f"of the mean {measure_label(run.measures[0])}"
    )
    note = "precision= sets the share. precision.csv has every measure."
    return _one_row_per_setting("precision", title, note, run, cells)


def trouble_tables(run: Run) -> list[Table]:
    """Failures and warnings, with the first replicate of each kind."""
    labels, tables = setting_labels(run.settings), []
    for column, name in {"error": "failures", "warning": "warnings"}.items():
        rows = split_refits(run.rows)[0].dropna(subset=column)
        rows = rows.assign(kind=[message.partition(":")[0] for message in rows[column]])
        lines, note = [], ""
        for (setting, method, _), own in rows.groupby(["setting", "method", "kind"], sort=False):
            first = own.iloc[0]
            where = f"{setting}: {' '.join(labels[setting])}"
            lines.append(
                [where, method, first[column][:300], str(len(own)), str(first["replicate"])]
            )
            note = note or (
                f"Replay one with: thresreg replay DIR --setting {setting} "
                f"--method {shlex.quote(method)} --replicate {first['replicate']}"
            )
        if lines:
            header = ["Setting", "Method", "First message", "Replicates", "First replicate"]
            tables.append(Table(name, name.capitalize(), header, lines, note, labels=3))
    return tables
