"""How functions are compiled and where their machine code is cached."""

import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic, register_jitable

F = TypeVar("F", bound=Callable[..., Any])
Scalar = Callable[[float, float, float], float]
# numba compiles a callee again for each literal argument; these casts hide one from it.
as_int: Any = numba.int64
as_bool: Any = numba.boolean
# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "nogil": True,
    "no_cfunc_wrapper": True,
}


@cache
def _cache_folder() -> str | None:
    """The first writable cache folder, or None to compile in every process.

    Its name is a digest of the whole solver, because numba misses edits to a callee that lives
    in another file.
    """
    here = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(here.glob("*.py"))))
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    personal = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for base in filter(None, (chosen, str(here / "__pycache__"), personal)):
        folder = Path(base, f"thresreg-{digest.hexdigest()[:12]}")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


@contextmanager
def _caching() -> Iterator[bool]:
    """Point numba at our cache for one decoration, and say whether there is one."""
    config: Any = numba.config
    previous, folder = config.CACHE_DIR, _cache_folder()
    config.CACHE_DIR = folder or previous
    try:
        yield folder is not None
    finally:
        config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """A function that Python calls, compiled on first use."""
    with _caching() as cached:
        return cast(F, numba.njit(cache=cached, **_OPTIONS)(function))


def inner(function: F) -> F:
    """A function that only kernels call, and that allocates nothing.

    It needs neither a Python entry point nor reference counts, so it compiles and runs faster.
    """
    return cast(F, register_jitable(_nrt=False, **_OPTIONS)(function))


@cache
def _compile_scalar(function: Scalar) -> Any:
    with _caching() as cached:
        return numba.cfunc("f8(f8, f8, f8)", cache=cached, error_model="numpy")(function)


def address_of(function: Scalar) -> int:
    """The address of a compiled scalar function, so that one kernel serves every penalty."""
    return int(_compile_scalar(function).address)


@intrinsic
def _call(_context: Any, address: Any, x: Any, y: Any, z: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * 3).as_pointer()
        return builder.call(builder.inttoptr(arguments[0], pointer), arguments[1:])

    return numba.float64(numba.int64, numba.float64, numba.float64, numba.float64), generate


# Inside a kernel, call(address_of(f), x, y, z) is f(x, y, z).
call = cast(Callable[[int, float, float, float], float], _call)
