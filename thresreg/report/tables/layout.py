"""Arranging a table's cells in blocks, rows and columns."""

from typing import NamedTuple

import pandas as pd

from thresreg.render.table import Cell, Table
from thresreg.report.declaration import TableDeclaration
from thresreg.report.grouping import by_the_rest, factor_of
from thresreg.report.labels import Labels

EMPTY = Cell("–")


class CellPair(NamedTuple):
    ours: Cell
    theirs: Cell = EMPTY  # the published value, if it has a line of its own


class Axis(NamedTuple):
    """One of the three directions. `places` has each cell's place among the `labels`."""

    places: list[int]
    labels: list[str]


def _by_name(cells: pd.DataFrame, key: str, labels: Labels, order: list[str]) -> Axis:
    """Methods or measures."""
    present = list(cells[key].unique())
    names = [name for name in dict.fromkeys([*order, *present]) if name in present]
    label = labels.method if key == "method" else labels.measure
    return Axis([names.index(name) for name in cells[key]], [label(name) for name in names])


def _by_group(cells: pd.DataFrame, groups: list[tuple[str, list[int]]]) -> Axis:
    place = {setting: i for i, (_, settings) in enumerate(groups) for setting in settings}
    return Axis([place[setting] for setting in cells["setting"]], [label for label, _ in groups])


def _nested(outer: Axis, inner: Axis) -> Axis:
    """Every combination. A single outer label is left to the caption."""
    size, firsts = len(inner.labels), outer.labels if len(outer.labels) > 1 else [""]
    places = [size * i + j for i, j in zip(outer.places, inner.places, strict=True)]
    return Axis(places, [": ".join(filter(None, [a, b])) for a in firsts for b in inner.labels])


def row_kind(declared: TableDeclaration) -> str:
    return (declared.rows or ("methods" if declared.columns else "measures")).removesuffix("s")


def arranged(
    cells: pd.DataFrame, entries: list[CellPair], declared: TableDeclaration, labels: Labels
) -> Table:
    """Without a name or a title. `entries` has one for each row of `cells`.

    A block is a setting. If a key makes the columns, it is what else varies, within each measure.
    """
    named = {
        "method": _by_name(cells, "method", labels, declared.methods or []),
        "measure": _by_name(cells, "measure", labels, declared.measures or []),
    }
    kind, settings = row_kind(declared), list(cells["setting"].unique())
    rows = named.pop(kind)
    (other,) = named.values()
    if declared.columns:
        factor = factor_of(labels, settings, declared.columns)
        columns = _by_group(cells, [*factor.groups])
        blocks = _nested(other, _by_group(cells, [*by_the_rest(labels, settings, factor.keys)]))
    else:
        headings = labels.settings(settings)
        columns, blocks = other, _by_group(cells, [(headings[s], [s]) for s in settings])

    found: dict[tuple[int, int], dict[int, CellPair]] = {}
    places = zip(blocks.places, rows.places, columns.places, entries, strict=True)
    for block, row, column, entry in places:
        found.setdefault((block, row), {})[column] = entry
    lines: list[list[Cell | str]] = []
    starts: dict[int, int] = {}
    for (block, row), own in sorted(found.items()):
        starts.setdefault(block, len(lines))
        line = [own.get(column, CellPair(EMPTY)) for column in range(len(columns.labels))]
        lines.append([rows.labels[row], *(entry.ours for entry in line)])
        if any(entry.theirs != EMPTY for entry in line):
            lines.append(["(published)", *(entry.theirs for entry in line)])
    headed = {
        start: blocks.labels[block] for block, start in starts.items() if blocks.labels[block]
    }
    return Table("", "", [kind.capitalize(), *columns.labels], lines, settings=headed)
