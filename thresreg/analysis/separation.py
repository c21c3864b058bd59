"""The terms that separate the rows, so that a model's likelihood has no maximum."""

from typing import NamedTuple

import numpy as np

from thresreg.analysis.choices import Estimator
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.arrays import Ints
from thresreg.solver.data.separation import separates


class Separation(NamedTuple):
    terms: tuple[str, ...]  # that each separate alone; none if it takes several together
    are_kept: bool  # then no shrinkage helps, and the model's other terms are not listed


def separation_by(data: ModelFrame, model: Estimator, rows: Ints) -> Separation | None:
    """None unless the model was unbounded. A factor's reference can separate, as its terms can."""
    if not model.unbounded_:
        return None
    y, in_model, found = data.y[rows], set(model.support_.tolist()), dict[str, bool]()
    for variable, span in data.spans:
        terms = [j for j in range(span.start, span.stop) if j in in_model]
        columns = {data.terms[j]: data.X[rows, j] for j in terms}
        if len(terms) > 1:
            columns[f"{variable.column}={variable.levels[0]}"] = 1 - sum(columns.values())
        for name, x in columns.items():
            if separates(data.target.family, y, np.asarray(x)):
                found[name] = terms[0] in data.unpenalised
    kept = tuple(name for name, is_kept in found.items() if is_kept)
    return Separation(kept or tuple(found), bool(kept))
