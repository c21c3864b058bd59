"""The folder that `fit --out` writes: the model, its coefficients and the report."""

from pathlib import Path
from typing import Any

from thresreg import __version__
from thresreg.analysis.choices import Choices, Estimator
from thresreg.analysis.fitter import count_folds
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.model import FORMAT_VERSION, MODEL, SavedBaseline, SavedModel, predictors_of
from thresreg.analysis.output import findings
from thresreg.analysis.output.result_tables import (
    INTERCEPT,
    ratio,
    reference_terms,
    result_tables,
    terms_in,
)
from thresreg.errors import InputError
from thresreg.estimators.cox import ProportionalHazards
from thresreg.phrases import counted, listed, shortened
from thresreg.reading.record import ColumnFormat
from thresreg.reading.terms import Variable
from thresreg.render.page import Block, Page, Section, generated_files, page_files, publish
from thresreg.render.table import Table, csv_text

OUTPUTS = (MODEL, "coefficients.csv", "report.html", "tables", "figures")
COLUMNS_SHOWN = 500


def check_folder(folder: Path) -> None:
    """Only the output of an earlier fit is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    taken = [name for name in OUTPUTS if (folder / name).exists()]
    if taken and MODEL not in generated_files(folder):
        raise InputError(f"{folder} holds other files ({taken[0]}); choose another folder")


def _values(format: ColumnFormat, variable: Variable | None) -> str:
    if variable and variable.levels:
        reference, *others = variable.levels
        return f"{listed(others, 8)}; against {shortened(reference)}" if others else reference
    if format.range is None:
        return ""
    parts = ["{:.6g} to {:.6g}".format(*format.range)]
    parts += ["decimal commas"] if format.decimal == "," else []
    parts += ["percentages, read as fractions"] if format.percent else []
    return "; ".join(parts)


def _column_table(data: ModelFrame) -> Table:
    variables = {variable.column: variable for variable in data.variables}
    formats = list(data.record.columns.items())
    rows = [
        [name, format.type, _values(format, variables.get(name)), listed(format.missing)]
        for name, format in formats[:COLUMNS_SHOWN]
    ]
    rest = len(formats) - len(rows)
    note = f"{MODEL} has the other {counted(rest, 'column')}." if rest else ""
    header = ["Column", "Read as", "Values", "Markers of missing values"]
    return Table("", "The file's columns", header, rows, note, labels=4)


def _method_text(data: ModelFrame, choices: Choices) -> str:
    method = choices.methods[0]
    return (
        f"Family {data.target.family.name}, criterion {method.criterion}, "
        f"{count_folds(data, choices)} folds, shrinkage {method.shrinkage}, ridge {method.ridge}, "
        f"seed {choices.seed}; thresreg {__version__}. The coefficients carry no p-values, because "
        "the same rows chose the terms."
    )


def _page(source: Path, data: ModelFrame, choices: Choices, analysis: Analysis) -> Page:
    from thresreg.analysis.output.figures import figures  # matplotlib is slow to import

    notes = findings.notes(data, analysis)
    doubts = [note.text() for note in notes if note.is_doubt]
    reading: list[Block] = [f"Read as {data.record.describe()}."]
    reading += [note.text(100) for note in data.notes.in_order()]
    sections = [
        Section("Model", result_tables(data, choices, analysis)),
        Section("Plots", figures(data, analysis)),
        Section("How the file was read", [*reading, _column_table(data)]),
        Section("Method", [_method_text(data, choices)]),
    ]
    title, verdict = f"{data.target.name} in {source.name}", findings.verdict(data, analysis)
    return Page(title, verdict, bool(analysis.warnings or analysis.influence), sections, doubts)


def _coefficients_csv(data: ModelFrame, model: Estimator) -> str:
    pairs, references = list[tuple[str, float]](), reference_terms(data)
    for j in terms_in(data, model):
        pairs += [(references[j], 0.0)] if j in references else []
        pairs.append((data.terms[j], model.coef_[j]))
    if not (name := data.target.family.words.ratio):
        return csv_text(["term", "coefficient"], [(INTERCEPT, model.intercept_), *pairs])
    intercept = [] if data.target.follow_up else [(INTERCEPT, model.intercept_, "")]
    rows = [*intercept, *((term, b, ratio(b)) for term, b in pairs)]
    return csv_text(["term", "coefficient", name.replace(" ", "_")], rows)


def _follow_up_keys(data: ModelFrame, model: Estimator) -> dict[str, Any]:
    if not (follow_up := data.target.follow_up):
        return {}
    assert isinstance(model, ProportionalHazards)
    baselines = [
        SavedBaseline(
            stratum=follow_up.stratum_names[number] if follow_up.strata else None,
            times=times.tolist(),
            log_hazards=log_hazards.tolist(),
            last_time=last_time,
        )
        for number, (times, log_hazards, last_time) in sorted(model.baselines_.items())
    ]
    columns = {"event": follow_up.event, "strata": follow_up.strata}
    return columns | {"event_label": follow_up.positive, "baselines": baselines}


def save(
    folder: Path, source: Path, data: ModelFrame, choices: Choices, analysis: Analysis
) -> None:
    model = analysis.results[0].model
    saved = SavedModel(
        format_version=FORMAT_VERSION,
        target=data.target.name,
        penalty=model.penalty,
        alpha=findings.chosen_alpha(analysis.results[0]),
        ridge=model.ridge_,
        shrinkage=model.shrinkage_,
        intercept=model.intercept_,
        predictors=predictors_of(data, model.coef_),
        missing=data.missing,
        reading=data.record,
        family=data.target.family.name,
        classes=list(data.target.classes),
        exposure=data.target.exposure,
        **_follow_up_keys(data, model),
    )
    files = page_files(_page(source, data, choices, analysis))
    files["coefficients.csv"] = _coefficients_csv(data, model)
    publish(folder, files | {MODEL: saved.model_dump_json(indent=1) + "\n"})
