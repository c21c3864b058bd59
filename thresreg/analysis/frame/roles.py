"""What the user said about the columns, and which of the file's columns that means."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from thresreg.errors import InputError
from thresreg.reading.columns.column_types import TARGET, USABLE
from thresreg.reading.record import CATEGORY, NUMBER
from thresreg.reading.sheet import Sheet


@dataclass(frozen=True)
class Roles:
    target: str
    drop: Sequence[str] = ()
    keep: Sequence[str] = ()
    categorical: Sequence[str] = ()
    numeric: Sequence[str] = ()
    weights: str | None = None
    weighting: str = "auto"
    groups: str | None = None
    missing: str = "error"
    response: Path | None = None  # a second file, which holds the target
    id: str | None = None  # the column that names the rows
    family: str | None = None
    positive: str | None = None
    exposure: str | None = None
    event: str | None = None
    strata: str | None = None
    penalty_factors: Sequence[str] = ()  # each is NAME=W
    reference: Sequence[str] = ()  # each is NAME=LEVEL
    whole_factors: bool = False

    @property
    def special(self) -> list[str]:
        """The columns that have a role other than a predictor's."""
        names = self.target, self.weights, self.groups, self.exposure, self.event, self.strata
        return [name for name in names if name]

    def types(self, has_classes: bool) -> dict[str, str]:
        """How each column that has a role must be read."""
        categories = [*self.categorical, *filter(None, [self.groups, self.event, self.strata])]
        types = dict.fromkeys(self.keep, USABLE) | dict.fromkeys(self.numeric, NUMBER)
        types |= dict.fromkeys(categories, CATEGORY)
        types |= dict.fromkeys(filter(None, [self.weights, self.exposure]), NUMBER)
        types[self.target] = CATEGORY if has_classes else NUMBER if self.event else TARGET
        return types


def sheet_with(sheets: list[Sheet], word: str) -> Sheet:
    """The response file if it has the column, or else the main one."""
    return next((sheet for sheet in reversed(sheets) if sheet.has(word)), sheets[0])


def as_spelled(sheets: list[Sheet], word: str) -> str:
    """A column's name as the file spells it."""
    return sheet_with(sheets, word).find(word)


def _found(sheets: list[Sheet], words: Sequence[str]) -> list[str]:
    """The columns' own names. "a,b" is two names, unless a column is called that."""
    return [
        as_spelled(sheets, part)
        for word in words
        for part in ([word] if any(sheet.has(word) for sheet in sheets) else word.split(","))
    ]


def with_the_files_names(roles: Roles, sheets: list[Sheet]) -> Roles:
    """The same roles, for the columns as the file spells them. A clash between two is refused."""
    if roles.strata and not roles.event:
        raise InputError("--strata is for Cox's model, which needs --event")

    def spelled(word: str | None) -> str | None:
        return as_spelled(sheets, word) if word else None

    found = replace(
        roles,
        target=as_spelled(sheets, roles.target),
        weights=spelled(roles.weights),
        groups=spelled(roles.groups),
        exposure=spelled(roles.exposure),
        event=spelled(roles.event),
        strata=spelled(roles.strata),
        drop=_found(sheets, roles.drop),
        keep=_found(sheets, roles.keep),
        categorical=_found(sheets, roles.categorical),
        numeric=_found(sheets, roles.numeric),
    )
    _refuse_clashes(found)
    return found


def _refuse_clashes(roles: Roles) -> None:
    never_both: list[tuple[Sequence[str | None], Sequence[str | None]]] = [
        ([*roles.keep, *roles.categorical], [*roles.special, *roles.drop]),
        (roles.numeric, [*roles.categorical, *roles.drop]),
        ([roles.target], [roles.weights, roles.exposure, roles.event, roles.strata, *roles.drop]),
        ([roles.event], [roles.weights, roles.strata, *roles.drop]),
        ([roles.strata], [roles.weights, *roles.drop]),
    ]
    if clashes := [name for these, those in never_both for name in these if name and name in those]:
        raise InputError(f"the column {min(clashes)!r} is given two roles")
