"""Applying a saved model to the rows of a new file."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from thresreg.analysis.model import Predictor, SavedModel
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.phrases import counted, listed
from thresreg.reading.cells import ROW_NAMES
from thresreg.reading.columns.recorded import recorded_categories, recorded_numbers
from thresreg.reading.columns.values import NO_LEVEL, Values
from thresreg.reading.context import Context
from thresreg.reading.notes import Notes
from thresreg.reading.record import Expected, ReadOptions
from thresreg.reading.sheet import Sheet
from thresreg.reading.source import read_sheet
from thresreg.solver.families import FAMILIES

SURVIVAL = "survival_"  # starts the name of a column for one time
NO_FILL = "the value is missing; fill it in, or fit the model with --missing mean"


@dataclass(frozen=True)
class Predictions:
    key: str  # what names the rows
    names: Sequence[int | str]
    columns: dict[str, list[Any]]  # the prediction, and any probabilities
    notes: Notes


def _number_effects(reader: Values, predictor: Predictor, model: SavedModel) -> Floats:
    format = model.reading.columns.get(predictor.column) if model.reading else None
    column = recorded_numbers(reader, reader.sheet.find(predictor.column), format)
    is_gap = column.missing()
    if predictor.fill is None:
        column.refuse(is_gap, NO_FILL)
    elif is_gap.any():
        item = f"{column.name}: {is_gap.sum():,} missing, filled with {predictor.fill:.6g}"
        reader.sheet.context.notes.remark("{}.", item)
    return np.where(is_gap, predictor.fill or 0.0, column.values) * predictor.coefficients[0]


def _category_effects(
    reader: Values, predictor: Predictor, model: SavedModel, unseen: str
) -> tuple[Floats, str | None]:
    """Each row's effect, and a complaint if there are categories that the model has not seen."""
    sheet, notes = reader.sheet, reader.sheet.context.notes
    name = sheet.find(predictor.column)
    labels = recorded_categories(reader, name, predictor.categories)
    effects = dict(zip(predictor.categories, predictor.coefficients, strict=True))
    if NO_LEVEL in labels.names and NO_LEVEL not in effects:
        is_gap = labels.rows_with([NO_LEVEL])
        if model.missing != "mean" and unseen == "error":
            sheet.refuse(name, is_gap, f"{NO_FILL}, or give --unseen average")
        effects[NO_LEVEL] = predictor.average_effect
        item = f"{name} ({counted(int(is_gap.sum()), 'row')})"
        notes.remark("A missing category got its column's average effect in: {}.", item)
    new, complaint = [label for label in labels.names if label not in effects], None
    if new:
        is_new = labels.rows_with(set(new))
        shown = listed([repr(label[:40]) for label in new], 3)
        verb = "is not one of" if len(new) == 1 else "are not among"
        known = f"the model's {len(predictor.categories)} categories"
        complaint = f"{sheet.where(name, is_new)}: {shown} {verb} {known}"
        item = f"{name} ({counted(int(is_new.sum()), 'row')})"
        notes.doubt("Unseen categories got their column's average effect in: {}.", item)
        if not predictor.counts:
            notes.doubt("The model has no counts of its categories, so they weigh equally.")
    average = predictor.average_effect
    return np.array([effects.get(label, average) for label in labels.names])[
        labels.codes
    ], complaint


def _refuse_absent(sheet: Sheet, names: list[str]) -> None:
    if len(absent := [name for name in names if not sheet.has(name)]) > 1:
        try:
            sheet.find(absent[0])
        except InputError as error:
            others = listed(list(map(repr, absent[1:])), 10)
            raise InputError(f"{error} (the model also needs {others})") from None


def _exposures(reader: Values, model: SavedModel, name: str) -> Floats:
    if not reader.sheet.has(name):
        advice = "--exposure names another column, and a column of ones gives rates"
        raise InputError(f"there is no column {name!r} for the exposure; {advice}")
    format = model.reading.columns.get(name) if model.reading else None
    column = recorded_numbers(reader, reader.sheet.find(name), format)
    column.refuse(~(column.values >= 0), "the exposure {} is missing or negative")
    return column.values


def _output_columns(model: SavedModel, means: Floats) -> dict[str, list[Any]]:
    if not model.classes:
        return {"prediction": means.tolist()}
    likelier = [model.classes[is_positive] for is_positive in (means > 0.5).tolist()]
    return {"prediction": likelier, "probability": means.tolist()}


def _strata(reader: Values, model: SavedModel, name: str) -> Ints:
    """Each row's place among the model's baselines."""
    sheet, known = reader.sheet, [str(own.stratum) for own in model.baselines]
    if not sheet.has(name):
        raise InputError(f"there is no column {name!r}, whose strata --at needs")
    labels = recorded_categories(reader, sheet.find(name), known)
    sheet.refuse(sheet.find(name), labels.rows_with([NO_LEVEL]), "the stratum is missing")
    complaint = "{} is not one of the model's strata, and so has no baseline hazard"
    sheet.refuse(sheet.find(name), ~labels.rows_with(set(known)), complaint)
    places = {label: place for place, label in enumerate(known)}
    return np.array([places.get(label, 0) for label in labels.names])[labels.codes]


def _survival_columns(
    reader: Values, model: SavedModel, linear: Floats, at: Mapping[str, float]
) -> dict[str, list[Any]]:
    """A time beyond a row's last follow-up gets an empty cell."""
    times, chances = np.array(list(at.values())), np.empty((len(linear), len(at)))
    strata = _strata(reader, model, model.strata) if model.strata else np.zeros(len(linear), int)
    for place in np.unique(strata).tolist():
        saved, rows = model.baselines[place], strata == place
        chances[rows] = saved.baseline.survival(linear[rows], times)
        if times.max() > saved.last_time:
            where = f" for {model.strata} = {saved.stratum}" if model.strata else ""
            sentence = "Survival is left blank at any time after follow-up ended: {}."
            reader.sheet.context.notes.doubt(sentence, f"at {saved.last_time:g}{where}")
    return {
        f"{SURVIVAL}{text}": ["" if np.isnan(chance) else chance for chance in column]
        for text, column in zip(at, chances.T.tolist(), strict=True)
    }


def predict_file(
    model: SavedModel,
    path: Path,
    options: ReadOptions,
    unseen: str = "error",
    id_column: str | None = None,
    exposure: str | None = None,
    at: Mapping[str, float] | None = None,
) -> Predictions:
    """One prediction for each row of data, named by `id_column` or by its number in the file.

    `at` has the times at which to give survival, by their spellings.
    """
    if at and not model.baselines:
        raise InputError("--at needs a Cox model, which is fitted with --event")
    if exposure and not model.exposure:
        raise InputError("--exposure needs a model that was fitted with one")
    names = [predictor.column for predictor in model.predictors]
    exposure = exposure or model.exposure
    expected = Expected(
        [*names, *filter(None, [exposure, model.strata if at else None])]
        or list(model.reading.columns if model.reading else ()),
        predicting=True,
        record=model.reading,
        target=model.target,
        categories=frozenset(label for p in model.predictors for label in p.categories),
    )
    sheet = read_sheet(path, Context(options, expected))
    _refuse_absent(sheet, names)
    na = model.reading.na if options.na is None and model.reading else options.na
    reader, linear, complaints = Values(sheet, na), np.full(len(sheet.rows), model.intercept), []
    for predictor in model.predictors:
        if predictor.categories:
            effects, complaint = _category_effects(reader, predictor, model, unseen)
            complaints += [complaint] if complaint else []
        else:
            effects = _number_effects(reader, predictor, model)
        linear += effects
    if complaints and unseen == "error":
        advice = "--unseen average gives such rows their column's average effect"
        raise InputError(f"{'; '.join(complaints)}; {advice}")
    means = linear if model.baselines else np.asarray(FAMILIES[model.family].mean(linear))
    if exposure:
        means *= _exposures(reader, model, exposure)
    values, notes = _output_columns(model, means), sheet.context.notes
    if at:
        values |= _survival_columns(reader, model, linear, at)
    if sheet.context.layout.transposed and not (id_column and sheet.has(id_column)):
        return Predictions(id_column or "sample", sheet.columns[ROW_NAMES].texts(), values, notes)
    if id_column:
        key = sheet.find(id_column)
        return Predictions(key, sheet.columns[key].texts(), values, notes)
    return Predictions("row", sheet.rows.tolist(), values, notes)
