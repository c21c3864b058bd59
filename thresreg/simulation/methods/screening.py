"""Sure independence screening, which a config can put before any method."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from thresreg.simulation.data import Data
from thresreg.simulation.fit import Fit
from thresreg.simulation.formulas import Formula


@dataclass(frozen=True)
class Screened:
    """A method on the columns most correlated with y. They are chosen once, before any folds."""

    method: Callable[[Data], Any]
    size: Formula  # rounded down

    def __call__(self, data: Data) -> Fit:
        X = data.X - data.X.mean(axis=0)
        norms = np.linalg.norm(X, axis=0) * (np.ptp(X, axis=0) > 0)
        strengths = np.abs(data.y @ X) / np.where(norms > 0, norms, np.inf)
        count = int(self.size.number(data.formula_values))
        view = data.screened(np.sort(np.argsort(-strengths, kind="stable")[:count]))

        def on_all_columns(fit_to_view: Callable[[], Any]) -> Fit:
            return view.on_all_columns(fit_to_view())

        fit = view.on_all_columns(self.method(view))
        for key, wider in view.trials.items():
            data.limited_by(key, partial(on_all_columns, wider))
        return fit
