"""How the built-in methods and measures are named for a reader."""

METHODS = {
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
}
MEASURES = {
    "pe": "PE",
    "pe_validation": "PE (validation)",
    "l2": "L₂-loss",
    "l1": "L₁-loss",
    "linf": "L∞-loss",
    "fp": "FP",
    "tn": "TN",
    "fn_strong": "FN-strong",
    "fn_weak": "FN-weak",
    "sigma_hat": "σ̂",
    "size": "Model size",
    "lost": "Strong signal lost",
    "recovered": "Support recovered",
    "f1": "F1",
    "model_error": "Model error",
    "relative_risk": "Relative risk",
    "relative_test_error": "Relative test error",
    "variance_explained": "Variance explained",
    "ridge": "λ₁",
}


def method_label(name: str) -> str:
    fitted = name.removesuffix("_ridge")
    if fitted != name and fitted in METHODS:
        return f"{METHODS[fitted]}-L₂"
    return METHODS.get(name, name)


def measure_label(name: str) -> str:
    return MEASURES.get(name, name)
