"""The section that shows every published cell against ours."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.evidence.agreement import LEVEL, bound
from thresreg.evidence.summary import refit_parents
from thresreg.phrases import shortened
from thresreg.render.digits import decimals_for, rounded
from thresreg.render.drawing import picture, plain_ticks, shared_legend
from thresreg.render.page import Block, Picture
from thresreg.render.table import Cell, Table
from thresreg.report.labels import Labels
from thresreg.report.published.verdict import is_judged, measure_text
from thresreg.report.results import Results

ALARM = "#D7191C"
WIDEST = 3  # the z axis ends at this multiple of the bound


def _points(ax: Axes, x: Any, y: Any, cells: pd.DataFrame, labels: Labels) -> None:
    """A refit is drawn as its method is, and a cell that disagrees is ringed."""
    fitted = cells["method"].replace(refit_parents(list(cells["method"].unique())))
    for method in fitted.unique():
        style = labels.style(method)
        style.update(linestyle="", alpha=0.75)
        ax.plot(x[fitted == method], y[fitted == method], **style)
    if (wrong := ~cells["agrees"]).any():
        ax.plot(x[wrong], y[wrong], "o", ms=9, fillstyle="none", color=ALARM, label="Disagrees")


def _values_panel(ax: Axes, cells: pd.DataFrame, labels: Labels) -> None:
    cells = cells[np.isfinite(cells["ours"].astype(float))]
    values = cells[["published", "ours"]].to_numpy(float)
    positive = values[values[:, 0] > 0, 0]
    if len(positive) and values.min() >= 0 and positive.max() > 100 * positive.min():
        least, most = np.floor(np.log10([positive.min(), values.max()]))
        floor, step = 10.0**least, 1 + (most - least) // 6  # the axis is linear below the floor
        for set_scale, axis in ((ax.set_xscale, ax.xaxis), (ax.set_yscale, ax.yaxis)):
            set_scale("symlog", linthresh=floor, linscale=0.8 * step)
            axis.set_ticks([0, *10.0 ** np.arange(least, np.log10(2 * values.max()), step)])
            plain_ticks(axis)
        ax.minorticks_off()
        ends = [-floor / 2, 2 * values.max()]
        ax.set(xlim=ends, ylim=ends)
    if len(values):
        ax.plot(*[[values.min(), values.max()]] * 2, color="0.7", linewidth=0.8)
    _points(ax, cells["published"], cells["ours"], cells, labels)
    ax.set(xlabel="Published", ylabel="Ours", title="Values")


def _z_panel(ax: Axes, cells: pd.DataFrame, labels: Labels, limit: float) -> None:
    rows, measures = pd.factorize(pd.Series([measure_text(c, labels) for c in cells.itertuples()]))
    within = cells.groupby(rows)
    spread = (within.cumcount() + 0.5) / within["z"].transform("size") - 0.5
    edge = float(np.clip(1.1 * cells["z"].abs().max(), 1.25 * limit, WIDEST * limit))
    ax.axvspan(-limit, limit, color="0.92", linewidth=0)
    ax.axvline(0, color="0.7", linewidth=0.8)
    z = cells["z"].astype(float).clip(-0.96 * edge, 0.96 * edge)
    _points(ax, z, rows + 0.7 * spread, cells, labels)
    ax.set_yticks(range(len(measures)), [shortened(name, 30) for name in measures])
    ax.set(xlim=(-edge, edge), ylim=(len(measures) - 0.5, -0.5))
    ax.set(xlabel="z: ours minus published, in standard errors", title="Differences")


def agreement_figure(results: Results) -> Picture:
    cells = results.comparison[results.comparison["z"].notna()]
    limit = bound(len(results.comparison))

    def draw(axes: Any) -> None:
        _values_panel(axes[0, 0], cells, results.labels)
        _z_panel(axes[0, 1], cells, results.labels, limit)
        shared_legend(axes[0, 0].figure)

    caption = (
        f"All {len(cells):,} published cells against ours. If both sides ran the same study, every "
        f"z lies in the grey band, within ±{limit:.2f}, in about {1 - LEVEL:.0%} of runs or more."
    )
    if cells["z"].abs().max() > 0.96 * WIDEST * limit:
        caption += " A point at the edge lies further out."
    return picture("agreement", caption, draw, 1, 2)


def _cell_table(results: Results, name: str, title: str, cells: pd.DataFrame) -> list[Table]:
    labels = results.labels
    headings = labels.settings(results.comparison["setting"])
    rows, settings = list[list[Cell | str]](), {}
    for setting, own in cells.groupby("setting"):
        settings[len(rows)] = headings[setting]
        for cell in own.itertuples():
            decimals = decimals_for([cell.ours], [cell.sd / max(cell.replicates, 1) ** 0.5])
            ours = rounded(cell.ours, decimals) + (f", {cell.failed} failed" if cell.failed else "")
            theirs = rounded(cell.published, cell.decimals)
            z = Cell("–" if np.isnan(cell.z) else f"{cell.z:z.1f}", flagged=not cell.agrees)
            rows.append([labels.method(cell.method), measure_text(cell, labels), ours, theirs, z])
    header = ["Method", "Measure", "Ours", "Published", "z"]
    note = "z is our value minus the published one, in standard errors of that difference."
    return [Table(name, title, header, rows, note, 2, settings=settings)] if rows else []


def every_cell_table(results: Results) -> list[Table]:
    """For the page alone. It also has the statistics and cells that no other table shows."""
    cells = results.comparison
    return _cell_table(results, "", f"All {len(cells):,} published cells, with their z", cells)


def agreement_section(results: Results, tables: Sequence[Table]) -> list[Block]:
    """`tables` are those that the page shows further down."""
    cells = results.comparison
    wrong = cells[is_judged(cells) & ~cells["agrees"]]
    title = f"The {len(wrong)} of {len(cells)} published cells that disagree"
    disagreements = _cell_table(results, "disagreements", title, wrong)
    if not cells["z"].notna().any():
        return [*disagreements]
    blocks: list[Block] = [agreement_figure(results), *disagreements]
    if any(cell.aside for table in tables for row in table.cells for cell in row):
        blocks.append(
            "In the tables below, a published value and its z stand beneath ours, and ✗ marks a "
            "disagreement. comparison.csv has every cell."
        )
    return blocks
