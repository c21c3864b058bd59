"""Least-squares paths, over alphas or over sizes: which search runs, and where it ends."""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.batched_lasso import fill_in_batches
from thresreg.solver.descent.fits import NEVER, Fits, empty_fits
from thresreg.solver.descent.warm_starts import (
    Walker,
    largest_threshold,
    largest_thresholds,
    make_walker,
    try_second_start,
)
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.grids import alpha_grid, ladder_from
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, for_problem
from thresreg.solver.problem import Problem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending, RegularizationPath, why_empty
from thresreg.solver.subsets import proofs
from thresreg.solver.subsets.factors import swap_path_with_factors
from thresreg.solver.subsets.sizes import forward_selection, swap_sizes
from thresreg.solver.subsets.swap import swap_path

EXACT_FIT = 1e-16  # the share of y's variance that may be left
MAX_EXACT_COLUMNS = proofs.MAX_COLUMNS


def default_alphas(problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    penalty = for_problem(penalty, problem)
    tops = largest_thresholds(problem, penalty.in_units_of(problem.spread or 1.0))
    return alpha_grid(tops * problem.spread, penalty, options)


def over_alphas(
    penalty: Penalty, options: PathOptions, alphas: Floats | None, problem: Problem
) -> RegularizationPath:
    penalty = for_problem(penalty, problem)
    unit, automatic = problem.spread or 1.0, alphas is None
    standard = penalty.in_units_of(unit)
    tops = largest_thresholds(problem, standard)
    if alphas is None:
        alphas = alpha_grid(tops * problem.spread, penalty, options)
    row_of = {alpha: row for row, alpha in enumerate(sorted(set(alphas.tolist()), reverse=True))}
    thresholds = np.array([penalty.threshold(alpha) for alpha in row_of]) / unit

    max_size = problem.p if options.max_size is None else min(options.max_size, problem.p)
    full = problem.usable if automatic and penalty.best_subset else max_size + 1
    exact_fit = EXACT_FIT if automatic else -1.0
    fits = empty_fits(np.minimum(thresholds, 1e6), min(max_size + 1, full), exact_fit)
    with counting(fits.done):
        _search(problem, standard, options, tops, fits)

    ends = fits.ends_at()
    ends[-1] = True
    last = int(ends.argmax())
    count = last + 1
    if fits.sizes[last] > max_size:
        count, ending = last, Ending.MAX_SIZE
    else:
        ending = why_empty(problem, tops[0]) or _why_ended(fits, last)
    rows = np.array([row_of[alpha] for alpha in alphas.tolist()])
    return _assemble(problem, alphas[rows < count], fits, rows[rows < count], ending, max_size)


def _search(
    problem: Problem, penalty: Penalty, options: PathOptions, tops: Floats, fits: Fits
) -> None:
    thresholds, ladder = fits.thresholds, ladder_from(tops)
    if options.warm_start_on_grid:
        ladder = thresholds
    elif penalty.convex:  # any start will do, and the last fit is the nearest
        ladder = np.concatenate([ladder[ladder > thresholds[0] * 1.01], thresholds])
    max_sweeps, on_rungs = (
        min(options.max_iter, NEVER),
        options.warm_start_on_grid or penalty.convex,
    )
    walker = make_walker(problem, penalty, ladder, max_sweeps, on_rungs)
    if options.cap_pilots and penalty.pilots:
        walker.trail_stop = fits.stop_size
    if penalty.convex and isinstance(problem.design, Sparse):
        fill_in_batches(walker, fits, problem.design)
    elif options.search == "coordinate" or not penalty.best_subset:
        walker.fill(fits, 0, len(thresholds))
        if penalty.pilots and options.second_start:
            plain = replace(penalty, pilots=())
            try_second_start(make_walker(problem, plain, ladder, max_sweeps, on_rungs), fits)
    elif options.search == "swap":
        _swap_path(problem, penalty, walker, tops, fits)
    else:  # any of the starts may yet be replaced, so none of them ends the path
        starts = empty_fits(thresholds)
        _swap_path(problem, penalty, walker, tops, starts)
        fits.take(starts, np.arange(len(thresholds)))
        proofs.prove(problem, penalty, fits, options.time_limit, max_sweeps)


def _swap_path(
    problem: Problem, penalty: Penalty, walker: Walker, tops: Floats, fits: Fits
) -> None:
    if problem.has_unequal_factors:
        swap_path_with_factors(problem, penalty, walker, tops, fits)
    else:
        swap_path(problem, penalty, walker, tops[0], fits)


def over_sizes(
    penalty: Penalty, options: PathOptions, wanted: Ints, problem: Problem
) -> RegularizationPath:
    problem = problem.without_factors()
    penalty = for_problem(penalty, problem)
    largest = min(problem.largest_model(penalty.shrinkage), problem.usable)
    sizes = np.array(wanted[wanted <= largest], dtype=np.int64)
    fits = empty_fits(np.zeros(len(sizes)))
    search = forward_selection if options.search == "coordinate" else swap_sizes
    with counting(fits.done):
        forward = search(problem, penalty, sizes, fits)
        if options.search == "exact":
            # Where forward selection could not go on, any model that fits better will do.
            fits.losses[fits.sizes < 0] = forward.losses[-1] - proofs.PROVED
            proofs.prove(problem, penalty, fits, options.time_limit, 0, sizes)

    count, ending = int(np.r_[fits.sizes, -1].argmin()), Ending.LAST_SIZE
    if count < len(sizes):
        ending = Ending.DEPENDENT if forward.met_dependence else Ending.NO_GAIN
    elif count < len(wanted):
        ending = Ending.RANK
    if count < len(wanted):
        ending = why_empty(problem, largest_threshold(problem, penalty)) or ending
    return _assemble(problem, np.full(count, np.nan), fits, np.arange(count), ending, largest)


def _why_ended(fits: Fits, last: int) -> Ending:
    if fits.losses[last] <= fits.stop_loss:
        return Ending.EXACT_FIT
    if fits.sizes[last] >= fits.stop_size:
        return Ending.EVERY_COLUMN
    return Ending.LAST_ALPHA


def _assemble(
    problem: Problem, alphas: Floats, fits: Fits, rows: Ints, ending: Ending, size_limit: int
) -> RegularizationPath:
    columns, standard = fits.table(rows, problem.p)
    return RegularizationPath(
        alphas=alphas,
        sizes=fits.sizes[rows],
        converged=fits.converged[rows],
        gaps=fits.gaps[rows] * problem.spread**2,
        unbounded=np.zeros(len(rows), bool),
        stop_reason=ending.sentence(size_limit),
        ending=ending,
        models=problem.in_data_units(columns, standard),
        scales=problem.scale[columns],
        sweeps=fits.sweeps[rows],
        _least_singular_value=problem.design.least_singular_value(columns),
        _p=problem.p,
        timed_out=fits.timed_out,
    )
