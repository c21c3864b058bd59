"""The penalties. Each is three scalar functions of (t >= 0, alpha, shape a).

value  p(t), concave and non-decreasing
slope  p'(t) for t > 0
rule   the b > 0 that minimises (b - t)²/2 + p(b), for t above the threshold
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from thresreg.errors import InputError
from thresreg.solver.compiled import Scalar, address_of


class Level(NamedTuple):
    """A penalty at one alpha, in the form that kernels take."""

    value: int
    slope: int
    rule: int
    alpha_at: int
    alpha: float
    a: float
    threshold: float
    convex: bool


def same_threshold(t: float, alpha: float, a: float) -> float:
    return t


@dataclass(frozen=True)
class Penalty:
    value: Scalar
    slope: Scalar
    rule: Scalar
    to_alpha: Scalar = same_threshold  # the alpha whose threshold is t
    a: float = 0.0
    a_above: float | None = None  # the bound that a must exceed; None where there is no shape
    convex: bool = False
    best_subset: bool = False  # whether its global minimisers are those of L0
    pilots: tuple[float, ...] = ()  # shapes passed through on the way from the Lasso to `a`

    def threshold(self, alpha: float) -> float:
        """The largest |z| that the coordinate rule maps to zero."""
        return alpha

    def alpha_at(self, threshold: float) -> float:
        """The inverse of `threshold`."""
        return self.to_alpha(threshold, 0.0, self.a)

    @cached_property
    def _addresses(self) -> tuple[int, int, int, int]:
        value, slope, rule = map(address_of, (self.value, self.slope, self.rule))
        return value, slope, rule, address_of(self.to_alpha)

    def at(self, threshold: float) -> Level:
        return Level(*self._addresses, self.alpha_at(threshold), self.a, threshold, self.convex)


def lasso_value(t: float, alpha: float, a: float) -> float:
    return alpha * t


def lasso_slope(t: float, alpha: float, a: float) -> float:
    return alpha


def soft_rule(t: float, alpha: float, a: float) -> float:
    return t - alpha


def hard_value(t: float, alpha: float, a: float) -> float:
    return (alpha**2 - max(alpha - t, 0.0) ** 2) / 2


def hard_slope(t: float, alpha: float, a: float) -> float:
    return max(alpha - t, 0.0)


def hard_rule(t: float, alpha: float, a: float) -> float:
    """Lemma 1: the rule of both Hard and L0."""
    return t


def l0_value(t: float, alpha: float, a: float) -> float:
    return alpha**2 / 2 if t > 0 else 0.0


def l0_slope(t: float, alpha: float, a: float) -> float:
    return 0.0


def mcp_value(t: float, alpha: float, a: float) -> float:
    t = min(t, a * alpha)
    return alpha * t - t**2 / (2 * a)


def mcp_slope(t: float, alpha: float, a: float) -> float:
    return max(alpha - t / a, 0.0)


def mcp_rule(t: float, alpha: float, a: float) -> float:
    return min(t, (t - alpha) / (1 - 1 / a))


def scad_value(t: float, alpha: float, a: float) -> float:
    t = min(t, a * alpha)
    return alpha * t - max(t - alpha, 0.0) ** 2 / (2 * (a - 1))


def scad_slope(t: float, alpha: float, a: float) -> float:
    return min(alpha, max(a * alpha - t, 0.0) / (a - 1))


def scad_rule(t: float, alpha: float, a: float) -> float:
    return t - alpha if t <= 2 * alpha else min(t, ((a - 1) * t - a * alpha) / (a - 2))


def sica_value(t: float, alpha: float, a: float) -> float:
    return alpha * (a + 1) * t / (a + t)


def sica_slope(t: float, alpha: float, a: float) -> float:
    return alpha * (a + 1) * (a / (a + t)) / (a + t)


def sica_rule(t: float, alpha: float, a: float) -> float:
    """The largest root of the stationarity cubic, as t less a shrinkage so that nothing cancels."""
    s = t + a
    half_angle = math.asin(min(1.0, math.sqrt(6.75 * alpha * (a + 1) / s * (a / s) / s)))
    return max(t - 4 * s / 3 * math.sin(half_angle / 3) ** 2, 0.0)


def sica_alpha(t: float, alpha: float, a: float) -> float:
    return (t * a if t <= a / 2 else (t + a / 2) ** 2 / 2) / (a + 1)


class Sica(Penalty):
    """SICA's threshold is not alpha: with c = alpha (a + 1), it is c/a or √(2c) - a/2."""

    def threshold(self, alpha: float) -> float:
        c = alpha * (self.a + 1)
        return c / self.a if 2 * c <= self.a**2 else math.sqrt(2 * c) - self.a / 2


PENALTIES: dict[str, Penalty] = {
    "lasso": Penalty(lasso_value, lasso_slope, soft_rule, convex=True),
    "hard": Penalty(hard_value, hard_slope, hard_rule, best_subset=True),
    "l0": Penalty(l0_value, l0_slope, hard_rule, best_subset=True),
    "sica": Sica(
        sica_value, sica_slope, sica_rule, sica_alpha, a=1e-4, a_above=0, pilots=(1, 1 / 3, 0.1)
    ),
    "mcp": Penalty(mcp_value, mcp_slope, mcp_rule, a=3.0, a_above=1),
    "scad": Penalty(scad_value, scad_slope, scad_rule, a=3.7, a_above=2),
}


def make_penalty(
    name: str,
    a: float | None = None,
    spread: float = 1.0,
    pilots: tuple[float, ...] | None = None,
) -> Penalty:
    """Look a penalty up. SICA's shapes have y's units, so unless given they scale with `spread`."""
    if not isinstance(name, str) or name not in PENALTIES:
        raise InputError(f"penalty must be one of {', '.join(PENALTIES)}; got {name!r}")
    penalty = PENALTIES[name]
    if penalty.a_above is None:
        return penalty
    if a is not None and not penalty.a_above < a < math.inf:
        raise InputError(f"a must be above {penalty.a_above} for {name}; got {a}")
    unit = spread if isinstance(penalty, Sica) and a is None and spread > 0 else 1.0
    shape = unit * penalty.a if a is None else float(a)
    shapes = (unit * pilot for pilot in (penalty.pilots if pilots is None else pilots))
    return replace(penalty, a=shape, pilots=tuple(pilot for pilot in shapes if pilot > shape))
