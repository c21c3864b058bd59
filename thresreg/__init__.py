"""Thresholded regression: Hard, L0, SICA, Lasso, MCP and SCAD, with ridge refits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from thresreg.api import load_results, run_study
    from thresreg.estimators.cox import ThresholdedCox, ThresholdedCoxCV
    from thresreg.estimators.single import ThresholdedClassifier, ThresholdedRegression
    from thresreg.estimators.tuned import ThresholdedClassifierCV, ThresholdedRegressionCV
    from thresreg.solver.path import regularization_path
    from thresreg.solver.result import RegularizationPath

__version__ = "0.1.0"
__all__ = [
    "RegularizationPath",
    "ThresholdedClassifier",
    "ThresholdedClassifierCV",
    "ThresholdedCox",
    "ThresholdedCoxCV",
    "ThresholdedRegression",
    "ThresholdedRegressionCV",
    "load_results",
    "regularization_path",
    "run_study",
]

# Imported on first use, so that `thresreg --help` and the workers load only what they need.
_HOMES = {
    "RegularizationPath": "solver.result",
    "ThresholdedClassifier": "estimators.single",
    "ThresholdedClassifierCV": "estimators.tuned",
    "ThresholdedCox": "estimators.cox",
    "ThresholdedCoxCV": "estimators.cox",
    "ThresholdedRegression": "estimators.single",
    "ThresholdedRegressionCV": "estimators.tuned",
    "load_results": "api",
    "regularization_path": "solver.path",
    "run_study": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'thresreg' has no attribute {name!r}")
    return getattr(import_module(f"thresreg.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
