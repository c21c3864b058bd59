"""Stable names for `_target_` in configs. The modules behind them are private."""

from thresreg.simulation import measures
from thresreg.simulation.designs import AR1, Block, Diabetes, Matrix
from thresreg.simulation.methods import ForwardStepwise, Oracle, Penalised, RelaxedLasso
from thresreg.simulation.noise import Contaminated, Gaussian, Laplace, StudentT
from thresreg.simulation.signals import decaying, falling, leading, spaced, strong_weak

__all__ = [
    "AR1", "Block", "Contaminated", "Diabetes", "ForwardStepwise", "Gaussian", "Laplace", "Matrix",
    "Oracle", "Penalised", "RelaxedLasso", "StudentT", "decaying", "falling", "leading", "measures",
    "spaced", "strong_weak",
]  # fmt: skip
