"""Keeping pickled estimators readable when modules move."""

import sys
from importlib import import_module
from types import ModuleType, SimpleNamespace
from typing import TypeVar

Class = TypeVar("Class", bound=type)

# The first pickles named private modules. These have moved since; the others must stay in place,
# which tests/fixtures/pickles_v1 checks.
MOVED = {name: f"designs.{name}" for name in ("dense", "gram", "sparse")}


def public(cls: Class) -> Class:
    """Makes a pickle name the class as `thresreg.NAME`, wherever it is defined."""
    cls.__module__ = "thresreg"
    return cls


def offer_former_modules() -> None:
    for former, present in MOVED.items():
        sys.modules[f"thresreg.solver.{former}"] = import_module(f"thresreg.solver.{present}")
    # These two open as bare records, which estimators/stored_curves.py reads.
    records = ModuleType("thresreg.estimators.candidates")
    vars(records).update(Curve=SimpleNamespace, Candidates=SimpleNamespace)
    sys.modules[records.__name__] = records
