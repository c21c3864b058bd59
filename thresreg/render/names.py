"""How methods, measures and settings are named for a reader."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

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
}
MEASURES = {
    "pe": "PE",
    "pe_validation": "PE (validation)",
    "l2": "L₂-loss",
    "l1": "L₁-loss",
    "linf": "L∞-loss",
    "fp": "FP",
    "fn_strong": "FN-strong",
    "fn_weak": "FN-weak",
    "sigma_hat": "σ̂",
    "size": "Model size",
    "lost": "Strong signal lost",
    "recovered": "Support recovered",
    "f1": "F1",
    "relative_risk": "Relative risk",
    "relative_test_error": "Relative test error",
    "variance_explained": "Variance explained",
    "ridge": "λ₁",
}
REFIT = "_ridge"


def method_label(name: str) -> str:
    parent = name.removesuffix(REFIT)
    return METHODS[parent] + "-L₂" * (parent != name) if parent in METHODS else name


def measure_label(name: str) -> str:
    return MEASURES.get(name, name)


def value_text(value: Any) -> str:
    """The same text for 3, 3.0 and "3.0", so that settings can be matched across files."""
    if pd.isna(value) or value == "":
        return ""
    try:
        return str(value) if isinstance(value, bool) else f"{float(value):.12g}"
    except ValueError:
        return str(value)


def telling_columns(settings: pd.DataFrame) -> list[str]:
    """Enough columns to tell the settings apart; one that the others determine is left out."""
    texts, groups = settings.map(value_text), 1
    kept: list[str] = []
    choices = [name for name in ("design", "signal", "errors") if name in texts]
    for column in [
        *(name for name in choices if len(set(texts[name]) - {"", "diabetes"}) > 1),
        *texts,
    ]:
        if column not in kept and (split := len(texts[[*kept, column]].drop_duplicates())) > groups:
            kept, groups = [*kept, column], split
    return [column for column in settings if column in kept]


def setting_labels(settings: pd.DataFrame, columns: Sequence[str] = ()) -> dict[int, list[str]]:
    """For each setting, the `key=value` phrases that set it apart from the others."""
    shown = settings[list(columns) or telling_columns(settings) or ["n", "p"]].map(value_text)
    labels = {
        int(number): [f"{key}={value}" for key, value in row.items() if value] or ["default"]
        for number, row in shown.to_dict("index").items()
    }
    if "design" in settings and "design" not in shown:
        for number in settings.index[settings["design"] == "diabetes"]:
            labels[number].insert(0, "diabetes")
    return labels
