"""Stable names for `_target_` in configs. The modules behind them are private."""

from pkgutil import resolve_name
from typing import Any

from thresreg.simulation import measures
from thresreg.simulation.estimands import Estimand
from thresreg.simulation.methods.garrote import Garrote
from thresreg.simulation.methods.no_selection import MaximumLikelihood, Oracle, RidgeRegression
from thresreg.simulation.methods.penalised import Penalised, RelaxedLasso
from thresreg.simulation.methods.subsets import BestSubset, ForwardStepwise, Shrunken, ShrunkenCV
from thresreg.simulation.methods.thresholded import ThresholdedLasso
from thresreg.simulation.methods.two_stage import AdaptiveLasso, OneStep
from thresreg.simulation.population.designs import AR1, Block, Covariance, Matrix
from thresreg.simulation.population.noise import Contaminated, Gaussian, Laplace, StudentT
from thresreg.simulation.population.signals import (
    decaying,
    falling,
    given,
    leading,
    random,
    spaced,
    strong_weak,
)

LeastSquares = MaximumLikelihood

__all__ = [
    "AR1", "AdaptiveLasso", "BestSubset", "Block", "Contaminated", "Covariance", "Estimand",
    "ForwardStepwise", "Garrote", "Gaussian", "Laplace", "LeastSquares", "Matrix",
    "MaximumLikelihood", "OneStep", "Oracle", "Penalised", "RelaxedLasso", "RidgeRegression",
    "Shrunken", "ShrunkenCV", "StudentT", "ThresholdedLasso", "decaying", "falling", "given",
    "leading", "measures", "random", "spaced", "strong_weak",
]  # fmt: skip

# Released names of one paper's parts. They load on use, so nothing else depends on papers/.
_FROM_PAPERS = {"Diabetes": "thresreg.papers.zheng_fan_lv.diabetes.Diabetes"}


def __getattr__(name: str) -> Any:
    if name not in _FROM_PAPERS:
        raise AttributeError(f"module 'thresreg.builtin' has no attribute {name!r}")
    return resolve_name(_FROM_PAPERS[name])
