"""Teaches numba to see arrays and structs as bare pointers.

numba passes an array as seven values and a tuple of arrays as all of theirs, and most of its
compiling time went on that. Here, inside a compiled function:

    a vector    has x[i], and x[i:] for its tail; it has no length and no negative index
    a matrix    has A[i], its row as a vector
    a struct    has its fields, of which the numbers can be assigned
"""

import operator
from collections.abc import Callable
from typing import Any

from numba import config, types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import AttributeTemplate, signature
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_cast,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

PLAIN_PYTHON = bool(config.DISABLE_JIT)  # type: ignore[attr-defined]

# For each kind of struct, its fields' offsets and types. Types are pickled into the cache, so
# they hold only a name.
LAYOUTS: dict[str, dict[str, tuple[int, Any]]] = {}


class StructType(types.Type):
    def can_convert_to(self, _context: Any, other: Any) -> Any:
        return Conversion.safe if other == ANY_STRUCT else None


class VectorType(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"vector of {item}")


class MatrixType(types.Type):
    def __init__(self, item: Any) -> None:
        self.row = VectorType(item)
        super().__init__(f"matrix of {item}")


ANY_STRUCT = StructType("any struct")
register_model(StructType)(models.OpaqueModel)
register_model(VectorType)(models.OpaqueModel)


@register_model(MatrixType)
class _MatrixModel(models.StructModel):
    def __init__(self, manager: Any, matrix: MatrixType) -> None:
        super().__init__(manager, matrix, [("start", matrix.row), ("row_bytes", types.int64)])


@unbox(StructType)
@unbox(VectorType)
def _from_address(_kind: Any, address: Any, call: Any) -> Any:
    return NativeValue(call.pyapi.long_as_voidptr(address))


@lower_cast(StructType, StructType)
def _as_any_struct(_context: Any, _builder: Any, _source: Any, _target: Any, struct: Any) -> Any:
    return struct


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:  # type: ignore[override]
        return LAYOUTS[struct.name][name][1]


def _locate(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    offset, field = LAYOUTS[kind.name][name]
    place = builder.gep(struct, [context.get_constant(types.int64, offset)], inbounds=True)
    return builder.bitcast(place, context.get_data_type(field).as_pointer()), field


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    place, field = _locate(context, builder, kind, struct, name)
    if isinstance(field, types.Number | types.Boolean):
        return context.unpack_value(builder, field, place)
    pointer = builder.load(place)
    # Only Python assigns these, so the load may be lifted out of loops.
    pointer.set_metadata("invariant.load", builder.module.add_metadata([]))
    return pointer


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, call: Any, arguments: Any, name: str) -> None:
    place, field = _locate(context, builder, call.args[0], arguments[0], name)
    context.pack_value(
        builder, field, context.cast(builder, arguments[1], call.args[1], field), place
    )


@type_callable(operator.getitem)
def _type_of_item(_context: Any) -> Any:
    def item(array: Any, index: Any) -> Any:
        if isinstance(array, MatrixType):
            return signature(array.row, array, types.int64)
        if isinstance(array, VectorType) and isinstance(index, types.SliceType):
            return signature(array, array, types.slice2_type)
        return signature(array.item, array, types.int64) if isinstance(array, VectorType) else None

    return item


@type_callable(operator.setitem)
def _type_of_assignment(_context: Any) -> Any:
    def assignment(array: Any, index: Any, value: Any) -> Any:
        if isinstance(array, VectorType):
            return signature(types.none, array, types.int64, array.item)
        return None

    return assignment


def _entry(context: Any, builder: Any, kind: VectorType, vector: Any, index: Any) -> Any:
    start = builder.bitcast(vector, context.get_data_type(kind.item).as_pointer())
    return builder.gep(start, [index], inbounds=True)


@lower_builtin(operator.getitem, VectorType, types.Integer)
def _get_entry(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    place = _entry(context, builder, call.args[0], *arguments)
    return context.unpack_value(builder, call.return_type, place)


@lower_builtin(operator.setitem, VectorType, types.Integer, types.Any)
def _set_entry(context: Any, builder: Any, call: Any, arguments: Any) -> None:
    vector, index, value = arguments
    place = _entry(context, builder, call.args[0], vector, index)
    context.pack_value(builder, call.args[2], value, place)


@lower_builtin(operator.getitem, VectorType, types.SliceType)
def _get_tail(context: Any, builder: Any, call: Any, arguments: Any) -> Any:
    vector, part = arguments
    place = _entry(context, builder, call.args[0], vector, builder.extract_value(part, 0))
    return builder.bitcast(place, vector.type)


@lower_builtin(operator.getitem, MatrixType, types.Integer)
def _get_row(_context: Any, builder: Any, _call: Any, arguments: Any) -> Any:
    matrix, index = arguments
    start, row_bytes = builder.extract_value(matrix, 0), builder.extract_value(matrix, 1)
    return builder.gep(start, [builder.mul(index, row_bytes)], inbounds=True)


def callback(function: Callable[[], None]) -> Any:
    """A module's function in a form that compiled code can call. What it raises ends the kernel."""
    if PLAIN_PYTHON:
        return function

    def generate(context: Any, builder: Any, _call: Any, _arguments: Any) -> Any:
        python = context.get_python_api(builder)
        lock = python.gil_ensure()
        target = python.unserialize(python.serialize_object(function))
        result = python.call_function_objargs(target, [])
        python.decref(target)
        python.decref(result)
        python.gil_release(lock)
        with builder.if_then(cgutils.is_null(builder, result), likely=False):
            context.call_conv.return_exc(builder)
        return context.get_dummy_value()

    return intrinsic(lambda _context: (types.none(), generate))
