"""A tuned estimator's curves as plain values, so that its pickle names no private class."""

from dataclasses import asdict
from typing import Any

from thresreg.solver.options import PathOptions
from thresreg.tuning.paths import Curve, PathPlan
from thresreg.tuning.scores import Scores


def as_plain(curve: Curve) -> dict[str, Any]:
    return {
        "candidates": asdict(curve.plan),
        "scores": curve.scores.values,
        "standard_errors": curve.scores.standard_errors,
        "errors": curve.scores.fold_errors,
        "best": curve.best,
    }


def from_plain(stored: Any) -> Curve:
    curve = _fields(stored)
    plan = _fields(curve["candidates"])
    plan = plan | {"options": PathOptions(**_fields(plan["options"]))}
    scores = Scores(curve["scores"], curve["standard_errors"], curve["errors"])
    return Curve(PathPlan(**plan), scores, curve["best"])


def _fields(stored: Any) -> dict[str, Any]:
    """The first pickles hold objects with the same fields; see pickles.py."""
    return stored if isinstance(stored, dict) else vars(stored)
