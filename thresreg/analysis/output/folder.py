"""The folder that `fit --out` writes: the model, its coefficients and the report."""

from pathlib import Path
from typing import Any

from thresreg.analysis.choices import Choices, Estimator
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.model import FORMAT_VERSION, MODEL, SavedBaseline, SavedModel, predictors_of
from thresreg.analysis.output import findings
from thresreg.analysis.output.coefficients import coefficients_csv
from thresreg.analysis.output.methods import methods_paragraph
from thresreg.analysis.output.predictions import held_out_csv
from thresreg.analysis.output.result_tables import accuracy_tables, model_tables
from thresreg.errors import InputError
from thresreg.estimators.cox import ProportionalHazards
from thresreg.phrases import counted, listed, shortened
from thresreg.reading.record import ColumnFormat
from thresreg.reading.terms import Variable
from thresreg.render.page import Block, Page, Section, generated_files, page_files, publish
from thresreg.render.table import Table

OUTPUTS = (MODEL, "coefficients.csv", "report.html", "tables", "figures")
EXTRAS = ("held_out.csv", "methods.txt")  # a user may well have files of these names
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


def _page(source: Path, data: ModelFrame, choices: Choices, analysis: Analysis) -> Page:
    from thresreg.analysis.output.figures import figures  # matplotlib is slow to import

    notes = findings.notes(data, analysis)
    doubts = [note.text() for note in notes if note.is_doubt]
    reading: list[Block] = [f"Read as {data.record.describe()}."]
    reading += [note.text(100) for note in data.notes.in_order()]
    sections = [
        Section("Accuracy", accuracy_tables(data, analysis)),
        Section("Model", model_tables(data, choices, analysis)),
        Section("Plots", figures(data, analysis)),
        Section("Methods", [methods_paragraph(data, choices, analysis)]),
        Section("How the file was read", [*reading, _column_table(data)]),
    ]
    title, verdict = f"{data.target.name} in {source.name}", findings.verdict(data, analysis)
    return Page(title, verdict, bool(findings.warnings(data, analysis)), sections, doubts)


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
) -> list[str]:
    """Returns the names of any files that were not written, because the user has their own."""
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
    files["coefficients.csv"] = coefficients_csv(data, model)
    files["held_out.csv"] = held_out_csv(analysis.results[0].held_out)
    files["methods.txt"] = methods_paragraph(data, choices, analysis) + "\n"
    files[MODEL] = saved.model_dump_json(indent=1) + "\n"
    ours = generated_files(folder)
    taken = [name for name in EXTRAS if (folder / name).exists() and name not in ours]
    publish(folder, {name: content for name, content in files.items() if name not in taken})
    return taken
