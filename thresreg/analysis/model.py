"""A fitted model as a JSON file."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, PositiveInt, ValidationError, model_validator

from thresreg import __version__
from thresreg.analysis.frame.model_frame import ModelFrame, mean_or_zero
from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.reading.record import ReadingRecord
from thresreg.solver.families import FAMILIES, GAUSSIAN
from thresreg.solver.families.cox import Baseline

FORMAT_VERSION = 4
MODEL = "model.json"


class Predictor(BaseModel):
    """A number has one coefficient. Categories have one each, the first being 0."""

    column: str
    coefficients: list[FiniteFloat]
    categories: list[str] = []
    counts: list[PositiveInt] = []  # of the rows in each category; format 1 has none
    fill: FiniteFloat | None = None

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.coefficients) != max(len(self.categories), 1):
            raise ValueError("the number of coefficients does not fit the categories")
        if len(self.counts) not in (0, len(self.categories)):
            raise ValueError("the number of counts does not fit the categories")
        return self

    @property
    def average_effect(self) -> float:
        """The mean of the categories' coefficients over the rows that were fitted."""
        return float(np.average(self.coefficients, weights=self.counts or None))


class SavedBaseline(BaseModel):
    """As `Baseline`, for one stratum."""

    stratum: str | None
    times: list[FiniteFloat]
    log_hazards: list[FiniteFloat]
    last_time: FiniteFloat

    @model_validator(mode="after")
    def _one_each(self) -> Self:
        if len(self.times) != len(self.log_hazards) or (np.diff(self.times) <= 0).any():
            raise ValueError("a baseline needs increasing times, and a hazard for each")
        return self

    @property
    def baseline(self) -> Baseline:
        return Baseline(np.array(self.times), np.array(self.log_hazards), self.last_time)


class Versioned(BaseModel):
    format_version: Annotated[int, Field(ge=1)]


class SavedModel(Versioned):
    thresreg: str = __version__
    target: str
    penalty: str
    alpha: float | None  # None if the model was chosen by its size
    ridge: float
    shrinkage: float = 0.0
    intercept: FiniteFloat
    predictors: list[Predictor]
    missing: str | None = None  # as given by --missing; format 1 has neither this nor `reading`
    reading: ReadingRecord | None = None
    family: str = GAUSSIAN.name  # formats 1 and 2 have neither this nor the next two
    classes: list[str] = []  # the positive one is the second
    exposure: str | None = None
    event: str | None = None  # formats 1 to 3 have neither this nor the next three
    event_label: str | None = None
    strata: str | None = None
    baselines: list[SavedBaseline] = []

    @model_validator(mode="after")
    def _fits_its_family(self) -> Self:
        if self.family not in FAMILIES:
            raise ValueError(f"there is no family {self.family!r}")
        if len(self.classes) != (2 if FAMILIES[self.family].has_classes else 0):
            raise ValueError("the number of classes does not fit the family")
        if bool(self.baselines) != FAMILIES[self.family].has_times:
            raise ValueError("a Cox model has baselines, and no other model does")
        return self


def predictors_of(data: ModelFrame, coef: Floats) -> list[Predictor]:
    """The columns that the model uses."""
    predictors = []
    for variable, terms in data.spans:
        block = coef[terms]
        if block.any() and variable.levels:
            predictors.append(
                Predictor(
                    column=variable.column,
                    coefficients=[0.0, *block.tolist()],
                    categories=list(variable.levels),
                    counts=list(variable.counts),
                )
            )
        elif block.any():
            known, repeats = data.known(terms.start)
            fill = mean_or_zero(known, repeats) if data.missing == "mean" and len(known) else None
            predictors.append(
                Predictor(column=variable.column, coefficients=block.tolist(), fill=fill)
            )
    return predictors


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
