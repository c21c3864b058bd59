"""How well linear predictors that were held out match the target."""

import numpy as np

from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut
from thresreg.arrays import Floats


def digits(value: float, count: int = 6) -> str:
    return f"{value:.0f}" if 10**count <= abs(value) < 1e10 else f"{value:.{count}g}"


def _share(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.3f}"


def measures(held_out: HeldOut, baseline: HeldOut) -> dict[str, str]:
    """The measures that suit the family, by name. `baseline` comes from the empty model."""
    family, y, weights = held_out.data.target.family, held_out.y, held_out.weights
    if family.has_times:
        return {"Concordance": _share(held_out.concordance)}
    error, null = held_out.mean_loss, baseline.mean_loss
    explained = "–"
    if np.ptp(y) and null > 0:
        explained = f"{share:.3f}" if (share := 1 - error / null) > -100 else f"{share:.3g}"
    if family.is_least_squares:
        return {"RMSE": digits(error**0.5, 4), "R²": explained}
    found = {"Deviance explained": explained}
    if family.has_classes:
        found["AUC"] = _share(held_out.auc)
        found["Error rate"] = f"{np.average((held_out.linear > 0) != y, weights=weights):.3f}"
    return found


def accuracy_text(held_out: HeldOut, baseline: HeldOut) -> str:
    """Such as "RMSE 1.2, R² 0.840"."""
    pairs = measures(held_out, baseline).items()
    return ", ".join(f"{name if name.isupper() else name.lower()} {text}" for name, text in pairs)


def dispersion(data: ModelFrame, linear: Floats, size: int) -> float:
    """Pearson's χ² over its degrees of freedom, which is near 1 if the family's variance holds."""
    family, n = data.target.family, data.repeats.sum()
    mean = family.mean(linear)
    squares = (data.y - mean) ** 2 / np.maximum(family.variance(mean), 1e-12)
    return float(np.average(squares, weights=data.weights)) * n / max(n - size - 1, 1)
