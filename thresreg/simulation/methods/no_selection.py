"""The built-in methods that select nothing: the oracle, maximum likelihood and ridge regression."""

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.simulation.data import Data, SimulatedData, standard_problem
from thresreg.simulation.fit import Linear
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.expansion import hat_traces
from thresreg.simulation.options import NonNegative, checked
from thresreg.solver.problem import Models
from thresreg.solver.ridge import LikelihoodRefit, Refit, make_refit

RIDGE_SHARES = np.geomspace(1e3, 1e-6, 181)  # ridge regression's parameters, over n


def _refit(data: Data, columns: Ints) -> Refit | LikelihoodRefit:
    return make_refit(data.shared(standard_problem), columns)


def unpenalised_fit(data: Data, columns: Ints) -> Linear:
    return Linear.of(_refit(data, columns).at(np.zeros(1)), data.X.shape[1])


@checked
class Oracle:
    """The unpenalised fit on the true support."""

    def __call__(self, data: SimulatedData) -> Linear:
        return unpenalised_fit(data, np.flatnonzero(data.beta))


@checked
class MaximumLikelihood:
    """On all columns. Where least squares has many solutions, the shortest, standardised."""

    def __call__(self, data: Data) -> Linear:
        return unpenalised_fit(data, np.arange(data.X.shape[1]))


@checked
class RidgeRegression:
    """On all columns, standardised. The penalty is alpha ‖β‖²/2."""

    alpha: NonNegative | None = None

    def __call__(self, data: Data) -> Linear:
        candidates = self.candidates(data)
        return choose(candidates) if self.alpha is None else candidates.pick(0)

    def candidates(self, data: Data) -> CandidateFits:
        alphas = RIDGE_SHARES if self.alpha is None else np.array([self.alpha])
        columns = np.arange(data.X.shape[1])
        refit = _refit(data, columns)
        models = refit.at(len(data.y) * alphas)

        def on_fold(fold: Data) -> Models:
            return _refit(fold, columns).at(len(fold.y) * alphas)

        def traces() -> Floats:
            if isinstance(refit, LikelihoodRefit):
                return hat_traces(data, models, lambda i, _, sizes: np.full_like(sizes, alphas[i]))
            eigenvalues = refit.eigenvalues[:, None]
            return np.sum(eigenvalues / (eigenvalues + len(data.y) * alphas), axis=0)

        return CandidateFits(data, models, on_fold, traces, counts_nonzeros=False, alphas=alphas)
