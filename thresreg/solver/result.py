"""What a path returns."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Bools, Floats, Ints
from thresreg.pickles import offer_former_modules, public
from thresreg.solver.designs.base import least_singular_value_of
from thresreg.solver.families import Family
from thresreg.solver.problem import Models, Problem

MAX_GRAM_COLUMNS = 2500  # of which a fitted estimator keeps the products
MEANINGLESS = "so the size of its coefficients means nothing"  # in the warning of separation

offer_former_modules()


class Ending(Enum):
    """Why a path ended. Each value is the sentence that says so."""

    LAST_ALPHA = "the last alpha was reached"
    LAST_SIZE = "the last size was reached"
    MAX_SIZE = "the next model has more than max_size={size_limit} columns"
    RANK = "a model of these data can have at most {size_limit} penalised columns"
    NO_GAIN = "no further column improves the fit"
    DEPENDENT = (
        "the other columns are linear combinations of those in the model, or too nearly so to be "
        "fitted"
    )
    EVERY_COLUMN = "every column is in the model"
    EXACT_FIT = "the model fits y exactly"
    CONSTANT = "y is constant"
    KEPT_FIT = "the kept columns fit y exactly"
    UNCORRELATED = "no column is correlated with y"
    SEPARATED = "the last model separates the rows, so no later one could fit better"

    def sentence(self, size_limit: int, has_groups: bool = False) -> str:
        text = self.value.format(size_limit=size_limit)
        return (
            text.replace("column", "group") if has_groups and self is not Ending.KEPT_FIT else text
        )


class GroupNorms(NamedTuple):
    """Of the groups that any fit of a path selects."""

    labels: list[Any]
    ranks: Ints
    norms: Floats  # ‖X_g β_g‖/√n, with a column for each fit


@public
@dataclass(frozen=True)
class RegularizationPath:
    """The fits at a sequence of alphas or sizes. `regularization_path` describes the attributes."""

    alphas: Floats
    sizes: Ints
    converged: Bools
    gaps: Floats
    unbounded: Bools
    stop_reason: str
    ending: Ending | None = field(repr=False)  # the first pickles have only the sentence
    models: Models = field(repr=False)  # their penalised columns come first
    scales: Floats = field(repr=False)  # what standardised those
    sweeps: Ints = field(repr=False)
    _least_singular_value: Callable[[Ints], float] = field(repr=False)  # of places in `scales`
    _p: int = field(repr=False)
    timed_out: bool = field(default=True, repr=False)  # if not, a gap is due to dependent columns
    by_group: GroupNorms | None = field(default=None, repr=False)

    @property
    def ranks(self) -> Ints:
        """The sizes, with each group counted by its rank."""
        if self.by_group is None:
            return self.sizes
        return self.by_group.ranks @ (self.by_group.norms > 0)

    @property
    def standardised(self) -> Floats:
        """What the penalty takes of each penalised column or group, with a column for each fit."""
        if self.by_group is not None:
            return self.by_group.norms
        return self.models.values[: len(self.scales)] * self.scales[:, None]

    @property
    def intercepts(self) -> Floats:
        return self.models.intercepts

    @cached_property
    def coefs(self) -> Floats:
        return self.models.dense(self._p)

    @cached_property
    def min_singular_values(self) -> Floats:
        supports = map(np.flatnonzero, self.models.values[: len(self.scales)].T)
        return np.array([self._least_singular_value(s) if len(s) else np.nan for s in supports])

    def without_rows(self, problem: Problem) -> "RegularizationPath":
        """The same path, which holds the products of its columns in place of their values."""
        entered = (self.models.values[: len(self.scales)] != 0).argmax(axis=1)
        held = np.sort(np.argsort(entered, kind="stable")[:MAX_GRAM_COLUMNS])
        gram = problem.design.gram(self.models.columns[held])
        return replace(self, _least_singular_value=partial(_least_from_gram, gram, held))

    def __getstate__(self) -> dict[str, Any]:
        """Plain values, and nothing from which X could be rebuilt."""
        state = vars(self) | {"min_singular_values": self.min_singular_values}
        state |= {"models": tuple(self.models), "ending": self.ending and self.ending.name}
        state["by_group"] = self.by_group and tuple(self.by_group)
        return {name: state[name] for name in state if name != "_least_singular_value"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        ending = Ending[state["ending"]] if state.get("ending") else None
        vars(self)["unbounded"] = np.zeros(len(state["sizes"]), bool)  # the first pickles lack it
        vars(self).update(state, models=Models(*state["models"]), ending=ending)
        vars(self)["by_group"] = GroupNorms(*state["by_group"]) if state.get("by_group") else None
        vars(self).setdefault("_least_singular_value", None)


def _least_from_gram(gram: Floats, held: Ints, chosen: Ints) -> float:
    if not np.isin(chosen, held).all():
        return np.nan
    places = held.searchsorted(chosen)
    return least_singular_value_of(gram[np.ix_(places, places)])


def warn_of_separation(
    unbounded: Bools, family: Family, cause: str = "a little shrinkage keeps them finite"
) -> None:
    which = "" if len(unbounded) == 1 else f"in {unbounded.sum()} of {len(unbounded)} fits "
    _warn(f"{which}{family.words.separated}, {MEANINGLESS}: {cause}")


def warn_if_unfinished(path: RegularizationPath, max_iter: int, time_limit: float) -> None:
    total = len(path.alphas)
    if count := np.count_nonzero(~path.converged):
        _warn(f"{count} of {total} fits did not converge in max_iter={max_iter} sweeps")
    if count := np.count_nonzero(path.gaps > 0):
        cause = f" in time_limit={time_limit} seconds"
        if not path.timed_out:
            cause = (
                ", since a better model may have columns that are too nearly dependent to be fitted"
            )
        _warn(
            f"{count} of {total} fits were not proved optimal{cause}; "
            f"the largest remaining gap is {path.gaps.max():.3g}"
        )


def _warn(message: str) -> None:
    from sklearn.exceptions import ConvergenceWarning  # slow to import, and rarely needed

    warnings.warn(message, ConvergenceWarning, stacklevel=5)
