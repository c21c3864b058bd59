"""What a compiled function does and refers to, whatever its comments and place in its file."""

import ast
import dis
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import psutil

# A class body reads its module's names with LOAD_NAME, and a function with LOAD_GLOBAL.
GLOBAL_READS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_FROM_DICT_OR_GLOBALS")


def nested(code: CodeType) -> Iterator[CodeType]:
    """`code`, and that of the functions and classes defined in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested(constant)


def steps(code: CodeType) -> list[Any]:
    """The signature and the instructions. An inner function's code is a step's argument."""
    found: list[Any] = [code.co_argcount, code.co_kwonlyargcount, code.co_varnames]
    for step in dis.get_instructions(code):
        if (step.opname, step.argval) == ("STORE_NAME", "__firstlineno__"):
            found.pop()  # from Python 3.13 on, a class body has just loaded its line number
        elif step.opcode in dis.hasconst and step.arg is not None:
            found.append((step.opname, code.co_consts[step.arg]))
        elif step.opname != "EXTENDED_ARG":
            found.append((step.opname, step.argval))
    return [*found, code.co_exceptiontable]


def globals_read(function: FunctionType) -> dict[str, Any]:
    names = {
        step.argval
        for code in nested(function.__code__)
        for step in dis.get_instructions(code)
        if step.opname in GLOBAL_READS
    }
    return {name: function.__globals__[name] for name in sorted(names & set(function.__globals__))}


def modules_imported(function: FunctionType) -> Iterator[str]:
    """Those that it imports when it is called. A relative import gives its own package."""
    for code in nested(function.__code__):
        listed = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for level, step in zip(listed, listed[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield function.__module__ if level.argval else step.argval


def _outline(code: CodeType) -> list[Any]:
    return [[step for step in steps(own) if not _defines_code(step)] for own in nested(code)]


def _defines_code(step: Any) -> bool:
    return isinstance(step, tuple) and any(isinstance(part, CodeType) for part in step)


def differs_from_file(module: ModuleType, functions: list[FunctionType]) -> bool:
    """Whether the module's file was edited, in `functions` or a constant, after it was imported."""
    file = Path(getattr(module, "__file__", None) or "")
    if not file.is_file() or file.stat().st_mtime < psutil.Process().create_time():
        return False
    try:
        tree = ast.parse(file.read_bytes())
        on_disk = [
            _outline(code) for code in nested(compile(tree, file, "exec", dont_inherit=True))
        ]
    except (SyntaxError, ValueError):
        return True
    written = [f for f in functions if f.__code__.co_filename == str(file)]
    if any(_outline(function.__code__) not in on_disk for function in written):
        return True
    read = {name: value for function in written for name, value in globals_read(function).items()}
    return any(name in read and repr(read[name]) != repr(v) for name, v in _constants(tree).items())


def _constants(tree: ast.Module) -> dict[str, Any]:
    """The names that a module sets to a plain number or text."""
    found: dict[str, Any] = {}
    for node in tree.body:
        if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
            found.pop(node.targets[0].id, None)
            with suppress(ValueError, TypeError):
                if isinstance(value := ast.literal_eval(node.value), int | float | str | tuple):
                    found[node.targets[0].id] = value
    return found
