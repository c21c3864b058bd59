"""A fitted model as a JSON file, and applying it to new rows."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, ValidationError, model_validator

from thresreg import __version__
from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.reading.sheet import ReadOptions, read_sheet
from thresreg.reading.terms import Columns, Variable

FORMAT_VERSION = 1
MODEL = "model.json"


class Predictor(BaseModel):
    """A number has one coefficient. Categories have one each, the first being 0."""

    column: str
    coefficients: list[FiniteFloat]
    categories: list[str] = []
    fill: FiniteFloat | None = None

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.coefficients) != max(len(self.categories), 1):
            raise ValueError("the number of coefficients does not fit the categories")
        return self


class Versioned(BaseModel):
    format_version: Annotated[int, Field(ge=1)]


class SavedModel(Versioned):
    thresreg: str = __version__
    target: str
    penalty: str
    alpha: float
    ridge: float
    intercept: FiniteFloat
    predictors: list[Predictor]


def predictors_of(variables: list[Variable], coef: Floats) -> list[Predictor]:
    """The columns that the model uses."""
    blocks = np.split(coef, np.cumsum([len(variable.terms) for variable in variables])[:-1])
    return [
        Predictor(
            column=variable.column,
            coefficients=[0.0] * bool(variable.levels) + block.tolist(),
            categories=list(variable.levels),
            fill=variable.fill,
        )
        for variable, block in zip(variables, blocks, strict=True)
        if block.any()
    ]


def load_model(path: Path) -> SavedModel:
    path = path / MODEL if path.is_dir() else path
    try:
        with path.open("rb") as file:
            content = file.read(100_000_000).removeprefix(b"\xef\xbb\xbf")
        if (found := Versioned.model_validate_json(content).format_version) > FORMAT_VERSION:
            raise InputError(f"{path} has format version {found}, which needs a newer thresreg")
        return SavedModel.model_validate_json(content)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{path} is not a model from thresreg fit: {where} {first['msg']}"
        ) from None


def predict_file(
    model: SavedModel, path: Path, options: ReadOptions
) -> tuple[list[int], Floats, list[str]]:
    """The rows' numbers in the file, their predictions, and notes on the reading."""
    sheet = read_sheet(path, options, [predictor.column for predictor in model.predictors])
    columns, predictions = (
        Columns(sheet, options.decimal),
        np.full(len(sheet.rows), model.intercept),
    )
    for predictor in model.predictors:
        variable = Variable(
            sheet.find(predictor.column), tuple(predictor.categories), predictor.fill
        )
        predictions += columns.design([variable]) @ predictor.coefficients[bool(variable.levels) :]
        if variable.fill is not None and (count := columns.missing(variable).sum()):
            sheet.notes.append(
                f"{variable.column}: {count} missing, filled with {variable.fill:.6g}."
            )
    return sheet.rows, predictions, sheet.notes
