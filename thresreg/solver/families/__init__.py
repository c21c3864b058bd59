"""The distributions that a response may have, with one file of formulas for each.

Read base.py first, which says what a family provides. A new family also needs a place in the list
below, and a loss in likelihood/losses.py. Other code asks a family what it is like, as with
`is_least_squares` and `has_classes`.
"""

from typing import Any

from thresreg.errors import InputError
from thresreg.solver.families.base import Family
from thresreg.solver.families.binomial import BINOMIAL
from thresreg.solver.families.cox import COX
from thresreg.solver.families.gaussian import GAUSSIAN
from thresreg.solver.families.poisson import POISSON

__all__ = ["BINOMIAL", "COX", "FAMILIES", "GAUSSIAN", "POISSON", "Family", "family_named"]

FAMILIES = {family.name: family for family in (GAUSSIAN, BINOMIAL, POISSON, COX)}


def family_named(name: Any) -> Family:
    if not isinstance(name, str) or name not in FAMILIES:
        raise InputError(f"family must be one of {', '.join(FAMILIES)}; got {name!r}")
    return FAMILIES[name]
