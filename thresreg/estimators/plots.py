"""The plots of a tuned estimator."""

import textwrap
from typing import Any

import numpy as np

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#882255")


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
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(positive.min())), linscale=0.5)
    ax.xaxis.set_major_formatter("{x:.3g}")
    ax.minorticks_off()
    ax.axvline(chosen, color="0.3", linestyle=":", linewidth=1)
    ax.set_xlabel(f"{label} (dotted: the chosen {chosen:.3g})")


def path(model: Any, ax: Any) -> Any:
    ax, models, names = _axes(ax), model.path_._models, model._names()
    # The kept columns come last and have no scale: they are not drawn.
    values = models.values[: len(model.path_._scales)] * model.path_._scales[:, None]
    at_chosen = np.abs(values[:, np.flatnonzero(model.alphas_ == model.alpha_)[0]])
    named = [i for i in np.argsort(-at_chosen)[: len(COLOURS)] if at_chosen[i] > 0]
    if len(others := np.delete(values, named, axis=0)):
        ax.plot(model.alphas_, others.T, color="0.8", linewidth=0.6)
    lines = [
        ax.plot(model.alphas_, values[i], color=c)[0] for i, c in zip(named, COLOURS, strict=False)
    ]
    if lines:
        reach = 2.5 * at_chosen.max()  # overfitted models further down would dwarf the chosen one
        ax.set_ylim(np.clip(ax.get_ylim(), -reach, reach))
        labels = [textwrap.fill(names[models.columns[i]][:60], 20) for i in named]
        legend = ax.legend(lines, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
    _log_axis(ax, model.alphas_, model.alpha_, "alpha")
    ax.set_ylabel("Coefficient of the standardised column")
    return ax


def criterion(model: Any, ax: Any) -> Any:
    ax, scores, errors = _axes(ax), model.scores_, model._standard_errors
    ax.fill_between(
        model.alphas_, scores - errors, scores + errors, color=COLOURS[0], alpha=0.18, lw=0
    )
    ax.plot(model.alphas_, scores, ".-", color=COLOURS[0], markersize=3)
    _log_axis(ax, model.alphas_, model.alpha_, "alpha")
    names = {"bic": "BIC", "ebic": "Extended BIC"}
    ax.set_ylabel(names.get(model.criterion, "Cross-validated MSE ± 1 standard error"))
    return ax


def ridge(model: Any, ax: Any) -> Any:
    ax, errors = _axes(ax), model.ridge_mse_path_.mean(axis=1)
    # The far end of the curve is so high that it would flatten the dip.
    risen = (errors > 1.1 * max(errors[0], errors.min())) & (
        np.arange(len(errors)) > errors.argmin() + 5
    )
    shown = slice(risen.argmax() + 1 if risen.any() else None)
    ax.plot(model.ridges_[shown], errors[shown], ".-", color=COLOURS[0], markersize=3)
    _log_axis(ax, model.ridges_[shown], model.ridge_, "Ridge parameter")
    ax.set_xlim(left=0 if model.ridges_[0] == 0 else None)
    ax.set_ylabel("Cross-validated MSE")
    return ax
