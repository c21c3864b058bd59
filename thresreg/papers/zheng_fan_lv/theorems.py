"""The experiments on Theorems 1 and 2, and their figures."""

from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.evidence.intervals import margin, moments
from thresreg.papers.zheng_fan_lv.evidence import Evidence, NoEvidence, section
from thresreg.render.drawing import line_with_band, picture, plain_ticks, shared_legend
from thresreg.render.names import measure_label
from thresreg.render.page import Block
from thresreg.report.figures.curves import window
from thresreg.report.figures.lines import plot_against
from thresreg.report.sweeps import sweep_of
from thresreg.theory.guarantee import signal_required


def simulated_risks(evidence: Evidence, method: str, loss: str) -> tuple[Floats, Floats, Floats]:
    """On the fixed design: the ridge parameters, each replicate's loss, and Theorem 2's risk."""
    setting = evidence.settings("shrinkage")[0]
    ridges, exact = evidence.curves(setting, "oracle", f"theorem2_{loss}")
    losses = evidence.curves(setting, method, "l2" if loss == "l2" else "pe")[1]
    noise = (evidence.configs[setting]["sigma"] or np.nan) ** 2
    return ridges, losses**2 if loss == "l2" else losses - noise, exact[0]


def optima(evidence: Evidence, measure: str) -> tuple[Floats, Floats]:
    """sσ²/‖β‖² and a measure, across the fixed designs. All s signals have one size."""
    settings = evidence.settings("shrinkage", {"signal.weak": 0, "snr": None})[1:]
    if not settings:
        raise NoEvidence
    configs = [evidence.configs[setting] for setting in settings]
    scale = np.array([(config["sigma"] / config["signal.strong"]) ** 2 for config in configs])
    return scale, np.array([evidence.values(s, "oracle", measure)[0] for s in settings])


@section
def shrinkage(evidence: Evidence) -> list[Block]:
    def draw(axes: Any) -> None:
        for ax, loss in zip(axes.flat, ("l2", "prediction"), strict=False):
            for method in ("hard", "oracle"):
                ridges, losses, exact = simulated_risks(evidence, method, loss)
                shown = window(exact)
                change, error, count = moments((losses - losses[:, :1])[:, shown] * 100 / exact[0])
                style = evidence.results.labels.style(method)
                style |= {"marker": "", "label": f"{style['label']}, simulated"}
                line_with_band(ax, ridges[shown], change, margin(error, count), style)
            change = 100 * (exact / exact[0] - 1)
            ax.plot(ridges[shown], change[shown], color="#CC79A7", label="Theorem 2, exact")
            ax.plot(ridges[change.argmin()], change.min(), "o", color="#CC79A7", ms=6)
            risk = "squared L₂" if loss == "l2" else loss
            ax.set(xlabel="Ridge parameter λ₁", ylabel=f"Change in {risk} risk (%)")
        ax, (scale, lower) = axes[0, 2], optima(evidence, "lower_l2")
        ax.vlines(
            scale,
            lower,
            optima(evidence, "upper_l2")[1],
            color="0.85",
            label="Sandwich bounds (L₂)",
        )
        ax.loglog(np.sort(scale), np.sort(scale), color="0.4", linewidth=0.7)
        ax.plot(*optima(evidence, "optimal_l2"), "o", color="#332288", label="Optimum, L₂")
        ax.plot(
            *optima(evidence, "optimal_prediction"),
            "+",
            color="#882255",
            ms=6,
            label="Optimum, prediction",
        )
        ax.set(xlabel="sσ²/‖β‖²", ylabel="Optimal λ₁")
        plain_ticks(ax.xaxis)
        plain_ticks(ax.yaxis)
        shared_legend(ax.figure)

    caption = (
        "Left and middle: the change in risk from λ₁ = 0 on one fixed design with no weak signals, "
        "exact (the dot is its minimum) and simulated (95% bands). Right: the exact optimum as s, "
        "σ and the signal vary; the diagonal is its value on an orthogonal design."
    )
    return [picture("shrinkage", caption, draw, 1, 3)]


def along(evidence: Evidence, parameter: str) -> list[int]:
    """The recovery study's longest series of settings in which only n, or only p, varies."""
    fixed = "p" if parameter == "n" else "n"
    settings = evidence.run.settings.loc[evidence.settings("recovery")]
    series = max((own for _, own in settings.groupby(fixed)), key=len)
    return list(series.sort_values(parameter).index)


@section
def recovery(evidence: Evidence) -> list[Block]:
    def draw(axes: Any) -> None:
        for ax, (x, fixed, measure) in zip(
            axes.flat, [("n", "p", "recovered"), ("p", "n", "l2")], strict=True
        ):
            settings = along(evidence, x)
            cells = evidence.results.estimates
            cells = cells[cells["setting"].isin(settings) & (cells["measure"] == measure)]
            plot_against(evidence.results, sweep_of(evidence.results, x, settings), ax, cells)
            held = evidence.run.settings.loc[settings[0], fixed]
            ax.set(ylabel=measure_label(measure), title=f"{fixed} = {held}")
        axes[0, 0].set(ylim=(-0.03, 1.03), ylabel="Share with exactly the true support")
        axes[0, 1].set_ylim(bottom=0)
        shared_legend(axes[0, 0].figure)

    config = evidence.configs[along(evidence, "n")[0]]
    if not (config["sigma"] and "signal.strong" in config):
        raise NoEvidence
    # The paper's first setting, with the most favourable constants: c = 1 and c₂ = √10 σ.
    required = signal_required(100, 1000, 12, 1.0, np.sqrt(10) * 0.4)
    caption = "No weak signals; each method is tuned on a validation set. Means with 95% bands."
    remark = (
        "The paper's own settings lie outside Condition 2. At n = 100, p = 1000 and σ = 0.4 it "
        f"asks for a smallest signal above {required:.2f}, even with the most favourable "
        "constants, and the strong signals are 0.6. The condition is sufficient, not necessary: "
        "these results neither follow from Theorem 1 nor could contradict it."
    )
    return [picture("recovery", caption, draw, 1, 2), remark]
