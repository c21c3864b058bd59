"""Kaplan–Meier curves for rows that are grouped by their held-out risk."""

from typing import Any

import numpy as np

from thresreg.analysis.accuracy import Z
from thresreg.analysis.calibration import THIRDS, kaplan_meier, risk_groups
from thresreg.analysis.held_out import HeldOut
from thresreg.arrays import Floats
from thresreg.phrases import counted, shortened
from thresreg.solver.families.cox import EVENT

STYLES = [("#0072B2", "-"), ("#E69F00", "--"), ("#D55E00", "-.")]


def _band(survival: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """On the log-log scale, which keeps it between 0 and 1."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.exp(np.nan_to_num(Z * np.sqrt(variance) / -np.log(survival)))
    return survival**power, survival ** (1 / power)


def draw_curves(held_out: HeldOut, ax: Any) -> None:
    data, y = held_out.data, held_out.y
    weights = np.ones(len(y)) if held_out.weights is None else held_out.weights
    groups = risk_groups(held_out)
    for number, (name, (colour, dashes)) in enumerate(zip(THIRDS, STYLES, strict=True)):
        if not (rows := groups == number).any():
            continue
        own = counts = weights[rows]
        if data.weighting != "counts":  # as many rows of equal weight as would be as precise
            own, counts = own * own.sum() / (own @ own), np.ones(len(own))
        times, survival, variance = kaplan_meier(y[rows], own)
        times = np.append(0, times)
        survival = np.append(1, survival)
        variance = np.append(0, variance)
        events = counted(round(counts @ y[rows, EVENT]), "event")
        which = "Equal" if rows.all() else name
        label = f"{which} risk: {counted(round(counts.sum()), 'row')}, {events}"
        ax.step(times, survival, where="post", color=colour, linestyle=dashes, label=label)
        ax.fill_between(
            times, *_band(survival, variance), step="post", color=colour, alpha=0.15, linewidth=0
        )
    ax.figure.legend(loc="outside upper center", ncols=1)
    ax.set(xlabel=shortened(data.target.name, 40), ylabel="Share without the event")
    ax.set(xlim=(0, None), ylim=(0, 1.02))
