"""Paths under a likelihood, over alphas or over sizes: which search runs, and where it ends."""

from collections.abc import Iterable

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.grids import alpha_grid, ladder_from, tier_tops
from thresreg.solver.likelihood.branch_and_bound import prove
from thresreg.solver.likelihood.problem import LikelihoodFit, LikelihoodProblem
from thresreg.solver.likelihood.proximal import SATURATED, proximal_fits
from thresreg.solver.likelihood.stepwise import Stepwise
from thresreg.solver.likelihood.supports import SupportFitter
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, for_problem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending, RegularizationPath, why_empty

MAX_EXACT_COLUMNS = 100  # every node of the search is a fit, and the first has all the columns
NO_GRADIENT = 1e-9  # as a share of the spread of y
CONVEX_STRIDE = 4  # the Lasso's fit does not depend on its start, so it needs fewer of them


def _largest_thresholds(problem: LikelihoodProblem, penalty: Penalty) -> Floats:
    """Of each tier of the grid. From the first up, the empty model's gradient lets no column in."""
    fitter = SupportFitter(problem, 0.0)
    gradients = np.abs(problem.columns.products(fitter.residual(fitter.empty)))
    if gradients.max() <= NO_GRADIENT * problem.curvature**0.5:
        return np.zeros(1)
    if not problem.has_unequal_factors:
        return gradients.max(keepdims=True)
    alphas = map(penalty.alpha_at, gradients.tolist(), problem.factors.tolist())
    return tier_tops(problem, penalty, penalty.threshold(max(alphas)), float(gradients.max()))


def default_alphas(problem: LikelihoodProblem, penalty: Penalty, options: PathOptions) -> Floats:
    penalty = for_problem(penalty, problem)
    return alpha_grid(_largest_thresholds(problem, penalty), penalty, options)


def over_alphas(
    penalty: Penalty, options: PathOptions, alphas: Floats | None, problem: LikelihoodProblem
) -> RegularizationPath:
    penalty, automatic = for_problem(penalty, problem), alphas is None
    tops = _largest_thresholds(problem, penalty)
    if alphas is None:
        alphas = alpha_grid(tops, penalty, options)
    negated, rows = np.unique(-alphas, return_inverse=True)
    max_size = problem.p if options.max_size is None else min(options.max_size, problem.p)

    fits: list[LikelihoodFit] = []
    ending, null_loss = Ending.LAST_ALPHA, SupportFitter(problem, 0.0).empty.loss
    with counting(fits.__len__):
        for fit in _search(problem, penalty, options, tops, -negated):
            if len(fit.columns) > max_size:
                ending = Ending.MAX_SIZE
                break
            fits.append(fit)
            if fit.unbounded and fit.loss < SATURATED * null_loss:
                ending = Ending.SEPARATED
                break
            if automatic and penalty.best_subset and len(fit.columns) >= problem.usable:
                ending = Ending.EVERY_COLUMN
                break
    reached = rows < len(fits)
    ending = why_empty(problem, tops[0]) or ending
    return _assemble(
        problem, alphas[reached], [fits[row] for row in rows[reached]], ending, max_size
    )


def _search(
    problem: LikelihoodProblem, penalty: Penalty, options: PathOptions, tops: Floats, alphas: Floats
) -> Iterable[LikelihoodFit]:
    if not penalty.best_subset:
        warm_starts = _warm_starts(penalty, options, tops, alphas)
        return proximal_fits(problem, penalty, alphas, warm_starts, options.max_iter)
    stepwise, prices = Stepwise(problem, penalty.shrinkage), penalty.factor * alphas**2 / 2
    swap = options.search != "coordinate"
    fits = (stepwise.best_at_price(price, swap) for price in prices.tolist())
    if options.search == "exact":
        return prove(stepwise, list(fits), prices, by_size=False, time_limit=options.time_limit)
    return fits


def _warm_starts(penalty: Penalty, options: PathOptions, tops: Floats, alphas: Floats) -> Floats:
    if options.warm_start_on_grid:
        return alphas
    ladder = np.array([penalty.alpha_at(threshold) for threshold in ladder_from(tops).tolist()])
    if penalty.convex:
        ladder = ladder[::CONVEX_STRIDE]
        return np.concatenate([ladder[ladder > alphas[0] * 1.01], alphas])
    return ladder


def over_sizes(
    penalty: Penalty, options: PathOptions, wanted: Ints, problem: LikelihoodProblem
) -> RegularizationPath:
    stepwise = Stepwise(problem.without_factors(), penalty.shrinkage)
    largest = stepwise.largest
    search = stepwise.forward if options.search == "coordinate" else stepwise.best_of_size

    fits: list[LikelihoodFit] = []
    ending = Ending.LAST_SIZE
    with counting(fits.__len__):
        for size in wanted.tolist():
            if (fit := search(size)) is None:
                top = _largest_thresholds(problem, penalty)[0]
                ending = why_empty(problem, top) or stepwise.ending
                break
            fits.append(fit)
        if options.search == "exact" and fits:
            prices = np.zeros(len(fits))
            fits = prove(stepwise, fits, prices, by_size=True, time_limit=options.time_limit)
    return _assemble(problem, np.full(len(fits), np.nan), fits, ending, largest)


def _assemble(
    problem: LikelihoodProblem,
    alphas: Floats,
    fits: list[LikelihoodFit],
    ending: Ending,
    size_limit: int,
) -> RegularizationPath:
    models = problem.models_of(fits)
    penalised = models.columns[: len(models.columns) - len(problem.keep)]
    return RegularizationPath(
        alphas=alphas,
        sizes=np.array([len(fit.columns) for fit in fits], np.int64),
        converged=np.array([fit.converged for fit in fits], bool),
        gaps=np.array([fit.gap for fit in fits]),
        unbounded=np.array([fit.unbounded for fit in fits], bool),
        stop_reason=ending.sentence(size_limit),
        ending=ending,
        models=models,
        scales=problem.scale[penalised],
        sweeps=np.array([fit.steps for fit in fits], np.int64),
        _least_singular_value=problem.design.least_singular_value(penalised),
        _p=problem.p,
        timed_out=any(fit.timed_out for fit in fits),
    )
