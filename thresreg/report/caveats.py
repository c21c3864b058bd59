"""What a reader must know before trusting the tables: failures, warnings and limits on tuning."""

import shlex
from collections.abc import Collection, Iterator

import pandas as pd

from thresreg.evidence.limits import met
from thresreg.evidence.summary import split_refits
from thresreg.phrases import counted, joined
from thresreg.render.table import Table
from thresreg.report.results import Results
from thresreg.study.storage.results import Run

ADVICE = {
    "grid.size_cap": "Raise grid.size_cap, or set grid.size_cap=null",
    "grid.min_ratio": "Lower grid.min_ratio",
    "ridge.max": "Raise ridge.max",
}


def shortfalls(run: Run) -> list[str]:
    """Sentences on results that failed or are missing."""
    fits, lines = len(run.rows), []
    if failed := int(run.rows["error"].count()):
        lines.append(f"{failed:,} of {fits:,} results failed and are not in the means.")
    if missing := run.expected_rows - fits:
        advice = "Run the study again to add them."
        if run.manifest.get("shards"):
            advice = "Finish every shard, and join their folders with thresreg merge."
        lines.append(f"Unfinished: {missing:,} results are missing. {advice}")
    return lines


def completeness(run: Run) -> str:
    return f"All {len(run.rows):,} results in {counted(len(run.settings), 'setting')} are complete."


def trouble_tables(results: Results) -> list[Table]:
    """Failures and warnings, with the first replicate of each kind."""
    labels, tables = results.labels.settings(results.settings.index), []
    fits, _ = split_refits(results.rows)
    for column, name in {"error": "failures", "warning": "warnings"}.items():
        rows = fits.dropna(subset=column)
        rows = rows.assign(kind=[message.partition(":")[0] for message in rows[column]])
        lines, note = [], ""
        for (setting, method, _), own in rows.groupby(["setting", "method", "kind"], sort=False):
            first = own.iloc[0]
            where = f"{setting}: {labels[setting]}"
            name_shown = results.labels.method(method)
            lines.append(
                [where, name_shown, first[column][:300], str(len(own)), str(first["replicate"])]
            )
            note = note or (
                f"Replay one with: thresreg replay DIR --setting {setting} "
                f"--method {shlex.quote(method)} --replicate {first['replicate']}"
            )
        if lines:
            header = ["Setting", "Method", "First message", "Replicates", "First replicate"]
            tables.append(Table(name, name.capitalize(), header, lines, note, labels=3))
    return tables


def undefined_lines(results: Results) -> list[str]:
    """A sentence for each ratio that has no value in some replicates."""
    cells, labels, lines = results.estimates, results.labels, []
    for measure, own in cells[cells["undefined"] > 0].groupby("measure", sort=False):
        if baseline := labels.measures.get(measure, {}).get("baseline"):
            worst = own.loc[own["undefined"].idxmax()]
            total = worst["replicates"] + worst["failed"] + worst["undefined"]
            lines.append(
                f"{labels.measure(measure)} rests on as few as {worst['replicates']:,} of "
                f"{total:,} replicates, marked §: a ratio has no value where its baseline, "
                f"{labels.method(baseline)}, failed or is 0."
            )
    return lines


def limits_met(results: Results, settings: Collection[int]) -> str:
    """A sentence on every limit on tuning that changed some fit in these settings."""
    limits = met(results.run)
    limits = limits[limits["setting"].isin(settings)]
    clauses = [
        f"{key} by {joined([results.labels.method(name) for name in own['method'].unique()])}"
        for key, own in limits.groupby("key", sort=False)
    ]
    if not clauses:
        return ""
    return f"Limits on tuning were met, and the paper's may have differed: {'; '.join(clauses)}."


def _advice(key: str) -> str:
    return ADVICE.get(key, f"Extend the list {key}" if ".tune." in key else f"Raise {key}")


def _effects(limits: pd.DataFrame, results: Results) -> Iterator[str]:
    """Clauses on the largest fall in risk, and on the largest relative change in a measure."""
    risks, measures = (limits[(limits["measure"] == "") == is_risk] for is_risk in (True, False))
    if len(risks):
        about = "up to" if len(risks) > 1 else "about"
        yield f"the excess risk was {about} {risks['gain'].max():.0%} lower"
    if len(measures):
        row = measures.loc[measures["gain"].abs().fillna(0).idxmax()]
        method, mean = results.labels.method(row.method), results.labels.mean(row.measure)
        yield (
            f"{method}'s {mean} over {counted(row.tried, 'replicate')} went from "
            f"{row.before:.3g} to {row.after:.3g}"
        )


def limit_lines(results: Results) -> list[str]:
    """A sentence for each config key that held a method back."""
    lines, total = [], len(results.settings)
    for key, own in results.limits.groupby("key", sort=False):
        methods = joined([results.labels.method(method) for method in own["method"].unique()])
        where = f" in {own['setting'].nunique()} of {total} settings" if total > 1 else ""
        lines.append(
            f"{key} held back {methods}{where}, marked †: with more room, "
            f"{', and '.join(_effects(own, results))}. {_advice(key)}, to see the results "
            "without it."
        )
    return lines


def limit_table(results: Results) -> list[Table]:
    labels = results.labels
    settings = labels.settings(results.settings.index)
    rows = [
        [
            settings[row.setting],
            labels.method(row.method),
            row.key,
            labels.measure(row.measure) or "Relative excess risk",
            *(f"{value:.3g}" for value in (row.before, row.after)),
            f"{row.changed:,} of {row.tried:,}",
        ]
        for row in results.limits.itertuples()
    ]
    header = ["Setting", "Method", "Limit", "Measure", "With the limit", "With more room"]
    note = (
        "In each replicate where its tuning met a limit, a method was tuned once more with a wider "
        "one. On observed data, the risk is the prediction error. The other tables keep the limit."
    )
    title, header = "Means that a limit on tuning changed", [*header, "Replicates changed"]
    return [Table("limits", title, header, rows, note, labels=4)] if rows else []
