"""The user's `column_groups`, and the penalty factors that go with them."""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError

MAX_CELLS = 50_000_000  # in the square matrices of all the groups
ONE_LABEL_EACH = "column_groups takes one label for each column, so groups cannot overlap"


@dataclass(frozen=True)
class ColumnGroups:
    """Groups are numbered as they first appear, so that no fit depends on their labels."""

    labels: list[Any]
    of_column: Ints

    @property
    def are_single(self) -> bool:
        return bool(np.bincount(self.of_column).max() == 1)

    def in_order(self, numbers: Ints) -> list[int]:
        """These groups, each once, by their labels if those can be sorted."""
        distinct = np.unique(numbers).tolist()
        with suppress(TypeError):
            return sorted(distinct, key=self.labels.__getitem__)
        return distinct

    def labels_of(self, columns: Ints) -> list[Any]:
        return [self.labels[number] for number in self.in_order(self.of_column[columns])]

    def for_columns(self, factors: Any) -> Any:
        """Penalty factors that were given for each group or by label, as one for each column."""
        if isinstance(factors, Mapping):
            if unknown := factors.keys() - set(self.labels):
                raise InputError(f"penalty_factors names {unknown.pop()!r}, which no group has")
            return [factors.get(self.labels[number], 1.0) for number in self.of_column]
        count = len(self.labels)
        if self.are_single or np.shape(np.array(factors, dtype=object)) != (count,):
            return factors
        places = np.argsort(self.in_order(np.arange(count)))
        return np.array(factors, dtype=object)[places[self.of_column]]

    def refuse_unequal(self, factors: Floats) -> None:
        """A column with a factor of 0 or infinity has left its group."""
        inside = np.flatnonzero((factors > 0) & (factors < np.inf))
        own, numbers = factors[inside], self.of_column[inside]
        largest = np.zeros(len(self.labels))
        np.maximum.at(largest, numbers, own)
        if len(lower := np.flatnonzero(own < largest[numbers])):
            number = numbers[lower[0]]
            raise InputError(
                f"a group has one penalty factor, and {self.labels[number]!r} was given "
                f"{own[lower[0]]:g} and {largest[number]:g}"
            )


def _is_missing(label: Any) -> bool:
    return label is None or str(label) == "<NA>" or label != label


def _refuse_odd_labels(labels: list[Any]) -> None:
    if set(map(type, labels)) <= {int, str}:
        return
    for j, label in enumerate(labels):
        if isinstance(label, tuple | frozenset | range) or not isinstance(label, Hashable):
            raise InputError(f"{ONE_LABEL_EACH}; entry {j} is {label!r}")
        if _is_missing(label):
            raise InputError(f"column_groups has no label for column {j}")


def as_groups(column_groups: Any, p: int) -> ColumnGroups:
    if isinstance(column_groups, str | bytes | Mapping | set) or not np.iterable(column_groups):
        raise InputError(f"{ONE_LABEL_EACH}; got {type(column_groups).__name__}")
    labels = column_groups.tolist() if hasattr(column_groups, "tolist") else list(column_groups)
    _refuse_odd_labels(labels)
    if len(labels) != p:
        raise InputError(
            f"column_groups needs a label for each of X's {p} columns; got {len(labels)}"
        )
    numbers = {label: number for number, label in enumerate(dict.fromkeys(labels))}
    groups = ColumnGroups(list(numbers), np.array([numbers[label] for label in labels], np.int64))
    sizes = np.bincount(groups.of_column)
    if sizes @ sizes > max(MAX_CELLS, 10 * p):
        raise InputError(
            f"the groups are too large: the squares of their sizes may add up to {MAX_CELLS:,}, "
            f"and {groups.labels[sizes.argmax()]!r} has {sizes.max():,} columns"
        )
    return groups
