"""The figure or table of each experiment on the paper's claims."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.evidence.intervals import Estimate, margin, mean_of, moments, ratio_of, share_of
from thresreg.render.drawing import line_with_band, picture, plain_ticks, shared_legend
from thresreg.render.names import REFIT, measure_label, method_label, value_text
from thresreg.render.page import Block, Section
from thresreg.render.table import Table
from thresreg.report.comparison import compare, counterparts
from thresreg.report.curves import window
from thresreg.report.evidence import Evidence, NoEvidence
from thresreg.report.sweeps import plot_against
from thresreg.study.results import Run
from thresreg.theory.guarantee import signal_required

INFERRED = ("grid.", "method.sica.")
CHOICES = {
    "truth": "Per replicate, knowing the truth (the paper's tables)",
    "validation": "On the validation set",
    "plugin": "By the plug-in estimate",
    "single": "One value for all replicates",
}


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


def shrinkage(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    def draw(axes: Any) -> None:
        for ax, loss in zip(axes.flat, ("l2", "prediction"), strict=False):
            for method in ("hard", "oracle"):
                ridges, losses, exact = simulated_risks(evidence, method, loss)
                shown = window(exact)
                change, error, count = moments((losses - losses[:, :1])[:, shown] * 100 / exact[0])
                label = f"{method_label(method)}, simulated"
                line_with_band(
                    ax, method, ridges[shown], change, margin(error, count), marker="", label=label
                )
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


def recovery(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    def draw(axes: Any) -> None:
        for ax, (x, fixed, measure) in zip(
            axes.flat, [("n", "p", "recovered"), ("p", "n", "l2")], strict=True
        ):
            settings = along(evidence, x)
            cells = summary[summary["setting"].isin(settings) & (summary["measure"] == measure)]
            plot_against(ax, evidence.run.settings[x], cells)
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


def refit_ratio(evidence: Evidence, choice: str, method: str, measure: str) -> Estimate:
    """The mean loss after the refit over the mean loss before it."""
    wanted = {} if choice == "single" else {"ridge.tuning": choice}
    setting = evidence.settings("refit_gain", wanted)[0]
    if choice != "single":
        after = evidence.values(setting, method + REFIT, measure)
        return ratio_of(after, evidence.values(setting, method, measure))
    # Each half of the replicates picks the value for the other, so that none scores its own pick.
    losses = evidence.curves(setting, method, measure)[1]
    if len(losses) < 2:
        raise NoEvidence
    picks = np.array([losses[half::2].mean(axis=0).argmin() for half in (1, 0)])
    rows = np.arange(len(losses))
    return ratio_of(losses[rows, picks[rows % 2]], losses[:, 0])


def refit_gain(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    columns = [(method, measure) for measure in ("l2", "pe") for method in ("hard", "oracle")]
    rows = []
    for choice, label in CHOICES.items():
        ratios = [refit_ratio(evidence, choice, *column) for column in columns]
        gains = [Estimate(*(100 * (1 - x) for x in (r.value, r.upper, r.lower))) for r in ratios]
        rows.append([label, *(gain.text(".2f") for gain in gains)])
    header = ["λ₁ is chosen", *(f"{method_label(a)}, {measure_label(b)}" for a, b in columns)]
    note = (
        "The paper's first setting. The first row cannot be negative, as λ₁ = 0 is a candidate. "
        "In the last, each half of the replicates picks the value for the other half."
    )
    return [
        Table("refit_gain", "The refit's gain in percent, with 95% intervals", header, rows, note)
    ]


def diabetes_test(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    setting, rows = evidence.settings("diabetes_test")[0], []
    for method in summary.loc[summary["setting"] == setting, "method"].unique():
        rows.append([method_label(method)])
        for measure in ("pe_validation", "pe"):
            own = evidence.values(setting, method, measure)
            gap = mean_of(own - evidence.values(setting, "lasso", measure)).text("+.0f")
            rows[-1] += [mean_of(own).text(".0f"), "–" if method == "lasso" else gap]
    header = ["Method", "Validation rows", "minus Lasso", "Test rows", "minus Lasso"]
    config = evidence.configs[setting]
    note = (
        f"{config['replicates']:,} splits with {config['design.validation']} validation rows, "
        f"which tune, and {config['design.test']} test rows, which do not. Splits of one data set "
        "overlap, so the intervals describe only the splitting, not new patients."
    )
    title = "Diabetes: mean prediction error, with 95% intervals"
    return [Table("diabetes_test", title, header, rows, note)]


def sensitivity(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    settings, manifest = evidence.settings("sensitivity"), evidence.run.manifest
    base, variants = evidence.configs[settings[0]], dict[str, list[int]]()
    for setting in settings:
        changed = [
            f"{key}={value if isinstance(value, list) else value_text(value).lower() or 'null'}"
            for key, value in evidence.configs[setting].items()
            if key.startswith(INFERRED) and value != base.get(key)
        ]
        variants.setdefault(" ".join(changed) or "As inferred", []).append(setting)
    shown = [("lasso", "fp"), ("lasso", "pe"), ("hard", "pe"), ("sica", "pe")]
    rows = []
    for label, own in variants.items():
        # `counterparts` numbers the settings that it is given from 1.
        matched = counterparts({"settings": [manifest["settings"][s - 1] for s in own]})
        cells = compare(summary, matched.assign(setting=[own[i - 1] for i in matched["setting"]]))
        means = [moments(evidence.values(own[-1], *column))[:2] for column in shown]
        digits = [1 if measure == "fp" else 3 for _, measure in shown]
        rows.append(
            [label, *(f"{m:.{d}f} ({e:.{d}f})" for (m, e), d in zip(means, digits, strict=True))]
        )
        rows[-1] += [f"{cells['z'].abs().max():.1f}", f"{(~cells['agrees']).sum()} of {len(cells)}"]
    header = [f"{method_label(method)} {measure_label(measure)}" for method, measure in shown]
    last = evidence.configs[settings[-1]]
    note = (
        f"Means (standard errors) at p = {last['p']} and signal.weak = {last.get('signal.weak')}. "
        "The last two columns compare both levels of weak signal with the published Table 1, by "
        "the bound for that many cells."
    )
    header = ["Choice", *header, "Largest |z|", "Cells that disagree"]
    return [Table("sensitivity", "Table 1 when one inferred choice changes", header, rows, note)]


def search(evidence: Evidence, summary: pd.DataFrame) -> list[Block]:
    rows: list[list[str]] = []
    rules = []
    for setting in evidence.settings("search"):
        config = evidence.configs[setting]
        rules.append(len(rows))
        for method in config["methods"]:
            lost = Estimate(*(100 * x for x in share_of(evidence.values(setting, method, "lost"))))
            losses = [mean_of(evidence.values(setting, method, m)).text() for m in ("pe", "l2")]
            where = [value_text(config.get("design.rho")), f"{config['replicates']:,}"]
            rows.append([*where, method_label(method), lost.text(".1f"), *losses])
    header = ["rho", "Data sets", "Method", "Strong signal lost (%)", "PE", "L₂-loss"]
    note = "Hard and Hard (swap) minimise the same objective, on the same data and grid."
    title = "Search against estimator, with 95% intervals"
    return [Table("search", title, header, rows, note, labels=3, rules=rules)]


EXPERIMENTS: dict[str, Callable[[Evidence, pd.DataFrame], list[Block]]] = {
    "Shrinkage": shrinkage,
    "Support recovery and dimension": recovery,
    "Choosing the ridge parameter": refit_gain,
    "Diabetes on test rows": diabetes_test,
    "Inferred choices": sensitivity,
    "Search": search,
}


def sections(run: Run, summary: pd.DataFrame) -> list[Section]:
    evidence, found = Evidence(run), []
    for title, experiment in EXPERIMENTS.items():
        with suppress(NoEvidence):
            found.append(Section(title, experiment(evidence, summary)))
    return found
