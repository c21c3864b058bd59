"""Checking what a study declares for its report, before any work is done."""

from thresreg.errors import InputError, suggestion
from thresreg.evidence.matching import UnmatchedRows
from thresreg.report.declaration import (
    CellChoice,
    FigureDeclaration,
    TableDeclaration,
    declaration_of,
)
from thresreg.report.figures.declared import unmet_by_figure
from thresreg.report.published.sources import locate, named_values
from thresreg.report.results import Results
from thresreg.report.sections import declared_function
from thresreg.report.tables.estimands import ESTIMANDS
from thresreg.study.config.derived import CHOSEN, is_estimand
from thresreg.study.keys import Config


def check_declaration(manifest: Config) -> None:
    declared = declaration_of(manifest)
    for kind in ("sections", "checks"):
        for name in getattr(declared, kind):
            declared_function(declared, kind, name)
    measures = (
        own for entry in manifest["settings"] for own in entry["config"]["measure"].values()
    )
    if ESTIMANDS in map(str.lower, declared.tables) and any(map(is_estimand, measures)):
        raise InputError(f"report.tables: the report itself uses the name {ESTIMANDS}")
    if not declared.has_published_file:
        return
    file = locate(str(declared.published), manifest)
    try:
        named_values(file, manifest, declared)
    except UnmatchedRows as error:
        raise InputError(
            f"{error} To run only some of its cells, add report.partial=true"
        ) from None


def _absent(choice: CellChoice, results: Results) -> list[str]:
    """What a table or figure names and the run lacks."""
    settings = results.labels.values
    named = {
        "key": (choice.keys, results.labels.keys),
        "method": (
            [*(choice.methods or []), *getattr(choice, "unranked", [])],
            set(results.rows["method"]),
        ),
        "measure": (choice.measures or [], {*results.run.measures, *results.labels.measures}),
    }
    absent = [
        f"the {kind} {name!r}, which this run lacks{suggestion(name, known)}"
        for kind, (names, known) in named.items()
        for name in names
        if name not in known
    ]
    if absent or not choice.settings(settings):
        return absent or ["no setting of this run"]
    if isinstance(choice, FigureDeclaration):
        return unmet_by_figure(results, choice)
    if isinstance(choice, TableDeclaration) and choice.bold:
        measures = results.selected(results.summary, choice)["measure"].unique()
        if not any(map(results.better, measures)):
            return ["no measure that is known to be better when lower or higher: set report.better"]
    return []


def _never_chosen(results: Results) -> list[str]:
    return [
        f"The measure {name} is empty: no method tunes an option {definition['option']!r}."
        for name, definition in results.labels.measures.items()
        if definition.get("_target_") == CHOSEN
        and results.rows[results.columns_of(name)].isna().all(axis=None)
    ]


def unmet_declarations(results: Results) -> list[str]:
    """Sentences on declared names that the run lacks. No error, since an override can cause it."""
    declared = results.declared
    if declared.partial:
        return []
    choices: dict[str, CellChoice] = {"report.medians": CellChoice(measures=declared.medians)}
    choices["report.better"] = CellChoice(measures=list(declared.better))
    choices |= {f"report.tables.{name}": table for name, table in declared.tables.items()}
    choices |= {f"report.figures.{name}": figure for name, figure in declared.figures.items()}
    return _never_chosen(results) + [
        f"{key} names {absent}" + ("" if absent.endswith("?") else ".")
        for key, choice in choices.items()
        for absent in _absent(choice, results)[:1]
    ]
