"""The report of a run folder."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from thresreg.evidence.summary import CELL, differences, replicates_needed, summarise
from thresreg.render.names import REFIT
from thresreg.render.page import Block, Listing, Page, Section, frame_csv, page_files, publish
from thresreg.render.table import Table
from thresreg.report import experiments, layouts, sweeps, verdicts
from thresreg.report.comparison import compare, counterparts, judge
from thresreg.report.curves import risk_figures
from thresreg.report.selection import run_frequencies
from thresreg.study.compose import to_yaml
from thresreg.study.results import Run, open_run

PROBLEMS_SHOWN = 10


@dataclass(frozen=True)
class Report:
    summary: pd.DataFrame
    verdict: list[str]
    headline: list[Table]  # what a terminal shows


def _state(run: Run) -> tuple[list[str], bool]:
    """Sentences on what the store holds, and whether anything is amiss."""
    fits = len(run.rows)
    failed, missing = int(run.rows["error"].count()), run.expected_rows - fits
    lines = [f"{failed:,} of {fits:,} results failed and are not in the means."] if failed else []
    if missing:
        lines.append(
            f"Unfinished: {missing:,} results are missing. Run the study again to add them."
        )
    count = len(run.settings)
    return lines or [
        f"All {fits:,} results in {count:,} setting{'s' * (count > 1)} are complete."
    ], bool(lines)


def _provenance(run: Run) -> Section:
    manifest = run.manifest
    folders = [word for folder in manifest["config_dirs"] for word in ("--config-dir", folder)]
    command = shlex.join(["thresreg", "run", "-m", *folders, *manifest["overrides"]])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    blocks: list[Block] = [f"Command: {command}", f"Seed {manifest['seed']}. Made with {versions}."]
    title = "Config of the first setting (manifest.json has all)"
    return Section("Config and versions", [*blocks, Listing(title, to_yaml(run.config(1)))])


def _against_first(run: Run, paired: pd.DataFrame) -> pd.DataFrame:
    """The first measure of each method, against the setting's first method."""
    first = run.rows.groupby("setting")["method"].first()[paired["setting"]].to_numpy()
    own = paired[(paired["measure"] == run.measures[0]) & (paired["versus"] == first)]
    return own[own["method"] != own["versus"] + REFIT]


def build_report(folder: Path) -> Report:
    run = open_run(folder)
    study, summary, paired = run.manifest["study"], summarise(run), differences(run)
    needed = replicates_needed(summary, run.manifest["precision"])
    matched = counterparts(run.manifest)
    comparison = compare(summary, matched)
    diabetes = counterparts(run.manifest, lenient=True).query("errors == 'diabetes'")
    selection = run_frequencies(run, list(diabetes["setting"]))
    agreement = judge(run.manifest, comparison, selection)
    cells = summary.merge(
        comparison[[*CELL, "published_mean", "published_sd", "z", "agrees"]], how="left"
    )

    verdict, amiss = _state(run)
    contrasts, means = _against_first(run, paired), layouts.summary_tables(run, cells)
    trouble = layouts.trouble_tables(run)
    headline, sections = [*means, *trouble], [Section("Failures and warnings", trouble)]
    if study not in ("claims", "sensitivity"):  # these leave the paper's choices on purpose
        verdict = [*agreement.lines, *agreement.problems[:PROBLEMS_SHOWN], *verdict]
        amiss |= bool(agreement.problems)
    published = "Small print is the published value and its z; ✗ marks a disagreement."
    notes = [published] if len(comparison) else []

    if study == "paper":
        tables = [
            *layouts.simulation_tables(run, cells),
            *layouts.diabetes_tables(cells, selection),
        ]
        sections += [Section("Tables", [*notes, *tables]), Section("Figures", risk_figures(run))]
        headline = trouble
    elif findings := experiments.sections(run, summary):
        judged = verdicts.claim_tables(run)
        verdict = [*verdicts.tally(judged), *verdict]
        sections += [Section("Claims", judged), *findings]
        headline = [*verdicts.in_brief(judged), *trouble] if study == "claims" else headline
    else:
        found = sweeps.find_sweeps(run.settings)
        verdict += sweeps.standings(run, contrasts, found)
        blocks: list[Block] = [*notes, *means, *layouts.diabetes_tables(cells, selection)]
        sections.insert(0, Section("Summary", blocks))
        means = []
        for number, sweep in enumerate(found, start=1):
            stem = f"sweep{number}" if len(found) > 1 else "sweep"
            tables = sweeps.standing_tables(run, contrasts, sweep, stem)
            pictures = sweeps.sweep_figures(run, summary, sweep, stem)
            sections.append(Section(f"Against {sweep.parameter}", [*tables, *pictures]))
        sections.append(Section("Risk curves", risk_figures(run)))
    if study != "claims":
        errors = [
            layouts.difference_table(run, contrasts),
            layouts.precision_table(run, needed),
            *means,
        ]
        sections.append(Section("Monte Carlo error", [table for table in errors if table.rows]))

    title = {"paper": "The paper, reproduced", "claims": "Which of the paper's claims hold"}.get(
        study, f"Study: {study}" if study else "Simulation study"
    )
    frames = {
        "summary": summary,
        "comparison": comparison,
        "selection": selection,
        "differences": paired,
        "precision": needed,
    }
    files = page_files(Page(title, verdict, amiss, [*sections, _provenance(run)]))
    files |= {f"{name}.csv": frame_csv(run.labelled(f)) for name, f in frames.items() if len(f)}
    publish(folder, files)
    return Report(run.labelled(summary), verdict, headline)
