"""A fit in progress."""

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.designs.base import Design
from thresreg.solver.jit.compiled import Matrix, Singles, Struct, compiled
from thresreg.solver.linalg import aligned, assign, delete_row
from thresreg.solver.penalties import PenaltyAtAlpha


class State(Struct):
    design: Design
    beta: Floats
    earlier: Floats  # beta at the previous alpha, kept while there is no factor
    residual: Floats

    size: int = 0
    members: Ints  # the selected columns, in the factor's order
    is_member: Bools
    largest: int  # no more members than this can be independent
    factor: Matrix  # Cholesky factor of their Gram matrix, with the shrinkage on its diagonal
    room: int  # how many members it can hold
    factored: bool = True  # False once it is outgrown or too inexact; conjugate gradients go on
    least_pivot: float = 1.0
    unfactored_tolerance: float = 1e-7  # without the factor, each further digit costs many sweeps

    bound: Singles  # on |xᵀr| for each column, at the residual `bounded_at`
    bounded_at: Floats
    doubtful: Bools  # the members, and the columns that the bounds cannot clear
    doubtful_by_eights: Ints  # the same memory
    working: Ints
    working_size: int = 0
    sweeps: int = 0  # how many the last descent took

    # Room to work in: for the working set, for the members, and one vector.
    entrants: Ints
    gradient: Floats
    saved: Floats
    slopes: Floats
    negative_gradient: Floats
    direction: Floats
    previous: Floats
    values: Floats
    factors: Floats
    cosines: Floats
    sines: Floats
    hessian: Matrix
    vector: Floats


def empty_state(design: Design, largest: int) -> State:
    """`largest` is the most columns that can be independent."""
    p, room = design.p, design.room(largest)
    eights = np.zeros(p // 8 + 1, np.int64)
    gradient, saved, slopes, negative_gradient, direction, previous, values, factors = aligned(
        8, p + 1
    )
    cosines, sines = np.empty((2, room + 1))
    residual, vector = aligned(2, design.length)
    residual[:] = design.y
    return State(
        design=design,
        beta=np.zeros(p),
        earlier=np.zeros(p),
        residual=residual,
        members=np.empty(p + 1, np.int64),
        is_member=np.zeros(p, bool),
        largest=largest,
        factor=aligned(room + 1, room + 1),
        room=room,
        bound=design.marginal_bounds.copy(),
        bounded_at=design.y.copy(),
        doubtful=eights.view(bool),
        doubtful_by_eights=eights,
        working=np.empty(p + 8, np.int64),
        entrants=np.empty(p + 1, np.int64),
        gradient=gradient,
        saved=saved,
        slopes=slopes,
        negative_gradient=negative_gradient,
        direction=direction,
        previous=previous,
        values=values,
        factors=factors,
        cosines=cosines,
        sines=sines,
        hessian=np.empty((room + 1, room + 1)),
        vector=vector,
    )


@compiled
def copy_state(source: State, target: State) -> None:
    for i in range(target.size):
        target.beta[target.members[i]] = 0.0
        target.is_member[target.members[i]] = False
    target.size, target.factored = source.size, source.factored
    target.least_pivot = source.least_pivot
    for i in range(source.size):
        j = source.members[i]
        target.members[i] = j
        target.beta[j], target.is_member[j] = source.beta[j], True
        if source.factored:
            assign(target.factor[i], 1.0, source.factor[i], i + 1)
    assign(target.residual, 1.0, source.residual, source.design.length)
    assign(target.bounded_at, 1.0, source.bounded_at, source.design.length)
    for j in range(source.design.p):
        target.bound[j] = source.bound[j]


@compiled
def gather(state: State, listed: Ints, count: int, out: Floats) -> None:
    """The coefficients of the listed columns."""
    for m in range(count):
        out[m] = state.beta[listed[m]]


@compiled
def refresh_residual(state: State) -> None:
    design = state.design
    gather(state, state.members, state.size, state.values)
    assign(state.residual, 1.0, design.y, design.length)
    design.subtract(design, state.members, state.size, state.values, state.residual)


@compiled
def drop_zeros(state: State) -> None:
    """Remove the members whose coefficients are zero."""
    members, size, left = state.members, state.size, 0
    for i in range(size):
        j = members[i]
        members[left] = j
        if state.beta[j] != 0:
            left += 1
            continue
        state.is_member[j] = False
        if state.factored:
            delete_row(state.factor, left, state.size, state.cosines, state.sines)
        state.size -= 1


@compiled
def squared_error(state: State) -> float:
    """‖r‖². It leaves the members' coefficients in `values`."""
    design = state.design
    gather(state, state.members, state.size, state.values)
    return design.squared_norm(design, state.members, state.size, state.values, 1.0, state.residual)


@compiled
def total_penalty(penalty: PenaltyAtAlpha, listed: Ints, count: int, values: Floats) -> float:
    """With the shrinkage."""
    total = 0.0
    for m in range(count):
        own = penalty.value(abs(values[m]), penalty.alpha, penalty.a)
        total += penalty.factor * penalty.factors[listed[m]] * own
        total += penalty.shrinkage * values[m] * values[m] / 2
    return total


@compiled
def objective(state: State, penalty: PenaltyAtAlpha) -> float:
    error = squared_error(state)  # which also fills `values`
    return error / 2 + total_penalty(penalty, state.members, state.size, state.values)
