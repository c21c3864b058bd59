"""Laying out panels, each of which shows one measure in some settings, as one or more figures."""

import textwrap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.phrases import joined
from thresreg.render.drawing import logarithmic_y, picture, shared_legend
from thresreg.render.page import Picture
from thresreg.report.declaration import MEASURE, Panels
from thresreg.report.grouping import Group, by_the_rest, factor_of
from thresreg.report.results import Results

MAX_FIGURES = 24
TEXT_INCHES = 6.5  # the width of a page's text, at which the type has its true size
T = TypeVar("T")


class Panel(NamedTuple):
    measure: str
    title: str
    settings: list[int]


Grid = list[list[Panel]]  # the rows of one figure


@dataclass(frozen=True)
class Kind:
    """A kind of plot. Both functions are given rows of `results.estimates`."""

    draw: Callable[[Axes, pd.DataFrame], None]  # for one panel
    caption: Callable[[pd.DataFrame], str]  # for one figure
    within: Sequence[str] = ()  # the keys that vary within a panel
    shape: tuple[int, int] = (3, 4)  # the most rows and columns, unless a study lays them out
    panel_inches: tuple[float, float] = (2.1, 2.1)
    logarithmic: Collection[str] = ()  # the measures that get such an axis


def _chunks(items: Sequence[T], size: int) -> list[list[T]]:
    return [list(items[start : start + size]) for start in range(0, len(items), size)]


def in_turn(measures: Sequence[str], groups: Sequence[Group], shape: tuple[int, int]) -> list[Grid]:
    """A row for each measure; or, if the groups do not fit one row, a figure."""
    rows, columns = shape
    lines = [[Panel(measure, *group) for group in groups] for measure in measures]
    if len(groups) == 1:
        return _chunks(_chunks([line[0] for line in lines], columns), rows)
    if len(groups) <= columns:
        return _chunks(lines, rows)
    return [grid for line in lines for grid in _chunks(_chunks(line, columns), rows)]


def _crossed(outer: Sequence[Panel], inner: Sequence[Panel]) -> list[Panel]:
    """Here a panel stands for a condition on panels: an empty measure or title says nothing."""
    return [
        Panel(
            a.measure or b.measure,
            ", ".join(filter(None, [a.title, b.title])),
            [setting for setting in a.settings if setting in b.settings],
        )
        for a in outer
        for b in inner
    ]


def laid_out(results: Results, cells: pd.DataFrame, kind: Kind, panels: Panels) -> list[Grid]:
    """What the keys leave open makes the other side, or with two keys, further figures."""
    labels, settings = results.labels, list(cells["setting"].unique())
    measures, used = list(cells["measure"].unique()), list(kind.within)
    by_measure = [Panel(measure, "", settings) for measure in measures]
    sides: dict[str, list[Panel]] = {}
    for side, key in panels.model_dump(exclude_none=True).items():
        if key == MEASURE:
            sides[side], by_measure = by_measure, [Panel("", "", settings)]
        else:
            factor = factor_of(labels, settings, key)
            sides[side] = [Panel("", *group) for group in factor.groups]
            used += factor.keys
    rest = by_the_rest(labels, settings, used)
    if not sides:
        return in_turn(measures, rest, kind.shape)
    others = _crossed(by_measure, [Panel("", *group) for group in rest])
    figures = others if len(sides) == 2 else [Panel("", "", settings)]
    most_rows, most_columns = (2 * size for size in kind.shape)
    return [
        [_crossed(_crossed([figure], [row]), columns) for row in rows]
        for figure in figures
        for rows in _chunks(
            sides.get("rows", others), most_rows if "rows" in sides else kind.shape[0]
        )
        for columns in _chunks(sides.get("columns", others), max(most_columns, 4))
    ]


def _wrapped(title: str, inches: float) -> str:
    """Broken after a comma, where that is enough."""
    phrases = [phrase.replace(" ", "\xa0") for phrase in title.split(", ")]
    return textwrap.fill(", ".join(phrases), int(13 * inches))


def _cells_of(panels: Sequence[Panel], cells: pd.DataFrame) -> pd.DataFrame:
    wanted = [(cells["measure"] == p.measure) & cells["setting"].isin(p.settings) for p in panels]
    return cells[np.any(wanted, axis=0)]


def _x_ticks(ax: Axes) -> list[Any]:
    return [*ax.get_xticks(), *ax.xaxis.get_major_formatter().format_ticks(list(ax.get_xticks()))]


def _draw(results: Results, kind: Kind, cells: pd.DataFrame, grid: Grid, axes: Any) -> None:
    """Panels of one measure share their y axis. Only the outer ones have the axes' labels."""
    figure, drawn = axes[0, 0].figure, dict[tuple[int, int], str]()
    first: dict[str, Axes] = {}
    inches = figure.get_figwidth() / axes.shape[1]
    for (i, j), ax in np.ndenumerate(axes):
        if j >= len(grid[i]) or (own := _cells_of([grid[i][j]], cells)).empty:
            ax.remove()
            continue
        measure = drawn[i, j] = grid[i][j].measure
        if first.setdefault(measure, ax) is not ax:
            ax.sharey(first[measure])
        kind.draw(ax, own)
        ax.set_title(_wrapped(grid[i][j].title, inches), y=1.0)
    for measure in first.keys() & kind.logarithmic:
        logarithmic_y(first[measure])
    for (i, j), measure in drawn.items():
        if drawn.get((i, j - 1)) == measure:
            axes[i, j].tick_params(which="both", labelleft=False)
        else:
            axes[i, j].set_ylabel(textwrap.fill(results.labels.measure(measure), 26))
        if (i + 1, j) in drawn:
            axes[i, j].set_xlabel("")
            if _x_ticks(axes[i, j]) == _x_ticks(axes[i + 1, j]):
                axes[i, j].tick_params(labelbottom=False)
    shared_legend(figure)


def pictures_of(
    results: Results, kind: Kind, cells: pd.DataFrame, grids: list[Grid], stem: str
) -> list[Picture]:
    labels, pictures = results.labels, list[Picture]()
    for place, grid in enumerate(grids, start=1):
        own = _cells_of([panel for row in grid for panel in row], cells)
        if own.empty:
            continue
        settings, measures = list(own["setting"].unique()), own["measure"].unique()
        notes = [kind.caption(own), labels.throughout(settings), labels.explanations(measures)]
        if logarithmic := [labels.in_a_sentence(m) for m in measures if m in kind.logarithmic]:
            notes.insert(1, f"The scale is logarithmic for {joined(logarithmic)}.")
        is_cut_short = len(pictures) + 1 == MAX_FIGURES and place < len(grids)
        if is_cut_short:
            notes.append("The remaining panels are not drawn; summary.csv has their values.")
        rows, columns = len(grid), max(map(len, grid))
        width, height = kind.panel_inches
        inches = max(width * columns + 0.5, TEXT_INCHES), max(height * rows + 0.6, 3.4)
        name, caption = f"{stem}_{len(pictures) + 1}", " ".join(filter(None, notes))
        draw = partial(_draw, results, kind, own, grid)
        pictures.append(picture(name, caption, draw, rows, columns, inches=inches))
        if is_cut_short:
            break
    return pictures
