"""Checking what a study declares for its report, before any work is done."""

from thresreg.errors import InputError, suggestion
from thresreg.evidence.matching import UnmatchedRows
from thresreg.report.declaration import CellChoice, declaration_of
from thresreg.report.published.sources import locate, named_values
from thresreg.report.results import Results
from thresreg.report.sections import declared_function
from thresreg.study.keys import Config, flattened


def check_declaration(manifest: Config) -> None:
    declared = declaration_of(manifest)
    for kind in ("sections", "checks"):
        for name in getattr(declared, kind):
            declared_function(declared, kind, name)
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
    keys = {key for setting in settings.values() for key in setting}
    named = {
        "key": ([*flattened(choice.where), *flattened(choice.unless)], keys),
        "method": (choice.methods or [], set(results.rows["method"])),
        "measure": (choice.measures or [], set(results.run.measures)),
    }
    absent = [
        f"the {kind} {name!r}, which this run lacks{suggestion(name, known)}"
        for kind, (names, known) in named.items()
        for name in names
        if name not in known
    ]
    return absent or ([] if choice.settings(settings) else ["no setting of this run"])


def unmet_declarations(results: Results) -> list[str]:
    """Sentences on declared names that the run lacks. No error, since an override can cause it."""
    declared = results.declared
    if declared.partial:
        return []
    choices: dict[str, CellChoice] = {"report.medians": CellChoice(measures=declared.medians)}
    choices |= {f"report.tables.{name}": table for name, table in declared.tables.items()}
    choices |= {f"report.figures.{name}": figure for name, figure in declared.figures.items()}
    return [
        f"{key} names {absent}" + ("" if absent.endswith("?") else ".")
        for key, choice in choices.items()
        for absent in _absent(choice, results)[:1]
    ]
