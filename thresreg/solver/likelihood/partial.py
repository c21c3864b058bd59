"""Minus Cox's log partial likelihood, on rows in the order of `latest_first`. A pass costs O(n).

A row's *risk* is its weight times exp(eta). A *block* is the events of one time in one stratum, or
one censored row. A block's risk set is itself and the earlier rows of its stratum. With their risks
T and A, and events of weight D that leave in m steps, the block adds to the loss

    (D/m) Σₖ log((A + fₖT) / (fₖD)) - Σ weight × eta,    fₖ = 1 - k/m,    k = 0, ..., m - 1.

That is Efron's form, less its least value. With m = 1 it is Breslow's.

The Hessian is a sum of covariances over risk sets. As in Welford's update of a variance, each is a
weighted sum of squared contrasts: of a row with the mean of those before it in its block, and of a
block's mean with that of its risk set's earlier rows. All risk sets share these n contrasts.

Adding a constant to eta changes nothing, so a search would find no single intercept. The term
pin × (mean of eta)²/2 gives it one, and moves no other coefficient. The very first block has
no earlier rows, so the pin takes the place of its contrast.
"""

import math

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.solver.families import Family
from thresreg.solver.families.cox import EVENT, TIME, strata_of
from thresreg.solver.jit.compiled import compiled, compiled_in_order
from thresreg.solver.likelihood.losses import Loss, LossAt
from thresreg.solver.linalg import dot

LEAST_RISK = 1e-300  # beside the largest so far
LEAST_LEFT = 0.01  # of a diagonal entry, after a subtraction that ties make inexact
WIDE = 7.0  # a range of eta that suggests separation


class PartialLikelihood(Loss):
    """`y` is 1 for an event. A block's own numbers stand at its last row."""

    starts_stratum: Bools
    is_followed: Ints  # 1 if the next row is in the same block
    steps: Ints  # m, or 0 for a censored row
    step_weights: Floats  # D/m
    log_weights: Floats  # log D
    pin: float
    pin_row: int

    # These are left by each evaluation.
    log_totals: Floats  # log(A + T), for a block of events
    jumps: Floats  # the jump in its cumulative hazard, times A + T
    levels: Floats  # for each event: its loss is this less its eta

    def variances(self, at: LossAt) -> Floats:
        """The Hessian's diagonal, as it would be if no events were tied."""
        diagonal = np.maximum(self.shares * self.y - at.residual, 0)  # the expected events
        _less_squared_chances(self, at.mixing, diagonal)
        return diagonal

    def may_separate(self, eta: Floats, at: LossAt, usual_variance: float) -> bool:
        return bool(np.ptp(eta) > WIDE)


@compiled_in_order
def _sum_risks(loss: PartialLikelihood, eta: Floats, rest: Floats, mixing: Floats) -> None:
    """Forwards. Risks are relative to exp of the largest eta so far, so that none overflows.

    `in_block` is a row's share of its block's risk so far. `in_set` and `rest` are T and A as
    shares of A + T.
    """
    in_block, in_set = mixing, mixing[loss.n :]
    earlier = tied = largest = 0.0
    for i in range(loss.n):
        if loss.starts_stratum[i]:
            earlier, largest = 0.0, eta[i]
        if eta[i] > largest:
            factor = math.exp(largest - eta[i])
            earlier, tied, largest = earlier * factor, tied * factor, eta[i]
        risk = max(loss.shares[i] * math.exp(eta[i] - largest), LEAST_RISK)
        tied += risk
        in_block[i], in_set[i] = risk / tied, 0.0
        if not loss.is_followed[i]:
            total = earlier + tied
            in_set[i], rest[i] = tied / total, earlier / total
            if loss.steps[i]:
                loss.log_totals[i] = largest + math.log(total)
            earlier, tied = total, 0.0


@compiled_in_order
def _sum_hazards(
    loss: PartialLikelihood, residual: Floats, weights: Floats, mixing: Floats
) -> None:
    """Backwards, which is forwards in time. `weights` come in as `rest`.

    `hazard` is the cumulative hazard before a block's time, times A + T. It ends each stratum at 0.
    """
    in_block, in_set = mixing, mixing[loss.n :]
    hazard = undealt = expected = level = 0.0
    for i in range(loss.n - 1, -1, -1):
        if loss.is_followed[i]:
            weights[i] = expected * (1 - in_block[i + 1])
        else:
            own, rest, weight, steps = in_set[i], weights[i], loss.step_weights[i], loss.steps[i]
            for_earlier = for_tied = for_contrast = weight
            level = loss.log_totals[i] - loss.log_weights[i]
            for k in range(1, steps):
                left = 1 - k / steps
                at_risk = rest + left * own
                for_earlier += weight / at_risk
                for_tied += weight * left / at_risk
                for_contrast += weight * left / at_risk**2
                level += math.log(at_risk / left) / steps
            weights[i] = own * rest * (hazard + for_contrast)
            undealt = own * (hazard + for_tied)  # the block's expected events
            hazard, loss.jumps[i] = rest * (hazard + for_earlier), for_earlier
        expected = in_block[i] * undealt
        undealt *= 1 - in_block[i]
        residual[i], loss.levels[i] = loss.shares[i] * loss.y[i] - expected, level


@compiled_in_order
def _less_squared_chances(loss: PartialLikelihood, mixing: Floats, expected: Floats) -> None:
    """A row's expected events sum its chance p at each event. This leaves the sum of p(1 - p)."""
    in_set, squares = mixing[loss.n :], 0.0
    for i in range(loss.n - 1, -1, -1):
        squares += loss.shares[i] * loss.y[i]
        expected[i] = max(expected[i] - in_set[i] ** 2 * squares, LEAST_LEFT * expected[i])
        squares *= (1 - in_set[i]) ** 2


@compiled
def _add_pin(loss: PartialLikelihood, eta: Floats, residual: Floats, weights: Floats) -> float:
    mean = dot(loss.shares, eta, loss.n)
    for i in range(loss.n):
        residual[i] -= loss.pin * mean * loss.shares[i]
    weights[loss.pin_row] = loss.pin
    return loss.pin * mean**2 / 2


def _evaluate_partial(
    loss: PartialLikelihood, eta: Floats, residual: Floats, weights: Floats, mixing: Floats
) -> float:
    _sum_risks(loss, eta, weights, mixing)
    _sum_hazards(loss, residual, weights, mixing)
    total = 0.0
    for i in range(loss.n):
        total += loss.shares[i] * loss.y[i] * (loss.levels[i] - eta[i])
    return total + _add_pin(loss, eta, residual, weights)


@compiled_in_order
def _running_contrasts(
    loss: PartialLikelihood, mixing: Floats, column: Floats, out: Floats
) -> None:
    in_block, in_set, is_followed = mixing, mixing[loss.n :], loss.is_followed
    block_mean = set_mean = 0.0
    for i in range(loss.n):
        block_mean = (1 - in_block[i]) * block_mean + in_block[i] * column[i]
        following = column[i + is_followed[i]]
        out[i] = block_mean - (following if is_followed[i] else set_mean)
        set_mean = (1 - in_set[i]) * set_mean + in_set[i] * block_mean


def _contrast_partial(loss: PartialLikelihood, mixing: Floats, column: Floats, out: Floats) -> None:
    _running_contrasts(loss, mixing, column, out)
    out[loss.pin_row] = dot(loss.shares, column, loss.n)


def partial_likelihood(
    family: Family, y: Floats, weights: Floats, is_pinned: bool
) -> PartialLikelihood:
    """The weights must be positive."""
    assert family.tie_steps is not None
    n, events, shares = len(y), y[:, EVENT].copy(), weights / weights.sum()
    starts_stratum = np.append(True, np.diff(strata_of(y)) != 0)
    is_tied = (np.diff(y[:, TIME]) == 0) & ~starts_stratum[1:] & (events[:-1] == 1)
    lasts = np.flatnonzero(np.append(~is_tied, True))
    firsts = np.append(0, lasts[:-1] + 1)
    tie_weights = np.add.reduceat(weights, firsts)

    steps, step_weights, log_weights = np.zeros(n, np.int64), np.zeros(n), np.zeros(n)
    steps[lasts] = family.tie_steps(lasts - firsts + 1.0, tie_weights) * events[lasts]
    tie_shares = np.maximum(tie_weights / weights.sum(), LEAST_RISK)
    step_weights[lasts] = events[lasts] * tie_shares / np.maximum(steps[lasts], 1)
    log_weights[lasts] = np.log(tie_shares)
    log_totals, jumps, levels = np.zeros((3, n))
    return PartialLikelihood(
        evaluate=_evaluate_partial,
        contrast=_contrast_partial,
        mixing_length=2 * n,
        n=n,
        y=events,
        shares=shares,
        starts_stratum=starts_stratum,
        is_followed=np.append(is_tied, False).astype(np.int64),
        steps=steps,
        step_weights=step_weights,
        log_weights=log_weights,
        pin=float(shares @ events) if is_pinned else 0.0,
        pin_row=int(lasts[0]),
        log_totals=log_totals,
        jumps=jumps,
        levels=levels,
    )
