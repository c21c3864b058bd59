"""Regularisation paths: the grid, the choice of search, and the result."""

import warnings
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral, Real
from typing import Any

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.errors import InputError
from thresreg.solver import exact
from thresreg.solver.coordinate import Walker, largest_threshold, try_without_pilots
from thresreg.solver.fits import Fits, empty_fits
from thresreg.solver.inputs import as_alphas
from thresreg.solver.penalties import Penalty, Sica, make_penalty
from thresreg.solver.problem import Models, Problem, make_problem
from thresreg.solver.swap import swap_path

SEARCHES = ("coordinate", "swap", "exact")
# Warm starts follow the default grid, continued as far down as a fit can be resolved.
LADDER = 0.01 ** (np.arange(300) / 99)
EXACT_FIT = 1e-16  # the share of y's variance that may be left


@dataclass(frozen=True)
class RegularizationPath:
    """The fits at a sequence of alphas. `regularization_path` describes the attributes."""

    alphas: Floats
    sizes: Ints
    converged: Bools
    gaps: Floats
    stop_reason: str
    models: Models = field(repr=False)
    _selected: Floats = field(repr=False)  # the standardised penalised columns of `models`
    scales: Floats = field(repr=False)  # what standardised them
    sweeps: Ints = field(repr=False)
    _p: int = field(repr=False)

    _models = property(lambda self: self.models)
    _scales = property(lambda self: self.scales)
    _sweeps = property(lambda self: self.sweeps)

    @property
    def intercepts(self) -> Floats:
        return self.models.intercepts

    @cached_property
    def coefs(self) -> Floats:
        return self.models.dense(self._p)

    @cached_property
    def min_singular_values(self) -> Floats:
        Z = self._selected / np.sqrt(self._selected.shape[1])
        supports = self.models.values[: len(Z)].T != 0
        return np.array(
            [np.linalg.svd(Z[s], compute_uv=False)[-1] if s.any() else np.nan for s in supports]
        )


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
) -> RegularizationPath:
    """Minimise ``‖y - Xβ‖² / (2n) + Σ p_alpha(|β_j|)``, on standardised columns, at many alphas.

    Parameters
    ----------
    X, y : arrays of shape (n, p) and (n,)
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

    Returns
    -------
    An object with, for each alpha that was reached:
    ``alphas``, ``coefs`` of shape (p, n_alphas) and ``intercepts``, in the data's units;
    ``sizes``, the number of penalised columns selected;
    ``converged``, True if no descent on the way reached `max_iter`; the optimality conditions
    then hold over all columns;
    ``gaps``, how far the objective may lie above the global minimum (NaN unless "exact");
    ``min_singular_values`` of the selected columns of ``X/√n`` (NaN for an empty model);
    and ``stop_reason``, a sentence that says why the path ended.
    """
    options = PathOptions(search, n_alphas, alpha_min_ratio, max_size, max_iter, time_limit)
    requested = None if alphas is None else as_alphas(alphas)
    problem = make_problem(X, y, fit_intercept, sample_weight, keep)
    return solve_path(problem, make_penalty(penalty, a, problem.spread), options, requested)


def default_alphas(problem: Problem, penalty: Penalty, options: PathOptions) -> Floats:
    return _grid(largest_threshold(problem) * problem.spread, penalty, options)


def _grid(top: float, penalty: Penalty, options: PathOptions) -> Floats:
    count = options.n_alphas if top > 0 else 1
    thresholds = top * options.alpha_min_ratio ** (np.arange(count) / max(count - 1, 1))
    return np.array([penalty.alpha_at(threshold) for threshold in thresholds.tolist()])


def solve_path(
    problem: Problem, penalty: Penalty, options: PathOptions, alphas: Floats | None = None
) -> RegularizationPath:
    """The path on a prepared problem. The default grid ends once no later fit could differ."""
    top, automatic = largest_threshold(problem), alphas is None
    if alphas is None:
        alphas = _grid(top * problem.spread, penalty, options)
    increasing = np.unique(alphas)
    unit = problem.spread or 1.0
    thresholds = np.array([penalty.threshold(alpha) for alpha in increasing[::-1].tolist()]) / unit
    if isinstance(penalty, Sica):  # its shapes have y's units
        pilots = tuple(pilot / unit for pilot in penalty.pilots)
        penalty = replace(penalty, a=penalty.a / unit, pilots=pilots)

    max_size = problem.rank if options.max_size is None else min(options.max_size, problem.rank)
    full = problem.usable if automatic and penalty.best_subset else max_size + 1
    exact_fit = EXACT_FIT if automatic else -1.0
    fits = empty_fits(problem, np.minimum(thresholds, 1e6), min(max_size + 1, full), exact_fit)
    _search(problem, penalty, options, top, fits)

    last = int(np.argmax(np.append(fits.ends_at()[:-1], True)))
    count = last + 1
    if fits.sizes[last] > max_size:
        count, reason = last, f"the next model has more than max_size={max_size} columns"
    else:
        reason = _why_ended(problem, top, fits, last)
    rows = len(increasing) - 1 - np.searchsorted(increasing, alphas)
    path = _assemble(problem, alphas[rows < count], fits, rows[rows < count], reason)
    _warn_if_unfinished(path, options)
    return path


def _search(
    problem: Problem, penalty: Penalty, options: PathOptions, top: float, fits: Fits
) -> None:
    if options.search == "exact" and not penalty.best_subset:
        raise InputError('search="exact" is for the hard and l0 penalties')
    if options.search == "exact" and problem.p > exact.MAX_COLUMNS:
        raise InputError(f'search="exact" takes up to {exact.MAX_COLUMNS} columns; got {problem.p}')
    thresholds, ladder = fits.thresholds, top * LADDER
    if options.warm_start_on_grid:
        ladder = thresholds
    elif penalty.convex:  # any start will do, and the last fit is the nearest
        ladder = np.concatenate([ladder[ladder > thresholds[0] * 1.01], thresholds])
    walker = Walker(problem, penalty, ladder, int(options.max_iter))
    if options.cap_pilots and penalty.pilots:
        walker.trail_stop = fits.stop_size
    if options.search == "coordinate" or not penalty.best_subset:
        walker.fill(fits, np.arange(len(thresholds)))
        if penalty.pilots and options.second_start:
            try_without_pilots(problem, penalty, ladder, walker.max_sweeps, fits)
    elif options.search == "swap":
        swap_path(problem, penalty, walker, top, fits)
    else:
        swap_path(
            problem, penalty, walker, top, fits._replace(stop_size=problem.p + 1, stop_loss=-1.0)
        )
        exact.exact_path(problem, penalty, fits, options.time_limit, walker.max_sweeps)


def _why_ended(problem: Problem, top: float, fits: Fits, last: int) -> str:
    if problem.spread == 0:
        return "y is constant" if problem.kept is None else "the kept columns fit y exactly"
    if top == 0:
        return "no column is correlated with y"
    if fits.losses[last] <= fits.stop_loss:
        return "the model fits y exactly"
    if fits.sizes[last] >= fits.stop_size:
        return "every column is in the model"
    return "the last alpha was reached"


def _assemble(
    problem: Problem, alphas: Floats, fits: Fits, rows: Ints, reason: str
) -> RegularizationPath:
    sizes = fits.sizes[rows]
    used = np.arange(problem.rank) < sizes[:, None]
    entries = fits.supports[rows][used]
    occurs = np.bincount(entries) > 0
    columns, place = np.flatnonzero(occurs), np.cumsum(occurs) - 1
    standard = np.zeros((len(columns), len(rows)))
    standard[place[entries], np.repeat(np.arange(len(rows)), sizes)] = fits.values[rows][used]
    return RegularizationPath(
        alphas=alphas,
        sizes=sizes,
        converged=fits.converged[rows],
        gaps=fits.gaps[rows] * problem.spread**2,
        stop_reason=reason,
        models=problem.in_data_units(columns, standard),
        _selected=problem.standardised(columns),
        scales=problem.columns.scale[columns],
        sweeps=fits.sweeps[rows],
        _p=problem.p,
    )


def _warn_if_unfinished(path: RegularizationPath, options: PathOptions) -> None:
    total = len(path.alphas)
    if count := np.count_nonzero(~path.converged):
        warn(f"{count} of {total} fits did not converge in max_iter={options.max_iter} sweeps")
    if count := np.count_nonzero(path.gaps > 0):
        warn(
            f"{count} of {total} fits were not proved optimal in time_limit={options.time_limit} "
            f"seconds; the largest remaining gap is {path.gaps.max():.3g}"
        )


def warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and rarely needed

    warnings.warn(message, ConvergenceWarning, stacklevel=4)
