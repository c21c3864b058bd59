"""How well linear predictors that were held out match the target."""

import numpy as np
from scipy.special import expit, logit

from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut
from thresreg.arrays import Floats
from thresreg.solver.data.concordance import concordance_by_row, concordance_of

Z = 1.96  # for intervals of 95%
NO_SPREAD = 1e-9


def digits(value: float, count: int = 6) -> str:
    return f"{value:.0f}" if 10**count <= abs(value) < 1e10 else f"{value:.{count}g}"


def three_digits(value: float) -> str:
    """Significant ones, with the zeros that they need: 1.00, 0.0512 or 1230."""
    text = f"{value:#.3g}"
    return f"{float(text):.0f}" if 100 <= abs(float(text)) < 1e6 else text


def decimals(value: float, count: int = 3) -> str:
    return "–" if np.isnan(value) else f"{value:z.{count}f}" if abs(value) < 100 else f"{value:.3g}"


def ranking_name(data: ModelFrame) -> str | None:
    """What the share of rightly ordered pairs is called, if the family has it."""
    return "Concordance" if data.target.follow_up else "AUC" if data.target.classes else None


def concordance(held_out: HeldOut) -> float:
    """Or the AUC, among rows of one fold. NaN if no fold has a pair to compare."""
    return concordance_of(held_out.times_by_fold, held_out.linear, held_out.weights)


def concordance_interval(held_out: HeldOut) -> str | None:
    """At 95%, from the logit scale. None where the rows show no spread, as at an AUC of 1."""
    by_row = concordance_by_row(held_out.times_by_fold, held_out.linear, held_out.weights)
    share, error = held_out.mean_with_error(by_row)
    if not (error > NO_SPREAD and 0 < share < 1):
        return None
    low, high = expit(logit(share) + np.array([-Z, Z]) * error / (share * (1 - share)))
    return f"{low:.3f} to {high:.3f}"


def measures(held_out: HeldOut, baseline: HeldOut) -> dict[str, str]:
    """The measures that suit the family, by name. `baseline` comes from the empty model."""
    family, y, weights = held_out.data.target.family, held_out.y, held_out.weights
    if family.has_times:
        return {"Concordance": decimals(concordance(held_out))}
    error, null = held_out.mean_loss, baseline.mean_loss
    explained = decimals(1 - error / null if np.ptp(y) and null > 0 else np.nan)
    if family.is_least_squares:
        return {"RMSE": digits(error**0.5, 4), "R²": explained}
    found = {"Deviance explained": explained}
    if family.has_classes:
        found["AUC"] = decimals(concordance(held_out))
        found["Error rate"] = f"{np.average((held_out.linear > 0) != y, weights=weights):.3f}"
    return found


def accuracy_text(held_out: HeldOut, baseline: HeldOut) -> str:
    """Such as "RMSE 1.2, R² 0.840"."""
    found = measures(held_out, baseline)
    if (ranking := ranking_name(held_out.data)) and (interval := concordance_interval(held_out)):
        found[ranking] += f" (95% interval {interval})"
    pairs = found.items()
    return ", ".join(f"{name if name.isupper() else name.lower()} {text}" for name, text in pairs)


def dispersion(data: ModelFrame, linear: Floats, size: int) -> float:
    """Pearson's χ² over its degrees of freedom, which is near 1 if the family's variance holds."""
    family, n = data.target.family, data.repeats.sum()
    mean = family.mean(linear)
    squares = (data.y - mean) ** 2 / np.maximum(family.variance(mean), 1e-12)
    return float(np.average(squares, weights=data.weights)) * n / max(n - size - 1, 1)
