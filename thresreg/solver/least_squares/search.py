"""Least-squares paths: which algorithm runs, and why it ends."""

from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.batched_lasso import fill_in_batches
from thresreg.solver.descent.fits import NEVER, Fits, empty_fits
from thresreg.solver.descent.warm_starts import (
    Walker,
    largest_thresholds,
    make_walker,
    try_second_start,
)
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.grids import ladder_from
from thresreg.solver.least_squares import proofs
from thresreg.solver.least_squares.factors import swap_path_with_factors
from thresreg.solver.least_squares.sizes import forward_selection, swap_sizes
from thresreg.solver.least_squares.swap import swap_path
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import LeastSquaresProblem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending
from thresreg.solver.search import Found

EXACT_FIT = 1e-16  # the share of y's variance that may be left


class LeastSquaresSearch:
    """The algorithms work where y has norm 1, so thresholds are divided by y's spread for them."""

    MAX_EXACT_COLUMNS: ClassVar[int] = proofs.MAX_COLUMNS

    def __init__(
        self, problem: LeastSquaresProblem, penalty: Penalty, options: PathOptions
    ) -> None:
        self.problem, self.options = problem, options
        self.unit = problem.spread or 1.0
        self.given_penalty, self.penalty = penalty, penalty.in_units_of(self.unit)

    @cached_property
    def _tops(self) -> Floats:
        return largest_thresholds(self.problem, self.penalty)

    def tier_tops(self) -> Floats:
        return self._tops * self.problem.spread

    def why_empty(self) -> Ending | None:
        if self.problem.spread == 0:
            return Ending.CONSTANT if self.problem.kept is None else Ending.KEPT_FIT
        return Ending.UNCORRELATED if self._tops[0] == 0 else None

    def over_alphas(self, alphas: Floats, max_size: int, stops_early: bool) -> Found:
        thresholds = np.array(list(map(self.given_penalty.threshold, alphas.tolist()))) / self.unit
        stop_size = max_size + 1
        if stops_early and self.penalty.best_subset:
            stop_size = min(stop_size, self.problem.scaling.usable)
        stop_loss = EXACT_FIT if stops_early else -1.0
        fits = empty_fits(np.minimum(thresholds, 1e6), stop_size, stop_loss)
        with counting(fits.done):
            self._fill(fits)

        stopped = np.flatnonzero(fits.ends_at())
        if not len(stopped):
            return self._found(fits, len(alphas), Ending.LAST_ALPHA, max_size)
        last = int(stopped[0])
        if fits.sizes[last] > max_size:
            return self._found(fits, last, Ending.MAX_SIZE, max_size)
        ending = Ending.EXACT_FIT if fits.losses[last] <= stop_loss else Ending.EVERY_COLUMN
        return self._found(fits, last + 1, ending, max_size)

    def _fill(self, fits: Fits) -> None:
        problem, penalty, options = self.problem, self.penalty, self.options
        thresholds = fits.thresholds
        walker = self._walker(penalty, thresholds)
        if options.cap_pilots and penalty.pilots:
            walker.start_limit = fits.stop_size
        if penalty.convex and isinstance(problem.design, Sparse):
            fill_in_batches(walker, fits, problem.design)
        elif options.search == "coordinate" or not penalty.best_subset:
            walker.fill(fits, 0, len(thresholds))
            if penalty.pilots and options.second_start:
                try_second_start(self._walker(replace(penalty, pilots=()), thresholds), fits)
        elif options.search == "swap":
            self._fill_by_swaps(walker, fits)
        else:  # any of the starts may yet be replaced, so none of them ends the path
            starts = empty_fits(thresholds)
            self._fill_by_swaps(walker, starts)
            fits.take(starts, np.arange(len(thresholds)))
            proofs.prove(problem, penalty, fits, options.time_limit, walker.max_sweeps)

    def _walker(self, penalty: Penalty, thresholds: Floats) -> Walker:
        options, ladder = self.options, ladder_from(self._tops)
        if options.warm_start_on_grid:
            ladder = thresholds
        elif penalty.convex:  # any start will do, and the last fit is the nearest
            ladder = np.concatenate([ladder[ladder > thresholds[0] * 1.01], thresholds])
        on_rungs = options.warm_start_on_grid or penalty.convex
        walker = make_walker(self.problem, penalty, ladder, min(options.max_iter, NEVER), on_rungs)
        if options.tol is not None:
            walker.set_tolerance(options.tol)
        return walker

    def _fill_by_swaps(self, walker: Walker, fits: Fits) -> None:
        if self.problem.scaling.has_unequal_factors:
            swap_path_with_factors(self.problem, self.penalty, walker, self._tops, fits)
        else:
            swap_path(self.problem, self.penalty, walker, self._tops[0], fits)

    def over_sizes(self, sizes: Ints) -> Found:
        problem, penalty, options = self.problem, self.penalty, self.options
        largest = min(problem.scaling.largest_model(penalty.shrinkage), problem.scaling.usable)
        possible = np.array(sizes[sizes <= largest], dtype=np.int64)
        fits = empty_fits(np.zeros(len(possible)))
        search = forward_selection if options.search == "coordinate" else swap_sizes
        with counting(fits.done):
            forward = search(problem, penalty, possible, fits)
            if options.search == "exact":
                # Where forward selection could not go on, any model that fits better will do.
                fits.losses[fits.sizes < 0] = forward.losses[-1] - proofs.PROVED
                proofs.prove(problem, penalty, fits, options.time_limit, 0, possible)

        unfilled = np.flatnonzero(fits.sizes < 0)
        if len(unfilled):
            ending = Ending.DEPENDENT if forward.met_dependence else Ending.NO_GAIN
            return self._found(fits, int(unfilled[0]), ending, largest)
        ending = Ending.RANK if len(possible) < len(sizes) else Ending.LAST_SIZE
        return self._found(fits, len(possible), ending, largest)

    def _found(self, fits: Fits, count: int, ending: Ending, size_limit: int) -> Found:
        problem, rows = self.problem, np.arange(count)
        columns, standard = fits.table(rows, problem.scaling.p)
        return Found(
            models=problem.in_data_units(columns, standard),
            penalised=columns,
            sizes=fits.sizes[rows],
            converged=fits.converged[rows],
            gaps=fits.gaps[rows] * problem.spread**2,
            unbounded=np.zeros(count, bool),
            sweeps=fits.sweeps[rows],
            timed_out=fits.timed_out,
            ending=ending,
            size_limit=size_limit,
        )
