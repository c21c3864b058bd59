"""The block descent at one alpha: sweeps, and where they are slow, Newton steps between them.

The objective is smooth in the groups that are selected. A step replaces each one's penalty by its
tangent in ‖θ‖. With θ = t u for a unit vector u, that has the gradient p'(t) u and the Hessian
p'(t) (I - uuᵀ)/t.
"""

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.groups.bases import Bases
from thresreg.solver.groups.blocks import slope_at
from thresreg.solver.groups.moves import inverse_factor
from thresreg.solver.groups.sweeps import Sweeps, objective, sweep_until

LEAST_PATIENCE = 30  # sweeps before the first Newton step; a quarter as many come before each other
MAX_NEWTON_COLUMNS = 2500
STEP_LENGTHS = 0.25 ** np.arange(16)


def _patience(sweeps: Sweeps) -> int:
    """So many sweeps take about as long as a Newton step, which BLAS does much faster."""
    width, column_work = sweeps.width, sweeps.design.column_work
    if width > MAX_NEWTON_COLUMNS:
        return np.iinfo(np.int32).max
    return max(int(width * (width + column_work) / (16 * column_work + 1000)), LEAST_PATIENCE)


def _newton_step(sweeps: Sweeps, bases: Bases) -> None:
    """A group that the step would carry past 0 stops there. The objective never rises."""
    design, width, shrinkage = sweeps.design, sweeps.width, sweeps.penalty.shrinkage
    beta = np.zeros(design.p)
    beta[sweeps.columns] = sweeps.point[:width]
    norms = sweeps.blocks.norms(sweeps.groups, beta)
    groups, norms = sweeps.groups[norms > 0], norms[norms > 0]
    is_selected = np.isin(sweeps.groups, groups).repeat(bases.sizes[sweeps.groups])
    columns = sweeps.columns[is_selected]
    owners = np.arange(len(groups)).repeat(bases.ranks[groups])
    basis, eigenvalues = bases.basis_of(groups), bases.eigenvalues[bases.directions_of(groups)]
    theta = eigenvalues * (basis @ beta[columns])
    slopes = [
        slope_at(sweeps.blocks, sweeps.penalty, *pair) for pair in zip(groups, norms, strict=True)
    ]
    u, bends = theta / norms[owners], (slopes / norms)[owners]

    hessian = basis @ (basis @ design.gram_in_passing(columns)).T + np.diag(shrinkage + bends)
    hessian -= (owners[:, None] == owners) * np.outer(bends * u, u)
    products = basis @ design.products_with(sweeps.point[width:], columns)
    inverse = inverse_factor(hessian, 1.0)
    step = inverse @ (products - (shrinkage + bends) * theta) @ inverse

    start, before = sweeps.point.copy(), objective(sweeps)
    for length in STEP_LENGTHS:
        moved = theta + length * step
        moved *= (np.bincount(owners, moved * u) > 0)[owners]
        new_beta = basis.T @ moved
        sweeps.point[:width][is_selected] = new_beta
        sweeps.point[width:] = start[width:] + design.residual(columns, new_beta - beta[columns], 0)
        if objective(sweeps) <= before + 1e-15 * (abs(before) + sweeps.share**2):
            return
    sweeps.point[:] = start


def descend(
    sweeps: Sweeps,
    bases: Bases,
    beta: Floats,
    tolerance: float,
    max_sweeps: int,
    residual: Floats | None = None,
) -> tuple[Floats, int]:
    """Move `beta`, which is 0 outside the swept groups. Returns its residual, and the sweeps."""
    columns, width, point = sweeps.columns, sweeps.width, sweeps.point
    if residual is None:
        residual = sweeps.design.residual(columns, beta[columns], sweeps.share)
    point[:width], point[width:] = beta[columns], residual
    done, patience = 0, _patience(sweeps)
    while done < max_sweeps:
        if done:
            _newton_step(sweeps, bases)
        allowed = min(patience // 4 if done else patience, max_sweeps - done)
        taken = sweep_until(sweeps, tolerance, allowed)
        done += allowed if taken < 0 else taken
        if taken >= 0:
            break
    beta[columns] = point[:width]
    return point[width:].copy(), done
