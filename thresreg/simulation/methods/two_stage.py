"""Lassos whose weights come from a first estimate: the adaptive Lasso and one-step estimators.

The first estimate b, the weights and alpha are all on standardised columns. See also garrote.py.
"""

from dataclasses import replace
from functools import cached_property, partial
from typing import Literal, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, standard_problem
from thresreg.simulation.fit import Fit, Linear
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.expansion import Expansion, hat_traces
from thresreg.simulation.methods.penalised import (
    refuse_no_fit,
    slopes_at,
    with_limits,
)
from thresreg.simulation.methods.stages import FromInitial, Plain, coefficients
from thresreg.simulation.options import NonNegative, Positive, checked
from thresreg.simulation.setting import Grid
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.path import PathOptions, solve_path
from thresreg.solver.penalties import Penalty, make_penalty
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending


class FirstStage(NamedTuple):
    estimate: Floats  # b, on the columns of the expansion
    expansion: Expansion  # on the columns that the second stage may select


def weighted_lasso(matrix: Floats, target: Floats, up: Floats, down: Floats) -> Floats:
    """Minimise ‖target - matrix b‖²/2 + upᵀb⁺ + downᵀb⁻, for b's positive and negative parts.

    A weight may be 0, or infinite to forbid that sign, and neither suits our descent. The dual is
    a least-distance problem, which Lawson and Hanson's method solves by non-negative least squares.
    """
    from scipy.optimize import nnls  # slow to import, and most studies never get here

    weights, unit = np.concatenate([up, down]), float(np.linalg.norm(target))
    allowed, parts = np.isfinite(weights), np.zeros(len(weights))
    if unit and allowed.any():
        signed = np.hstack([matrix, -matrix])[:, allowed]
        excess = (target @ signed - weights[allowed]) / unit
        last_row = np.append(np.zeros(len(target)), 1.0)
        dual, _ = nnls(np.vstack([signed, excess]), last_row, maxiter=50 * len(excess))
        parts[allowed] = unit * dual / (1 - excess @ dual)
    return parts[: len(up)] - parts[len(up) :]


@checked
class TwoStage(FromInitial):
    """By default the first estimate is unpenalised if p is below n, and otherwise the Lasso's."""

    alpha: NonNegative | None = None

    @property
    def exponent(self) -> float | None:
        """k, if the weights are alpha / |b|^k."""
        return None

    def weights(self, estimate: Floats, alpha: float) -> tuple[Floats, Floats]:
        """On the positive and on the negative part of each coefficient."""
        both = alpha / np.abs(estimate) ** (self.exponent or 0)
        return both, both

    def __call__(self, data: Data) -> Linear:
        if self.alpha is None:
            return choose(self._candidates(data, data.grid))
        first, alphas = self._first_stage(data), np.array([self.alpha])
        models = self._models(data, first, alphas, None)
        refuse_no_fit(models, self.alpha)

        def on_fold(fold: Data) -> Models:
            return self._models(fold, self._first_stage(fold), alphas, None)

        return self._counted(CandidateFits(data, models, on_fold, alphas=alphas), first).pick(0)

    def default_initial(self, data: Data) -> Plain:
        is_tall = data.X.shape[1] + data.fit_intercept < data.formula_values["n"]
        return "maximum_likelihood" if is_tall else "lasso"

    def _point_of_expansion(self, data: Data, first: Fit) -> Floats:
        return data.X @ coefficients(first) + first.intercept

    def _first_stage(self, data: Data) -> FirstStage:
        first, scales = self.initial_fit(data), data.shared(standard_problem).scaling.scale
        estimate = coefficients(first) * scales
        columns = np.flatnonzero(estimate if self.exponent else scales)
        eta = self._point_of_expansion(data, first)
        return FirstStage(estimate[columns], Expansion(data, eta, columns))

    def _models(self, data: Data, first: FirstStage, alphas: Floats, cap: int | None) -> Models:
        """On the expansion. The list ends before its first model with more than `cap` columns."""
        expansion, fits = first.expansion, []
        for alpha in alphas.tolist():
            weights = self.weights(first.estimate, alpha)
            fit = weighted_lasso(expansion.matrix, expansion.target, *weights)
            if cap is not None and np.count_nonzero(fit) > cap:
                break
            fits.append(fit)
        return expansion.in_data_units(np.reshape(fits, (len(fits), len(first.estimate))).T)

    def _largest_alpha(self, first: FirstStage) -> float:
        """Just above the alpha at which the first column enters, found by bisection."""
        products, low, high = first.expansion.products, -300.0, 300.0  # of log alpha
        while high - low > 1e-7:
            middle = (low + high) / 2
            up, down = self.weights(first.estimate, float(np.exp(middle)))
            is_empty = ((products <= up) & (-products <= down)).all()
            low, high = (low, middle) if is_empty else (middle, high)
        return float(np.exp(high + 1e-7))

    def _candidates(self, data: Data, grid: Grid) -> CandidateFits:
        first, cap = self._first_stage(data), grid.max_size(len(data.y))
        # With weights alpha / |b|^k, the size of b that enters is proportional to alpha^(1/(1+k)).
        ratios = np.geomspace(1, grid.min_ratio, grid.points) ** (1 + (self.exponent or 0))
        grid_alphas = self._largest_alpha(first) * ratios
        models = _with_empty_model_first(self._models(data, first, grid_alphas, cap), data)
        alphas = np.append(grid_alphas[0], grid_alphas)[: len(models.intercepts)]

        def on_fold(fold: Data) -> Models:
            own = self._models(fold, self._first_stage(fold), alphas[1:], cap)
            return _with_empty_model_first(own, fold)

        fits = self._counted(CandidateFits(data, models, on_fold, alphas=alphas), first)
        ending = Ending.LAST_ALPHA if len(alphas) > grid.points else Ending.MAX_SIZE
        return with_limits(fits, grid, ending, partial(self._candidates, data))

    def _counted(self, fits: CandidateFits, first: FirstStage) -> CandidateFits:
        """With their degrees of freedom."""
        alphas = np.asarray(fits.alphas)

        def diagonal(position: int, columns: Ints, sizes: Floats) -> Floats:
            estimate = first.estimate[np.searchsorted(first.expansion.columns, columns)]
            return np.minimum(*self.weights(estimate, alphas[position])) / sizes

        return replace(fits, hat_traces=partial(hat_traces, fits.data, fits.models, diagonal))


def _with_empty_model_first(models: Models, data: Data) -> Models:
    """A fold has its own first estimate, so no one alpha gives the empty model in all of them."""
    values = np.hstack([np.zeros((len(models.columns), 1)), models.values])
    intercept = data.shared(standard_problem).empty_intercept
    return Models(models.columns, values, np.append(intercept, models.intercepts))


@checked
class AdaptiveLasso(TwoStage):
    """Zou (2006): the loss itself, with the weights alpha / |b|^power."""

    power: Positive = 1.0

    @property
    def exponent(self) -> float:
        return self.power

    def _point_of_expansion(self, data: Data, first: Fit) -> Floats:
        """The empty model, since the expansion serves only to find the largest alpha."""
        return np.full(len(data.y), data.shared(standard_problem).empty_intercept)

    def _models(self, data: Data, first: FirstStage, alphas: Floats, cap: int | None) -> Models:
        columns = first.expansion.columns
        if not (len(columns) and len(alphas)):
            return first.expansion.in_data_units(np.zeros((len(columns), len(alphas))))
        factors, _ = self.weights(first.estimate, 1.0)
        given = data.X[:, columns], data.y, data.fit_intercept
        problem = make_problem(*given, factors=factors, family=data.distribution)
        options = PathOptions(max_size=cap, warm_start_on_grid=self.alpha is None)
        models = solve_path(problem, make_penalty("lasso"), options, alphas).models
        return models._replace(columns=columns[models.columns])


@checked
class OneStep(TwoStage):
    """Zou and Li (2008): the loss's expansion at b, with the penalty's slopes at |b| as weights.

    `log` is the penalty alpha log|β|, and `bridge` is alpha |β|^a / a.
    """

    penalty: Literal["scad", "mcp", "sica", "hard", "log", "bridge"] = "scad"
    a: Positive | None = None

    def __post_init__(self) -> None:
        if self.penalty == "bridge" and not (self.a and self.a < 1):
            raise ValueError("the bridge penalty needs its exponent a, between 0 and 1")
        if self.exponent is None:
            make_penalty(self.penalty, self.a)

    @cached_property
    def _concave_penalty(self) -> Penalty:
        return make_penalty(self.penalty, self.a)

    @property
    def exponent(self) -> float | None:
        return {"log": 1.0, "bridge": 1 - (self.a or 0)}.get(self.penalty)

    def weights(self, estimate: Floats, alpha: float) -> tuple[Floats, Floats]:
        if self.exponent is not None:
            return super().weights(estimate, alpha)
        slopes = slopes_at(self._concave_penalty, np.abs(estimate), alpha)
        return slopes, slopes
