"""Measures against a swept parameter, and where along it one method beats another."""

import textwrap
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.evidence.intervals import margin
from thresreg.evidence.summary import split_refits
from thresreg.render.drawing import line_with_band, picture, plain_ticks, shared_legend
from thresreg.render.names import (
    measure_label,
    method_label,
    setting_labels,
    telling_columns,
    value_text,
)
from thresreg.render.page import Picture
from thresreg.render.table import Table
from thresreg.study.results import Run

PANELS, COLUMNS, MAX_FIGURES = 12, 4, 24


@dataclass(frozen=True)
class Sweep:
    parameter: str
    values: pd.Series  # by setting
    series: dict[str, list[int]]  # settings that differ only in the parameter, by their label


def find_sweeps(settings: pd.DataFrame) -> list[Sweep]:
    """The numeric parameters that take the most values while everything else is fixed."""
    texts, sweeps = settings.map(value_text), []
    for parameter in settings.select_dtypes("number").columns.drop("seed", errors="ignore"):
        known = texts[texts[parameter] != ""].drop(columns=parameter)
        groups = [
            list(own.index) for _, own in known.groupby(list(known), sort=False) if len(own) > 1
        ]
        if groups:
            firsts = known.loc[[group[0] for group in groups]]
            labels = setting_labels(
                firsts, telling_columns(firsts) or [c for c in "np" if c in known]
            )
            series = {
                " ".join(labels[group[0]]): sorted(group, key=settings[parameter].__getitem__)
                for group in groups
            }
            sweeps.append(Sweep(parameter, settings[parameter], series))
    lengths = [max(map(len, sweep.series.values())) for sweep in sweeps]
    return [sweep for sweep, length in zip(sweeps, lengths, strict=True) if length == max(lengths)]


def plot_against(ax: Axes, x: pd.Series, cells: pd.DataFrame) -> None:
    """`cells` are summary rows of one measure, and `x` gives the parameter by setting."""
    cells = cells.assign(x=x[cells["setting"]].to_numpy()).sort_values("x", kind="stable")
    for method, own in cells.groupby("method", sort=False):
        line_with_band(ax, method, own["x"], own["mean"], margin(own["mcse"], own["replicates"]))
    if len(cells) and 0 < 20 * cells["x"].min() <= cells["x"].max():
        ax.set_xscale("log")
        ax.minorticks_off()
        plain_ticks(ax.xaxis)
    ax.set_xlabel(str(x.name))


def _draw(sweep: Sweep, cells: pd.DataFrame, panels: list[tuple[str, str]], axes: Any) -> None:
    for ax, (measure, label) in zip(axes.flat, panels, strict=False):
        own = cells[(cells["measure"] == measure) & cells["setting"].isin(sweep.series[label])]
        plot_against(ax, sweep.values, own)
        ax.set_ylabel(measure_label(measure))
        ax.set_title(textwrap.fill(label, 32), y=1.0)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    shared_legend(axes[0, 0].figure)


def sweep_figures(run: Run, summary: pd.DataFrame, sweep: Sweep, stem: str) -> list[Picture]:
    cells = split_refits(summary)[0].query("replicates > 0")
    panels = list(product(cells["measure"].unique(), sweep.series))
    pages = [panels[start : start + PANELS] for start in range(0, len(panels), PANELS)]
    pictures = []
    for index, page in enumerate(pages[:MAX_FIGURES], start=1):
        measures = ", ".join(dict.fromkeys(measure_label(measure) for measure, _ in page))
        caption = f"{measures} against {sweep.parameter}: means with 95% Monte Carlo bands."
        if index == MAX_FIGURES < len(pages):
            caption += " The remaining panels are not drawn; summary.csv has their values."
        shape = -(-len(page) // COLUMNS), min(len(page), COLUMNS)
        pictures.append(
            picture(f"{stem}_{index}", caption, partial(_draw, sweep, cells, page), *shape)
        )
    return pictures


def _sides(contrasts: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {"lower": contrasts[contrasts["upper"] < 0], "higher": contrasts[contrasts["lower"] > 0]}


def standings(run: Run, contrasts: pd.DataFrame, sweeps: list[Sweep]) -> list[str]:
    """A sentence for each method, against the first."""
    lines, measure = [], measure_label(run.measures[0])
    for (method, versus), own in contrasts.groupby(["method", "versus"], sort=False):
        parts = []
        for side, found in _sides(own).items():
            values = sweeps[0].values[found["setting"]].dropna() if sweeps else []
            middle = (
                value_text(np.quantile(values, 0.5, method="lower"))
                if 0 < len(values) < len(own)
                else ""
            )
            where = f" (median {sweeps[0].parameter} {middle})" if middle else ""
            count = f" in {len(found)} of {len(own)} settings{where}" * (len(own) > 1)
            parts += [f"significantly {side}{count}"] * bool(len(found))
        found_text = " and ".join(parts) or "not significantly different"
        lines.append(
            f"{method_label(method)} against {method_label(versus)}: {measure} is {found_text}."
        )
    return lines


def standing_tables(run: Run, contrasts: pd.DataFrame, sweep: Sweep, stem: str) -> list[Table]:
    """By the parameter's value, and then series by series."""
    pairs = {
        f"{method_label(method)} − {method_label(versus)}": _sides(own)
        for (method, versus), own in contrasts.groupby(["method", "versus"], sort=False)
    }
    if not pairs:
        return []
    found = [[set(side["setting"]) for side in sides.values()] for sides in pairs.values()]
    counts = [
        [
            value_text(value),
            *(" / ".join(str(len(s & set(own.index))) for s in sides) for sides in found),
        ]
        for value, own in sweep.values.groupby(sweep.values)
    ]
    signs = [
        [
            label,
            *(
                "".join("−" if s in low else "+" if s in high else "·" for s in own)
                for low, high in found
            ),
        ]
        for label, own in sweep.series.items()
    ]
    measure, rule = measure_label(run.measures[0]), "By the 95% interval of the paired difference."
    title = f"Settings in which {measure} is lower / higher, by {sweep.parameter}"
    by_value = Table(f"{stem}_counts", title, [sweep.parameter, *pairs], counts, rule)
    title = f"{measure} as {sweep.parameter} rises: lower (−), higher (+) or undecided (·)"
    return [by_value, Table(f"{stem}_signs", title, ["Setting", *pairs], signs, rule)]
