"""Which code made a result."""

import ast
import inspect
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import numpy as np

from thresreg.study.keys import digest

PACKAGE = Path(__file__).parent.parent
COMPUTING = ("solver/*.py", "theory/risk.py", "simulation/*.py", "papers/**/*.py")


@cache
def package_fingerprint() -> str:
    """The code that computes rows, and NumPy's version, on which the random streams depend."""
    files = sorted(file for pattern in COMPUTING for file in PACKAGE.glob(pattern))
    return digest([np.__version__, [file.read_text(encoding="utf-8") for file in files]])


def targets_in(config: Any) -> Iterator[str]:
    """The `_target_`s that are not ours."""
    if isinstance(config, dict):
        if not config.get("_target_", "thresreg.").startswith("thresreg."):
            yield config["_target_"]
        config = list(config.values())
    if isinstance(config, list):
        for item in config:
            yield from targets_in(item)


def is_local(module: ModuleType) -> bool:
    """Whether a module is the user's own, and not an installed one."""
    file = Path(getattr(module, "__file__", None) or PACKAGE).resolve()
    installed = (PACKAGE, Path(sysconfig.get_path("stdlib")))
    in_library = {"site-packages", "dist-packages"} & set(file.parts)
    return not in_library and not any(file.is_relative_to(root.resolve()) for root in installed)


def local_modules(target: str) -> list[ModuleType]:
    """The user's modules that a target's module is, or reaches through its globals."""
    found, queue = [], [inspect.getmodule(resolve_name(target))]
    while queue:
        module = queue.pop()
        if module is not None and module not in found and is_local(module):
            found.append(module)
            queue += [_home(value) for value in vars(module).values()]
    return found


def _home(value: Any) -> ModuleType | None:
    if inspect.ismodule(value):
        return value
    return (
        sys.modules.get(value.__module__)
        if inspect.isfunction(value) or inspect.isclass(value)
        else None
    )


def target_fingerprint(target: str) -> str:
    """A library's version; or a user's definition, what it uses, and the user's other modules.

    Adding an unrelated function or a comment to the target's file changes nothing.
    """
    definition, modules = resolve_name(target), local_modules(target)
    if modules:
        trees = [ast.parse(Path(str(module.__file__)).read_bytes()) for module in modules]
        used = _statements_used(trees[0], target.replace(":", ".").rpartition(".")[2])
        return digest(used + sorted(ast.unparse(tree) for tree in trees[1:]))
    library = sys.modules[target.replace(":", ".").partition(".")[0]]
    if hasattr(library, "__version__"):
        return str(library.__version__)
    try:
        return digest(inspect.getsource(definition))  # defined in a notebook
    except (OSError, TypeError):
        code = getattr(definition, "__code__", None)
        constants = [c for c in code.co_consts if not inspect.iscode(c)] if code else []
        return digest([code and code.co_code.hex(), repr(constants)])


def _statements_used(tree: ast.Module, name: str) -> list[str]:
    def names(node: ast.AST, context: type) -> set[str]:
        found = (part for part in ast.walk(node) if isinstance(part, ast.Name))
        return {part.id for part in found if isinstance(part.ctx, context)}

    def defined(node: ast.stmt) -> set[str]:
        return (
            {node.name}
            if isinstance(node, ast.FunctionDef | ast.ClassDef)
            else names(node, ast.Store)
        )

    wanted, count = {name}, 0
    while len(wanted) > count:
        count = len(wanted)
        used = [node for node in tree.body if defined(node) & wanted]
        wanted = wanted.union(*(names(node, ast.Load) for node in used))
    return [ast.unparse(node) for node in used or tree.body]
