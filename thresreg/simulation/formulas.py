"""Formulas in configs. Python's parser reads one, and this file evaluates it: none is ever run."""

import ast
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from thresreg.errors import InputError, suggestion

SETTING_NAMES = ("n", "p", "sigma")  # which any formula may use
MAX_LENGTH = 300
OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
OF_ONE: dict[str, Callable[..., Any]] = {"sqrt": np.sqrt, "log": np.log, "exp": np.exp, "abs": abs}
OF_SEVERAL: dict[str, Callable[..., Any]] = {"min": np.minimum, "max": np.maximum}


@dataclass(frozen=True)
class Formula:
    text: str
    names: tuple[str, ...]

    @property
    def tree(self) -> ast.expr:
        return _tree(self.text)

    def __call__(self, values: Mapping[str, Any]) -> Any:
        """On numbers or arrays. The result is NaN where it is undefined, or a value is NaN."""
        with np.errstate(all="ignore"):
            result = _value(self.tree, lambda name: np.asarray(values[name], dtype=float))
        for value in (result, *(values[name] for name in self.names)):
            result = np.where(np.isnan(value) | np.isinf(result), np.nan, result)
        return result

    def number(self, values: Mapping[str, float]) -> float:
        """As an option's value. A whole number is an int, so that it can serve as a count."""
        result = float(self(values))
        if np.isnan(result):
            where = ", ".join(f"{name}={values[name]:g}" for name in self.names) or "all"
            raise ValueError(f"the formula {self.text!r} has no value at {where}")
        return int(result) if result.is_integer() and abs(result) < 2**53 else result


def parse_formula(text: Any, key: str, known: Collection[str] = SETTING_NAMES) -> Formula:
    """`key` says where the text stands in the config, and `known` which names it may use."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"{key} should be a number or a formula; got {text!r}")
    text, names = str(text), dict[str, None]()
    if len(text) > MAX_LENGTH:
        raise InputError(f"{key}: a formula may have up to {MAX_LENGTH} characters")

    def record(name: str) -> float:
        whole = name.partition(".")[0]  # a measure with several numbers has NAME.PART
        if whole not in known or (whole != name and whole in (*SETTING_NAMES, "i", "j")):
            hint = suggestion(name, known) or f"; it may use {', '.join(known)}"
            raise ValueError(f"unknown name {name!r}{hint}")
        names[name] = None
        return 1.0

    try:
        with np.errstate(all="ignore"):
            _value(_tree(text), record)
    except SyntaxError as error:
        raise InputError(f"{key}: cannot read the formula {text!r}: {error.msg}") from None
    except (ValueError, OverflowError) as error:
        raise InputError(f"{key}: in the formula {text!r}, {error}") from None
    return Formula(text, tuple(names))


def evaluated(options: Mapping[str, Any], values: Mapping[str, float]) -> dict[str, Any]:
    """The options, with a number in place of each formula."""
    return {k: v.number(values) if isinstance(v, Formula) else v for k, v in options.items()}


def evaluate_part(node: ast.expr, values: Mapping[str, float]) -> float:
    """Of a branch of a formula's `tree`."""
    with np.errstate(all="ignore"):
        return float(_value(node, values.__getitem__))


@lru_cache(maxsize=1000)
def _tree(text: str) -> ast.expr:
    with warnings.catch_warnings(action="ignore"):
        return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body


def _value(node: ast.expr, look_up: Callable[[str], Any]) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(id=name):
            return look_up(name)
        case ast.Attribute(value=ast.Name(id=name), attr=part) if not part.startswith("_"):
            return look_up(f"{name}.{part}")
        case ast.UnaryOp(op=op, operand=operand) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_value(operand, look_up))
        case ast.BinOp(left=left, op=op, right=right) if type(op) in OPERATORS:
            return OPERATORS[type(op)](_value(left, look_up), _value(right, look_up))
        case ast.Compare(ops=ops) if all(type(op) in OPERATORS for op in ops):
            sides = [_value(side, look_up) for side in (node.left, *node.comparators)]
            truths = (OPERATORS[type(op)](*sides[i : i + 2]) for i, op in enumerate(ops))
            return np.where(np.isnan(sum(sides)), np.nan, reduce(np.logical_and, truths))
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            return _call(name, arguments, look_up)
    raise ValueError(f"{ast.unparse(node)} is neither arithmetic nor a comparison")


def _call(name: str, arguments: list[ast.expr], look_up: Callable[[str], Any]) -> Any:
    if name not in OF_ONE | OF_SEVERAL:
        raise ValueError(f"unknown function {name!r}; choose from {', '.join(OF_ONE | OF_SEVERAL)}")
    values = [_value(argument, look_up) for argument in arguments]
    if name in OF_ONE and len(values) == 1:
        return OF_ONE[name](values[0])
    if name in OF_SEVERAL and len(values) > 1:
        return reduce(OF_SEVERAL[name], values)
    raise ValueError(f"{name} takes {'one number' if name in OF_ONE else 'two or more numbers'}")
