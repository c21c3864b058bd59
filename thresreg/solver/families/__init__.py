"""The distributions that a response may have, with one file of formulas for each.

Read base.py first, which says what a family provides. A new family also needs a place in the list
below, and nothing else: no other code asks for a family's name.
"""

from typing import Any

from thresreg.errors import InputError
from thresreg.solver.families.base import Family
from thresreg.solver.families.binomial import BINOMIAL
from thresreg.solver.families.gaussian import GAUSSIAN
from thresreg.solver.families.poisson import POISSON

__all__ = ["BINOMIAL", "FAMILIES", "GAUSSIAN", "POISSON", "Family", "family_named"]

FAMILIES = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON)}


def family_named(name: Any) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}; got {name!r}")
    return FAMILIES[name]
