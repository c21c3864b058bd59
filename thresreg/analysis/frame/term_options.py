"""The options that are given as NAME=VALUE: reference levels and penalty factors."""

import numpy as np

from thresreg.analysis.frame.roles import Roles, as_spelled
from thresreg.analysis.frame.target import label_named
from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.reading.numbers import number_in
from thresreg.reading.sheet import Sheet
from thresreg.reading.terms import Variable


def _column_and_level(entry: str, sheet: Sheet) -> tuple[str, str]:
    """Either may hold an equals sign."""
    pairs = [(entry[:at], entry[at + 1 :]) for at, sign in enumerate(entry) if sign == "=" and at]
    if not pairs:
        raise InputError(f"--reference takes NAME=LEVEL; got {entry!r}")
    name, level = next((pair for pair in pairs if sheet.has(pair[0])), pairs[0])
    return sheet.find(name), level


def with_references(variables: list[Variable], roles: Roles, sheet: Sheet) -> list[Variable]:
    by_column, seen = {variable.column: variable for variable in variables}, set()
    for entry in roles.reference:
        name, given = _column_and_level(entry, sheet)
        if name not in by_column:
            raise InputError(f"--reference names {name!r}, which is not a predictor")
        if not (levels := by_column[name].levels):
            raise InputError(f"--reference names {name!r}, which holds numbers; see --categorical")
        if name in seen:
            raise InputError(f"--reference names {name!r} twice")
        seen.add(name)
        level = label_named(given, levels, sheet.columns[name], f"the reference of {name!r}")
        by_column[name] = by_column[name].against(level)
    return list(by_column.values())


def penalty_factors(roles: Roles, sheets: list[Sheet], variables: list[Variable]) -> Floats | None:
    """One for each term. A column's factor holds for all its terms, and a later entry wins."""
    terms = [(variable.column, term) for variable in variables for term in variable.terms]
    factors = np.ones(len(terms))
    for entry in roles.penalty_factors:
        name, _, text = entry.rpartition("=")
        if not name or not (factor := number_in(text.strip())) >= 0:
            raise InputError(f"--penalty-factors takes NAME=W, with W 0 or more; got {entry!r}")
        places = [j for j, (_, term) in enumerate(terms) if term == name]
        if not places:
            column = as_spelled(sheets, name)
            places = [j for j, (owner, _) in enumerate(terms) if owner == column]
        if not places:
            raise InputError(f"--penalty-factors names {name!r}, which is not a predictor")
        owner = terms[places[0]][0]
        if roles.whole_factors and len(places) < sum(own == owner for own, _ in terms):
            raise InputError(
                f"with --whole-factors, --penalty-factors takes the column {owner!r}, not a level"
            )
        if owner in roles.keep:
            raise InputError(f"the column {name!r} is given two roles: --keep is a factor of 0")
        factors[places] = factor
    return factors if roles.penalty_factors else None
