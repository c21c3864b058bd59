"""The degrees of freedom of penalised fits that select whole groups."""

from functools import partial

import numpy as np

from thresreg.arrays import Floats
from thresreg.simulation.data import Data, standard_problem
from thresreg.simulation.methods.candidates import GroupCounts
from thresreg.simulation.methods.expansion import Expansion
from thresreg.solver.penalties import Penalty
from thresreg.solver.problem import Models
from thresreg.solver.result import GroupNorms, RegularizationPath
from thresreg.solver.ridge import make_refit


def _centred(data: Data) -> Floats:
    return data.X - data.shared(standard_problem).scaling.center


def _least_squares_norms(data: Data, labels: list[int]) -> Floats:
    """Of these groups, in the fit on all columns."""
    X, p = data.shared(_centred), data.X.shape[1]
    coef = make_refit(data.shared(standard_problem), np.arange(p)).at(np.zeros(1)).dense(p)
    effects = X @ (coef * (data.column_groups[:, None] == labels))
    return np.sqrt(np.mean(effects**2, axis=0))


def _freedom(data: Data, groups: GroupNorms, penalty: Penalty) -> Floats:
    """Yuan and Lin's (2006): a selected group of rank k counts 1 + (k - 1) ‖b‖/‖b_LS‖."""
    is_selected = groups.norms > 0
    if penalty.best_subset and not penalty.shrinkage:
        return groups.ranks @ is_selected.astype(float)
    shares = groups.norms / _least_squares_norms(data, groups.labels)[:, None]
    return is_selected.sum(axis=0) + (groups.ranks - 1) @ shares


def group_counts(data: Data, path: RegularizationPath, penalty: Penalty) -> GroupCounts:
    assert path.by_group is not None
    return GroupCounts(path.sizes, path.ranks, partial(_freedom, data, path.by_group, penalty))


def group_hat_traces(
    data: Data, models: Models, groups: GroupNorms, alphas: Floats, penalty: Penalty
) -> Floats:
    """Fan and Li's count, tr[(H + D)⁻¹H]. A group's part of D is p'(‖θ‖)/‖θ‖ in its own basis."""
    traces, scales = [], data.shared(standard_problem).scaling.scale
    for position, (alpha, norms) in enumerate(zip(alphas, groups.norms.T, strict=True)):
        model = models.pick(position)
        hessian = Expansion(data, model.predict(data.X)[:, 0], model.columns).hessian
        Z = data.shared(_centred)[:, model.columns] / scales[model.columns]
        D = np.zeros_like(hessian)
        for g in np.flatnonzero(norms):
            slope = penalty.slope(norms[g], alpha * groups.ranks[g] ** 0.5, penalty.a)
            own = np.flatnonzero(data.column_groups[model.columns] == groups.labels[g])
            D[np.ix_(own, own)] = (
                (slope / norms[g] + penalty.shrinkage) * Z[:, own].T @ Z[:, own] / len(Z)
            )
        traces.append(np.linalg.lstsq(hessian + D, hessian, rcond=1e-12)[0].trace())
    return np.array(traces)
