"""The section that shows every published cell against ours."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from thresreg.evidence.agreement import LEVEL, bound
from thresreg.evidence.summary import refit_parents
from thresreg.render.digits import decimals_for, rounded
from thresreg.render.drawing import picture, plain_ticks, shared_legend, style_of
from thresreg.render.page import Block, Picture
from thresreg.render.table import Table
from thresreg.report.labels import Labels
from thresreg.report.results import Results
from thresreg.report.tables import published_text
from thresreg.report.verdict import is_judged

ALARM = "#D7191C"
WIDEST = 3  # the z axis ends at this multiple of the bound


def _points(ax: Axes, x: Any, y: Any, cells: pd.DataFrame, labels: Labels) -> None:
    """A refit is drawn as its method is, and a cell that disagrees is ringed."""
    families = cells["method"].replace(refit_parents(list(cells["method"].unique())))
    for method in families.unique():
        style = style_of(method, labels.method(method))
        style.update(linestyle="", alpha=0.75)
        ax.plot(x[families == method], y[families == method], **style)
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
    rows, measures = pd.factorize(cells["measure"])
    within = cells.groupby("measure")
    spread = (within.cumcount() + 0.5) / within["z"].transform("size") - 0.5
    edge = float(np.clip(1.1 * cells["z"].abs().max(), 1.25 * limit, WIDEST * limit))
    ax.axvspan(-limit, limit, color="0.92", linewidth=0)
    ax.axvline(0, color="0.7", linewidth=0.8)
    z = cells["z"].astype(float).clip(-0.96 * edge, 0.96 * edge)
    _points(ax, z, rows + 0.7 * spread, cells, labels)
    ax.set_yticks(range(len(measures)), [labels.measure(name)[:20] for name in measures])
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
        f"z lies in the grey band, within ±{limit:.2f}, in at least {1 - LEVEL:.0%} of runs."
    )
    if cells["z"].abs().max() > 0.96 * WIDEST * limit:
        caption += " A point at the edge lies further out."
    return picture("agreement", caption, draw, 1, 2)


def disagreement_table(results: Results) -> list[Table]:
    comparison, labels = results.comparison, results.labels
    wrong = comparison[is_judged(comparison) & ~comparison["agrees"]]
    headings = labels.settings(comparison["setting"])
    rows, settings = list[list[str]](), {}
    for setting, own in wrong.groupby("setting"):
        settings[len(rows)] = headings[setting]
        for record in own.to_dict("records"):
            (decimals,) = decimals_for([record["sd"] / max(record["replicates"], 1) ** 0.5])
            names = labels.method(record["method"]), labels.measure(record["measure"])
            ours = rounded(record["ours"], decimals)
            if record["failed"]:
                ours += f", {record['failed']} failed"
            rows.append([*names, ours, published_text(record, "none"), rounded(record["z"], 1)])
    header = ["Method", "Measure", "Ours", "Published", "z"]
    title = f"The {len(wrong)} of {len(comparison)} published cells that disagree"
    return [Table("disagreements", title, header, rows, "", 2, settings=settings)] if rows else []


def agreement_section(results: Results) -> list[Block]:
    if not results.comparison["z"].notna().any():
        return [*disagreement_table(results)]
    remark = (
        "In the tables below, small print is the published value and its z, and ✗ marks a "
        "disagreement. comparison.csv has every cell."
    )
    return [agreement_figure(results), *disagreement_table(results), remark]
