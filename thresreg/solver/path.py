"""Regularisation paths, over alphas or over sizes: the grid and the choice of search."""

from dataclasses import dataclass, replace
from functools import partial
from numbers import Integral, Real
from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.dataset import make_problem
from thresreg.solver.descent.batched_lasso import fill_in_batches
from thresreg.solver.descent.fits import NEVER, Fits, empty_fits
from thresreg.solver.descent.warm_starts import largest_threshold, make_walker, try_second_start
from thresreg.solver.designs.sparse import Sparse
from thresreg.solver.inputs import as_alphas, as_sizes, check_size_or_alphas
from thresreg.solver.penalties import Penalty, make_penalty, with_factors
from thresreg.solver.problem import Problem
from thresreg.solver.progress import counting
from thresreg.solver.result import Ending, RegularizationPath, assemble, warn_if_unfinished
from thresreg.solver.subsets import branch_and_bound
from thresreg.solver.subsets.sizes import forward_selection, swap_sizes
from thresreg.solver.subsets.swap import swap_path

SEARCHES = ("coordinate", "swap", "exact")
# Warm starts follow the default grid, continued as far down as a fit can be resolved.
LADDER = 0.01 ** (np.arange(300) / 99)
EXACT_FIT = 1e-16  # the share of y's variance that may be left


@dataclass(frozen=True)
class PathOptions:
    search: str = "swap"
    n_alphas: int = 100
    alpha_min_ratio: float = 0.01
    max_size: int | None = None
    max_iter: int = 1000
    time_limit: float = 60.0
    warm_start_on_grid: bool = False  # as the paper does, in place of the fixed ladder
    cap_pilots: bool = False  # max_size also ends a SICA path when its Lasso start passes it
    second_start: bool = True  # SICA also starts from its previous fit, without pilots

    def __post_init__(self) -> None:
        if self.search not in SEARCHES:
            raise InputError(f"search must be one of {', '.join(SEARCHES)}; got {self.search!r}")
        counts = {"n_alphas": (self.n_alphas, 1), "max_iter": (self.max_iter, 1)}
        if self.max_size is not None:
            counts["max_size"] = (self.max_size, 0)
        for name, (value, least) in counts.items():
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}")
        if not isinstance(self.alpha_min_ratio, Real) or not 0 < self.alpha_min_ratio < 1:
            raise InputError(f"alpha_min_ratio must be in (0, 1); got {self.alpha_min_ratio!r}")
        if not isinstance(self.time_limit, Real) or not self.time_limit >= 0:
            raise InputError(f"time_limit must be 0 or more seconds; got {self.time_limit!r}")


def regularization_path(
    X: Any,
    y: Any,
    penalty: str = "hard",
    alphas: Any = None,
    search: str = "swap",
    fit_intercept: bool = True,
    max_size: int | None = None,
    *,
    a: float | None = None,
    n_alphas: int = 100,
    alpha_min_ratio: float = 0.01,
    sample_weight: Any = None,
    keep: Any = None,
    max_iter: int = 1000,
    time_limit: float = 60.0,
    shrinkage: float = 0.0,
    size: Any = None,
    penalty_factors: Any = None,
) -> RegularizationPath:
    """Minimise ``‖y - Xβ‖²/(2n) + Σ w_j p_alpha(|β_j|) + γ‖β‖²/2`` on standardised columns.

    Parameters
    ----------
    X, y : arrays of shape (n, p) and (n,). X may be sparse, and then stays so.
    penalty : "hard", "l0", "sica", "lasso", "mcp" or "scad"
    alphas : the alphas to solve, in any order. By default `n_alphas` log-spaced thresholds from
        ``max|Xᵀy|/n`` down to `alpha_min_ratio` of it.
    search : for Hard and L0, "swap" (local search), "coordinate" (the paper's algorithm) or
        "exact" (branch and bound). The other penalties use coordinate descent.
    fit_intercept : whether to centre X and y.
    max_size : end the path before its first model with more penalised columns than this.
    a : the shape of SICA (default 1e-4 times the spread of y), MCP (3) or SCAD (3.7).
    sample_weight : row weights; whole numbers act like repeated rows.
    keep : positions of columns that are always in the model, unpenalised.
    max_iter : the most sweeps at one alpha.
    time_limit : seconds for the exact search.
    shrinkage : γ. With the Lasso it gives the elastic net, and with Hard or L0 the L0L2 penalty.
    size : for Hard and L0, in place of alphas: the best model with exactly this many penalised
        columns, or one for each of several sizes. "coordinate" then means forward selection.
    penalty_factors : w, one for each column. 0 acts like `keep`, and infinity leaves it out.

    Returns
    -------
    An object with, for each alpha or size that was reached:
    ``alphas``, which are NaN with `size`;
    ``coefs`` of shape (p, n_alphas) and ``intercepts``, in the data's units;
    ``sizes``, the number of penalised columns selected;
    ``converged``, True if no descent on the way reached `max_iter`; the optimality conditions
    then hold over all columns;
    ``gaps``, how far the objective may lie above the global minimum (NaN unless "exact");
    ``min_singular_values`` of the selected columns of ``X/√n`` (NaN for an empty model);
    and ``stop_reason``, a sentence that says why the path ended.
    """
    options = PathOptions(search, n_alphas, alpha_min_ratio, max_size, max_iter, time_limit)
    check_size_or_alphas(size, alphas, stacklevel=2)
    requested = None if alphas is None else as_alphas(alphas)
    sizes = None if size is None else as_sizes(size)
    problem = make_problem(X, y, fit_intercept, sample_weight, keep, penalty_factors)
    chosen = make_penalty(penalty, a, problem.spread, shrinkage=shrinkage)
    if sizes is None:
        return solve_path(problem, chosen, options, requested)
    if max_size is not None and sizes[-1] > max_size:
        raise InputError(f"size={size} is above max_size={max_size}")
    path = solve_sizes(problem, chosen, options, sizes)
    if not len(path.sizes):
        raise InputError(f"no model has size={size}: {path.stop_reason}")
    return path


def default_alphas(problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    penalty = with_factors(penalty, problem.least_factor, problem.has_unequal_factors)
    top = largest_threshold(problem, penalty.in_units_of(problem.spread or 1.0))
    return _grid(top * problem.spread, penalty, options)


def _grid(top: float, penalty: Penalty, options: PathOptions) -> Floats:
    count = options.n_alphas if top > 0 else 1
    thresholds = top * options.alpha_min_ratio ** (np.arange(count) / max(count - 1, 1))
    return np.array([penalty.alpha_at(threshold) for threshold in thresholds.tolist()])


def solve_path(
    problem: Problem, penalty: Penalty, options: PathOptions, alphas: Floats | None = None
) -> RegularizationPath:
    """The path on a prepared problem. The default grid ends once no later fit could differ."""
    _check_search(problem, penalty, options)
    path = problem.accurately(partial(_over_alphas, penalty, options, alphas))
    warn_if_unfinished(path, options.max_iter, options.time_limit)
    return path


def solve_sizes(
    problem: Problem, penalty: Penalty, options: PathOptions, sizes: Ints
) -> RegularizationPath:
    """The best model of each of the increasing sizes, as far as added columns improve the fit."""
    if not penalty.best_subset:
        raise InputError("size is for the hard and l0 penalties")
    _check_search(problem, penalty, options)
    path = problem.accurately(partial(_over_sizes, penalty, options, sizes))
    warn_if_unfinished(path, options.max_iter, options.time_limit)
    return path


def _check_search(problem: Problem, penalty: Penalty, options: PathOptions) -> None:
    if options.search == "exact" and not penalty.best_subset:
        raise InputError('search="exact" is for the hard and l0 penalties')
    if options.search == "exact" and problem.p > branch_and_bound.MAX_COLUMNS:
        raise InputError(
            f'search="exact" takes up to {branch_and_bound.MAX_COLUMNS} columns; got {problem.p}'
        )


def _over_alphas(
    penalty: Penalty, options: PathOptions, alphas: Floats | None, problem: Problem
) -> RegularizationPath:
    penalty = with_factors(penalty, problem.least_factor, problem.has_unequal_factors)
    unit, automatic = problem.spread or 1.0, alphas is None
    standard = penalty.in_units_of(unit)
    top = largest_threshold(problem, standard)
    if alphas is None:
        alphas = _grid(top * problem.spread, penalty, options)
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
        ending = _why_empty(problem, top) or _why_ended(fits, last)
    rows = np.array([row_of[alpha] for alpha in alphas.tolist()])
    return assemble(problem, alphas[rows < count], fits, rows[rows < count], ending, max_size)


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


def _over_sizes(
    penalty: Penalty, options: PathOptions, wanted: Ints, problem: Problem
) -> RegularizationPath:
    problem, penalty = problem.without_factors(), with_factors(penalty, 1.0, False)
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
        ending = _why_empty(problem, largest_threshold(problem, penalty)) or ending
    return assemble(problem, np.full(count, np.nan), fits, np.arange(count), ending, largest)


def _why_empty(problem: Problem, top: float) -> Ending | None:
    if problem.spread == 0:
        return Ending.CONSTANT if problem.kept is None else Ending.KEPT_FIT
    return Ending.UNCORRELATED if top == 0 else None


def _why_ended(fits: Fits, last: int) -> Ending:
    if fits.losses[last] <= fits.stop_loss:
        return Ending.EXACT_FIT
    if fits.sizes[last] >= fits.stop_size:
        return Ending.EVERY_COLUMN
    return Ending.LAST_ALPHA
