"""The nonnegative garrote, for single columns or for groups of terms."""

from dataclasses import replace

import numpy as np
from pydantic import StrictBool

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, grouped_problem
from thresreg.simulation.methods.candidates import CandidateFits, GroupCounts
from thresreg.simulation.methods.expansion import Expansion
from thresreg.simulation.methods.two_stage import FirstStage, TwoStage
from thresreg.simulation.options import checked
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.problem import Models


class _Combined(Expansion):
    """It has one column for each group: the group's part of the first fit, over its rank k.

    So that column's coefficient is k times the group's factor.
    """

    def __init__(self, first: FirstStage, owners: Ints, rank_of: dict[int, int]) -> None:
        labels = np.unique(owners)
        self.single, self.ranks = first.expansion, np.array([rank_of[g] for g in labels], np.int64)
        self.combination = first.estimate[:, None] * (owners[:, None] == labels) / self.ranks
        self.matrix, self.target = self.single.matrix @ self.combination, self.single.target

    def in_data_units(self, standard: Floats) -> Models:
        return self.single.in_data_units(self.combination @ standard)

    def factors(self, models: Models) -> Floats:
        """Of each group, with a column for each model."""
        whole = self.in_data_units(np.diag(self.ranks.astype(float)))
        values = np.zeros((len(whole.columns), len(models.intercepts)))
        values[whole.columns.searchsorted(models.columns)] = models.values
        return np.asarray(whole.values.T @ values / np.sum(whole.values**2, axis=0)[:, None])


@checked
class Garrote(TwoStage):
    """Breiman (1995): β = d b, with d ≥ 0 and the penalty alpha Σd, on the expansion at b.

    In Yuan and Lin's (2006) grouped form, a group of rank k has one d, and adds alpha k d.
    """

    grouped: StrictBool = False

    @property
    def exponent(self) -> float:
        return 1.0

    def weights(self, estimate: Floats, alpha: float) -> tuple[Floats, Floats]:
        up, down = super().weights(estimate, alpha)
        return np.where(estimate > 0, up, np.inf), np.where(estimate < 0, down, np.inf)

    def _first_stage(self, data: Data) -> FirstStage:
        first = super()._first_stage(data)
        problem = data.shared(grouped_problem) if self.grouped else None
        if not isinstance(problem, GroupedProblem):
            return first
        labels = (problem.groups.labels[number] for number in problem.bases.numbers)
        rank_of = dict(zip(labels, problem.bases.ranks.tolist(), strict=True))
        combined = _Combined(first, data.column_groups[first.expansion.columns], rank_of)
        return FirstStage(np.ones(len(combined.ranks)), combined)

    def _counted(self, fits: CandidateFits, first: FirstStage) -> CandidateFits:
        """For Cp and GCV, a selected group counts 2 + (k - 2) d."""
        if not isinstance(first.expansion, _Combined):
            return super()._counted(fits, first)
        ranks, factors = first.expansion.ranks, first.expansion.factors(fits.models)
        sizes = np.count_nonzero(factors, axis=0)
        freedom = 2 * sizes + (ranks - 2) @ factors
        counts = GroupCounts(sizes, ranks @ (factors > 0), lambda: freedom)
        return replace(fits, hat_traces=counts.freedom, groups=counts)
