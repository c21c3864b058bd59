"""Options that name columns or groups, as the positions that the solver takes.

Anything that is not a name is left for the solver to check.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from thresreg.errors import InputError, suggestion
from thresreg.solver.groups.labels import ONE_LABEL_EACH, as_groups


def _is_by_name(given: Any) -> bool:
    return hasattr(given, "items") and all(isinstance(key, str) for key in dict(given))


@dataclass(frozen=True)
class ColumnNames:
    names: Callable[[], list[str]]  # for a wide X without names, they take time to make up
    are_given: bool
    column_groups: Any

    @cached_property
    def _of_columns(self) -> dict[str, list[int]]:
        return {name: [j] for j, name in enumerate(self.names())}

    @cached_property
    def _of_both(self) -> dict[str, list[int]]:
        """Where a column has the name of a group, the name means the group."""
        if self.groups is None:
            return self._of_columns
        groups, found = as_groups(self.groups, len(self.names())), dict[str, list[int]]()
        for j, number in enumerate(groups.of_column.tolist()):
            if isinstance(label := groups.labels[number], str):
                found.setdefault(label, []).append(j)
        return self._of_columns | found

    def _positions(self, name: str, option: str, known: dict[str, list[int]]) -> list[int]:
        if name not in known:
            hint = suggestion(name, list(known))
            if not self.are_given:
                hint = "; this X has no column names, so give positions"
            raise InputError(f"{option} names {name!r}, which X lacks{hint}")
        return known[name]

    @cached_property
    def groups(self) -> Any:
        """A column that is not named has its own name for a label."""
        given = self.column_groups
        if not _is_by_name(given):
            return given
        labels: list[Any] = self.names()
        for name, label in given.items():
            if np.iterable(label) and not isinstance(label, str):
                raise InputError(f"{ONE_LABEL_EACH}; {name!r} has {label!r}")
            (j,) = self._positions(name, "column_groups", self._of_columns)
            labels[j] = label
        return labels

    def kept(self, keep: Any) -> list[Any]:
        positions: list[Any] = []
        for entry in [] if keep is None else np.atleast_1d(np.array(keep, dtype=object)):
            is_name = isinstance(entry, str)
            positions += self._positions(entry, "keep", self._of_both) if is_name else [entry]
        return positions

    def factors(self, given: Any) -> Any:
        if not _is_by_name(given):
            return given
        factors: list[Any] = [1.0] * len(self.names())
        for name, factor in given.items():
            for j in self._positions(name, "penalty_factors", self._of_both):
                factors[j] = factor
        return factors
