"""Whether a measure is better when it is lower or higher, as far as its definition tells."""

import numpy as np

from thresreg.render.names import built_in_measure
from thresreg.simulation.formulas import SETTING_NAMES, parse_formula
from thresreg.study.config.derived import is_formula, numerator
from thresreg.study.keys import Config

TRIED = np.array([0, 0.01, 0.1, 0.5, 1, 2, 3, 5, 10, 100])  # values of each term of a formula
MOST_TERMS = 4
SIGNS = {"lower": -1, "higher": 1, "": 0}


def direction_of(definition: Config) -> str:
    definition = numerator(definition)
    if is_formula(definition):
        return _of_formula(definition)
    known = built_in_measure(definition.get("_target_", ""))
    return known.better if known else ""


def _of_formula(definition: Config) -> str:
    """The one way in which it moves whenever one of its terms gets better.

    Terms with no direction, such as `size` in `fp / max(size, 1)`, are held fixed.
    """
    terms = definition["terms"]
    formula = parse_formula(definition["formula"], "", [*terms, *SETTING_NAMES])
    names = [name for name in formula.names if name not in SETTING_NAMES]
    if len(names) > MOST_TERMS:
        return ""
    grid = dict(zip(names, np.meshgrid(*[TRIED] * len(names), indexing="ij"), strict=True))
    values = formula({"n": 1000.0, "p": 1000.0, "sigma": 1.0} | grid)
    moves = set()
    for axis, name in enumerate(names):
        changes = SIGNS[direction_of(terms.get(name, {}))] * np.diff(values, axis=axis)
        moves |= set(np.sign(changes[np.abs(changes) > 0]).tolist())
    if len(moves) != 1:
        return ""
    return "lower" if moves == {-1} else "higher"
