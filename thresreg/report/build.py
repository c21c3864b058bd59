"""The report of a run folder."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from thresreg.errors import InputError
from thresreg.render.page import Block, Listing, Page, Section, frame_csv, page_files, publish
from thresreg.render.table import Table
from thresreg.report import caveats, curves, precision, standings, sweeps
from thresreg.report.agreement import agreement_section
from thresreg.report.declaration import declaration_of
from thresreg.report.preflight import unmet_declarations
from thresreg.report.results import Results
from thresreg.report.sections import Contributions, Finding, own_checks, own_sections
from thresreg.report.sources import Counterparts, counterparts
from thresreg.report.tables import declared_table, summary_tables
from thresreg.report.verdict import comparison_file, judge
from thresreg.study.config.compose import to_yaml
from thresreg.study.config.plugins import importing_from
from thresreg.study.storage.results import Run, open_run

PROBLEMS_SHOWN = 10
TERMINAL_ROWS = 100  # declared tables with more are left to the page


@dataclass(frozen=True)
class Report:
    summary: pd.DataFrame
    verdict: list[str]
    headline: list[Table]  # what a terminal shows


def _provenance(run: Run) -> Section:
    manifest = run.manifest
    folders = [word for folder in manifest["config_dirs"] for word in ("--config-dir", folder)]
    command = shlex.join(["thresreg", "run", "-m", *folders, *manifest["overrides"]])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    blocks: list[Block] = [f"Command: {command}", f"Seed {manifest['seed']}. Made with {versions}."]
    title = "Config of the first setting (manifest.json has all)"
    return Section("Config and versions", [*blocks, Listing(title, to_yaml(run.config(1)))])


def _agreement(
    results: Results, source: Counterparts | None, frames: dict[str, pd.DataFrame]
) -> list[Finding]:
    if source is None:
        return []
    checked = own_checks(results.declared, lambda name: frames.get(name, pd.DataFrame()))
    verdict = judge(results.comparison, source, results.labels, checked)
    problems = verdict.problems[:PROBLEMS_SHOWN]
    if further := len(verdict.problems) - len(problems):
        problems.append(f"… and {further} more, which comparison.csv lists.")
    return [*map(Finding, verdict.lines), *(Finding(text, amiss=True) for text in problems)]


def _state(results: Results, found: list[sweeps.Sweep]) -> list[Finding]:
    shortfalls = caveats.shortfalls(results.run)
    remarks = standings.standings(results, found) if "sweeps" in results.declared.standard else []
    remarks += [*caveats.limit_lines(results), *unmet_declarations(results)]
    return [
        *map(Finding, remarks),
        *(Finding(text, amiss=True) for text in [*results.run.notes, *shortfalls]),
        *([] if shortfalls else [Finding(caveats.completeness(results.run))]),
    ]


def _figure_sections(results: Results, found: list[sweeps.Sweep]) -> list[Section]:
    declared, pictures = results.declared, []
    for name, figure in declared.figures.items():
        draw = curves.declared_figure if figure.risk else sweeps.declared_figure
        pictures += draw(results, name, figure)
    sections = [Section("Figures", pictures)]
    for number, sweep in enumerate(found, start=1):
        stem = f"sweep{number}" if len(found) > 1 else "sweep"
        blocks: list[Block] = [*standings.standing_tables(results, sweep, stem)]
        blocks += sweeps.sweep_figures(results, sweep, stem)
        sections.append(Section(f"Against {results.labels.parameter(sweep.parameter)}", blocks))
    if "risk_curves" in declared.standard:
        sections.append(Section("Risk curves", curves.standard_figures(results)))
    return sections


def _data_files(results: Results) -> dict[str, pd.DataFrame]:
    return {
        "summary": results.summary,
        "comparison": comparison_file(results.comparison),
        "differences": results.differences,
        "precision": results.replicates_needed,
        "limits": results.limits.round({"gain": 3}),
    }


def _layout(
    results: Results, own: Contributions, found: list[sweeps.Sweep]
) -> tuple[list[Section], list[Table]]:
    """The page's sections, and the tables that a terminal shows.

    The summary of all cells leads, unless the study has tables of its own to show first.
    """
    declared, failures = results.declared, caveats.trouble_tables(results)
    tables = [t for name, d in declared.tables.items() for t in declared_table(results, name, d)]
    briefs = [finding.table for finding in own.findings if finding.table]
    summaries = summary_tables(results) if "summary" in declared.standard else []
    leading, trailing = ([], summaries) if tables or briefs else (summaries, [])
    if "monte_carlo" in declared.standard:
        trailing = [*precision.precision_tables(results), *trailing]
    sections = [
        Section("Agreement with the paper", agreement_section(results)),
        Section("Summary", leading),
        Section("Failures and warnings", failures),
        Section("Tables", tables),
        *own.sections,
        *_figure_sections(results, found),
        Section("Limits on tuning", caveats.limit_table(results)),
        Section("Monte Carlo error", trailing),
        _provenance(results.run),
    ]
    too_long = sum(len(table.rows) for table in tables) > TERMINAL_ROWS
    shown = [] if too_long else tables or summaries
    return sections, [*shown, *briefs, *failures]


def _source(folder: Path, run: Run) -> tuple[Counterparts | None, list[Finding]]:
    try:
        return counterparts(folder, run.manifest), []
    except InputError as error:  # the run's own tables are still wanted
        return None, [Finding(f"Not compared with the paper: {error}", amiss=True)]


def build_report(folder: Path, source: Counterparts | None = None) -> Report:
    """`source` is the folder's published values, if the caller has already read them."""
    run = open_run(folder)
    source, findings = (source, []) if source else _source(folder, run)
    results = Results(run, declaration_of(run.manifest), source.matches if source else ())
    found = sweeps.find_sweeps(results) if "sweeps" in results.declared.standard else []
    with importing_from([Path(path) for path in run.manifest["config_dirs"]]):
        own = own_sections(results)
        frames = _data_files(results) | own.frames
        findings += [*own.findings, *_agreement(results, source, frames), *_state(results, found)]
    sections, headline = _layout(results, own, found)

    study, verdict = run.manifest["study"], [finding.text for finding in findings]
    title = results.declared.title or (f"Study: {study}" if study else "Simulation study")
    files = page_files(Page(title, verdict, any(f.amiss for f in findings), sections))
    files |= {f"{name}.csv": frame_csv(run.labelled(f)) for name, f in frames.items() if len(f)}
    publish(folder, files)
    return Report(run.labelled(results.summary), verdict, headline)
