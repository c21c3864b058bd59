"""Theorem 1: when the global minimiser selects the true model, and its losses then."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.theory._inputs import true_model
from thresreg.theory.spark import RobustSpark, robust_spark, unit_columns


@dataclass(frozen=True)
class Condition:
    holds: bool | None  # None when the design is too large to decide
    detail: str


@dataclass(frozen=True)
class Guarantee:
    alpha_window: tuple[float, float]  # empty when the first is not below the second
    probability: float
    prediction_bound: float
    l2_bound: float
    signal_required: float
    size: int
    spark: RobustSpark
    conditions: dict[str, Condition]

    @property
    def failures(self) -> list[str]:
        """The parts of Conditions 2 and 3 that are not shown to hold."""
        return [
            f"{name}: {part.detail}" for name, part in self.conditions.items() if not part.holds
        ]

    def lq_bound(self, q: float) -> float:
        """The bound on ``‖β̂ - β‖_q``, for q in [1, 2] or infinite."""
        if not (1 <= q <= 2 or q == math.inf):
            raise InputError(f"Theorem 1 covers q in [1, 2] and infinity; got {q}")
        return self.l2_bound * (1.0 if q == math.inf else self.size ** (1 / q - 1 / 2))


def noise_level(n: int, p: int, s: int, c: float, c2: float) -> float:
    """The lower end of the window for λ."""
    return c2 / c * math.sqrt((2 * s + 1) * math.log(max(n, p)) / n)


def signal_required(n: int, p: int, s: int, c: float, c2: float) -> float:
    """What Condition 2 asks of the smallest signal."""
    return max(4 / c, 1) * noise_level(n, p, s, c, c2)


def selection_guarantee(
    X: Any,
    beta: Any,
    sigma: float,
    c: float,
    c2: float | None = None,
    c2_prime: float | None = None,
    c3: float | None = None,
) -> Guarantee:
    """Theorem 1 for Gaussian errors, on the columns of X rescaled to norm √n.

    `c` is the bound of the robust spark. `c2` and `c2_prime` default to the least values allowed,
    √10 σ and √2 σ. `c3` is Condition 3's bound on singular values; by default there is no limit.

    The alphas, signals and bounds have the units of y, as they concern the rescaled coefficients
    β_j ‖x_j‖/√n. `prediction_bound` is on the root mean square ``‖X(β̂ - β)‖/√n``.
    """
    X, beta = true_model(X, beta, sigma)
    n, p = X.shape
    c2 = math.sqrt(10) * sigma if c2 is None else c2
    c2_prime = math.sqrt(2) * sigma if c2_prime is None else c2_prime
    if n < 2 or min(c2 / math.sqrt(10), c2_prime / math.sqrt(2)) < sigma * (1 - 1e-12):
        raise InputError("Theorem 1 needs n >= 2, c2 >= √10 sigma and c2_prime >= √2 sigma")
    spark = robust_spark(X, c)
    signals = np.abs(beta * np.sqrt(np.mean(X**2, axis=0)))[beta != 0]
    s, b0, norm = len(signals), float(signals.min()), float(np.linalg.norm(signals))
    required, M = signal_required(n, p, s, c, c2), spark.upper_bound
    sparse: bool | None = s < M / 2
    if sparse and not spark.exact:  # the true M may be smaller
        sparse = None
    conditions = {
        "2, sparsity": Condition(
            sparse, f"needs s < M/2, with s = {s} and M {'=' if spark.exact else '<='} {M}"
        ),
        "2, sample size": Condition(s < n, f"needs s = o(n), read as s < n, with {s} and {n}"),
        "2, signal": Condition(
            b0 > required, f"needs a smallest signal above {required:.3g}, and it is {b0:.3g}"
        ),
        "3, norm": Condition(norm > 0, f"needs ‖β‖ bounded away from 0, and it is {norm:.3g}"),
        "3, singular values": _largest_singular_value(unit_columns(X), spark, c3),
    }
    failure = _tail(max(n, p), max(n, p), c2 / sigma) + _tail(s, n, c2_prime / sigma)
    rate = 2 * c2_prime * math.sqrt(s * math.log(n) / n)
    return Guarantee(
        alpha_window=(noise_level(n, p, s, c, c2), b0 * min(1, c / math.sqrt(2))),
        probability=max(0.0, 1 - failure),
        prediction_bound=rate / c,
        l2_bound=rate / c**2,
        signal_required=required,
        size=s,
        spark=spark,
        conditions=conditions,
    )


def _tail(count: int, m: int, ratio: float) -> float:
    """Lemma 2: a bound on the chance that any of `count` standard normals passes ratio √(log m)."""
    return count * math.sqrt(2 / (math.pi * math.log(m))) / ratio * m ** (-(ratio**2) / 2)


def _largest_singular_value(Z: Floats, spark: RobustSpark, c3: float | None) -> Condition:
    """Bracket the largest singular value over sets of fewer than M/2 columns."""
    size = max(1, math.ceil(min(spark.upper_bound / 2 - 1, Z.shape[1])))
    _, singular, Vt = np.linalg.svd(Z, full_matrices=False)
    upper = min(math.sqrt(size), float(singular[0]))
    leading = np.argsort(-np.abs(Vt[0]))[: size if spark.exact else 1]
    lower = float(np.linalg.norm(Z[:, leading], 2))
    holds = None
    if c3 is None or upper <= c3:
        holds = True
    elif lower > c3:
        holds = False
    limit = "a bound" if c3 is None else f"at most {c3:.3g}"
    return Condition(
        holds, f"needs {limit}, and the largest is between {lower:.3g} and {upper:.3g}"
    )
