"""How the built-in methods and measures are named and explained for a reader."""

from typing import Literal, NamedTuple

from thresreg.simulation.setting import REFIT

METHODS = {  # the order decides the colours, so new ones go last
    "lasso": "Lasso",
    "hard": "Hard",
    "sica": "SICA",
    "oracle": "Oracle",
    "hard_swap": "Hard (swap)",
    "relaxed_lasso": "Relaxed Lasso",
    "forward_stepwise": "Forward stepwise",
    "l0": "L0",
    "mcp": "MCP",
    "scad": "SCAD",
    "shrunken": "Shrunken Hard",
    "best_subset": "Best subset",
    "ridge": "Ridge",
    "least_squares": "Least squares",
    "adaptive_lasso": "Adaptive Lasso",
    "one_step": "One-step",
    "elastic_net": "Elastic net",
    "garrote": "Garrote",
    "maximum_likelihood": "Maximum likelihood",
    "shrunken_cv": "Shrunken Hard (CV)",
    "thresholded_lasso": "Thresholded Lasso",
}


class MeasureName(NamedTuple):
    label: str
    better: Literal["lower", "higher", ""] = ""
    on_scale_of_y: bool = False  # so it grows with the errors, as a count or a share does not
    meaning: str = ""  # for a caption, where the label does not say it


def _loss(label: str, meaning: str = "") -> MeasureName:
    return MeasureName(label, "lower", True, meaning)


MEASURES = {
    "pe": _loss("PE", "prediction error"),
    "pe_validation": _loss("PE (validation)", "prediction error on the rows that tune"),
    "l2": _loss("L₂-loss"),
    "l1": _loss("L₁-loss"),
    "linf": _loss("L∞-loss"),
    "model_error": _loss("Model error"),
    "slope_error": _loss("Slope error", "model error without the intercept's"),
    "in_sample_error": _loss("In-sample error", "model error at the training rows"),
    "relative_risk": _loss("Relative risk"),
    "relative_test_error": _loss("Relative test error"),
    "deviance": _loss("Deviance"),
    "variance_explained": MeasureName("Variance explained", "higher", True),
    "sigma_hat": MeasureName("σ̂", "", True, "estimated SD of the errors"),
    "misclassification": MeasureName("Misclassification rate", "lower"),
    "auc": MeasureName("AUC", "higher", meaning="area under the ROC curve"),
    "concordance": MeasureName("Concordance", "higher", meaning="Harrell's, at new rows"),
    "censored": MeasureName("Share censored"),
    "tp": MeasureName("TP", "higher", meaning="signals selected"),
    "fp": MeasureName("FP", "lower", meaning="noise variables selected"),
    "tn": MeasureName("TN", "higher", meaning="noise variables left out"),
    "fn": MeasureName("FN", "lower", meaning="signals missed"),
    "fn_strong": MeasureName("FN-strong", "lower", meaning="strong signals missed"),
    "fn_weak": MeasureName("FN-weak", "lower", meaning="weak signals missed"),
    "lost": MeasureName("Strong signal lost", "lower"),
    "recovered": MeasureName("Support recovered", "higher"),
    "f1": MeasureName("F1", "higher", meaning="F1 score of the selected variables"),
    "size": MeasureName("Model size"),
    "groups": MeasureName("Groups", meaning="groups of terms with any selected"),
    "alpha": MeasureName("Chosen alpha"),
    "ridge": MeasureName("λ₁", meaning="ridge parameter"),
    "seconds": MeasureName("Time (s)", "lower"),
}
INCLUDE_ERROR_VARIANCE = [
    MEASURES[name] for name in ("pe", "relative_test_error", "variance_explained", "deviance")
]
ESTIMAND_LABELS = {
    "estimate": "Estimate of {}",
    "error": "Error in {}",
    "selected": "{} selected",
    "se": "SE of {}",
    "covered": "Coverage of {}",
    "width": "Interval width for {}",
}


def built_in_measure(target: str) -> MeasureName | None:
    package, _, name = target.rpartition(".")
    return MEASURES.get(name) if package.startswith("thresreg.") else None


def coefficient_label(number: int) -> str:
    return "β" + str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def method_label(name: str) -> str:
    fitted = name.removesuffix(REFIT)
    if fitted != name and fitted in METHODS:
        return f"{METHODS[fitted]}-L₂"
    return METHODS.get(name, name)


def measure_label(name: str) -> str:
    return MEASURES[name].label if name in MEASURES else name
