"""The Lasso, SICA, MCP and SCAD for groups under least squares: from one alpha to the next.

Each fit is found on a working set of groups. The gradients of all are then checked. Coefficients
are those of the standardised columns, in y's own units.
"""

from typing import Self

import numpy as np

from thresreg.arrays import Floats
from thresreg.solver.groups.blocks import fill_thresholds, largest_excess
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.groups.sweeps import descend
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, PenaltyAtAlpha, set_alpha
from thresreg.solver.stepping.fits import SupportFit

# On each group's distance from optimality, as a share of y's spread. Each digit costs sweeps, so
# only a fit whose sweep takes few multiplications gets the tighter one.
TIGHT, LOOSE, FEW = 1e-10, 5e-7, 100_000
LIKELY = 0.95  # a group whose gradient is this share of its threshold joins the working set
FURTHEST = 3  # a guess goes at most this many times as far as the last step in alpha


class SquaresDescent:
    """The `Descent` of least squares."""

    def __init__(self, problem: GroupedProblem, penalty: Penalty, options: PathOptions) -> None:
        self.problem, self.penalty, self.options = problem, penalty, options
        self.design, self.bases = problem.plain.design, problem.bases
        self.blocks = self.bases.blocks()
        self._move_to(np.zeros(self.design.p), problem.spread * self.design.marginal)

    def start_from(self, fit: SupportFit) -> None:
        beta, design = np.zeros(self.design.p), self.design
        beta[fit.columns] = fit.values
        fitted = design.cross(fit.columns, fit.values[None])[0] if len(fit.columns) else 0.0
        self._move_to(beta, self.problem.spread * design.marginal - fitted)

    def start_beside(self, other: Self) -> None:
        self._move_to(other.beta.copy(), other.gradient)

    def _move_to(self, beta: Floats, gradient: Floats) -> None:
        self.beta, self.gradient = beta, gradient
        self.at_alpha: PenaltyAtAlpha = self.penalty.for_kernels(self.problem.factors)
        self.last_fits: list[tuple[float, Floats]] = []

    def solve(self, alpha: float) -> SupportFit:
        blocks, every, penalty = self.blocks, self.bases.every, self.at_alpha
        set_alpha(penalty, alpha)
        thresholds = np.empty(len(every))
        fill_thresholds(blocks, penalty, 1.0, len(every), thresholds)
        self._guess(alpha)
        norms, sweeps, share = blocks.gradient_norms(every, self.gradient), 0, 0.5
        is_working, converged = blocks.norms(every, self.beta) > 0, False
        while not converged and sweeps < self.options.max_iter:
            is_working |= norms > LIKELY * thresholds
            working = np.flatnonzero(is_working)
            tolerance = self._tolerance(self.bases.sizes[working].sum())
            limits = share * tolerance, self.options.max_iter - sweeps
            residual, taken = descend(
                self.design, self.problem.spread, blocks, penalty, working, self.beta, *limits
            )
            self.gradient, sweeps = self.design.every_product(residual), sweeps + taken
            norms = blocks.gradient_norms(every, self.gradient)
            if (norms <= thresholds + tolerance)[~is_working].all():
                excess = largest_excess(
                    blocks, penalty, working, len(working), self.beta, self.gradient
                )
                converged, share = excess <= tolerance, share / 4
        if self.penalty.convex:
            self.last_fits = [*self.last_fits[-1:], (alpha, self.beta.copy())]
        return self._fit(converged, sweeps)

    def _tolerance(self, columns: int) -> float:
        usual = TIGHT if columns * self.design.column_work <= FEW else LOOSE
        return (self.options.tol or usual) * self.problem.spread

    def _guess(self, alpha: float) -> None:
        """The Lasso starts from the line through its last two fits."""
        if len(self.last_fits) == 2:
            (before, earlier), (last, _) = self.last_fits
            if last - alpha < FURTHEST * (before - last):
                trend = (self.beta - earlier) * (self.beta != 0)
                self.beta += (last - alpha) / (before - last) * trend

    def _fit(self, converged: bool, sweeps: int) -> SupportFit:
        groups = np.flatnonzero(self.blocks.norms(self.bases.every, self.beta))
        columns, spread = self.bases.columns_of(groups), self.problem.spread
        beta = self.beta[columns]
        loss = (
            float(spread**2 - beta @ (spread * self.design.marginal + self.gradient)[columns]) / 2
        )
        return SupportFit(
            columns, beta, np.empty(0), loss, converged=converged, steps=sweeps, groups=groups
        )
