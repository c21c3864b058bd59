"""Paths that are found one fit at a time: which algorithm runs, and why it ends."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.grids import ladder_from
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Models, Problem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending
from thresreg.solver.search import Found
from thresreg.solver.stepping.fits import Findings, SupportFit
from thresreg.solver.stepping.ladders import Descent, through_pilots, warm_started
from thresreg.solver.stepping.stepwise import Stepwise, Supports

SomeProblem = TypeVar("SomeProblem", bound=Problem)
NO_GRADIENT = 1e-9  # as a share of the spread of y
CONVEX_STRIDE = 4  # the Lasso's fit does not depend on its start, so it needs fewer of them
SAME_OBJECTIVE = 1e-10  # as a share of the variance of y
SATURATED = 1e-3  # of the empty model's deviance
EXACT_FIT = 1e-12  # of its squared error


class SteppingSearch(Generic[SomeProblem]):
    """A `Search`, once a subclass gives it the methods that come first here."""

    def __init__(
        self,
        problem: SomeProblem,
        penalty: Penalty,
        options: PathOptions,
        findings: dict[float, Findings] | None,
    ) -> None:
        self.problem, self.penalty, self.options = problem, penalty, options
        self.findings = {} if findings is None else findings

    def tier_tops(self) -> Floats:
        raise NotImplementedError

    def _empty_loss(self) -> float:
        raise NotImplementedError

    def _descent(self, penalty: Penalty) -> Descent:
        raise NotImplementedError

    def _supports(self) -> Supports:
        raise NotImplementedError

    def _objective(self, fit: SupportFit, alpha: float) -> float:
        """Of a descent's fit."""
        raise NotImplementedError

    def _models(self, fits: list[SupportFit]) -> tuple[Models, Ints]:
        """With their penalised columns."""
        raise NotImplementedError

    def _proved(
        self, stepwise: Stepwise, fits: list[SupportFit], prices: Floats, by_size: bool
    ) -> list[SupportFit]:
        """For the exact search."""
        raise NotImplementedError

    def over_alphas(self, alphas: Floats, max_size: int, stops_early: bool) -> Found:
        fits: list[SupportFit] = []
        with counting(fits.__len__):
            for fit in self._fits(alphas, max_size):
                if len(fit.members) > max_size:
                    return self._found(fits, Ending.MAX_SIZE, max_size)
                fits.append(fit)
                if ending := self._why_last(fit, stops_early):
                    return self._found(fits, ending, max_size)
        return self._found(fits, Ending.LAST_ALPHA, max_size)

    def _why_last(self, fit: SupportFit, stops_early: bool) -> Ending | None:
        if fit.unbounded and fit.loss < SATURATED * self._empty_loss():
            return Ending.SEPARATED
        if not stops_early:
            return None
        if self.problem.family.is_least_squares and fit.loss <= EXACT_FIT * self._empty_loss():
            return Ending.EXACT_FIT
        is_full = len(fit.members) >= self.problem.scaling.usable
        return Ending.EVERY_COLUMN if is_full and self.penalty.best_subset else None

    def _fits(self, alphas: Floats, max_size: int) -> Iterable[SupportFit]:
        if self.penalty.best_subset:
            return self._best_subsets(alphas)
        if self.penalty.pilots:
            return self._from_lasso_starts(alphas, max_size)
        return self._warm_started(self.penalty, alphas)

    def _stepwise(self, findings: Findings) -> Stepwise:
        return Stepwise(self.problem, self._supports(), self.penalty.shrinkage, findings)

    def _best_subsets(self, alphas: Floats) -> Iterable[SupportFit]:
        stepwise, search = self._stepwise(Findings()), self.options.search
        prices = self.penalty.factor * alphas**2 / 2
        fits = (stepwise.best_at_price(price, search != "coordinate") for price in prices.tolist())
        if search == "exact":
            return self._proved(stepwise, list(fits), prices, by_size=False)
        return fits

    def _from_lasso_starts(self, alphas: Floats, max_size: int) -> Iterator[SupportFit]:
        penalty, options = self.penalty, self.options
        second_starts = self._warm_started(penalty, alphas)
        thresholds = list(map(penalty.threshold, alphas.tolist()))
        lasso = replace(penalty.as_lasso(), is_start=True)
        descent = self._descent(penalty)
        starts = self._warm_started(lasso, np.array(list(map(lasso.alpha_at, thresholds))))
        for alpha, start in zip(alphas.tolist(), starts, strict=True):
            if options.cap_pilots and len(start.members) > max_size:
                yield start  # which ends the path
                return
            fit = through_pilots(descent, penalty, alpha, start)
            if options.second_start:
                rival = next(second_starts)
                gain = self._objective(fit, alpha) - self._objective(rival, alpha)
                fit = rival if gain > SAME_OBJECTIVE * self.problem.spread**2 else fit
            yield fit

    def _warm_started(self, penalty: Penalty, alphas: Floats) -> Iterator[SupportFit]:
        ladder = alphas
        if not self.options.warm_start_on_grid:
            ladder = np.array(list(map(penalty.alpha_at, ladder_from(self.tier_tops()).tolist())))
            if penalty.convex:
                ladder = ladder[::CONVEX_STRIDE]
                ladder = np.concatenate([ladder[ladder > alphas[0] * 1.01], alphas])
        return warm_started(partial(self._descent, penalty), alphas, ladder)

    def over_sizes(self, sizes: Ints) -> Found:
        stepwise = self._stepwise(self.findings.setdefault(self.penalty.shrinkage, Findings()))
        largest, is_forward = stepwise.largest, self.options.search == "coordinate"
        search = stepwise.forward if is_forward else stepwise.best_of_size

        fits: list[SupportFit] = []
        ending = Ending.LAST_SIZE
        with counting(fits.__len__):
            for size in sizes.tolist():
                if (fit := search(size)) is None:
                    ending = stepwise.ending
                    break
                fits.append(fit)
            if self.options.search == "exact" and fits:
                fits = self._proved(stepwise, fits, np.zeros(len(fits)), by_size=True)
        return self._found(fits, ending, largest)

    def _found(self, fits: list[SupportFit], ending: Ending, size_limit: int) -> Found:
        models, penalised = self._models(fits)
        return Found(
            models=models,
            penalised=penalised,
            sizes=np.array([len(fit.members) for fit in fits], np.int64),
            converged=np.array([fit.converged for fit in fits], bool),
            gaps=np.array([fit.gap for fit in fits]),
            unbounded=np.array([fit.unbounded for fit in fits], bool),
            sweeps=np.array([fit.steps for fit in fits], np.int64),
            timed_out=any(fit.timed_out for fit in fits),
            ending=ending,
            size_limit=size_limit,
        )
