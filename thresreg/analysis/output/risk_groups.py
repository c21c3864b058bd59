"""Kaplan–Meier curves for rows that are grouped by their held-out risk."""

from typing import Any

import numpy as np

from thresreg.analysis.held_out import HeldOut
from thresreg.arrays import Floats, Ints
from thresreg.phrases import counted, shortened
from thresreg.solver.families.cox import EVENT, TIME

GROUPS = {"Low": ("#0072B2", "-"), "Middle": ("#E69F00", "--"), "High": ("#D55E00", "-.")}
Z = 1.96


def risk_groups(held_out: HeldOut, weights: Floats) -> Ints:
    """Thirds of each fold, whose model has a scale of its own. Equal risks share a group."""
    groups = np.empty(len(weights), np.int64)
    for fold in np.unique(held_out.folds):
        rows = held_out.folds == fold
        ranks = np.unique(held_out.linear[rows], return_inverse=True)[1]
        shares = np.bincount(ranks, weights[rows]) / weights[rows].sum()
        middles = np.cumsum(shares) - shares / 2
        groups[rows] = (len(GROUPS) * middles[ranks]).astype(np.int64)
    return groups


def kaplan_meier(y: Floats, weights: Floats) -> tuple[Floats, Floats, Floats]:
    """The distinct times, survival just after each, and Greenwood's variance of its logarithm."""
    times, places = np.unique(y[:, TIME], return_inverse=True)
    events = np.bincount(places, weights * y[:, EVENT])
    at_risk = np.cumsum(np.bincount(places, weights)[::-1])[::-1]
    survivors = np.maximum(at_risk - events, 0)
    with np.errstate(divide="ignore"):
        return times, np.cumprod(survivors / at_risk), np.cumsum(events / at_risk / survivors)


def _band(survival: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """On the log-log scale, which keeps it between 0 and 1."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        power = np.exp(np.nan_to_num(Z * np.sqrt(variance) / -np.log(survival)))
    return survival**power, survival ** (1 / power)


def draw_curves(held_out: HeldOut, ax: Any) -> None:
    data, y = held_out.data, held_out.y
    weights = np.ones(len(y)) if held_out.weights is None else held_out.weights
    groups = risk_groups(held_out, weights)
    for number, (name, (colour, dashes)) in enumerate(GROUPS.items()):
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
