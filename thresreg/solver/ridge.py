"""The ridge refit on the selected, standardised columns.

For least squares it is (X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy. Under a likelihood it minimises the negative log
likelihood plus λ₁‖β‖²/2.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.problem import LeastSquaresProblem, Models, Problem
from thresreg.solver.result import warn_if_unbounded
from thresreg.solver.stepping.fits import SupportFit


@dataclass(frozen=True)
class Refit:
    """One singular value decomposition, which gives the refit at every λ₁."""

    problem: LeastSquaresProblem
    support: Ints
    eigenvalues: Floats  # of X₁ᵀX₁, without the zeros
    directions: Floats  # the eigenvectors, as columns
    least_squares: Floats  # the fit at λ₁ = 0 along those directions
    rss: float

    def at(self, ridges: Floats) -> Models:
        shrinkage = self.eigenvalues[:, None] / (self.eigenvalues[:, None] + ridges)
        standard = self.directions @ (self.least_squares[:, None] * shrinkage)
        return self.problem.in_data_units(self.support, standard)


@dataclass(frozen=True)
class LikelihoodRefit:
    problem: LikelihoodProblem
    support: Ints

    def at(self, ridges: Floats) -> Models:
        fits: dict[float, SupportFit] = {}
        last = None
        for ridge in np.unique(ridges)[::-1].tolist():
            fitter = SupportFitter(self.problem, ridge / self.problem.scaling.total_weight)
            last = fits[ridge] = fitter.fit(self.support, last or fitter.empty)
        chosen = [fits[ridge] for ridge in ridges.tolist()]
        warn_if_unbounded(np.array([fit.unbounded for fit in chosen]), self.problem.family)
        return self.problem.models_of(chosen)


def make_refit(problem: Problem, support: Ints) -> Refit | LikelihoodRefit:
    if isinstance(problem, LikelihoodProblem):
        return LikelihoodRefit(problem, support[problem.scaling.scale[support] > 0])
    return least_squares_refit(problem, support)


def least_squares_refit(problem: Problem, support: Ints) -> Refit:
    assert isinstance(problem, LeastSquaresProblem)
    return problem.accurately(partial(_refit, support))


def _refit(support: Ints, problem: LeastSquaresProblem) -> Refit:
    support = support[problem.scaling.scale[support] > 0]
    spectrum, n = problem.design.spectrum(support), problem.scaling.total_weight
    return Refit(
        problem,
        support,
        eigenvalues=n * spectrum.eigenvalues,  # λ₁ is on columns of norm √n
        directions=spectrum.directions,
        least_squares=spectrum.least_squares,
        rss=float(n * spectrum.loss),
    )


def unpenalised_fits(problem: Problem, columns: Ints, selected: Bools) -> Models:
    """On many subsets of `columns`: one for each column of `selected`."""
    if not isinstance(problem, LeastSquaresProblem):
        fits = [make_refit(problem, columns[subset]).at(np.zeros(1)) for subset in selected.T]
        values = np.hstack([fit.dense(problem.scaling.p)[columns] for fit in fits])
        return Models(columns, values, np.concatenate([fit.intercepts for fit in fits]))
    both = problem.design.gram(columns)
    gram, products, standard = both[:-1, :-1], both[-1, :-1], np.zeros(selected.shape)
    for model, subset in enumerate(selected.T):
        system = gram[subset][:, subset], products[subset]
        try:
            standard[subset, model] = np.linalg.solve(*system)
        except np.linalg.LinAlgError:
            standard[subset, model] = np.linalg.lstsq(*system)[0]
    return problem.in_data_units(columns, standard)
