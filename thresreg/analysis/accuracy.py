"""How well linear predictors that were held out match the target."""

import numpy as np
from sklearn.metrics import roc_auc_score

from thresreg.analysis.model_frame import ModelFrame
from thresreg.arrays import Floats


def digits(value: float, count: int = 6) -> str:
    return f"{value:.0f}" if 10**count <= abs(value) < 1e10 else f"{value:.{count}g}"


def mean_with_error(data: ModelFrame, values: Floats) -> tuple[float, float]:
    """A weighted mean over rows, and a standard error that takes each group as one draw."""
    weights = np.ones(len(values)) if data.weights is None else data.weights
    mean = float(np.average(values, weights=weights))
    shares = weights * (values - mean) / weights.sum()
    if data.groups is not None:
        shares = np.bincount(np.unique(data.groups, return_inverse=True)[1], shares)
    return mean, float(np.hypot.reduce(shares) * np.sqrt(len(shares) / (len(shares) - 1)))


def measures(data: ModelFrame, held_out: Floats, baseline: Floats) -> dict[str, str]:
    """The measures that suit the family, by name. `baseline` comes from the empty model."""
    family, error, null = data.target.family, data.mean_loss(held_out), data.mean_loss(baseline)
    explained = "–"
    if np.ptp(data.y) and null > 0:
        explained = f"{share:.3f}" if (share := 1 - error / null) > -100 else f"{share:.3g}"
    if family.is_least_squares:
        return {"RMSE": digits(error**0.5, 4), "R²": explained}
    found = {"Deviance explained": explained}
    if family.has_classes:
        found["AUC"] = f"{roc_auc_score(data.y, held_out, sample_weight=data.weights):.3f}"
        found["Error rate"] = f"{np.average((held_out > 0) != data.y, weights=data.weights):.3f}"
    return found


def accuracy_text(data: ModelFrame, held_out: Floats, baseline: Floats) -> str:
    """Such as "RMSE 1.2, R² 0.840"."""
    pairs = measures(data, held_out, baseline).items()
    return ", ".join(f"{name if name.isupper() else name.lower()} {text}" for name, text in pairs)


def dispersion(data: ModelFrame, linear: Floats, size: int) -> float:
    """Pearson's χ² over its degrees of freedom, which is near 1 if the family's variance holds."""
    family, n = data.target.family, len(data.y)
    mean = family.mean(linear)
    squares = (data.y - mean) ** 2 / np.maximum(family.variance(mean), 1e-12)
    return float(np.average(squares, weights=data.weights)) * n / max(n - size - 1, 1)
