"""Compiled functions, and the structs that they share with Python.

Both take their machine types from their annotations. pointers.py says what compiled code can do
with an array.

With NUMBA_DISABLE_JIT=1 nothing is compiled. Kernels then run as plain Python on NumPy arrays,
slowly, but with bounds checks, pdb and coverage.
"""

import collections.abc
import ctypes
import inspect
from collections.abc import Callable
from functools import cache, cached_property, partial, update_wrapper
from typing import (
    Annotated,
    Any,
    ClassVar,
    TypeVar,
    cast,
    dataclass_transform,
    get_args,
    get_origin,
)

import numba
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numpy.typing import NDArray

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.jit.cache import load_or_compile
from thresreg.solver.jit.interrupts import signals_between_passes
from thresreg.solver.jit.lanes import LANES, WIDTH
from thresreg.solver.jit.linking import LinkOnly
from thresreg.solver.jit.pointers import (
    ANY_STRUCT,
    LAYOUTS,
    PLAIN_PYTHON,
    MatrixType,
    StructType,
    VectorType,
)

F = TypeVar("F", bound=Callable[..., Any])
Singles = NDArray[np.float32]
ShortInts = NDArray[np.int32]
Matrix = Annotated[Floats, "matrix"]
SingleMatrix = Annotated[Singles, "matrix"]
IntMatrix = Annotated[Ints, "matrix"]
ByteMatrix = Annotated[NDArray[np.int8], "matrix"]
Lanes = Annotated[Any, "lanes"]
LaneVector = Annotated[Floats, "lanes"]  # from `aligned(rows, WIDTH)`

_TYPES: dict[Any, Any] = {
    None: types.none,
    type(None): types.none,
    Any: ANY_STRUCT,
    int: types.int64,
    float: types.float64,
    bool: types.boolean,
    tuple[int, float]: types.Tuple([types.int64, types.float64]),
    Floats: VectorType(types.float64),
    Singles: VectorType(types.float32),
    Ints: VectorType(types.int64),
    ShortInts: VectorType(types.int32),
    Bools: VectorType(types.boolean),
    Matrix: MatrixType(types.float64),
    SingleMatrix: MatrixType(types.float32),
    IntMatrix: MatrixType(types.int64),
    ByteMatrix: MatrixType(types.int8),
    Lanes: LANES,
    LaneVector: VectorType(LANES),
}
_NUMBERS: dict[Any, Any] = {int: ctypes.c_int64, float: ctypes.c_double, bool: ctypes.c_bool}
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    # Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "nsz"},
    "_nrt": False,  # compiled code allocates nothing
}


def _machine_type(annotation: Any) -> Any:
    if get_origin(annotation) is collections.abc.Callable:
        arguments, result = get_args(annotation)
        call = _machine_type(result)(*map(_machine_type, arguments))
        return types.ExternalFunctionPointer(call, _function_address)
    return _TYPES[annotation]


def address_of(array: Any) -> int:
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # much the quicker way
    except (TypeError, ValueError):  # it is read-only or empty
        return array.ctypes.data


def _vector_address(dtype: Any, array: Any) -> int:
    if array.dtype != dtype or not array.flags.c_contiguous:
        raise TypeError(f"compiled code needs a contiguous array of {dtype}; got {array.dtype}")
    return address_of(array)


def _matrix_address(dtype: Any, array: Any) -> tuple[int, int]:
    return _vector_address(dtype, array[:1]), array.strides[0]


def _lanes_address(array: Any) -> int:
    address = _vector_address(np.float64, array)
    if address % (8 * WIDTH) or array.shape[1:] != (WIDTH,):
        raise TypeError(f"compiled code needs aligned rows of {WIDTH} lanes")
    return address


def _encoder(annotation: Any) -> Callable[[Any], Any]:
    """What turns a Python value into the number, or numbers, that compiled code reads."""
    kind = _machine_type(annotation)
    if annotation == LaneVector:
        return _lanes_address
    if isinstance(kind, VectorType):
        return partial(_vector_address, np.dtype(str(kind.item)))
    if isinstance(kind, MatrixType):
        return partial(_matrix_address, np.dtype(str(kind.row.item)))
    if isinstance(kind, StructType):
        return lambda struct: ctypes.addressof(struct.memory)
    if annotation in _NUMBERS:
        return annotation
    return id if PLAIN_PYTHON else _function_address  # plain Python calls the function itself


def _signature(function: Any) -> Any:
    *arguments, result = map(_machine_type, inspect.get_annotations(function).values())
    return result(*arguments)


def _machine_code(function: Any, build: Callable[[bool], Any]) -> Any:
    name = f"{function.__module__}.{function.__name__}"
    with global_compiler_lock, signals_between_passes():
        return load_or_compile(name, build)


@cache
def _c_function(function: Any) -> Any:
    def build(cached: bool) -> Any:
        return numba.cfunc(_signature(function), cache=cached, **_OPTIONS)(function)

    return _machine_code(function, build)


@cache
def _function_address(function: Any) -> int:
    return int(_c_function(function).address)


class _Compiled:
    def __init__(self, function: Any, options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.function = function
        self.compile = partial(
            numba.njit, _signature(function), nogil=True, no_cfunc_wrapper=True, **options
        )
        *arguments, _ = inspect.get_annotations(function).values()
        self.encoders = [_encoder(kind) for kind in arguments]

    @cached_property
    def for_python(self) -> Any:
        def build(cached: bool) -> Any:
            return self.compile(cache=cached)(self.function)

        dispatcher = _machine_code(self.function, build)
        self.dispatcher = dispatcher  # owns the code
        return dispatcher.get_overload(dispatcher.signatures[0])

    @cached_property
    def for_kernels(self) -> Any:
        return self.compile(no_cpython_wrapper=True, pipeline_class=LinkOnly)(self.function)

    def __call__(self, *arguments: Any) -> Any:
        pairs = zip(self.encoders, arguments, strict=True)
        encoded = [encode(value) for encode, value in pairs]  # this also checks the arrays' types
        if PLAIN_PYTHON:
            with np.errstate(all="ignore"):  # as in compiled code, 1/0 is infinite
                return self.function(*arguments)
        return self.for_python(*encoded)


@numba.extending.typeof_impl.register(_Compiled)
def _type_of_compiled(function: _Compiled, _context: Any) -> Any:
    return types.Dispatcher(function.for_kernels)


def compiled(function: F) -> F:
    """Compile on first use, for Python or other compiled functions to call. It releases the GIL."""
    return cast(F, _Compiled(function, _OPTIONS))


def compiled_in_order(function: F) -> F:
    """Like `compiled`, but sums are not vectorised, which is faster for scattered terms."""
    return cast(F, _Compiled(function, _OPTIONS | {"fastmath": {"contract"}}))


@dataclass_transform(kw_only_default=True)
class Struct:
    """Like a dataclass, but compiled code can read it, and assign to its numbers.

    A `Callable` field takes a plain function and compiles it on its own. So one kernel serves every
    penalty and every design, and only those in use are compiled. A subclass's fields follow its
    parent's, which lets it stand in for the parent.
    """

    annotations: ClassVar[dict[str, Any]] = {}
    encoders: ClassVar[dict[str, Callable[[Any], Any]]]
    defaults: ClassVar[dict[str, Any]] = {}
    layout: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        own = inspect.get_annotations(cls)
        cls.annotations = cls.annotations | own
        cls.encoders = {name: _encoder(kind) for name, kind in cls.annotations.items()}
        cls.defaults = cls.defaults | {name: vars(cls)[name] for name in own if name in vars(cls)}
        fields = [(name, _c_type(kind)) for name, kind in cls.annotations.items()]
        cls.layout = type(cls.__name__, (ctypes.Structure,), {"_fields_": fields})
        for name in own:
            if own[name] in _NUMBERS:  # compiled code may change it, so it is read from memory
                setattr(cls, name, property(partial(_read_number, name)))
        _TYPES[cls] = StructType(f"{cls.__module__}.{cls.__name__}")
        LAYOUTS[_TYPES[cls].name] = {
            name: (getattr(cls.layout, name).offset, _machine_type(kind))
            for name, kind in cls.annotations.items()
        }

    def __init__(self, **fields: Any) -> None:
        fields = self.defaults | fields
        words = [encode(fields[name]) for name, encode in self.encoders.items()]
        vars(self).update(fields, memory=self.layout(*words))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(vars(self)["memory"], name, self.encoders[name](value))
        vars(self)[name] = value

    def __reduce__(self) -> Any:
        """Addresses mean nothing to a copy, so it is built anew."""
        return partial(type(self), **{name: getattr(self, name) for name in self.annotations}), ()


def _read_number(name: str, struct: Any) -> Any:
    number = getattr(struct.memory, name)
    # NumPy's floats overflow and divide by zero as compiled code does, where Python's would raise.
    return np.float64(number) if PLAIN_PYTHON and isinstance(number, float) else number


def _c_type(annotation: Any) -> Any:
    if isinstance(_machine_type(annotation), MatrixType):
        return ctypes.c_int64 * 2
    return _NUMBERS.get(annotation, ctypes.c_void_p)
