"""Measures against a swept parameter, with a line for each method."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.errors import InputError, suggestion
from thresreg.evidence.intervals import margin
from thresreg.evidence.summary import split_refits
from thresreg.phrases import joined
from thresreg.render.drawing import DASHES, line_with_band, ticks_at_values
from thresreg.render.page import Picture
from thresreg.report.declaration import declaration_of
from thresreg.report.figures.panels import Kind, in_turn, pictures_of
from thresreg.report.grouping import Group
from thresreg.report.results import Results
from thresreg.report.sweeps import Sweep, sweep_of
from thresreg.report.tables.cells import over_replicates
from thresreg.study.storage.results import Run

RATIOS = ("snr", "grid.min_ratio")


def wants_logarithm(parameter: str, values: pd.Series) -> bool:
    """For a ratio, for values that span a wide range, and for those that grow by a factor."""
    x = np.unique(values.to_numpy(float))
    if len(x) < 2 or x[0] <= 0:
        return False
    steps = np.diff(np.log(x))
    is_geometric = len(x) > 2 and x[-1] >= 4 * x[0] and np.ptp(steps) < 0.3 * steps.mean()
    return bool(parameter in RATIOS or x[-1] >= 20 * x[0] or is_geometric)


def _draw_lines(results: Results, sweep: Sweep, ax: Axes, cells: pd.DataFrame) -> None:
    """`cells` are rows of `results.estimates`, of one measure."""
    x = sweep.values[cells["setting"]].to_numpy(float)
    within = results.range_of(cells["measure"].iloc[0])
    for method, own in (
        cells.assign(x=x).sort_values("x", kind="stable").groupby("method", sort=False)
    ):
        half = margin(own["se"], own["replicates"])
        line_with_band(ax, own["x"], own["value"], half, results.labels.style(method), within)


def _draw_axis(sweep: Sweep, ax: Axes, cells: pd.DataFrame) -> None:
    x = sweep.values[cells["setting"]]
    ticks_at_values(ax, x, wants_logarithm(sweep.parameter, x))
    ax.set_xlabel(sweep.label)


def _caption(results: Results, sweep: Sweep, within: list[str], cells: pd.DataFrame) -> str:
    labels, measures = results.labels, list(cells["measure"].unique())
    medians = [labels.measure(measure) for measure in measures if measure in results.medians]
    statistic = "means with 95% Monte Carlo bands"
    if len(medians) == len(measures):
        statistic, medians = "medians with 95% bootstrap bands", []
    subject = f"{joined(list(map(labels.measure, measures)))} against {sweep.label}"
    sentences = [f"{subject}: {statistic}, {over_replicates(cells)}."]
    if medians:
        sentences.append(f"For {joined(medians)}, medians with bootstrap bands.")
    settings = sweep.values[cells["setting"].unique()].drop_duplicates().sort_values().index
    for key in within[1:]:
        values = joined([labels.shown_value(setting, key) for setting in settings])
        sentences.append(f"From left to right, {labels.parameter(key)} is {values}.")
    return " ".join(sentences)


def plot_against(results: Results, sweep: Sweep, ax: Axes, cells: pd.DataFrame) -> None:
    _draw_lines(results, sweep, ax, cells)
    _draw_axis(sweep, ax, cells)


def lines(results: Results, sweep: Sweep, within: list[str]) -> Kind:
    """`within` has the sweep's key, and then any that change with it."""
    return Kind(
        partial(plot_against, results, sweep), partial(_caption, results, sweep, within), within
    )


def sweep_figures(results: Results, sweep: Sweep, stem: str) -> list[Picture]:
    fits, _ = split_refits(results.estimates[results.estimates["replicates"] > 0])
    kind, series = (
        lines(results, sweep, [sweep.parameter]),
        [Group(*own) for own in sweep.series.items()],
    )
    grids = in_turn(list(fits["measure"].unique()), series, kind.shape)
    return pictures_of(results, kind, fits, grids, stem)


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
    sweep = sweep_of(results, parameter, run.settings.index)
    if not sweep.series:
        raise InputError(f"no two settings of the run differ in {parameter} alone")
    if ax is None:
        from matplotlib import pyplot  # it chooses a backend, so only on request

        _, ax = pyplot.subplots()
    fits, _ = split_refits(results.estimates[results.estimates["measure"] == measure])
    fits = fits[fits["setting"].isin([s for own in sweep.series.values() for s in own])]
    for number, (label, settings) in enumerate(sweep.series.items()):
        drawn, own = len(ax.lines), fits[fits["setting"].isin(settings)]
        if len(own):
            _draw_lines(results, sweep, ax, own)
        for line in ax.lines[drawn:] if len(sweep.series) > 1 else ():
            line.set(label=f"{line.get_label()}, {label}", linestyle=DASHES[number % len(DASHES)])
    if len(fits):
        _draw_axis(sweep, ax, fits)
    ax.set_ylabel(results.labels.measure(measure))
    ax.legend()
    return ax
