"""Rücker and Schwarzer's nested-loop plot, which shows all of a factorial study in one panel.

The settings lie along the x axis, in the order in which nested loops would visit them.
"""

from itertools import pairwise
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2DBase, ScaledTranslation, blended_transform_factory

from thresreg.arrays import Floats
from thresreg.phrases import counted, joined, listed, shortened
from thresreg.report.figures.panels import Kind
from thresreg.report.grouping import Factor, axis_label, places_in, short_labels
from thresreg.report.results import Results
from thresreg.report.tables.cells import over_replicates

PLOT_INCHES, LOOP_INCHES = 2.4, 0.36


def _steps(values: Floats) -> tuple[Floats, Floats]:
    """The points of a staircase, for the style "steps-post"."""
    return np.arange(len(values) + 1.0), np.append(values, values[-1])


def _draw_loops(results: Results, loops: list[Factor], settings: list[int], ax: Axes) -> None:
    """Below the plot, a staircase for each key, which rises through its values."""
    to_the_corner = ScaledTranslation(0, 0, cast(Affine2DBase, ax.transAxes))
    inches_above_axis = ax.figure.dpi_scale_trans + to_the_corner
    below = blended_transform_factory(ax.transData, inches_above_axis)
    style: dict[str, Any] = {"transform": below, "clip_on": False, "color": "0.25"}
    for depth, loop in enumerate(loops, start=1):
        places = places_in(loop)
        levels = np.array([places[setting] for setting in settings]) / max(len(loop.groups) - 1, 1)
        heights = (0.42 * levels - depth) * LOOP_INCHES
        ax.add_artist(Line2D(*_steps(heights), drawstyle="steps-post", linewidth=0.8, **style))
        values = listed(short_labels(results.labels, loop), 12)
        text = shortened(f"{axis_label(results.labels, loop)}: {values}", 90)
        ax.text(0, (0.5 - depth) * LOOP_INCHES, text, fontsize=8, va="bottom", **style)


def nested_loops(results: Results, loops: list[Factor]) -> Kind:
    labels, orders = results.labels, list(map(places_in, loops))

    def draw(ax: Axes, cells: pd.DataFrame) -> None:
        settings = sorted(cells["setting"].unique(), key=lambda s: [order[s] for order in orders])
        for method, own in cells.groupby("method", sort=False):
            values = own.set_index("setting")["value"].reindex(settings).to_numpy()
            style: dict[str, Any] = labels.style(method) | {"marker": "", "linewidth": 1.1}
            ax.plot(*_steps(values), drawstyle="steps-post", **style)
        for place, (before, after) in enumerate(pairwise(settings), start=1):
            if len(orders) > 1 and orders[0][before] != orders[0][after]:
                ax.axvline(place, color="0.85", linewidth=0.7, zorder=0)
        ax.set(xlim=(0, len(settings)), xticks=[])
        _draw_loops(results, loops, settings, ax)

    def caption(cells: pd.DataFrame) -> str:
        statistics = joined([f"{name}s" for name in sorted(set(cells["statistic"]))])
        measures = joined([labels.measure(name) for name in cells["measure"].unique()])
        text = (
            f"{measures} in {counted(cells['setting'].nunique(), 'setting')}: {statistics} "
            f"{over_replicates(cells)}. The grey steps show which values each setting has, rising "
            "from the first listed to the last."
        )
        if cells["measure"].nunique() == 1 and cells["se"].notna().any():
            text += f" Monte Carlo standard errors are at most {cells['se'].max():.2g}."
        return text

    within = [key for loop in loops for key in loop.keys]
    return Kind(draw, caption, within, (2, 1), (6.0, PLOT_INCHES + 0.3 + len(loops) * LOOP_INCHES))
