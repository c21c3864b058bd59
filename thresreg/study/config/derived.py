"""Values that a config derives from others: formulas, and ratios to a baseline method.

A ratio is declared as `{ratio: MEASURE, baseline: METHOD}`. A fit stores the numerator, and the
division is done when the rows are read, so methods still run apart. A plan fills in the definition
of that numerator, and under `terms` those of the measures that a `{formula: TEXT}` names.
"""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel, StrictBool

from thresreg.errors import InputError
from thresreg.simulation.estimands import ESTIMAND_PARTS
from thresreg.simulation.formulas import SETTING_NAMES, parse_formula
from thresreg.study.config.schema import explained
from thresreg.study.keys import Config, strings_in

ESTIMAND, CHOSEN = "thresreg.builtin.Estimand", "thresreg.builtin.measures.chosen"


class Ratio(BaseModel, frozen=True, extra="forbid"):
    ratio: str
    baseline: str
    percent: StrictBool = False


def is_formula(definition: Config) -> bool:
    return "_target_" not in definition and "formula" in definition


def as_formula(value: Any, key: str, strict: bool, known: Collection[str] = SETTING_NAMES) -> Any:
    """An option's `{formula: TEXT}` as a Formula, and any other value as it is.

    Unless `strict`, a text that is no formula of ours stays too. A user's part may want R's y ~ x.
    """
    if not (isinstance(value, dict) and list(value) == ["formula"]):
        return value
    try:
        return parse_formula(value["formula"], key, known)
    except InputError:
        if strict:
            raise
        return value


def with_target(definition: Config, key: str) -> Config:
    """`{coefficient: J}` and `{chosen: OPTION}` stand for built-in measures with those options."""
    if "_target_" in definition:
        return definition
    if "chosen" in definition:
        if unknown := definition.keys() - {"chosen"}:
            raise InputError(f"unknown key {key}.{min(unknown)}")
        return {"_target_": CHOSEN, "option": definition["chosen"]}
    return {"_target_": ESTIMAND, **definition} if "coefficient" in definition else definition


def is_estimand(definition: Config) -> bool:
    return definition.get("_target_") == ESTIMAND


def check_term(term: str, definition: Config, key: str) -> None:
    """A formula must name one number. Those of a user's measure are unknown until it runs."""
    whole, _, part = term.partition(".")
    if is_estimand(definition) and part not in ESTIMAND_PARTS:
        known = ", ".join(f"{whole}.{own}" for own in ESTIMAND_PARTS)
        raise InputError(f"{key} names {term}; choose from {known}")
    target = str(definition.get("_target_", "thresreg."))
    if part and target.startswith("thresreg.") and target not in (ESTIMAND, CHOSEN):
        raise InputError(f"{key}: {term} is neither a measure nor one of a measure's numbers")


def is_timed(definition: Config) -> bool:
    """Whether a measure rests on the clock, and so does not repeat."""
    return "thresreg.builtin.measures.seconds" in strings_in(definition)


def is_ratio(definition: Config) -> bool:
    return "_target_" not in definition and ("ratio" in definition or "baseline" in definition)


def checked_ratio(name: str, definition: Config, methods: list[str]) -> Ratio:
    with explained(f"measure.{name}"):
        ratio = Ratio(**definition)
    if ratio.baseline not in methods:
        raise InputError(f"the measure {name} is a ratio to {ratio.baseline}: add that to methods")
    return ratio


def numerator(definition: Config) -> Config:
    """The definition of what a fit computes for a measure."""
    return dict(definition["ratio"]) if is_ratio(definition) else definition


def with_ratios(
    rows: pd.DataFrame, configs: list[Config], columns: Mapping[str, Iterable[str]]
) -> pd.DataFrame:
    """Divide the numerators in place. Where the baseline failed or is 0, there is no ratio."""
    for setting, config in enumerate(configs, start=1):
        for name, definition in config["measure"].items():
            if not is_ratio(definition):
                continue
            own = rows[rows["setting"] == setting]
            baseline = own[own["method"] == definition["baseline"]].set_index("replicate")
            scale = 100 if definition.get("percent") else 1
            for column in columns.get(name, ()):
                ratios = own[column] / own["replicate"].map(baseline[column].replace(0, np.nan))
                rows.loc[own.index, column] = scale * ratios
    return rows
