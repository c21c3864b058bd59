"""Figures of the ridge refit's risk against its parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from thresreg.arrays import Floats
from thresreg.evidence.intervals import margin, moments
from thresreg.render.drawing import line_with_band, picture
from thresreg.render.page import Picture
from thresreg.report.declaration import FigureDeclaration
from thresreg.report.results import Results
from thresreg.simulation.setting import REFIT, Ridge
from thresreg.study.storage.results import Run

MAX_METHODS = 6
MARGINS = (0.85, 0.5, 0.1, 0.45)
CAPTION = (
    "Top: the mean over {count:,} {unit}s, with a 95% Monte Carlo band for its change from λ₁ = 0. "
    "Bottom: the {unit} with the median relative gain, among those that gain from some λ₁ > 0. "
    "A dot marks the minimum and a grey line the value at λ₁ = 0; each panel has its own axes."
)
STANDARD = {  # whether the data is observed, and what is drawn
    "figure1": (False, FigureDeclaration(risk="pe")),
    "figure2": (False, FigureDeclaration(risk="l2")),
    "figure3": (True, FigureDeclaration(risk="pe")),
}


def ridges_of(run: Run, setting: int) -> Floats:
    return Ridge(**run.config(setting)["ridge"]).values


def stored_curves(run: Run, setting: int, kind: str) -> dict[str, tuple[Any, Floats]]:
    """For each refitted method, its replicates' numbers and their curves."""
    rows = run.rows[run.rows["setting"] == setting]
    rows = rows[np.array([kind in curves for curves in rows["curves"]], bool)]
    return {
        method.removesuffix(REFIT): (
            own["replicate"].to_numpy(),
            np.array([curves[kind] for curves in own["curves"]]),
        )
        for method, own in rows.groupby("method", sort=False)
    }


def window(curve: Floats) -> slice:
    """The part to draw: until the curve is as far above its start as twice its fall, or else 5%."""
    dip = curve[0] - curve.min()
    risen = curve > curve[0] + (2 * dip if dip > 1e-6 * curve[0] else 0.05 * curve[0])
    risen[: curve.argmin() + 3] = False
    return slice(int(risen.argmax()) + 1 if risen.any() else len(curve))


def _panel(
    ax: Axes, style: dict[str, Any], ridges: Floats, curve: Floats, half: Floats, title: str
) -> None:
    shown, best = window(curve), int(curve.argmin())
    ax.axhline(curve[0], color="0.7", linewidth=0.7)
    line_with_band(ax, ridges[shown], curve[shown], half[shown], style | {"marker": ""})
    ax.plot(ridges[best], curve[best], "o", color=style["color"], ms=6, clip_on=False)
    gain = f"{100 * (1 - curve[best] / curve[0]):.2g}%" if best else ""
    found = f"{gain} lower at λ₁ = {ridges[best]:.3g}" if best else "no dip: lowest at λ₁ = 0"
    ax.set_title(f"{title}\n{found}", y=1.0)
    ax.set_xlim(left=0)
    ax.locator_params(nbins=4)


def _typical(losses: Floats) -> tuple[int, int]:
    """The row with the median relative gain among those that dip, and how many do."""
    gains = 1 - losses.min(axis=1) / np.maximum(losses[:, 0], 1e-300)
    dips = np.count_nonzero(gains > 0)
    return int(np.argsort(gains, kind="stable")[-1 - dips // 2]), int(dips)


def risk_figure(
    results: Results, setting: int, name: str, figure: FigureDeclaration
) -> list[Picture]:
    stored = stored_curves(results.run, setting, str(figure.risk))
    methods = [method for method in figure.methods or stored if method in stored][:MAX_METHODS]
    if not methods:
        return []
    ridges, observed = ridges_of(results.run, setting), results.labels.is_observed(setting)
    unit, risk = "split" if observed else "replicate", "Prediction risk"
    if observed or figure.risk == "l2":
        risk = "Prediction error" if observed else "Squared L₂ risk"

    def draw(axes: Any) -> None:
        for (top, bottom), method in zip(axes.T, methods, strict=True):
            (replicates, losses), style = stored[method], results.labels.style(method)
            losses = losses**2 if figure.risk == "l2" else losses
            _, error, count = moments(losses - losses[:, :1])
            title = f"{results.labels.method(method)}, mean"
            _panel(top, style, ridges, losses.mean(axis=0), margin(error, count), title)
            pick, dips = _typical(losses)
            title = f"{unit.capitalize()} {replicates[pick]} ({dips} of {len(losses):,} dip)"
            _panel(bottom, style, ridges, losses[pick], 0 * ridges, title)
            bottom.set_xlabel("Ridge parameter λ₁")
        axes[0, 0].set_ylabel(risk)
        axes[1, 0].set_ylabel(risk.replace("risk", "loss"))

    count = max(len(stored[method][0]) for method in methods)
    sentences = [
        f"{figure.title}." if figure.title else "",
        f"{risk} of the ridge refit, for {results.labels.in_full(setting)}.",
        CAPTION.format(count=count, unit=unit),
    ]
    return [picture(name, " ".join(sentences).strip(), draw, 2, len(methods), MARGINS)]


def _refitted(results: Results) -> list[int]:
    return list(results.rows.loc[results.rows["curves"].map(bool), "setting"].unique())


def declared_figure(results: Results, name: str, figure: FigureDeclaration) -> list[Picture]:
    """For the first of its settings that has refits."""
    chosen = figure.settings(results.labels.values)
    settings = [setting for setting in _refitted(results) if setting in chosen]
    return risk_figure(results, settings[0], name, figure) if settings else []


def standard_figures(results: Results) -> list[Picture]:
    """For the first simulated setting and the first observed one."""
    settings, pictures = _refitted(results), []
    for name, (observed, figure) in STANDARD.items():
        own = [s for s in settings if results.labels.is_observed(s) == observed]
        if own and name not in results.declared.figures:
            pictures += risk_figure(results, own[0], name, figure)
    return pictures
