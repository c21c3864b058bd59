"""A study's own sections and checks, which it names by `_target_` as it names its methods."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import pandas as pd

from thresreg.render.digits import rounded
from thresreg.render.page import Block, Listing, Picture, Section
from thresreg.render.table import Table
from thresreg.report.declaration import Declaration
from thresreg.report.results import Results
from thresreg.study.config.plugins import build

TableReader = Callable[[str], pd.DataFrame]  # one of the report's CSV files, by its stem


@dataclass(frozen=True)
class Finding:
    """A sentence for the verdict, and perhaps a short table for the terminal."""

    text: str
    amiss: bool = False
    table: Table | None = None
    on_page: bool = True  # false if a table on the page says the same


@dataclass(frozen=True)
class DataFile:
    """NAME.csv in the run folder. The frame has a column of setting numbers."""

    name: str
    frame: pd.DataFrame


@dataclass
class Contributions:
    sections: list[Section] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    frames: dict[str, pd.DataFrame] = field(default_factory=dict)


def declared_function(declared: Declaration, kind: str, name: str) -> Callable[[Any], Any]:
    function: Callable[[Any], Any]
    function = build(getattr(declared, kind)[name], f"report.{kind}.{name}", arguments=1)
    return function


def _items(returned: Any) -> list[Any]:
    if returned is None:
        return []
    return list(returned) if isinstance(returned, list | tuple) else [returned]


def _frame_table(frame: pd.DataFrame, name: str, title: str) -> Table:
    has_own_index = any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index)
    frame = frame.reset_index(drop=not has_own_index)
    rows = [
        [rounded(v, None) if isinstance(v, float) else str(v) for v in row]
        for row in frame.astype(object).itertuples(index=False)
    ]
    is_number = [all(isinstance(v, Real) for v in column) for _, column in frame.items()]
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    return Table(name, title, header, rows, labels=[*is_number, True].index(True))


def _block(item: Any, name: str, title: str) -> Block:
    from matplotlib.figure import Figure

    from thresreg.render.drawing import picture_of

    if isinstance(item, str | Table | Picture | Listing):
        return item
    if isinstance(item, pd.DataFrame | pd.Series):
        return _frame_table(pd.DataFrame(item), name, title)
    if isinstance(item, Figure):
        return picture_of(item, name, title)
    raise TypeError(f"it returned {type(item).__name__}, not text, a DataFrame or a Figure")


def _contribute(results: Results, title: str, to: Contributions) -> None:
    words = re.findall(r"[a-z0-9]+", title.lower()[:40])
    stem, blocks = "_".join([f"section{len(to.sections) + 1}", *words]), list[Block]()
    for item in _items(declared_function(results.declared, "sections", title)(results)):
        if isinstance(item, Finding):
            to.findings.append(item)
        elif isinstance(item, DataFile):
            to.frames[item.name] = item.frame
        else:
            blocks.append(_block(item, f"{stem}_{len(blocks) + 1}", title))
    to.sections.append(Section(title, blocks))


def own_sections(results: Results) -> Contributions:
    """A section that raises is named below the verdict, and the other sections are still made."""
    contributions = Contributions()
    for title in results.declared.sections:
        try:
            _contribute(results, title, contributions)
        except Exception as error:
            text = f"The section “{title}” could not be made: {type(error).__name__}: {error}"
            contributions.findings.append(Finding(text, amiss=True))
    return contributions


def own_checks(declared: Declaration, read: TableReader) -> list[Finding]:
    """A check returns sentences on what is wrong. One that raises has failed."""
    findings = []
    for name in declared.checks:
        try:
            items = _items(declared_function(declared, "checks", name)(read))
        except Exception as error:
            items = [f"The check “{name}” could not be run: {type(error).__name__}: {error}"]
        findings += [i if isinstance(i, Finding) else Finding(str(i), amiss=True) for i in items]
    return findings
