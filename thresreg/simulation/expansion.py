"""The quadratic expansion of the loss at a fit, and the degrees of freedom that it gives.

For least squares the expansion is the loss itself, whatever the fit.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data
from thresreg.simulation.tuning import standard_problem
from thresreg.solver.problem import Models

LEAST_VARIANCE = 1e-12  # of a row whose fitted mean is at the edge of the family's range


class Expansion:
    """‖target - matrix b‖²/2, up to a constant, in the standardised coefficients b of `columns`.

    `eta` is the fit's linear predictor. Any intercept is at its best for each b.
    """

    def __init__(self, data: Data, eta: Floats, columns: Ints) -> None:
        family, X = data.distribution, data.X[:, columns]
        means = family.mean(eta)
        weights = np.maximum(family.variance(means), LEAST_VARIANCE)
        working_response = eta + (data.y - means) / weights
        shares = weights / weights.sum() * data.fit_intercept
        self._x_center, self._y_center = shares @ X, shares @ working_response
        self.columns, self._scales = columns, data.shared(standard_problem).scale[columns]
        roots = np.sqrt(weights / len(weights))
        self.matrix: Floats = roots[:, None] * (X - self._x_center) / self._scales
        self.target: Floats = roots * (working_response - self._y_center)

    @cached_property
    def hessian(self) -> Floats:
        return self.matrix.T @ self.matrix

    @cached_property
    def products(self) -> Floats:
        """Minus the gradient at b = 0."""
        return self.matrix.T @ self.target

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
    scales, traces = data.shared(standard_problem).scale, []
    for position in range(len(models.intercepts)):
        model = models.pick(position)
        hessian = Expansion(data, model.predict(data.X)[:, 0], model.columns).hessian
        sizes = np.abs(model.values[:, 0]) * scales[model.columns]
        penalised = hessian + np.diag(diagonal(position, model.columns, sizes))
        traces.append(np.trace(np.linalg.lstsq(penalised, hessian)[0]))
    return np.array(traces)
