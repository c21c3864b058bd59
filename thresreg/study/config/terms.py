"""`design.terms`, from its config to the formulas of each column."""

import re
from typing import Any

from thresreg.errors import InputError
from thresreg.simulation.formulas import Formula, parse_formula
from thresreg.study.keys import Config

KEY = "design.terms"
EXAMPLE = "[{columns: 1-10, as: [x, x^2]}]"
MAX_COLUMN = 100_000


def _numbers(given: Any) -> list[int]:
    """From a number, a range such as 1-10, or a list of either."""
    numbers: list[int] = []
    for item in given if isinstance(given, list) and given else [given]:
        found = re.fullmatch(r"(\d{1,9})(?:-(\d{1,9}))?", str(item).replace(" ", ""))
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else range(0)
        if not (span and span[0] >= 1 and span[-1] <= MAX_COLUMN):
            raise InputError(
                f"{KEY}: columns takes numbers from 1 to {MAX_COLUMN:,}, as in 3, 1-10 or "
                f"[2, 5-7]; got {item!r}"
            )
        numbers += span
    return numbers


def _is_entry(entry: Any) -> bool:
    return isinstance(entry, dict) and entry.keys() == {"columns", "as"} and bool(entry["as"])


def entries_in(design: Config) -> list[Config]:
    """A user's design may have an option `terms` of its own, in another form."""
    given = design.get("terms")
    entries: list[Any] = given if isinstance(given, list) else [given]
    return [entry for entry in entries if _is_entry(entry)]


def read_terms(given: Any) -> dict[int, tuple[Formula, ...]]:
    """By column, counted from 0."""
    terms: dict[int, tuple[Formula, ...]] = {}
    for entry in given if isinstance(given, list) else [given]:
        if not _is_entry(entry):
            raise InputError(f"{KEY} should be a list such as {EXAMPLE}; it has {entry!r}")
        texts = entry["as"] if isinstance(entry["as"], list) else [entry["as"]]
        formulas = tuple(parse_formula(text, KEY, ("x",)) for text in texts)
        for number in _numbers(entry["columns"]):
            if number - 1 in terms:
                raise InputError(f"{KEY} has column {number} twice; give all its terms together")
            terms[number - 1] = formulas
    return terms
