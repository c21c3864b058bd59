"""The predicted changes in a likelihood from adding, dropping and swapping single columns.

As in least_squares/tableau.py, with the Hessian for the Gram matrix. Adding a column takes half its
score statistic off the loss, and dropping one puts half its Wald statistic on.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.stepping.fits import Changes, Neighbours


@dataclass(frozen=True)
class ColumnNeighbours(Neighbours):
    factor: Floats  # of the Hessian of the unpenalised columns and the members
    rows: Floats  # each candidate's row of that factor, were it added
    leftovers: Floats  # the curvature that the model leaves each candidate; infinite if dependent
    gradients: Floats  # of minus the loss, for each candidate

    @property
    def gains(self) -> Floats:
        return self.gradients**2 / self.leftovers / 2

    @cached_property
    def changes(self) -> Changes:
        values = self.fit.values
        # A dependent column's diagonal is infinite. In an upper triangle, no pivoting moves it.
        inverse_factor = np.linalg.inv(np.triu(self.factor.T)).T[:, len(self.fit.unpenalised) :]
        regressions = inverse_factor.T @ self.rows.T
        own_curvatures = 1 / np.maximum(np.sum(inverse_factor**2, axis=0), 1e-100)
        drop = own_curvatures * values**2 / 2
        gradients = self.gradients + (own_curvatures * values)[:, None] * regressions
        leftovers = self.leftovers + own_curvatures[:, None] * regressions**2
        return Changes(-self.gains, drop, drop[:, None] - gradients**2 / leftovers / 2)
