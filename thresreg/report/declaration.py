"""What a study's config says under `report`, as typed values."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import yaml
from pydantic import AfterValidator, BaseModel, Field, StrictBool, field_validator, model_validator

from thresreg.evidence.published import ALIASES
from thresreg.evidence.settings import meets
from thresreg.study.config.groups import BUNDLED
from thresreg.study.config.schema import explained
from thresreg.study.keys import Config, flattened

AUTO = "auto"
MEASURE = "measure"  # in place of a config key, for the rows or columns of panels
Digits = Annotated[int, Field(strict=True, ge=0, le=6)]
FileName = Annotated[str, Field(pattern=r"^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$")]
Key = Annotated[str, AfterValidator(lambda key: ALIASES.get(key, key))]  # of the config
Part = Literal["summary", "sweeps", "risk_curves", "monte_carlo"]
TAKEN = {"all", "agreement", "differences", "disagreements", "failures", "limits", "precision"}
TAKEN |= {"summary", "summary_ridge", "warnings"}


class Strict(BaseModel, frozen=True, extra="forbid", coerce_numbers_to_str=True):
    pass


class CellChoice(Strict, frozen=True):
    """Some of a run's settings, methods and measures; by default, all."""

    title: str | None = None
    where: Config = {}
    unless: Config = {}
    methods: list[str] | None = None
    measures: list[str] | None = None

    @property
    def keys(self) -> list[str]:
        """The config keys that it names."""
        return [*flattened(self.where), *flattened(self.unless)]

    def settings(self, described: Mapping[int, Mapping[str, str]]) -> list[int]:
        return [
            number
            for number, setting in described.items()
            if meets(setting, self.where)
            and not any(meets(setting, {key: value}) for key, value in self.unless.items())
        ]


class TableDeclaration(CellChoice, frozen=True):
    refits: StrictBool = False  # the methods' ridge refits in place of the methods
    rows: Literal["measures", "methods"] | None = None  # with `columns`, methods; else measures
    columns: Key | None = None
    bold: Literal["best"] | None = None
    unranked: list[str] = []  # methods that do not compete for the bold type, such as the oracle
    spread: Literal["se", "sd", "none"] = "se"
    published: StrictBool = False  # whether their values get lines of their own
    digits: Digits | None = None
    labels: dict[str, str] = {}
    note: str = ""

    @property
    def keys(self) -> list[str]:
        return [*super().keys, *filter(None, [self.columns])]


class Panels(Strict, frozen=True):
    rows: Key | None = None
    columns: Key | None = None


class FigureDeclaration(CellChoice, frozen=True):
    kind: Literal["line", "box", "nested_loop"] = "line"
    against: Key | list[Key] | None = None  # a nested-loop plot takes several, from the outermost
    panels: Panels = Panels()
    log: StrictBool = False  # of the y axis
    risk: Literal["pe", "l2"] | None = None  # the ridge refit's risk curves, in place of all that

    @property
    def along(self) -> list[str]:
        """The keys of the x axis."""
        return [self.against] if isinstance(self.against, str) else self.against or []

    @property
    def across(self) -> list[str]:
        """The keys by which the panels are laid out."""
        return list(filter(None, [self.panels.rows, self.panels.columns]))

    @property
    def keys(self) -> list[str]:
        return [*super().keys, *self.along, *(key for key in self.across if key != MEASURE)]

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if self.kind == "line" and bool(self.along) == bool(self.risk):
            raise ValueError(
                "give either against: PARAMETER, or risk: pe or l2, or kind: box or nested_loop"
            )
        if self.risk and (self.kind != "line" or self.across or self.log):
            raise ValueError("risk curves take no kind, panels or log")
        if len(self.along) > 1 and self.kind != "nested_loop":
            raise ValueError("only kind: nested_loop can be drawn against several keys")
        used = [*self.along, *self.across]
        if twice := [key for key in used if used.count(key) > 1]:
            raise ValueError(f"{twice[0]} is used twice in against and panels")
        return self


class Declaration(Strict, frozen=True):
    title: str | None = None
    citation: str = ""
    published: str | None = AUTO
    partial: StrictBool = False
    compared: list[Config] = []
    medians: list[str] = []
    digits: Digits | None = None
    labels: dict[str, str] = {}
    better: dict[str, Literal["lower", "higher"]] = {}
    standard: list[Part] = ["summary", "sweeps", "risk_curves", "monte_carlo"]
    tables: dict[FileName, TableDeclaration] = {}
    figures: dict[FileName, FigureDeclaration] = {}
    sections: dict[str, Config] = {}
    checks: dict[str, Config] = {}

    @field_validator("tables", "figures")
    @classmethod
    def _free_names(cls, declared: dict[str, Any]) -> dict[str, Any]:
        if taken := TAKEN & {name.lower() for name in declared}:
            raise ValueError(f"the report itself uses the name {min(taken)}; choose another")
        return declared

    @property
    def has_published_file(self) -> bool:
        return self.published not in (None, AUTO)


def _declared_in(file: Path) -> Config:
    config = yaml.safe_load(file.read_bytes()) if file.is_file() else {}
    return dict(config.get("report", {}))


def _bundled_declaration(manifest: Config) -> Config:
    """For a manifest of format 1, which has none: that of the bundled study of the same name."""
    report = _declared_in(BUNDLED / "study" / f"{manifest['study']}.yaml")
    if not report.get("partial"):  # the values belong to another study of the same name
        report.pop("published", None)
    for entry in manifest["settings"]:
        names = entry["config"]["names"]
        if names["study"] == manifest["study"]:
            own = _declared_in(BUNDLED / "design" / f"{names['design']}.yaml")
            for kind in ("sections", "checks"):
                report[kind] = report.get(kind, {}) | own.get(kind, {})
    return report


def declaration_of(manifest: Config) -> Declaration:
    report = manifest["report"] if "report" in manifest else _bundled_declaration(manifest)
    with explained("report"):
        return Declaration(**report)
