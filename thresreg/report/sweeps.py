"""Figures of measures against a swept parameter."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.errors import InputError, suggestion
from thresreg.evidence.intervals import margin
from thresreg.evidence.settings import value_text
from thresreg.evidence.summary import split_refits
from thresreg.render.drawing import DASHES, line_with_band, logarithmic_x, picture, shared_legend
from thresreg.render.page import Picture
from thresreg.report.declaration import FigureDeclaration, declaration_of
from thresreg.report.labels import joined
from thresreg.report.results import Results
from thresreg.study.storage.results import Run

PANELS, COLUMNS, MAX_FIGURES = 12, 4, 24
RATIOS = ("snr", "grid.min_ratio")


@dataclass(frozen=True)
class Sweep:
    parameter: str
    label: str
    values: pd.Series  # by setting
    series: dict[str, list[int]]  # settings that differ only in the parameter, by their label


def _copies(results: Results, parameter: str) -> list[str]:
    """The same option of other methods, where it is swept in step with this one."""
    option, settings = parameter.rpartition(".")[2], results.settings
    return [
        name
        for name in settings
        if parameter.startswith("method.") and name.startswith("method.") and name != parameter
        if name.endswith(f".{option}") and settings[name].equals(settings[parameter])
    ]


def sweep_of(results: Results, parameter: str, settings: Sequence[int]) -> Sweep:
    values, copies = results.parameters[parameter], _copies(results, parameter)
    swept = [parameter, *copies, "setting.name"]
    texts = results.settings.loc[list(settings)].map(value_text)
    texts = texts[values[texts.index].notna()].drop(columns=swept, errors="ignore")
    groups = [list(own.index) for _, own in texts.groupby(list(texts), sort=False) if len(own) > 1]
    labels = results.labels.settings([group[0] for group in groups], swept)
    series = {labels[group[0]]: sorted(group, key=values.__getitem__) for group in groups}
    is_shared = copies and parameter not in results.labels.custom
    label = parameter.rpartition(".")[2] if is_shared else results.labels.parameter(parameter)
    return Sweep(parameter, label, values, series)


def find_sweeps(results: Results) -> list[Sweep]:
    """The numeric parameters that take the most values while everything else is fixed."""
    swept: list[str] = []
    for name in results.parameters:
        if results.parameters[name].nunique() > 1 and set(swept).isdisjoint(_copies(results, name)):
            swept.append(name)
    sweeps = [sweep_of(results, name, results.settings.index) for name in swept]
    lengths = [max(map(len, sweep.series.values()), default=0) for sweep in sweeps]
    longest = max([2, *lengths])
    return [sweep for sweep, length in zip(sweeps, lengths, strict=True) if length == longest]


def wants_logarithm(parameter: str, values: pd.Series) -> bool:
    """For a ratio, for values that span a wide range, and for those that grow by a factor."""
    x = np.unique(values.to_numpy(float))
    if len(x) < 2 or x[0] <= 0:
        return False
    steps = np.diff(np.log(x))
    is_geometric = len(x) > 2 and x[-1] >= 4 * x[0] and np.ptp(steps) < 0.3 * steps.mean()
    return bool(parameter in RATIOS or x[-1] >= 20 * x[0] or is_geometric)


def plot_against(ax: Axes, results: Results, parameter: str, cells: pd.DataFrame) -> None:
    """`cells` are rows of `results.estimates`, of one measure."""
    x = results.parameters.loc[cells["setting"], parameter].to_numpy(float)
    cells = cells.assign(x=x).sort_values("x", kind="stable")
    for method, own in cells.groupby("method", sort=False):
        half = margin(own["se"], own["replicates"])
        line_with_band(ax, own["x"], own["value"], half, results.labels.style(method))
    if wants_logarithm(parameter, cells["x"]):
        logarithmic_x(ax, x.min(), x.max())
    ax.set_xlabel(results.labels.parameter(parameter))


def _wrapped(label: str) -> str:
    """Broken after a comma, where that is enough."""
    phrases = [phrase.replace(" ", "\xa0") for phrase in label.split(", ")]
    return textwrap.fill(", ".join(phrases), 32)


def _draw(
    results: Results, sweep: Sweep, cells: pd.DataFrame, panels: list[tuple[str, str]], axes: Any
) -> None:
    for ax, (measure, label) in zip(axes.flat, panels, strict=False):
        own = cells[(cells["measure"] == measure) & cells["setting"].isin(sweep.series[label])]
        plot_against(ax, results, sweep.parameter, own)
        ax.set(xlabel=sweep.label, ylabel=results.labels.measure(measure))
        ax.set_title(_wrapped(label), y=1.0)
    for ax in axes.flat[len(panels) :]:
        ax.remove()
    shared_legend(axes[0, 0].figure)


def _figures(results: Results, sweep: Sweep, cells: pd.DataFrame, stem: str) -> list[Picture]:
    cells, labels = cells[cells["replicates"] > 0], results.labels
    panels = list(product(cells["measure"].unique(), sweep.series))
    pages = [panels[start : start + PANELS] for start in range(0, len(panels), PANELS)]
    pictures = []
    for index, page in enumerate(pages[:MAX_FIGURES], start=1):
        measures = list(dict.fromkeys(measure for measure, _ in page))
        medians = [labels.measure(measure) for measure in measures if measure in results.medians]
        caption = (
            f"{joined([labels.measure(measure) for measure in measures])} against "
            f"{sweep.label}: means with 95% Monte Carlo bands."
        )
        if medians:
            caption += f" For {joined(medians)}, medians with bootstrap bands."
        settings = [setting for _, label in page for setting in sweep.series[label]]
        notes = [labels.throughout(list(dict.fromkeys(settings))), labels.explanations(measures)]
        caption = " ".join(filter(None, [caption, *notes]))
        if index == MAX_FIGURES < len(pages):
            caption += " The remaining panels are not drawn; summary.csv has their values."
        shape = -(-len(page) // COLUMNS), min(len(page), COLUMNS)
        draw = partial(_draw, results, sweep, cells, page)
        pictures.append(picture(f"{stem}_{index}", caption, draw, *shape))
    return pictures


def sweep_figures(results: Results, sweep: Sweep, stem: str) -> list[Picture]:
    fits, _ = split_refits(results.estimates)
    return _figures(results, sweep, fits, stem)


def declared_figure(results: Results, name: str, figure: FigureDeclaration) -> list[Picture]:
    if figure.against not in results.parameters:
        return []
    cells = results.estimates if figure.methods else split_refits(results.estimates)[0]
    sweep = sweep_of(results, str(figure.against), figure.settings(results.labels.values))
    pictures = _figures(results, sweep, results.selected(cells, figure), name)
    if len(pictures) == 1:
        pictures = [replace(pictures[0], name=name)]
    title = f"{figure.title}. " if figure.title else ""
    return [replace(own, caption=title + own.caption) for own in pictures]


def plot_measure(run: Run, measure: str, parameter: str, ax: Axes | None = None) -> Axes:
    """One line for each method, and for each combination of whatever else varies."""
    results = Results(run, declaration_of(run.manifest))
    for kind, name, known in (
        ("measure", measure, run.measures),
        ("numeric parameter", parameter, list(results.parameters)),
    ):
        if name not in known:
            hint = suggestion(name, known) or f"; it has {', '.join(known)}"
            raise InputError(f"the run has no {kind} {name!r}{hint}")
    series = sweep_of(results, parameter, run.settings.index).series
    if not series:
        raise InputError(f"no two settings of the run differ in {parameter} alone")
    if ax is None:
        from matplotlib import pyplot  # it chooses a backend, so only on request

        _, ax = pyplot.subplots()
    fits, _ = split_refits(results.estimates[results.estimates["measure"] == measure])
    for number, (label, settings) in enumerate(series.items()):
        drawn = len(ax.lines)
        plot_against(ax, results, parameter, fits[fits["setting"].isin(settings)])
        for line in ax.lines[drawn:] if len(series) > 1 else ():
            line.set(label=f"{line.get_label()}, {label}", linestyle=DASHES[number % len(DASHES)])
    ax.set_ylabel(results.labels.measure(measure))
    ax.legend()
    return ax
