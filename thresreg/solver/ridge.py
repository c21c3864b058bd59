"""The ridge refit on the selected, standardised columns.

For least squares it is (X₁ᵀX₁ + λ₁I)⁻¹X₁ᵀy. Under a likelihood it minimises the negative log
likelihood plus λ₁‖β‖²/2. With groups, the columns are those of their orthonormal bases.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.designs.base import Spectrum, spectrum_of
from thresreg.solver.groups.moves import STEADYING
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.likelihood.columns import ColumnStore
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.problem import LeastSquaresProblem, Models, Problem
from thresreg.solver.result import warn_of_separation
from thresreg.solver.stepping.fits import SupportFit


@dataclass(frozen=True)
class Refit:
    """One singular value decomposition, which gives the refit at every λ₁."""

    problem: Problem
    in_data_units: Callable[[Floats], Models]  # from coefficients of the support, for a y of norm 1
    eigenvalues: Floats  # of X₁ᵀX₁, without the zeros
    directions: Floats  # the eigenvectors, as columns
    least_squares: Floats  # the fit at λ₁ = 0 along those directions
    rss: float

    def at(self, ridges: Floats) -> Models:
        shrinkage = self.eigenvalues[:, None] / (self.eigenvalues[:, None] + ridges)
        standard = self.directions @ (self.least_squares[:, None] * shrinkage)
        return self.in_data_units(standard)

    def quietly_at(self, ridges: Floats) -> tuple[Models, Bools]:
        return self.at(ridges), np.zeros(len(ridges), bool)


@dataclass(frozen=True)
class LikelihoodRefit:
    problem: LikelihoodProblem
    support: Ints
    models_of: Callable[[list[SupportFit]], Models]
    store: ColumnStore | None = None  # if the support is not of the problem's own columns

    def at(self, ridges: Floats) -> Models:
        models, unbounded = self.quietly_at(ridges)
        if unbounded.any():
            warn_of_separation(unbounded, self.problem.family)
        return models

    def quietly_at(self, ridges: Floats) -> tuple[Models, Bools]:
        """The models, and which of them separate the rows."""
        fits: dict[float, SupportFit] = {}
        last = None
        for ridge in np.unique(ridges)[::-1].tolist():
            shrinkage = ridge / self.problem.scaling.total_weight
            fitter = SupportFitter(self.problem, shrinkage, store=self.store)
            last = fits[ridge] = fitter.fit(self.support, last or fitter.empty)
        chosen = [fits[ridge] for ridge in ridges.tolist()]
        return self.models_of(chosen), np.array([fit.unbounded for fit in chosen])


def make_refit(problem: Problem, support: Ints) -> Refit | LikelihoodRefit:
    if isinstance(problem, GroupedProblem):
        return _refit_of_groups(problem, problem.bases.holding(support))
    if isinstance(problem, LikelihoodProblem):
        usable = support[problem.scaling.scale[support] > 0]
        return LikelihoodRefit(problem, usable, problem.models_of)
    return least_squares_refit(problem, support)


def least_squares_refit(problem: Problem, support: Ints) -> Refit:
    assert isinstance(problem, LeastSquaresProblem)
    return problem.accurately(partial(_refit, support))


def _refit(support: Ints, problem: LeastSquaresProblem) -> Refit:
    support = support[problem.scaling.scale[support] > 0]
    spectrum = problem.design.spectrum(support)
    return _from_spectrum(problem, spectrum, partial(problem.in_data_units, support))


def _refit_of_groups(problem: GroupedProblem, groups: Ints) -> Refit | LikelihoodRefit:
    directions = problem.bases.directions_of(groups)

    def models_of(fits: list[SupportFit]) -> Models:
        return problem.models_of([problem.in_columns(fit._replace(groups=groups)) for fit in fits])

    if isinstance(problem.plain, LikelihoodProblem):
        return LikelihoodRefit(problem.plain, directions, models_of, problem.store)
    spectrum = spectrum_of(problem.design.gram_of_groups(groups), STEADYING)
    return _from_spectrum(problem, spectrum, partial(problem.in_data_units, groups))


def _from_spectrum(
    problem: Problem, spectrum: Spectrum, in_data_units: Callable[[Floats], Models]
) -> Refit:
    n = problem.scaling.total_weight
    return Refit(
        problem,
        in_data_units,
        eigenvalues=n * spectrum.eigenvalues,  # λ₁ is on columns of norm √n
        directions=spectrum.directions,
        least_squares=spectrum.least_squares,
        rss=float(n * spectrum.loss),
    )


def unpenalised_fits(problem: Problem, columns: Ints, selected: Bools) -> Models:
    """On many subsets of `columns`: one for each column of `selected`."""
    if not isinstance(problem, LeastSquaresProblem):
        refits = (make_refit(problem, columns[subset]) for subset in selected.T)
        fits = [refit.quietly_at(np.zeros(1))[0] for refit in refits]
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
