"""Least-squares paths, over alphas or over sizes: which search runs, and where it ends."""

from dataclasses import replace

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.descent.batched_lasso import fill_in_batches
from thresreg.solver.descent.fits import NEVER, Fits, empty_fits
from thresreg.solver.descent.warm_starts import largest_threshold, make_walker, try_second_start
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.options import LADDER, PathOptions, alpha_grid
from thresreg.solver.penalties import Penalty, for_problem
from thresreg.solver.problem import Problem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending, RegularizationPath, why_empty
from thresreg.solver.subsets import branch_and_bound
from thresreg.solver.subsets.sizes import forward_selection, swap_sizes
from thresreg.solver.subsets.swap import swap_path

EXACT_FIT = 1e-16  # the share of y's variance that may be left
MAX_EXACT_COLUMNS = branch_and_bound.MAX_COLUMNS


def default_alphas(problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    penalty = for_problem(penalty, problem)
    top = largest_threshold(problem, penalty.in_units_of(problem.spread or 1.0))
    return alpha_grid(top * problem.spread, penalty, options)


def over_alphas(
    penalty: Penalty, options: PathOptions, alphas: Floats | None, problem: Problem
) -> RegularizationPath:
    penalty = for_problem(penalty, problem)
    unit, automatic = problem.spread or 1.0, alphas is None
    standard = penalty.in_units_of(unit)
    top = largest_threshold(problem, standard)
    if alphas is None:
        alphas = alpha_grid(top * problem.spread, penalty, options)
    row_of = {alpha: row for row, alpha in enumerate(sorted(set(alphas.tolist()), reverse=True))}
    thresholds = np.array([penalty.threshold(alpha) for alpha in row_of]) / unit

    max_size = problem.p if options.max_size is None else min(options.max_size, problem.p)
    full = problem.usable if automatic and penalty.best_subset else max_size + 1
    exact_fit = EXACT_FIT if automatic else -1.0
    fits = empty_fits(np.minimum(thresholds, 1e6), min(max_size + 1, full), exact_fit)
    with counting(fits.done):
        _search(problem, standard, options, top, fits)

    ends = fits.ends_at()
    ends[-1] = True
    last = int(ends.argmax())
    count = last + 1
    if fits.sizes[last] > max_size:
        count, ending = last, Ending.MAX_SIZE
    else:
        ending = why_empty(problem, top) or _why_ended(fits, last)
    rows = np.array([row_of[alpha] for alpha in alphas.tolist()])
    return _assemble(problem, alphas[rows < count], fits, rows[rows < count], ending, max_size)


def _search(
    problem: Problem, penalty: Penalty, options: PathOptions, top: float, fits: Fits
) -> None:
    thresholds, ladder = fits.thresholds, top * LADDER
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
        swap_path(problem, penalty, walker, top, fits)
    else:  # any of the starts may yet be replaced, so none of them ends the path
        starts = empty_fits(thresholds)
        swap_path(problem, penalty, walker, top, starts)
        fits.take(starts, np.arange(len(thresholds)))
        branch_and_bound.prove(problem, penalty, fits, options.time_limit, max_sweeps)


def over_sizes(
    penalty: Penalty, options: PathOptions, wanted: Ints, problem: Problem
) -> RegularizationPath:
    problem = problem.without_factors()
    penalty = for_problem(penalty, problem)
    largest = min(problem.largest_model(penalty.shrinkage), problem.usable)
    sizes = np.array(wanted[wanted <= largest], dtype=np.int64)
    fits = empty_fits(np.zeros(len(sizes)))
    with counting(fits.done):
        if options.search == "coordinate":
            forward_selection(problem, penalty, sizes, fits)
        else:
            swap_sizes(problem, penalty, sizes, fits)
        if options.search == "exact":
            branch_and_bound.prove(problem, penalty, fits, options.time_limit, 0, by_size=True)

    count, ending = fits.done(), Ending.LAST_SIZE
    if count < len(sizes):
        ending = Ending.NO_GAIN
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
    )
