"""The plots of a tuned estimator."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.families import Family
from thresreg.solver.result import RegularizationPath
from thresreg.tuning.paths import Curve

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")
INFORMATION = {"bic": "BIC", "ebic": "Extended BIC"}


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt  # slow to import, and it chooses a back end

    return plt.subplots(layout="constrained")[1]


def _log_axis(ax: Any, values: Any, chosen: float, label: str) -> None:
    """Logarithmic, but with a place for 0."""
    positive = values[values > 0]
    if len(positive) == len(values):
        ax.set_xscale("log")
    elif len(positive):
        linear = 10 ** np.ceil(np.log10(positive.min()))
        ax.set_xscale("symlog", linthresh=linear, linscale=0.5)
        ax.set_xlim(left=-linear / 4)  # so that the axis does not hide a mark at 0
    ax.xaxis.set_major_formatter("{x:,.7g}")
    ax.minorticks_off()
    _mark(ax, chosen, label)


def _mark(ax: Any, chosen: float, label: str, digits: str = "4g") -> None:
    ax.axvline(chosen, color="0.3", linestyle=":", linewidth=1)
    ax.set_xlabel(f"{label} (dotted: this model, at {chosen:.{digits}})")


def _path_axis(ax: Any, curve: Curve, places: Floats, fits: RegularizationPath) -> None:
    chosen = curve.places[curve.best]
    if curve.plan.by_size:
        ax.locator_params(axis="x", integer=True)
        _mark(ax, chosen, "Groups selected" if fits.by_group else "Columns selected", digits="0f")
    else:
        _log_axis(ax, places, chosen, "alpha")


def path(fits: RegularizationPath, curve: Curve, names: Sequence[str], ax: Any) -> Any:
    ax, models, places = _axes(ax), fits.models, curve.places[: len(fits.sizes)]
    # The kept columns come last and have no scale: they are not drawn.
    values, groups = fits.standardised, fits.by_group
    names = [names[j] for j in models.columns] if groups is None else list(map(str, groups.labels))
    at_chosen = np.abs(values[:, curve.best])
    named = [i for i in np.argsort(-at_chosen)[: len(COLOURS)] if at_chosen[i] > 0]
    if len(others := np.delete(values, named, axis=0)):
        ax.plot(places, others.T, color="0.8", linewidth=0.6)
    lines = [ax.plot(places, values[i], color=c)[0] for i, c in zip(named, COLOURS, strict=False)]
    if lines:
        reach = 2.5 * at_chosen.max()  # overfitted models further down would dwarf the chosen one
        ax.set_ylim(np.clip(ax.get_ylim(), -reach, reach))
        labels = [textwrap.fill(names[i][:60], 20) for i in named]
        blanks = [" "] * len(lines)  # matplotlib 3.9 would omit a name that starts with _
        legend = ax.legend(lines, blanks, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set(text=label, parse_math=False)
    _path_axis(ax, curve, places, fits)
    height = "SD of the group's effect" if groups else "Coefficient of the standardised column"
    ax.set_ylabel(height)
    return ax


def _neighbours(amount: float, curves: list[Curve]) -> list[Curve]:
    """The curves of the least shrinkage, and of the two on either side of the chosen amount."""
    ordered = sorted(curves, key=lambda curve: curve.plan.shrinkage)
    place = sum(curve.plan.shrinkage < amount for curve in ordered)
    return [
        curve for i, curve in enumerate(ordered) if i != place and i in (0, place - 1, place + 1)
    ]


def criterion(
    fits: RegularizationPath, chosen: Curve, curves: list[Curve], name: str, family: Family, ax: Any
) -> Any:
    ax, heights, spread = _axes(ax), chosen.scores.values, chosen.scores.standard_errors
    ax.fill_between(
        chosen.places, heights - spread, heights + spread, color=COLOURS[0], alpha=0.18, lw=0
    )
    amount = chosen.plan.shrinkage
    ax.plot(chosen.places, heights, ".-", color=COLOURS[0], ms=3, label=f"{amount:.3g} (chosen)")
    others = _neighbours(amount, curves)
    for curve, colour in zip(others, COLOURS[1:], strict=False):
        label = f"{curve.plan.shrinkage:.3g}"
        ax.plot(
            curve.places, curve.scores.values, color=colour, linewidth=0.8, label=label, zorder=1
        )
    if others:
        ax.legend(title="Shrinkage", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    by_information = name in INFORMATION and not chosen.plan.by_size
    if not by_information and heights[chosen.best] > 0:
        _show_the_low_errors(ax, chosen, alone=not others)
    _path_axis(ax, chosen, chosen.places, fits)
    error = f"Cross-validated {family.words.error} ± 1 SE"
    ax.set_ylabel(INFORMATION[name] if by_information else error)
    return ax


def _show_the_low_errors(ax: Any, chosen: Curve, alone: bool) -> None:
    """Cut off the high errors, which would make the curve look flat around its minimum."""
    heights, spread = chosen.scores.values, chosen.scores.standard_errors
    top = 2 * heights[chosen.best] + spread[chosen.best]
    if alone:  # then there is room for the whole way down from the first model
        top = np.fmax(top, 1.05 * (heights[0] + spread[0]))
    top = min(top, ax.get_ylim()[1], 1.5 * np.nanmax(heights))
    bottom = max(np.nanmin((heights - spread)[heights <= top]), 0)
    ax.set_ylim(bottom - 0.05 * (top - bottom), top)


def ridge(ridges: Floats, errors: Floats, chosen: float, family: Family, ax: Any) -> Any:
    ax = _axes(ax)
    # The far end of the curve is so high that it would flatten the dip.
    risen = (errors > 1.1 * max(errors[0], errors.min())) & (
        np.arange(len(errors)) > errors.argmin() + 5
    )
    shown = slice(risen.argmax() + 1 if risen.any() else None)
    ax.plot(ridges[shown], errors[shown], ".-", color=COLOURS[0], markersize=3)
    _log_axis(ax, ridges[shown], chosen, "Ridge parameter")
    ax.set_ylabel(f"Cross-validated {family.words.error}")
    return ax
