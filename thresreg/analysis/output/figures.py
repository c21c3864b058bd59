"""The figures of `fit`'s report."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.metrics import roc_curve

from thresreg.analysis.accuracy import Z
from thresreg.analysis.calibration import risk_groups
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.output.risk_groups import draw_curves
from thresreg.estimators.tuned import TunedFit
from thresreg.phrases import shortened
from thresreg.render.drawing import picture, style_of
from thresreg.render.page import Picture

MOST_POINTS, MOST_LABELS = 5000, 8
JITTER = 0.15  # spreads the rows of a class, which would otherwise lie on one line
POINT_COLOUR, MARKED_COLOUR = "#0072B2", "#D55E00"


def _diagonal(ax: Any, through: float = 0.0) -> None:
    ax.axline((through, through), slope=1, color="0.5", linestyle=":", linewidth=1)


def _held_out(data: ModelFrame, analysis: Analysis, ax: Any) -> None:
    target, name = data.target, shortened(data.target.name, 40)
    held_out = analysis.results[0].held_out
    predicted = held_out.by_row(held_out.expected)
    n, rng = int(data.repeats.sum()), np.random.default_rng(0)
    # A row that counts several is drawn as often.
    drawn = rng.choice(n, min(n, MOST_POINTS), replace=False)
    shown = np.searchsorted(data.repeats.cumsum(), drawn, side="right")
    observed = data.y[shown] + (rng.uniform(-JITTER, JITTER, len(shown)) if target.classes else 0)
    opacity = 0.7 if n < 500 else 0.3
    ax.scatter(predicted[shown], observed, 10, POINT_COLOUR, alpha=opacity, linewidths=0)
    if analysis.influence:
        places = analysis.influence.places
        ax.scatter(predicted[places], data.y[places], 24, MARKED_COLOUR, marker="D")
        ax.margins(0.1)
        # Rows at nearly the same spot share a label.
        spots: dict[tuple[int, ...], list[int]] = {}
        for place in places[:MOST_LABELS].tolist():
            spot = (round(8 * v[place] / (np.ptp(v) or 1)) for v in (predicted, data.y))
            spots.setdefault(tuple(spot), []).append(place)
        for near in spots.values():
            point, label = (predicted[near[0]], data.y[near[0]]), data.name_rows(np.array(near), 3)
            ax.annotate(label, point, (0, 6), textcoords="offset points", ha="center")
    if target.classes:
        ax.set_yticks([0, 1], [shortened(label, 20) for label in target.classes])
    else:
        _diagonal(ax, float(np.median(data.y)))
    what = f"Probability of {shortened(target.classes[1], 20)}" if target.classes else "Prediction"
    ax.set(xlabel=f"{what}, from a model fitted without the row", ylabel=f"Observed {name}")


def _roc(analysis: Analysis, ax: Any) -> None:
    for result in analysis.scored:
        held_out = result.held_out
        false, true, _ = roc_curve(held_out.y, held_out.ranks, sample_weight=held_out.weights)
        style = style_of(result.method.penalty, result.method.label, ()) | {"marker": ""}
        ax.plot(false, true, **style)
    _diagonal(ax)
    ax.legend(loc="lower right")
    ax.set(xlabel="False positive rate", ylabel="True positive rate", aspect="equal")


def _calibration(data: ModelFrame, analysis: Analysis, ax: Any) -> None:
    """With Wilson's interval for each group's share."""
    held_out = analysis.results[0].held_out
    y, probability, weights = held_out.y, held_out.expected, held_out.shares
    groups = np.unique(risk_groups(held_out), return_inverse=True)[1]
    total = np.bincount(groups, weights)
    predicted, share = (np.bincount(groups, weights * v) / total for v in (probability, y))
    n = total if data.weighting == "counts" else total**2 / np.bincount(groups, weights**2)
    centre = (n * share + Z**2 / 2) / (n + Z**2)
    half = Z * np.sqrt(n * share * (1 - share) + Z**2 / 4) / (n + Z**2)
    ax.vlines(predicted, centre - half, centre + half, POINT_COLOUR, linewidth=1)
    ax.plot(predicted, share, "o", color=POINT_COLOUR)
    _diagonal(ax)
    positive = shortened(data.target.classes[1], 20)
    ax.set(xlabel=f"Predicted probability of {positive}", ylabel=f"Observed share of {positive}")


def _on_one_axes(draw: Callable[[Any], Any], axes: Any) -> None:
    draw(axes[0, 0])


def figures(data: ModelFrame, analysis: Analysis) -> list[Picture]:
    model, method = analysis.results[0].model, analysis.results[0].method
    caption = "Each row against its held-out prediction."
    if data.repeats.sum() > MOST_POINTS:
        caption = f"A random {MOST_POINTS:,} rows against their held-out predictions."
    if analysis.influence:
        caption += " Diamonds are the rows that the warning names."
    plots = {"held_out": (caption, partial(_held_out, data, analysis))}
    if data.target.follow_up:
        caption = (
            "Kaplan–Meier curves with 95% intervals, for thirds of the rows by their held-out risk."
        )
        plots = {"risk_groups": (caption, partial(draw_curves, analysis.results[0].held_out))}
    if data.target.trials:  # the calibration plot shows the observed shares
        del plots["held_out"]
    if data.target.classes:
        plots["roc"] = (
            "ROC curves of the held-out predictions, ranked within their folds.",
            partial(_roc, analysis),
        )
        caption = "Calibration: rows grouped by held-out probability, with 95% intervals."
        plots["calibration"] = caption, partial(_calibration, data, analysis)
    if isinstance(model, TunedFit) and method.alpha is None:
        caption = "The coefficient path; the largest selected terms are named."
        plots["path"] = caption, partial(model.plot_path, names=data.terms)
        caption = "The criterion that chose the model. Its minimum understates the error."
        plots["cv"] = caption, partial(model.plot_cv)
    if isinstance(model, TunedFit) and method.ridge != 0 and model.ridge_mse_path_.size:
        plots["ridge"] = "The error of the ridge refit; 0 means none.", partial(model.plot_ridge)
    return [
        picture(name, caption, partial(_on_one_axes, draw))
        for name, (caption, draw) in plots.items()
    ]
