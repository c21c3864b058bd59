"""The quadratic expansion of the loss at a fit, and the degrees of freedom that it gives.

For least squares the expansion is the loss itself, whatever the fit.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, standard_problem
from thresreg.solver.data.risk_sets import RiskSets
from thresreg.solver.problem import Models

STRAY_GRADIENT = 0.01  # of the largest, that an unfinished solver may leave with the wrong sign
LEAST_VARIANCE = 1e-12  # of a row whose fitted mean is at the edge of the family's range


class Expansion:
    """‖target - matrix b‖²/2, up to a constant, in the standardised coefficients b of `columns`.

    `eta` is the fit's linear predictor. Any intercept is at its best for each b.
    """

    def __init__(self, data: Data, eta: Floats, columns: Ints) -> None:
        self.columns, self._scales = columns, data.shared(standard_problem).scaling.scale[columns]
        expand = self._expand_partial if data.distribution.has_times else self._expand_by_rows
        self.matrix, self.target = expand(data, eta, data.X[:, columns])

    def _expand_by_rows(self, data: Data, eta: Floats, X: Floats) -> tuple[Floats, Floats]:
        family = data.distribution
        means = family.mean(eta)
        weights = np.maximum(family.variance(means), LEAST_VARIANCE)
        working_response = eta + (data.y - means) / weights
        shares = weights / weights.sum() * data.fit_intercept
        self._x_center, self._y_center = shares @ X, shares @ working_response
        roots = np.sqrt(weights / len(weights))
        matrix = roots[:, None] * (X - self._x_center) / self._scales
        return matrix, roots * (working_response - self._y_center)

    def _expand_partial(self, data: Data, eta: Floats, X: Floats) -> tuple[Floats, Floats]:
        """The working response is any whose products with the matrix are the loss's gradient."""
        self._x_center, self._y_center = np.zeros(X.shape[1]), 0.0
        risk_sets, Z = RiskSets(data.distribution, data.y), X / self._scales
        both = risk_sets.information_root(eta, np.column_stack([Z, eta]))
        matrix, descent = both[:, :-1], risk_sets.residuals(eta) @ Z / len(eta)
        return matrix, both[:, -1] + np.linalg.lstsq(matrix.T, descent)[0]

    @cached_property
    def hessian(self) -> Floats:
        return self.matrix.T @ self.matrix

    @cached_property
    def products(self) -> Floats:
        """Minus the gradient at b = 0."""
        return self.matrix.T @ self.target

    def hat_trace(self, places: Ints, diagonal: Floats) -> float:
        """tr[(H + D)⁻¹H], on the columns at these places."""
        if len(places) > len(self.target) and diagonal.all():  # the same from an n × n matrix
            matrix = self.matrix[:, places]
            eigenvalues = np.linalg.eigvalsh(matrix / diagonal @ matrix.T)
            return float(np.sum(eigenvalues / (1 + eigenvalues)))
        hessian = self.hessian[places[:, None], places]
        return float(np.linalg.lstsq(hessian + np.diag(diagonal), hessian)[0].trace())

    def in_data_units(self, standard: Floats) -> Models:
        """From standardised coefficients, one model in each column."""
        used = standard.any(axis=1)
        values = standard[used] / self._scales[used, None]
        return Models(self.columns[used], values, self._y_center - self._x_center[used] @ values)


def hat_traces(
    data: Data, models: Models, diagonal: Callable[[int, Ints, Floats], Floats]
) -> Floats:
    """Fan and Li's degrees of freedom, tr[(H + D)⁻¹H], for the Hessian H on each model's support.

    `diagonal` gives D from the model's position, its support, and the absolute values of its
    standardised coefficients.
    """
    used = models.values.any(axis=1)
    columns, values = models.columns[used], models.values[used]
    scales, traces = data.shared(standard_problem).scaling.scale[columns], []
    shared = Expansion(data, data.y, columns) if data.distribution.is_least_squares else None
    for position, own in enumerate(values.T):
        places = np.flatnonzero(own)
        D = diagonal(position, columns[places], np.abs(own[places]) * scales[places])
        if shared is None:
            eta = models.pick(position).predict(data.X)[:, 0]
            expansion = Expansion(data, eta, columns[places])
            traces.append(expansion.hat_trace(np.arange(len(places)), D))
        else:
            traces.append(shared.hat_trace(places, D))
    return np.array(traces)


def implied_parameters(data: Data, model: Models) -> float | None:
    """Fan and Li's count for one linear fit whose penalty is unknown, such as a user's ridge.

    At a penalised fit, the penalty's slopes are minus the loss's gradient, which gives D. None if
    the gradient shows that no penalty could have given this fit.
    """
    scales = data.shared(standard_problem).scaling.scale[model.columns]
    if not scales.all():
        return None
    family, eta = data.distribution, model.predict(data.X)[:, 0]
    if family.has_times:
        residuals = RiskSets(family, data.y).residuals(eta)
    else:
        residuals = data.y - family.mean(eta)
    descents = residuals @ data.X[:, model.columns] / scales / len(data.y)
    slopes = descents * np.sign(model.values[:, 0])
    if slopes.min(initial=0) < -STRAY_GRADIENT * slopes.max(initial=0):
        return None
    return float(hat_traces(data, model, lambda _, __, sizes: np.maximum(slopes, 0) / sizes)[0])
