"""Eight numbers that compiled code handles as one, in the processor's vector registers.

Lanes have +, - and *, with lanes or a number on the left, and the functions below. In plain
Python they are arrays, so a kernel must not change lanes in place that have a second name.
"""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from thresreg.solver.jit.pointers import PLAIN_PYTHON

WIDTH = 8
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)


class LanesType(types.Type):
    pass


LANES = LanesType("lanes")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, _VECTOR)


def _in_kernels(in_numpy: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    """Marks the generator of a function's machine code. `in_numpy` serves without the compiler."""
    return lambda generator: in_numpy if PLAIN_PYTHON else intrinsic(generator)


def _as_lanes(builder: Any, value: Any) -> Any:
    """A number is repeated."""
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _type_of_arithmetic(_context: Any) -> Callable[[Any, Any], Any]:
    def result(left: Any, right: Any) -> Any:
        return LANES if left in (LANES, types.float64) and right == LANES else None

    return result


def _arithmetic(instruction: str, _context: Any, builder: Any, _call: Any, values: Any) -> Any:
    left, right = (_as_lanes(builder, value) for value in values)
    return getattr(builder, instruction)(left, right, flags=("contract",))


for _instruction, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul,),
}.items():
    for _operator in _operators:
        type_callable(_operator)(_type_of_arithmetic)
        for _left in (LanesType, types.Float):
            lower_builtin(_operator, _left, LanesType)(partial(_arithmetic, _instruction))


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@_in_kernels(lambda number: np.full(WIDTH, number))
def repeated(_context: Any, _number: Any) -> Any:
    """The number in every lane."""

    def generate(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
        return _as_lanes(builder, values[0])

    return LANES(types.float64), generate


@_in_kernels(lambda lanes, limits: np.clip(lanes, -limits, limits))
def clipped(_context: Any, _lanes: Any, _limits: Any) -> Any:
    """Each lane brought to within ± its limit."""

    def generate(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
        lanes, limits = values
        raised = _larger(builder, lanes, builder.fneg(limits))
        return builder.select(builder.fcmp_ordered("<", raised, limits), raised, limits)

    return LANES(LANES, LANES), generate


@_in_kernels(lambda lanes: np.abs(lanes).max())
def largest_size(_context: Any, _lanes: Any) -> Any:
    """The largest absolute value."""

    def generate(_context: Any, builder: Any, _call: Any, values: Any) -> Any:
        name, kind = f"llvm.vector.reduce.fmax.v{WIDTH}f64", ir.DoubleType()
        reduce = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [_VECTOR]), name
        )
        sizes = _larger(builder, values[0], builder.fneg(values[0]))
        return builder.call(reduce, [sizes], fastmath=("nnan",))

    return types.float64(LANES), generate
