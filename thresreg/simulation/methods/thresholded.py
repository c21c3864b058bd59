"""The thresholded Lasso of van de Geer, Bühlmann and Zhou (2011).

It drops the Lasso's small coefficients, and fits the other columns without a penalty. The threshold
is on standardised coefficients, and is tuned after the Lasso has been.
"""

from functools import cached_property, partial

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, standard_problem
from thresreg.simulation.fit import Linear
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.no_selection import unpenalised_fit
from thresreg.simulation.methods.penalised import Penalised, with_limits
from thresreg.simulation.methods.stages import FromInitial, Plain, coefficients
from thresreg.simulation.options import NonNegative, checked
from thresreg.simulation.setting import Grid, Method
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending
from thresreg.solver.ridge import unpenalised_fits


@checked
class ThresholdedLasso(FromInitial):
    alpha: NonNegative | None = None  # the Lasso's
    threshold: NonNegative | None = None

    def __post_init__(self) -> None:
        if self.initial is not None and self.alpha is not None:
            raise ValueError("alpha is the Lasso's, so with initial, set it in that method instead")

    def default_initial(self, data: Data) -> Method | Plain:
        return "lasso" if self.alpha is None else self._fixed_lasso

    @cached_property
    def _fixed_lasso(self) -> Method:
        return Method("lasso", Penalised("lasso", alpha=self.alpha), refit=False)

    def __call__(self, data: Data) -> Linear:
        if self.threshold is None:
            threshold = choose(self._candidates(data, data.grid)).chosen["threshold"]
        else:
            threshold = self.threshold
        fit = unpenalised_fit(data, np.flatnonzero(self._sizes(data) > threshold))
        fit.alpha, fit.chosen = self.initial_fit(data).alpha, {"threshold": threshold}
        fit.parameters = lambda: float(np.count_nonzero(fit[0]))
        return fit

    def _sizes(self, data: Data) -> Floats:
        scales = data.shared(standard_problem).scaling.scale
        return np.abs(coefficients(self.initial_fit(data)) * scales)

    def _candidates(self, data: Data, grid: Grid) -> CandidateFits:
        """One for each model that a threshold can give, at the middle of those thresholds."""
        sizes = self._sizes(data)
        steps = np.unique(sizes[sizes > 0])[::-1]
        between = (steps[:-1] + steps[1:]) / 2
        thresholds = np.concatenate([steps[:1], between, [0.0]])
        cap = grid.max_size(len(data.y))
        models = self._models(data, thresholds, cap)
        reached = thresholds[: len(models.intercepts)]
        fits = CandidateFits(
            data,
            models,
            on_fold=partial(self._models, thresholds=reached, cap=cap),
            alphas=np.full(len(reached), self.initial_fit(data).alpha),
            options={"threshold": reached},
        )
        ending = Ending.MAX_SIZE if len(reached) < len(thresholds) else None
        return with_limits(fits, grid, ending, partial(self._candidates, data))

    def _models(self, data: Data, thresholds: Floats, cap: int | None) -> Models:
        """The list starts with the empty model, and ends before its first that is too large."""
        problem, sizes = data.shared(standard_problem), self._sizes(data)
        kept = sizes[:, None] > thresholds
        kept[:, 0] = False  # whatever a fold's own first estimate is
        largest = problem.scaling.rank if cap is None else min(cap, problem.scaling.rank)
        kept = kept[:, kept.sum(axis=0) <= largest]
        columns = np.flatnonzero(kept[:, -1])
        return unpenalised_fits(problem, columns, kept[columns])
