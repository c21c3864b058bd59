"""A measure's unit, so that no rule depends on whether it is given as a share or a percentage.

Some rules need to know how far one event moves a count: by 1 in `fp`, and by 100 in
`100*(fp > 0)`. A definition tells that even if the event never occurred.
"""

import ast
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.formulas import SETTING_NAMES, evaluate_part, parse_formula
from thresreg.study.config.derived import is_estimand, is_formula, is_ratio
from thresreg.study.keys import Config

BUILT_IN = "thresreg.builtin.measures."
COUNTS_AND_SHARES = {"tp", "fp", "tn", "fn", "fn_strong", "fn_weak", "size", "groups"}
COUNTS_AND_SHARES |= {
    "lost",
    "recovered",
    "f1",
    "misclassification",
    "auc",
    "concordance",
    "censored",
}


class Unit(NamedTuple):
    size: float  # what 1 becomes, from the built-in measures to this one
    is_count: bool  # or a share; and not an amount such as a loss

    @property
    def step(self) -> float:
        """What one event adds; 0 for an amount."""
        return self.size if self.is_count else 0.0


def are_multiples(values: Floats, step: float) -> bool:
    return step > 0 and bool(np.allclose(values / step, np.round(values / step), 0, 1e-6))


def defined_unit(column: str, measures: Config, known: Mapping[str, float]) -> Unit | None:
    """None where it rests on a user's function. `known` has the setting's n, p and sigma."""
    name, _, part = (column, "", "") if column in measures else column.partition(".")
    if name not in measures:  # a refit's ridge parameter
        return Unit(1.0, False)
    definition = measures[name]
    if is_ratio(definition):
        return Unit(100.0 if definition.get("percent") else 1.0, False)
    if is_estimand(definition):
        return Unit(1.0, part in ("selected", "covered"))
    if is_formula(definition):
        terms = definition["terms"]
        formula = parse_formula(definition["formula"], name, [*terms, *SETTING_NAMES])
        unit = _unit_of(formula.tree, terms, known)
        return unit if unit and 0 < unit.size < np.inf else None
    target = str(definition.get("_target_"))
    is_count = target.removeprefix(BUILT_IN) in COUNTS_AND_SHARES or bool(part)
    return Unit(1.0, is_count) if target.startswith(BUILT_IN) else None


def _is_constant(node: ast.expr, terms: Config) -> bool:
    return not any(isinstance(own, ast.Name) and own.id in terms for own in ast.walk(node))


def _unit_of(node: ast.expr, terms: Config, known: Mapping[str, float]) -> Unit | None:
    """Units multiply and divide as the numbers do. A constant that is added changes none."""
    if _is_constant(node, terms):
        return Unit(abs(evaluate_part(node, known)), True)
    if isinstance(node, ast.Compare):
        return Unit(1.0, True)
    if isinstance(node, ast.Name | ast.Attribute):
        return defined_unit(ast.unparse(node), terms, known)
    children = [child for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr)]
    operands = node.args if isinstance(node, ast.Call) else children
    units = [unit for operand in operands if (unit := _unit_of(operand, terms, known))]
    if len(units) < len(operands):
        return None
    is_count = all(unit.is_count for unit in units)
    with np.errstate(all="ignore"):
        match node:
            case ast.BinOp(op=ast.Mult()):
                return Unit(units[0].size * units[1].size, is_count)
            case ast.BinOp(op=ast.Div()):
                return Unit(float(np.divide(units[0].size, units[1].size)), is_count)
            case ast.BinOp(op=ast.Pow(), right=right) if _is_constant(right, terms):
                return Unit(float(np.power(units[0].size, evaluate_part(right, known))), is_count)
            case ast.Call(func=ast.Name(id="sqrt")):
                return Unit(units[0].size ** 0.5, is_count)
            case ast.Call(func=ast.Name(id="log" | "exp")):
                return Unit(1.0, False)
    varying = [
        unit for unit, own in zip(units, operands, strict=True) if not _is_constant(own, terms)
    ]
    return Unit(min(unit.size for unit in varying), is_count)


def observed_unit(values: Floats) -> Unit | None:
    """From a measure's values in all cells. None if they are all 0, and so show no scale."""
    distinct = np.unique(np.append(values[np.isfinite(values)], 0.0))
    if len(distinct) == 1:
        return None
    largest, gaps = float(np.abs(distinct).max()), np.diff(distinct)
    step = float(gaps[gaps > 1e-9 * largest].min())
    return Unit(step, True) if are_multiples(distinct, step) else Unit(largest, False)


def unit_in(manifest: Config, setting: int, column: str) -> Unit | None:
    entry = manifest["settings"][setting - 1]
    known = {name: entry["columns"].get(name) or 1.0 for name in SETTING_NAMES}
    return defined_unit(column, entry["config"]["measure"], known)
