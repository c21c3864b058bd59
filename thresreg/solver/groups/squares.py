"""The Lasso, SICA, MCP and SCAD for groups under least squares: from one alpha to the next.

Each fit is found on a working set of groups. The gradients of all are then checked. Coefficients
are those of the standardised columns, in y's own units.
"""

from typing import Self

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.solver.groups.blocks import fill_thresholds, largest_excess
from thresreg.solver.groups.descent import descend
from thresreg.solver.groups.problem import GroupedProblem
from thresreg.solver.groups.sweeps import make_sweeps
from thresreg.solver.likelihood.supports import NO_COLUMNS
from thresreg.solver.options import PathOptions
from thresreg.solver.penalties import Penalty, set_alpha
from thresreg.solver.stepping.fits import SupportFit

# On each group's distance from optimality, as a share of y's spread. Each digit costs sweeps, so
# the tighter one is for small problems.
TIGHT, LOOSE = 1e-10, 7e-7
LARGE = 3  # coefficients of this norm, over y's spread, would magnify single precision's errors
LIKELY = 0.99  # a group whose gradient may reach this share of its threshold joins the working set
FURTHEST = 3  # a guess goes at most this many times as far as the last step in alpha


class SquaresDescent:
    """The `Descent` of least squares."""

    def __init__(self, problem: GroupedProblem, penalty: Penalty, options: PathOptions) -> None:
        self.problem, self.penalty, self.max_sweeps = problem, penalty, options.max_iter
        self.bases = problem.bases
        self.blocks = problem.bases.blocks()
        tol = options.tol or (TIGHT if problem.is_small else LOOSE)
        self.design = problem.plain.design if tol < LOOSE else problem.rounded
        self.tolerance = tol * problem.spread
        self.start_from(SupportFit(NO_COLUMNS, np.empty(0), np.empty(0), np.nan, groups=NO_COLUMNS))

    def start_from(self, fit: SupportFit) -> None:
        self.beta = np.zeros(self.design.p)
        self.beta[fit.columns], self.fit = fit.values, fit
        self.at_alpha = self.penalty.for_kernels(self.problem.factors)
        self.last_fits: list[tuple[float, Floats, Floats]] = []
        self._descend(fit.members, 0.0, max_sweeps=0)

    def start_beside(self, other: Self) -> None:
        self.start_from(other.fit)

    def _descend(self, working: Ints, tolerance: float, max_sweeps: int) -> int:
        """Then measure all the gradients. Returns the sweeps taken."""
        design, blocks, spread = self.design, self.blocks, self.problem.spread
        sweeps = make_sweeps(design, spread, blocks, self.at_alpha, working)
        residual, taken = descend(sweeps, self.bases, self.beta, tolerance, max_sweeps)
        exact = self.problem.plain.design
        if design is not exact and np.linalg.norm(self.beta) > LARGE * spread:
            self.design = exact
            return taken + self._descend(working, tolerance, max_sweeps - taken)
        self.gradient = design.every_product(residual)
        self.gradient_norms = blocks.gradient_norms(self.bases.every, self.gradient)
        return taken

    def solve(self, alpha: float) -> SupportFit:
        blocks, penalty, count = self.blocks, self.at_alpha, len(self.bases.sizes)
        set_alpha(penalty, alpha)
        thresholds, is_working = np.empty(count), np.zeros(count, bool)
        fill_thresholds(blocks, penalty, 1.0, count, thresholds)
        likely_norms = self._guess(alpha)
        is_working[self.fit.members] = True
        sweeps, aim, converged = 0, self.tolerance, False
        while not converged and sweeps < self.max_sweeps:
            is_working |= likely_norms > LIKELY * thresholds
            working = np.flatnonzero(is_working)
            sweeps += self._descend(working, aim, self.max_sweeps - sweeps)
            likely_norms = self.gradient_norms
            if (self.gradient_norms <= thresholds + self.tolerance)[~is_working].all():
                beta, gradient = self.beta, self.gradient
                excess = largest_excess(blocks, penalty, working, len(working), beta, gradient)
                converged, aim = excess <= self.tolerance, aim / 4
        self.last_fits = [*self.last_fits[-1:], (alpha, self.beta.copy(), self.gradient_norms)]
        self.fit = self._fit(working[blocks.norms(working, self.beta) > 0], converged, sweeps)
        return self.fit

    def _guess(self, alpha: float) -> Floats:
        """The gradients' norms on the line through the last two fits. The Lasso starts from it."""
        if len(self.last_fits) < 2:
            return self.gradient_norms
        (before, earlier, earlier_norms), (last, beta, norms) = self.last_fits
        if not last - alpha < FURTHEST * (before - last):
            return norms
        reach = (last - alpha) / (before - last)
        if self.penalty.convex:
            self.beta += reach * (beta - earlier) * (beta != 0)
        return norms + reach * (norms - earlier_norms)

    def _fit(self, groups: Ints, converged: bool, sweeps: int) -> SupportFit:
        columns, spread = self.bases.columns_of(groups), self.problem.spread
        beta, marginal = self.beta[columns], spread * self.design.marginal[columns]
        loss = float(spread**2 - beta @ (marginal + self.gradient[columns])) / 2
        return SupportFit(
            columns, beta, np.empty(0), loss, converged=converged, steps=sweeps, groups=groups
        )
