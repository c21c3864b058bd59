"""One fit, and the moves from it to others."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints


class SupportFit(NamedTuple):
    columns: Ints
    values: Floats  # of the standardised columns
    unpenalised: Floats  # the coefficients of a likelihood's `basis`
    loss: float  # half the weighted mean deviance, plus the shrinkage
    unbounded: bool = False  # whether larger coefficients would fit better still, without end
    converged: bool = True
    dependent: bool = False  # whether a column kept its starting value for that reason
    steps: int = 1
    gap: float = np.nan
    timed_out: bool = False
    groups: Ints | None = None  # to which the columns belong, if there are groups

    @property
    def members(self) -> Ints:
        return self.columns if self.groups is None else self.groups


def side_by_side(fits: Sequence[SupportFit]) -> tuple[Ints, Floats]:
    """The columns that any of them uses, and a table of those columns' values in each."""
    used = np.unique(np.concatenate([np.empty(0, np.int64), *(fit.columns for fit in fits)]))
    values = np.zeros((len(used), len(fits)))
    for place, fit in enumerate(fits):
        values[used.searchsorted(fit.columns), place] = fit.values
    return used, values


@dataclass
class Findings:
    """Of a search by size at one shrinkage, from which a longer search can go on."""

    forward: list[SupportFit] = field(default_factory=list)  # at each size from 0
    swapped: dict[int, SupportFit] = field(default_factory=dict)


class Changes(NamedTuple):
    """Predicted changes in the loss."""

    add: Floats  # for each candidate
    drop: Floats  # for each member
    swap: Floats  # members × candidates


class Move(NamedTuple):
    """The place of the member that leaves, and of the candidate that enters; -1 for none."""

    out: int
    into: int


@dataclass(frozen=True)
class Neighbours:
    """What the quadratic approximation at a fit says of the supports that are one move away."""

    fit: SupportFit
    candidates: Ints

    @property
    def gains(self) -> Floats:
        """From adding each candidate; 0 for one that depends on the members."""
        raise NotImplementedError

    @property
    def changes(self) -> Changes:
        raise NotImplementedError

    def support_after(self, move: Move) -> Ints:
        members = self.fit.members
        if move.out >= 0:
            members = np.concatenate([members[: move.out], members[move.out + 1 :]])
        return members if move.into < 0 else np.append(members, self.candidates[move.into])
