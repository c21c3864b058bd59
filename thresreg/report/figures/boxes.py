"""Box plots of each replicate's value: by method, or by method within the values of a key."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from thresreg.arrays import Floats
from thresreg.phrases import joined, shortened
from thresreg.render.drawing import labelled_ticks
from thresreg.report.figures.panels import Kind
from thresreg.report.grouping import Factor, axis_label, places_in, short_labels
from thresreg.report.results import Results
from thresreg.report.tables.cells import over_replicates

BOX_INCHES = 0.13  # of a panel's width, for each box among the values of a key
HATCHES = ("", "////", "....", "xxxx")  # so that the methods can be told apart in grey


def _box(ax: Axes, values: Floats, place: float, width: float, colour: str, hatch: str = "") -> Any:
    line = {"color": colour, "linewidth": 0.9}
    drawn = ax.boxplot(
        values[np.isfinite(values)],
        positions=[place],
        widths=width,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": to_rgba(colour, 0.3), "edgecolor": colour, "hatch": hatch},
        medianprops={"color": "black", "linewidth": 1.2},
        whiskerprops=line,
        capprops=line,
        flierprops={"marker": "o", "markersize": 2, "markeredgecolor": colour, "alpha": 0.7},
    )
    return drawn["boxes"][0]


def _categories(ax: Axes, labels: list[str]) -> None:
    places = np.arange(len(labels))
    ax.set_xlim(-0.5, len(labels) - 0.5)
    labelled_ticks(ax, places, [shortened(label, 30) for label in labels], places / len(labels))


def boxes(results: Results, cells: pd.DataFrame, factor: Factor | None) -> Kind:
    labels, methods = results.labels, list(cells["method"].unique())

    def by_method(ax: Axes, own: pd.DataFrame) -> None:
        for cell in own.itertuples():
            values = results.values(cell.setting, cell.method, cell.measure)
            _box(ax, values, methods.index(cell.method), 0.6, labels.style(cell.method)["color"])
        _categories(ax, list(map(labels.method, methods)))

    def by_value(factor: Factor, ax: Axes, own: pd.DataFrame) -> None:
        width, places = 0.8 / len(methods), places_in(factor)
        for cell in own.itertuples():
            rank, style = methods.index(cell.method), labels.style(cell.method)
            place = places[cell.setting] + (rank - (len(methods) - 1) / 2) * width
            values = results.values(cell.setting, cell.method, cell.measure)
            box = _box(ax, values, place, 0.8 * width, style["color"], HATCHES[rank % len(HATCHES)])
            box.set_label(style["label"])
        _categories(ax, short_labels(labels, factor))
        ax.set_xlabel(axis_label(labels, factor))

    def caption(own: pd.DataFrame) -> str:
        return (
            f"{joined([labels.measure(name) for name in own['measure'].unique()])} "
            f"{over_replicates(own)}. A box shows the median and the quartiles. Its whiskers reach "
            "the last values within 1.5 times its length, and points mark those beyond."
        )

    if factor is None:
        return Kind(by_method, caption, panel_inches=(max(2.1, 0.25 * len(methods)), 2.4))
    inches = max(2.1, BOX_INCHES * len(methods) * len(factor.groups))
    columns = int(np.clip(8.5 // inches, 1, 4))
    return Kind(
        partial(by_value, factor), caption, factor.keys, (3, columns), (min(inches, 10), 2.2)
    )
