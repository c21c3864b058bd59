"""The paper's theorems as functions."""

from thresreg.theory.guarantee import selection_guarantee
from thresreg.theory.risk import optimal_ridge, plugin_ridge, refit_risk
from thresreg.theory.spark import robust_spark

__all__ = ["optimal_ridge", "plugin_ridge", "refit_risk", "robust_spark", "selection_guarantee"]
