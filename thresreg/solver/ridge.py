"""The ridge refit (X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy on the selected, standardised columns."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.problem import Models, Problem


@dataclass(frozen=True)
class Refit:
    """One singular value decomposition, which gives the refit at every λ₁."""

    problem: Problem
    support: Ints
    eigenvalues: Floats  # of X₁ᵀX₁, without the zeros
    directions: Floats  # the eigenvectors, as columns
    least_squares: Floats  # the fit at λ₁ = 0 along those directions
    rss: float

    def at(self, ridges: Floats) -> Models:
        shrinkage = self.eigenvalues[:, None] / (self.eigenvalues[:, None] + ridges)
        standard = self.directions @ (self.least_squares[:, None] * shrinkage)
        return self.problem.in_data_units(self.support, standard)


def make_refit(problem: Problem, support: Ints) -> Refit:
    return problem.accurately(partial(_refit, support))


def _refit(support: Ints, problem: Problem) -> Refit:
    support = support[problem.scale[support] > 0]
    spectrum, n = problem.design.spectrum(support), problem.total_weight
    return Refit(
        problem,
        support,
        eigenvalues=n * spectrum.eigenvalues,  # λ₁ is on columns of norm √n
        directions=spectrum.directions,
        least_squares=spectrum.least_squares,
        rss=float(n * spectrum.loss),
    )


def least_squares(problem: Problem, columns: Ints, selected: Bools) -> Models:
    """Least squares on many independent subsets of `columns`: one for each column of `selected`."""
    both = problem.design.gram(columns)
    gram, products, standard = both[:-1, :-1], both[-1, :-1], np.zeros(selected.shape)
    for model, subset in enumerate(selected.T):
        standard[subset, model] = np.linalg.solve(gram[subset][:, subset], products[subset])
    return problem.in_data_units(columns, standard)
