"""The penalties. Each is a few scalar functions of t >= 0, alpha and a shape a.

    value      p(t), concave and non-decreasing
    slope      p'(t) for t > 0
    threshold  the largest t at which b = 0 minimises (b - t)²/2 + step * p(b)
    rule       the b that minimises it, for t above the threshold
    alpha      the alpha whose threshold is t

`step` is a column's penalty factor over 1 + shrinkage, and 1 in the paper.
"""

import math


def lasso_value(t: float, alpha: float, a: float) -> float:
    return alpha * t


def lasso_slope(t: float, alpha: float, a: float) -> float:
    return alpha


def soft_rule(t: float, alpha: float, a: float, step: float = 1.0) -> float:
    return t - step * alpha


def soft_threshold(alpha: float, a: float, step: float) -> float:
    return step * alpha


def soft_alpha(t: float, a: float, step: float) -> float:
    return t / step


def hard_value(t: float, alpha: float, a: float) -> float:
    return (alpha**2 - max(alpha - t, 0.0) ** 2) / 2


def hard_slope(t: float, alpha: float, a: float) -> float:
    return max(alpha - t, 0.0)


def hard_rule(t: float, alpha: float, a: float, step: float = 1.0) -> float:
    """Lemma 1: the rule of both Hard and L0."""
    return t


def hard_threshold(alpha: float, a: float, step: float) -> float:
    return alpha * math.sqrt(step)


def hard_alpha(t: float, a: float, step: float) -> float:
    return t / math.sqrt(step)


def l0_value(t: float, alpha: float, a: float) -> float:
    return alpha**2 / 2 if t > 0 else 0.0


def l0_slope(t: float, alpha: float, a: float) -> float:
    return 0.0


def mcp_value(t: float, alpha: float, a: float) -> float:
    t = min(t, a * alpha)
    return alpha * t - t**2 / (2 * a)


def mcp_slope(t: float, alpha: float, a: float) -> float:
    return max(alpha - t / a, 0.0)


def mcp_rule(t: float, alpha: float, a: float, step: float = 1.0) -> float:
    return min(t, (t - step * alpha) / (1 - step / a)) if step < a else t


def mcp_threshold(alpha: float, a: float, step: float) -> float:
    return alpha * min(step, math.sqrt(a * step))


def mcp_alpha(t: float, a: float, step: float) -> float:
    return t / min(step, math.sqrt(a * step))


def scad_value(t: float, alpha: float, a: float) -> float:
    t = min(t, a * alpha)
    return alpha * t - max(t - alpha, 0.0) ** 2 / (2 * (a - 1))


def scad_slope(t: float, alpha: float, a: float) -> float:
    return min(alpha, max(a * alpha - t, 0.0) / (a - 1))


def scad_rule(t: float, alpha: float, a: float, step: float = 1.0) -> float:
    soft = t - step * alpha
    if step >= a - 1:  # the middle piece is concave, so one of the other two wins
        return soft if 0 < soft < (a + 1 - step) * alpha / 2 else t
    return soft if soft <= alpha else min(t, ((a - 1) * t - step * a * alpha) / (a - 1 - step))


def scad_threshold(alpha: float, a: float, step: float) -> float:
    return alpha * min(step, math.sqrt((a + 1) * step))


def scad_alpha(t: float, a: float, step: float) -> float:
    return t / min(step, math.sqrt((a + 1) * step))


def sica_value(t: float, alpha: float, a: float) -> float:
    return alpha * (a + 1) * t / (a + t)


def sica_slope(t: float, alpha: float, a: float) -> float:
    return alpha * (a + 1) * (a / (a + t)) / (a + t)


def sica_rule(t: float, alpha: float, a: float, step: float = 1.0) -> float:
    """The largest root of the stationarity cubic, as t less a shrinkage so that nothing cancels."""
    s = t + a
    half_angle = math.asin(min(1.0, math.sqrt(6.75 * step * alpha * (a + 1) / s * (a / s) / s)))
    return max(t - 4 * s / 3 * math.sin(half_angle / 3) ** 2, 0.0)


def sica_threshold(alpha: float, a: float, step: float) -> float:
    c = step * alpha * (a + 1)
    return c / a if 2 * c <= a**2 else math.sqrt(2 * c) - a / 2


def sica_alpha(t: float, a: float, step: float) -> float:
    return (t * a if t <= a / 2 else (t + a / 2) ** 2 / 2) / (a + 1) / step
