"""What the driver in path.py asks of a search, and what it gets back.

Least squares on single columns has a search of its own, since it is about seven times slower
through the one that likelihoods and groups share.
"""

from typing import NamedTuple, Protocol

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending, GroupNorms


class Found(NamedTuple):
    """The first fits of a path, in the data's units. Each array has an entry for each fit."""

    models: Models  # their penalised columns come first
    penalised: Ints  # those columns
    sizes: Ints
    converged: Bools
    gaps: Floats
    unbounded: Bools
    sweeps: Ints
    timed_out: bool
    ending: Ending
    size_limit: int  # which the ending may name
    by_group: GroupNorms | None = None

    def at(self, places: Ints) -> "Found":
        columns, values, intercepts = self.models
        return self._replace(
            models=Models(columns, values[:, places], intercepts[places]),
            sizes=self.sizes[places],
            converged=self.converged[places],
            gaps=self.gaps[places],
            unbounded=self.unbounded[places],
            sweeps=self.sweeps[places],
            by_group=self.by_group and self.by_group._replace(norms=self.by_group.norms[:, places]),
        )


class Search(Protocol):
    """For one problem, one penalty and one set of options."""

    def tier_tops(self) -> Floats:
        """The thresholds at which the tiers of the default grid start; see grids.py."""

    def why_empty(self) -> Ending | None:
        """None if some column can be selected."""

    def over_alphas(self, alphas: Floats, max_size: int, stops_early: bool) -> Found:
        """At decreasing alphas, up to the first model with more than `max_size` columns.

        With `stops_early`, it also ends once no later fit could differ.
        """

    def over_sizes(self, sizes: Ints) -> Found:
        """At increasing sizes, as far as added columns improve the fit."""
