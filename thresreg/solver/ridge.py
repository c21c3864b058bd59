"""The ridge refit (X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy on the selected, standardised columns."""

from dataclasses import dataclass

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
    support = support[problem.columns.scale[support] > 0]
    # A tall problem is held in fewer rows: restore the norm √n.
    stretch = np.sqrt(problem.total_weight / len(problem.y))
    U, singular, Vt = np.linalg.svd(problem.standardised(support).T, full_matrices=False)
    rank = np.count_nonzero(singular > 1e-10 * singular.max(initial=0))
    projection = U[:, :rank].T @ problem.y
    residual = problem.y - U[:, :rank] @ projection
    return Refit(
        problem,
        support,
        eigenvalues=(stretch * singular[:rank]) ** 2,
        directions=Vt[:rank].T,
        least_squares=projection / singular[:rank],
        rss=float(stretch**2 * residual @ residual),
    )


def least_squares(problem: Problem, columns: Ints, selected: Bools) -> Models:
    """Least squares on many independent subsets of `columns`: one for each column of `selected`."""
    Z = problem.standardised(columns)
    gram, products, standard = Z @ Z.T, Z @ problem.y, np.zeros(selected.shape)
    for model, subset in enumerate(selected.T):
        standard[subset, model] = np.linalg.solve(gram[subset][:, subset], products[subset])
    return problem.in_data_units(columns, standard)
