"""The report of a run folder."""

import shlex
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from thresreg.errors import InputError
from thresreg.render.page import Block, Listing, Page, Section, frame_csv, page_files, publish
from thresreg.render.table import Table
from thresreg.report import caveats, standings, sweeps
from thresreg.report.declaration import declaration_of
from thresreg.report.design.paragraph import design_files, design_paragraphs
from thresreg.report.figures import curves
from thresreg.report.figures.declared import declared_figure
from thresreg.report.figures.lines import sweep_figures
from thresreg.report.preflight import unmet_declarations
from thresreg.report.published.agreement import agreement_section, every_cell_table
from thresreg.report.published.sources import Counterparts, counterparts
from thresreg.report.published.verdict import comparison_file, judge
from thresreg.report.results import Results
from thresreg.report.sections import Contributions, Finding, own_checks, own_sections
from thresreg.report.tables import precision
from thresreg.report.tables.cells import declared_table, summary_tables
from thresreg.report.tables.estimands import ESTIMANDS, estimand_table, performances
from thresreg.study.config.compose import to_yaml
from thresreg.study.config.plugins import importing_from
from thresreg.study.storage.results import Run, open_run

PROBLEMS_SHOWN = 10
TERMINAL_ROWS = 100  # declared tables with more are left to the page


@dataclass(frozen=True)
class Report:
    summary: pd.DataFrame
    verdict: list[str]  # then the notes on it
    headline: list[Table]  # what a terminal shows


def _provenance(run: Run) -> Section:
    manifest = run.manifest
    folders = [word for folder in manifest["config_dirs"] for word in ("--config-dir", folder)]
    command = shlex.join(["thresreg", "run", "-m", *folders, *manifest["overrides"]])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    blocks: list[Block] = [f"Command: {command}", f"Seed {manifest['seed']}. Made with {versions}."]
    title = "Config of the first setting (manifest.json has all)"
    return Section("Config and versions", [*blocks, Listing(title, to_yaml(run.config(1)))])


def _findings(
    results: Results,
    source: Counterparts | None,
    own: Contributions,
    frames: dict[str, pd.DataFrame],
    found: list[sweeps.Sweep],
) -> tuple[list[Finding], list[Finding]]:
    """The verdict, and the notes that go below it.

    The verdict is that of the study's own sections and of the comparison with the paper. Only a
    study with neither gets one on its methods.
    """
    verdict = [finding for finding in own.findings if not finding.amiss]
    notes = [finding for finding in own.findings if finding.amiss]
    if source:
        checked = own_checks(results.declared, lambda name: frames.get(name, pd.DataFrame()))
        judged = judge(results.comparison, source, results.labels, checked, results)
        verdict += map(Finding, judged.lines[:1])
        notes += [finding for finding in checked if finding.amiss]
        cells = [text for text in judged.problems if Finding(text, amiss=True) not in checked]
        if (further := len(cells) - PROBLEMS_SHOWN) > 0:
            cells[PROBLEMS_SHOWN:] = [f"… and {further} more, which comparison.csv lists."]
        notes += [Finding(text, amiss=True, on_page=False) for text in cells]
        notes += map(Finding, judged.lines[1:])
    if not verdict and "sweeps" in results.declared.standard:
        verdict += map(Finding, filter(None, [standings.overall_standing(results, found)]))
    shortfalls = caveats.shortfalls(results.run)
    faults = [*results.run.notes, *shortfalls, *caveats.undefined_lines(results)]
    notes += map(Finding, [*caveats.limit_lines(results), *unmet_declarations(results)])
    notes += [Finding(text, amiss=True) for text in faults]
    notes += [] if shortfalls else [Finding(caveats.completeness(results.run))]
    return (verdict, notes) if verdict else (notes[:1], notes[1:])


def _figure_sections(results: Results, found: list[sweeps.Sweep]) -> list[Section]:
    declared, pictures = results.declared, []
    for name, figure in declared.figures.items():
        pictures += declared_figure(results, name, figure)
    sections = [Section("Figures", pictures)]
    for number, sweep in enumerate(found, start=1):
        stem = f"sweep{number}" if len(found) > 1 else "sweep"
        blocks: list[Block] = [*standings.standing_tables(results, sweep, stem)]
        blocks += sweep_figures(results, sweep, stem)
        sections.append(Section(f"Against {sweep.label}", blocks))
    if "risk_curves" in declared.standard:
        sections.append(Section("Risk curves", curves.standard_figures(results)))
    return sections


def _data_files(results: Results) -> dict[str, pd.DataFrame]:
    return {
        "summary": results.summary,
        "comparison": comparison_file(results.comparison),
        "differences": results.differences,
        "precision": results.replicates_needed,
        ESTIMANDS: performances(results),
        "limits": results.limits.round({"gain": 3}),
    }


def _layout(
    results: Results,
    own: Contributions,
    found: list[sweeps.Sweep],
    estimands: list[Table],
    design: list[str],
) -> tuple[list[Section], list[Table]]:
    """The page's sections, and the tables that a terminal shows.

    The summary of all cells leads, unless the study has tables of its own to show first.
    """
    declared, failures = results.declared, caveats.trouble_tables(results)
    tables = [t for name, d in declared.tables.items() for t in declared_table(results, name, d)]
    briefs = [finding.table for finding in own.findings if finding.table]
    summaries = summary_tables(results) if "summary" in declared.standard else []
    leading, trailing = ([], summaries) if tables or briefs else (summaries, [])
    errors = precision.precision_section(results) if "monte_carlo" in declared.standard else []
    adds_to_verdict = len(results.settings) > 1 or results.matches
    is_wanted = "sweeps" in declared.standard and adds_to_verdict
    pairwise = standings.standings(results, found) if is_wanted else []
    sections = [
        Section("Agreement with the paper", agreement_section(results, [*tables, *summaries])),
        Section("Summary", leading),
        Section("Failures and warnings", failures),
        Section("Tables", tables),
        *own.sections,
        Section("Estimands", estimands),
        Section("Methods compared", pairwise),
        *_figure_sections(results, found),
        Section("Limits on tuning", caveats.limit_table(results)),
        Section("Monte Carlo error", [*errors, *trailing]),
        Section("Published cells", every_cell_table(results)),
        Section("Design", design),
        _provenance(results.run),
    ]
    too_long = sum(len(table.rows) for table in tables) > TERMINAL_ROWS
    shown = [] if too_long else tables or summaries
    return sections, [*shown, *estimands, *briefs, *failures]


def _source(folder: Path, run: Run) -> tuple[Counterparts | None, list[Finding]]:
    try:
        return counterparts(folder, run.manifest), []
    except InputError as error:  # the run's own tables are still wanted
        return None, [Finding(f"Not compared with the paper: {error}", amiss=True)]


def build_report(folder: Path, source: Counterparts | None = None) -> Report:
    """`source` is the folder's published values, if the caller has already read them."""
    run = open_run(folder)
    source, unread = (source, []) if source else _source(folder, run)
    results = Results(run, declaration_of(run.manifest), source.matches if source else ())
    found = sweeps.find_sweeps(results) if "sweeps" in results.declared.standard else []
    with importing_from([Path(path) for path in run.manifest["config_dirs"]]):
        own = own_sections(results)
        ours = _data_files(results)
        frames = ours | own.frames
        verdict, notes = _findings(results, source, own, frames, found)
    estimands, design = estimand_table(results, ours[ESTIMANDS]), design_paragraphs(results)
    sections, headline = _layout(results, own, found, estimands, design)

    findings, study = [*verdict, *unread, *notes], run.manifest["study"]
    title = results.declared.title or (f"Study: {study}" if study else "Simulation study")
    below = [finding.text for finding in [*unread, *notes] if finding.on_page]
    alarming = any(finding.amiss for finding in findings)
    lines = [finding.text for finding in verdict]
    files = page_files(Page(title, lines, alarming, sections, below, results.declared.citation))
    files |= {f"{name}.csv": frame_csv(run.labelled(f)) for name, f in frames.items() if len(f)}
    publish(folder, files | design_files(design))
    return Report(run.labelled(results.summary), [f.text for f in findings], headline)
