"""The options of a path."""

from dataclasses import dataclass
from numbers import Integral, Real

from thresreg.errors import InputError

SEARCHES = ("coordinate", "swap", "exact")
LEAST_TOL = 1e-12  # a smaller distance from optimality is lost in rounding


@dataclass(frozen=True)
class PathOptions:
    search: str = "swap"
    n_alphas: int = 100
    alpha_min_ratio: float = 0.01
    max_size: int | None = None
    max_iter: int = 1000
    time_limit: float = 60.0
    tol: float | None = None  # on the distance from optimality; None leaves each algorithm its own
    warm_start_on_grid: bool = False  # as the paper does, in place of the fixed ladder
    cap_pilots: bool = False  # max_size also ends a SICA path when its Lasso start passes it
    second_start: bool = True  # SICA also starts from its previous fit, without pilots

    def __post_init__(self) -> None:
        if self.search not in SEARCHES:
            raise InputError(f"search must be one of {', '.join(SEARCHES)}; got {self.search!r}")
        counts = {"n_alphas": (self.n_alphas, 1), "max_iter": (self.max_iter, 1)}
        if self.max_size is not None:
            counts["max_size"] = (self.max_size, 0)
        for name, (value, least) in counts.items():
            if not isinstance(value, Integral) or value < least:
                raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}")
        if not isinstance(self.alpha_min_ratio, Real) or not 0 < self.alpha_min_ratio < 1:
            raise InputError(f"alpha_min_ratio must be in (0, 1); got {self.alpha_min_ratio!r}")
        if self.tol is not None and not (isinstance(self.tol, Real) and LEAST_TOL <= self.tol < 1):
            raise InputError(
                f"tol must be None, or from {LEAST_TOL:g} to below 1; got {self.tol!r}"
            )
        if not isinstance(self.time_limit, Real) or not self.time_limit >= 0:
            raise InputError(f"time_limit must be 0 or more seconds; got {self.time_limit!r}")
