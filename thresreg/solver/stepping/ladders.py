"""Warm starts for the penalties that are fitted by descent."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Protocol, Self

from thresreg.arrays import Floats
from thresreg.solver.penalties import Penalty
from thresreg.solver.stepping.fits import SupportFit


class Descent(Protocol):
    """Holds one fit, which `solve` moves to each alpha in turn. It begins with the empty model."""

    penalty: Penalty

    def solve(self, alpha: float) -> SupportFit: ...

    def start_from(self, fit: SupportFit) -> None:
        """This also takes up any change of `penalty`."""

    def start_beside(self, other: Self) -> None:
        """From the fit that the other holds."""


def warm_started(
    make_descent: Callable[[], Descent], alphas: Floats, warm_starts: Floats
) -> Iterator[SupportFit]:
    """Each of the decreasing alphas, from the fit at the nearest of the warm starts above it."""
    walk, aside, passed = make_descent(), None, 0
    for alpha in alphas.tolist():
        while passed < len(warm_starts) and warm_starts[passed] > alpha * (1 + 1e-9):
            walk.solve(float(warm_starts[passed]))
            passed += 1
        if passed < len(warm_starts) and warm_starts[passed] >= alpha * (1 - 1e-9):
            passed += 1
            yield walk.solve(alpha)
        else:
            aside = aside or make_descent()
            aside.start_beside(walk)
            yield aside.solve(alpha)


def through_pilots(
    descent: Descent, penalty: Penalty, alpha: float, start: SupportFit
) -> SupportFit:
    """From `start` through each of the pilot shapes, all at the threshold of `alpha`."""
    for place, shape in enumerate((*penalty.pilots, penalty.a)):
        descent.penalty = replace(penalty, a=shape)
        if place:
            descent.start_beside(descent)
        else:
            descent.start_from(start)
        fit = descent.solve(descent.penalty.alpha_at(penalty.threshold(alpha)))
    return fit
