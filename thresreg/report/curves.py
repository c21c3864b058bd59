"""Figures 1 to 3: risk against the ridge parameter."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from thresreg.arrays import Floats
from thresreg.evidence.intervals import margin, moments
from thresreg.render.drawing import line_with_band, picture, style_of
from thresreg.render.names import REFIT, method_label, setting_labels
from thresreg.render.page import Picture
from thresreg.simulation.setting import Ridge
from thresreg.study.results import Run

MAX_METHODS = 6
MARGINS = (0.85, 0.5, 0.1, 0.45)
CAPTION = (
    "Top: the mean over {count:,} {unit}s, with a 95% Monte Carlo band for its change from λ₁ = 0. "
    "Bottom: one {unit}, the one with the median relative gain among those whose curve dips. "
    "A dot marks the minimum and a grey line the value at λ₁ = 0; each panel has its own axes."
)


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
    """From λ₁ = 0 until the curve has risen by twice its dip; without a dip, by 5%."""
    dip = curve[0] - curve.min()
    risen = curve > curve[0] + (2 * dip if dip > 1e-6 * curve[0] else 0.05 * curve[0])
    risen[: curve.argmin() + 3] = False
    return slice(int(risen.argmax()) + 1 if risen.any() else len(curve))


def _panel(ax: Axes, method: str, ridges: Floats, curve: Floats, half: Floats, title: str) -> None:
    shown, best = window(curve), int(curve.argmin())
    ax.axhline(curve[0], color="0.7", linewidth=0.7)
    line_with_band(ax, method, ridges[shown], curve[shown], half[shown], marker="")
    ax.plot(ridges[best], curve[best], "o", color=style_of(method)["color"], ms=6, clip_on=False)
    gain = f"{100 * (1 - curve[best] / curve[0]):.2g}%" if best else ""
    found = f"{gain} lower at λ₁ = {ridges[best]:.3g}" if best else "no dip: lowest at λ₁ = 0"
    ax.set_title(f"{title}\n{found}", y=1.0)
    ax.set_xlim(left=0)
    ax.locator_params(nbins=4)


def risk_figure(run: Run, setting: int, kind: str, name: str, risk: str) -> list[Picture]:
    curves = dict(list(stored_curves(run, setting, kind).items())[:MAX_METHODS])
    if not curves:
        return []
    ridges, unit = (
        ridges_of(run, setting),
        "replicate" if "signal" in run.config(setting) else "split",
    )

    def draw(axes: Any) -> None:
        for (top, bottom), (method, (replicates, losses)) in zip(
            axes.T, curves.items(), strict=True
        ):
            losses = losses**2 if kind == "l2" else losses
            _, error, count = moments(losses - losses[:, :1])
            label = method_label(method)
            _panel(top, method, ridges, losses.mean(axis=0), margin(error, count), f"{label}, mean")
            gains = 1 - losses.min(axis=1) / np.maximum(losses[:, 0], 1e-300)
            order, dips = np.argsort(gains, kind="stable"), np.count_nonzero(gains > 0)
            pick = order[-1 - dips // 2]
            title = f"{unit.capitalize()} {replicates[pick]} ({dips} of {len(gains):,} dip)"
            _panel(bottom, method, ridges, losses[pick], 0 * ridges, title)
            bottom.set_xlabel("Ridge parameter λ₁")
        axes[0, 0].set_ylabel(risk)
        axes[1, 0].set_ylabel(risk.replace("risk", "loss"))

    columns = [c for c in ("n", "p", "sigma", "snr", "signal.weak", "errors") if c in run.settings]
    where = ", ".join(setting_labels(run.settings, columns)[setting])
    where = "the diabetes data" if unit == "split" else where
    count = max(len(replicates) for replicates, _ in curves.values())
    caption = f"Figure {name[-1]}. {risk} of the ridge refit, for {where}. "
    return [
        picture(
            name, caption + CAPTION.format(count=count, unit=unit), draw, 2, len(curves), MARGINS
        )
    ]


def risk_figures(run: Run) -> list[Picture]:
    """For the first simulated setting and the first observed one."""
    refitted = run.rows.loc[run.rows["curves"].map(bool), "setting"].unique()
    simulated = [setting for setting in refitted if "signal" in run.config(setting)]
    pictures = []
    for setting in simulated[:1]:
        pictures += risk_figure(run, setting, "pe", "figure1", "Prediction risk")
        pictures += risk_figure(run, setting, "l2", "figure2", "Squared L₂ risk")
    for setting in [setting for setting in refitted if setting not in simulated][:1]:
        pictures += risk_figure(run, setting, "pe", "figure3", "Prediction error")
    return pictures
