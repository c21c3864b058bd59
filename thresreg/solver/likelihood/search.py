"""Paths under a likelihood: which algorithm runs, and why it ends."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.state import total_penalty
from thresreg.solver.grids import ladder_from, tier_tops
from thresreg.solver.likelihood.branch_and_bound import prove
from thresreg.solver.likelihood.problem import Findings, LikelihoodFit, LikelihoodProblem
from thresreg.solver.likelihood.proximal import SATURATED, ProximalNewton, warm_started
from thresreg.solver.likelihood.stepwise import Stepwise
from thresreg.solver.likelihood.supports import TOLERANCE, SupportFitter
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha, set_alpha
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending
from thresreg.solver.search import Found

NO_GRADIENT = 1e-9  # as a share of the spread of y
NO_LOSS = 1e-8  # as a share of its variance
CONVEX_STRIDE = 4  # the Lasso's fit does not depend on its start, so it needs fewer of them
SAME_OBJECTIVE = 1e-10


class LikelihoodSearch:
    # Every node of the exact search is a fit, and the first has all the columns.
    MAX_EXACT_COLUMNS: ClassVar[int] = 100

    def __init__(self, problem: LikelihoodProblem, penalty: Penalty, options: PathOptions) -> None:
        self.problem, self.penalty, self.options = problem, penalty, options

    @cached_property
    def _fitter(self) -> SupportFitter:
        return SupportFitter(self.problem, 0.0)

    @cached_property
    def _tops(self) -> Floats:
        """From the first up, the empty model's gradient lets no column in."""
        problem, penalty, scaling = self.problem, self.penalty, self.problem.scaling
        gradients = np.abs(problem.columns.products(self._fitter.residual(self._fitter.empty)))
        if gradients.max() <= NO_GRADIENT * problem.curvature**0.5:
            return np.zeros(1)
        if not scaling.has_unequal_factors:
            return gradients.max(keepdims=True)
        alphas = map(penalty.alpha_at, gradients.tolist(), scaling.factors.tolist())
        return tier_tops(scaling, penalty, penalty.threshold(max(alphas)), float(gradients.max()))

    def tier_tops(self) -> Floats:
        return self._tops

    def why_empty(self) -> Ending | None:
        problem = self.problem
        if self._tops[0] > 0:
            return None
        is_exact = self._fitter.empty.loss <= NO_LOSS * problem.curvature
        if is_exact and len(problem.keep):
            return Ending.KEPT_FIT
        return Ending.CONSTANT if is_exact and not np.ptp(problem.y) else Ending.UNCORRELATED

    def over_alphas(self, alphas: Floats, max_size: int, stops_early: bool) -> Found:
        fits: list[LikelihoodFit] = []
        ending, stops_when_full = Ending.LAST_ALPHA, stops_early and self.penalty.best_subset
        with counting(fits.__len__):
            for fit in self._fits(alphas, max_size):
                if len(fit.columns) > max_size:
                    ending = Ending.MAX_SIZE
                    break
                fits.append(fit)
                if fit.unbounded and fit.loss < SATURATED * self._fitter.empty.loss:
                    ending = Ending.SEPARATED
                    break
                if stops_when_full and len(fit.columns) >= self.problem.scaling.usable:
                    ending = Ending.EVERY_COLUMN
                    break
        return self._found(fits, ending, max_size)

    def _fits(self, alphas: Floats, max_size: int) -> Iterable[LikelihoodFit]:
        if self.penalty.best_subset:
            return self._best_subsets(alphas)
        if self.penalty.pilots:
            return self._from_lasso_starts(alphas, max_size)
        return self._warm_started(self.penalty, alphas)

    def _stepwise(self, findings: Findings) -> Stepwise:
        tol = self.options.tol
        if tol is not None and self.options.search == "exact":  # a proof compares exact losses
            tol = min(tol, TOLERANCE)
        return Stepwise(self.problem, self.penalty.shrinkage, tol, findings)

    def _best_subsets(self, alphas: Floats) -> Iterable[LikelihoodFit]:
        penalty, options = self.penalty, self.options
        stepwise = self._stepwise(Findings())
        prices = penalty.factor * alphas**2 / 2
        swap = options.search != "coordinate"
        fits = (stepwise.best_at_price(price, swap) for price in prices.tolist())
        if options.search == "exact":
            return prove(stepwise, list(fits), prices, by_size=False, time_limit=options.time_limit)
        return fits

    def _from_lasso_starts(self, alphas: Floats, max_size: int) -> Iterator[LikelihoodFit]:
        problem, penalty, options = self.problem, self.penalty, self.options
        second_starts = self._warm_started(penalty, alphas)
        at_alpha = penalty.for_kernels(problem.scaling.factors)
        thresholds = list(map(penalty.threshold, alphas.tolist()))
        lasso = replace(penalty.as_lasso(), is_start=True)
        descent = ProximalNewton(problem, penalty, options)
        starts = self._warm_started(lasso, np.array(list(map(lasso.alpha_at, thresholds))))
        for alpha, start in zip(alphas.tolist(), starts, strict=True):
            if options.cap_pilots and len(start.columns) > max_size:
                yield start  # which ends the path
                return
            fit = descent.through_pilots(alpha, start)
            if options.second_start:
                rival = next(second_starts)
                set_alpha(at_alpha, alpha)
                gain = self._objective(fit, at_alpha) - self._objective(rival, at_alpha)
                fit = rival if gain > SAME_OBJECTIVE else fit
            yield fit

    def _warm_started(self, penalty: Penalty, alphas: Floats) -> Iterator[LikelihoodFit]:
        ladder = alphas
        if not self.options.warm_start_on_grid:
            ladder = np.array(list(map(penalty.alpha_at, ladder_from(self._tops).tolist())))
            if penalty.convex:
                ladder = ladder[::CONVEX_STRIDE]
                ladder = np.concatenate([ladder[ladder > alphas[0] * 1.01], alphas])
        return warm_started(self.problem, penalty, alphas, ladder, self.options)

    def _objective(self, fit: LikelihoodFit, penalty: PenaltyAtAlpha) -> float:
        problem = self.problem
        eta = problem.offset + fit.unpenalised @ problem.basis + problem.combined(fit)
        loss = problem.loss.at(eta).value
        return loss + total_penalty(penalty, fit.columns, len(fit.columns), fit.values)

    def over_sizes(self, sizes: Ints) -> Found:
        kept, shrinkage, options = self.problem.findings, self.penalty.shrinkage, self.options
        findings = Findings() if kept is None else kept.setdefault(shrinkage, Findings())
        stepwise = self._stepwise(findings)
        largest = stepwise.largest
        search = stepwise.forward if options.search == "coordinate" else stepwise.best_of_size

        fits: list[LikelihoodFit] = []
        ending = Ending.LAST_SIZE
        with counting(fits.__len__):
            for size in sizes.tolist():
                if (fit := search(size)) is None:
                    ending = stepwise.ending
                    break
                fits.append(fit)
            if options.search == "exact" and fits:
                prices = np.zeros(len(fits))
                fits = prove(stepwise, fits, prices, by_size=True, time_limit=options.time_limit)
        return self._found(fits, ending, largest)

    def _found(self, fits: list[LikelihoodFit], ending: Ending, size_limit: int) -> Found:
        models = self.problem.models_of(fits)
        return Found(
            models=models,
            penalised=models.columns[: len(models.columns) - len(self.problem.keep)],
            sizes=np.array([len(fit.columns) for fit in fits], np.int64),
            converged=np.array([fit.converged for fit in fits], bool),
            gaps=np.array([fit.gap for fit in fits]),
            unbounded=np.array([fit.unbounded for fit in fits], bool),
            sweeps=np.array([fit.steps for fit in fits], np.int64),
            timed_out=any(fit.timed_out for fit in fits),
            ending=ending,
            size_limit=size_limit,
        )
