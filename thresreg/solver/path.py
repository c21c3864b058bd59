"""Regularisation paths, over alphas or over sizes."""

from typing import Any

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.data.dataset import make_dataset
from thresreg.solver.data.inputs import as_alphas, as_design, as_sizes, check_size_or_alphas
from thresreg.solver.data.separation import cause_of_separation
from thresreg.solver.data.survival_inputs import as_survival, refuse_no_intercept
from thresreg.solver.families import family_named
from thresreg.solver.families.cox import cox_with
from thresreg.solver.grids import alpha_grid
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.groups.search import GroupSearch
from thresreg.solver.least_squares.search import LeastSquaresSearch
from thresreg.solver.likelihood.problem import LikelihoodProblem
from thresreg.solver.likelihood.search import LikelihoodSearch
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, for_problem, make_penalty
from thresreg.solver.problem import LeastSquaresProblem, Problem
from thresreg.solver.result import (
    Ending,
    RegularizationPath,
    warn_if_unfinished,
    warn_of_separation,
)
from thresreg.solver.search import Found, Search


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
    family: str = "gaussian",
    offset: Any = None,
    tol: float | None = None,
    strata: Any = None,
    ties: str | None = None,
    column_groups: Any = None,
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
    tol : how far each gradient may be from its optimality condition; for least squares, as a share
        of y's spread. By default from 1e-10 to 7e-7, depending on the algorithm.
    time_limit : seconds for the exact search.
    shrinkage : γ. With the Lasso it gives the elastic net, and with Hard or L0 the L0L2 penalty.
    size : for Hard and L0, in place of alphas: the best model with exactly this many penalised
        columns, or one for each of several sizes. "coordinate" then means forward selection.
    penalty_factors : w, one for each column. 0 acts like `keep`, and infinity leaves it out.
    family : "gaussian"; "binomial" for a y of 0 and 1; "poisson" for counts; or "cox" for a y with
        two columns, time and event. For the last three the first term is the negative log
        (partial) likelihood over n, and Hard is fitted as L0.
    offset : is added to each row's linear predictor, such as the log of an exposure.
    strata, ties : for "cox": a label for each row, where each stratum has a baseline hazard of its
        own; and "efron" (the default) or "breslow".
    column_groups : a label for each column. Columns with one label are selected together: for a
        group of rank k, the penalty and the shrinkage take ``‖X_g β_g‖/√n`` in place of ``|β_j|``,
        and ``alpha √k`` in place of alpha. Sizes then count groups. `penalty_factors` may give one
        value for each group, in the order of the sorted labels.

    Returns
    -------
    An object with, for each alpha or size that was reached:
    ``alphas``, which are NaN with `size`;
    ``coefs`` of shape (p, n_alphas) and ``intercepts``, in the data's units;
    ``sizes``, the number of penalised columns or groups selected, and ``ranks``, in which a group
    counts by its rank;
    ``converged``, True if no descent on the way reached `max_iter`; the optimality conditions
    then hold over all columns;
    ``gaps``, how far the objective may lie above the global minimum (NaN unless "exact");
    ``unbounded``, True for a model that separates the rows, so that larger coefficients would fit
    better still. It brings a warning, and the path ends once the separation is complete;
    ``min_singular_values`` of the selected columns of ``X/√n`` (NaN for an empty model);
    and ``stop_reason``, a sentence that says why the path ended.
    """
    options = PathOptions(search, n_alphas, alpha_min_ratio, max_size, max_iter, time_limit, tol)
    check_size_or_alphas(size, alphas, stacklevel=2)
    requested = None if alphas is None else as_alphas(alphas)
    sizes = None if size is None else as_sizes(size)
    distribution = family_named(family)
    if distribution.has_times:
        refuse_no_intercept(fit_intercept)
        X, distribution = as_design(X), cox_with("efron" if ties is None else ties)
        y, _ = as_survival(y, strata, X.shape[0])
    elif strata is not None or ties is not None:
        raise InputError(f'strata and ties are for family="cox"; got family={family!r}')
    dataset = make_dataset(
        X,
        y,
        fit_intercept,
        sample_weight,
        keep,
        penalty_factors,
        distribution,
        offset,
        column_groups,
    )
    problem = dataset.problem()
    chosen = make_penalty(penalty, a, problem.spread, shrinkage=shrinkage)
    if sizes is None:
        path = solve_path(problem, chosen, options, requested)
    elif max_size is not None and sizes[-1] > max_size:
        raise InputError(f"size={size} is above max_size={max_size}")
    else:
        path = solve_sizes(problem, chosen, options, sizes)
        if not len(path.sizes):
            raise InputError(f"no model has size={size}: {path.stop_reason}")
    if path.unbounded.any():
        first = path.models.pick(int(path.unbounded.argmax()))
        cause = cause_of_separation(dataset, first.columns, "column {}".format)
        warn_of_separation(path.unbounded, problem.family, cause)
    return path


def default_alphas(problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    tops = _search_for(problem, penalty, options).tier_tops()
    return alpha_grid(tops, for_problem(penalty, problem), options)


def solve_path(
    problem: Problem,
    penalty: Penalty,
    options: PathOptions,
    alphas: Floats | None = None,
    stops_early: bool = False,
) -> RegularizationPath:
    """The path on a prepared problem, in the order of `alphas`.

    On the default grid, or with `stops_early`, it ends once no later fit could differ.
    """

    def solve(problem: Problem) -> RegularizationPath:
        search, wanted = _search_for(problem, penalty, options), alphas
        if wanted is None:
            wanted = alpha_grid(search.tier_tops(), for_problem(penalty, problem), options)
        p = problem.scaling.p
        max_size = p if options.max_size is None else min(options.max_size, p)
        negated, places = np.unique(-wanted, return_inverse=True)
        found = search.over_alphas(-negated, max_size, stops_early or alphas is None)
        is_reached = places < len(found.sizes)
        if not np.array_equal(wanted, -negated):
            found = found.at(places[is_reached])
        return _assembled(problem, wanted[is_reached], found, search.why_empty() or found.ending)

    path = problem.accurately(solve)
    warn_if_unfinished(path, options.max_iter, options.time_limit)
    return path


def solve_sizes(
    problem: Problem, penalty: Penalty, options: PathOptions, sizes: Ints
) -> RegularizationPath:
    """The best model of each of the increasing sizes, as far as added columns improve the fit."""
    if not penalty.best_subset:
        raise InputError("size is for the hard and l0 penalties")

    def solve(problem: Problem) -> RegularizationPath:
        search = _search_for(problem.without_factors(), penalty, options)
        found = search.over_sizes(sizes)
        ending = found.ending
        if len(found.sizes) < len(sizes):
            ending = search.why_empty() or ending
        return _assembled(problem, np.full(len(found.sizes), np.nan), found, ending)

    path = problem.accurately(solve)
    warn_if_unfinished(path, options.max_iter, options.time_limit)
    return path


def _search_for(problem: Problem, penalty: Penalty, options: PathOptions) -> Search:
    if isinstance(problem, GroupedProblem):
        if options.search == "exact":
            raise InputError('search="exact" does not take column_groups; use "swap"')
        return GroupSearch(problem, for_problem(penalty, problem), options)
    search: LikelihoodSearch | LeastSquaresSearch
    if isinstance(problem, LikelihoodProblem):
        search = LikelihoodSearch(problem, for_problem(penalty, problem), options)
    else:
        assert isinstance(problem, LeastSquaresProblem)
        search = LeastSquaresSearch(problem, for_problem(penalty, problem), options)
    if options.search == "exact":
        limit, p = search.MAX_EXACT_COLUMNS, problem.scaling.p
        if not penalty.best_subset:
            raise InputError('search="exact" is for the hard and l0 penalties')
        if p > limit:
            raise InputError(f'search="exact" takes up to {limit} columns; got {p}')
    return search


def _assembled(
    problem: Problem, alphas: Floats, found: Found, ending: Ending
) -> RegularizationPath:
    return RegularizationPath(
        alphas=alphas,
        sizes=found.sizes,
        converged=found.converged,
        gaps=found.gaps,
        unbounded=found.unbounded,
        stop_reason=ending.sentence(found.size_limit, found.by_group is not None),
        ending=ending,
        models=found.models,
        scales=problem.scaling.scale[found.penalised],
        sweeps=found.sweeps,
        _least_singular_value=problem.design.least_singular_value(found.penalised),
        _p=problem.scaling.p,
        timed_out=found.timed_out,
        by_group=found.by_group,
    )
