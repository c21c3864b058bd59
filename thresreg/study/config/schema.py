"""The typed top level of a config, and one-line messages for what fails to match it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, StrictBool, ValidationError, field_validator

from thresreg.errors import InputError
from thresreg.simulation.options import Count, NonNegative, Positive, Share, Whole
from thresreg.simulation.population.censoring import CensoringTimes
from thresreg.simulation.setting import Grid, Ridge, Tuning
from thresreg.solver.families import GAUSSIAN

Names = Annotated[list[str], Field(min_length=1)]
UNION_BRANCH = re.compile(r"constrained-\w+|[\w-]+\[.*\]")  # pydantic's names for an option's forms


class Shard(NamedTuple):
    number: int  # from 1
    of: int


class RunOptions(BaseModel, frozen=True):
    """How a study is run. None of this changes the numbers of a fit."""

    n_jobs: Annotated[int, Field(strict=True, ge=-1, le=10_000)]
    backend: Literal["loky", "dask"]
    scheduler: str | None
    out: Annotated[str, Field(min_length=1)] | None
    stale: Literal["stop", "recompute", "keep"]
    retry: Literal["machine", "all", "none"]
    timeout: Positive | None
    shard: Shard | None
    precision: Positive

    @field_validator("shard", mode="before")
    @classmethod
    def _read_shard(cls, value: Any) -> Shard | None:
        if value is None:
            return None
        match = re.fullmatch(r"(\d{1,6})/(\d{1,6})", str(value))
        if not (match and 1 <= int(match[1]) <= int(match[2])):
            raise ValueError("should be I/K with I from 1 to K, such as 1/4")
        return Shard(int(match[1]), int(match[2]))

    def replicates_among(self, count: int) -> range:
        """Those of the first `count` that this run computes."""
        number, shards = self.shard or (1, 1)
        return range(number - 1, count, shards)

    @field_validator("n_jobs")
    @classmethod
    def _not_zero(cls, value: int) -> int:
        if value == 0:
            raise ValueError("should be positive, or -1 for all cores")
        return value


class SettingSchema(BaseModel, frozen=True):
    model_config = ConfigDict(extra="forbid")

    n: Annotated[int, Field(strict=True, ge=3)] | None = None
    p: Count | None = None
    sigma: NonNegative | None = None
    snr: Positive | None = None
    fit_intercept: StrictBool
    fixed_design: StrictBool = False
    test_rows: Whole = 0
    validation_rows: Count | None = None
    tuning: Tuning = "validation"
    family: str = GAUSSIAN.name
    censoring: Share | CensoringTimes | None = None
    folds: Annotated[int, Field(strict=True, ge=2)] = 5
    design: dict[str, Any]
    signal: dict[str, Any] | None = None
    errors: dict[str, Any] | None = None
    methods: Names
    measures: Names
    method: dict[str, dict[str, Any]]
    measure: dict[str, dict[str, Any]]
    grid: Grid
    ridge: Ridge
    replicates: Count
    seed: Whole
    names: dict[str, str | None]


def _most_telling(error: ValidationError) -> Any:
    """An option with several forms fails in each. The form that was meant has the right type."""
    first, *others = error.errors()
    if not any(UNION_BRANCH.fullmatch(str(part)) for part in first["loc"]):
        return first
    return next((own for own in (first, *others) if not own["type"].endswith("_type")), first)


@contextmanager
def explained(prefix: str = "") -> Iterator[None]:
    """Turn a validation error into one line that names the key."""
    try:
        yield
    except ValidationError as error:
        first = _most_telling(error)
        place = [part for part in first["loc"] if not UNION_BRANCH.fullmatch(str(part))]
        key = ".".join(str(part) for part in (prefix, *place) if part != "")
        if first["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
            raise InputError(f"unknown key {key}") from None
        if first["type"].startswith("missing"):
            raise InputError(f"{key} needs a value") from None
        reason = first["msg"].removeprefix("Value error, ").removeprefix("Input ")
        whole_part = first["type"] == "value_error" and not isinstance(first["input"], int)
        subject = key if whole_part else f"{key}={first['input']}"
        raise InputError(f"{subject}: {reason}") from None
