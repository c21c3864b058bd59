"""Constrained types for the options of built-in parts, and the decorator that checks them."""

from typing import Annotated, TypeVar, cast, dataclass_transform

from pydantic import ConfigDict, Field
from pydantic.dataclasses import dataclass

Real = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=-1e50, lt=1e50)]
Positive = Annotated[float, Field(strict=True, allow_inf_nan=False, gt=0, lt=1e50)]
NonNegative = Annotated[float, Field(strict=True, allow_inf_nan=False, ge=0, lt=1e50)]
Share = Annotated[float, Field(strict=True, ge=0, lt=1)]
Count = Annotated[int, Field(strict=True, ge=1)]
Whole = Annotated[int, Field(strict=True, ge=0)]

T = TypeVar("T")


@dataclass_transform(frozen_default=True)
def checked(cls: type[T]) -> type[T]:
    """A frozen dataclass that refuses unknown options and values outside their types."""
    return cast(type[T], dataclass(cls, frozen=True, config=ConfigDict(extra="forbid")))
