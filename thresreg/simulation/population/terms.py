"""Designs in which a column becomes a group of terms, each a formula in that column's value x."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.simulation.formulas import Formula
from thresreg.simulation.population.moments import normal_quadrature

ITSELF = Formula("x", ("x",))
STEP, REACH = 2e-4, 11.0001  # of the quadrature, which is fine enough for a step and avoids 0
DEGREE = 150  # of the last Hermite polynomial
NEGLIGIBLE = 1e-10


def _values(formula: Formula, x: Floats) -> Floats:
    values = np.broadcast_to(formula({"x": x}), x.shape)
    if np.isnan(values).any():
        where = x[np.isnan(values)][0]
        raise InputError(
            f"design.terms: the formula {formula.text!r} has no value at x={where:.3g}"
        )
    return values


@dataclass(frozen=True)
class WithTerms:
    """Another design, whose columns' terms stand in their place. Both are counted from 0."""

    design: Any
    terms: Mapping[int, tuple[Formula, ...]]  # by column; any other column stays as it is

    is_normal = False

    @cached_property
    def added_columns(self) -> int:
        return sum(len(formulas) - 1 for formulas in self.terms.values())

    def column_groups(self, width: int) -> Ints:
        """For each of so many terms, its column."""
        counts = np.ones(max(width, max(self.terms) + 1), np.int64)
        counts[list(self.terms)] = list(map(len, self.terms.values()))
        return np.arange(len(counts)).repeat(counts)[:width]

    def __call__(self, rng: Generator, n: int, width: int) -> Floats:
        p, groups = width - self.added_columns, self.column_groups(width)
        if (last := max(self.terms) + 1) > p:
            raise InputError(f"design.terms has column {last}, but p={p}")
        given = np.asarray(self.design(rng, n, p), dtype=float)
        if given.shape != (n, p):
            raise ValueError(f"the design returned shape {given.shape}, and {n, p} is needed")
        X = given.T[groups]
        for column, formulas in self.terms.items():
            for place, formula in enumerate(formulas, int(groups.searchsorted(column))):
                X[place] = _values(formula, given[:, column])
        return X.T

    def __getattr__(self, name: str) -> Any:
        if name not in ("width", "identity"):
            raise AttributeError(name)
        return getattr(self.design, name)


class _Series(NamedTuple):
    """Of f(sd × z), for a standard normal z."""

    coefficients: Floats  # on the orthonormal Hermite polynomials; the first is the mean
    values: Floats  # at the nodes, times the roots of the weights


@cache
def _series(formula: Formula, sd: float) -> _Series:
    nodes, weights = normal_quadrature(STEP, REACH)
    before, polynomial = np.zeros(len(nodes)), np.sqrt(weights)
    values, coefficients = _values(formula, sd * nodes) * polynomial, np.empty(DEGREE + 1)
    for k in range(DEGREE + 1):
        coefficients[k] = values @ polynomial
        before, polynomial = polynomial, (nodes * polynomial - k**0.5 * before) / (k + 1) ** 0.5
    return _Series(coefficients, values)


class TermsOfNormal(WithTerms):
    """Their moments follow from Mehler's formula.

    If f and g have the Hermite coefficients f_k and g_k, and u and v have the correlation r, then
    Cov(f(u), g(v)) is the sum of r^k f_k g_k over k ≥ 1.
    """

    def _parts(self, columns: Ints) -> tuple[Floats, list[_Series], Ints]:
        """The correlations of these terms' columns, the distinct series, and each term's."""
        groups = self.column_groups(int(columns.max(initial=0)) + 1)
        owners, firsts = groups[columns], groups.searchsorted(groups[columns])
        distinct, places = np.unique(owners, return_inverse=True)
        normal = self.design.covariance(distinct)[np.ix_(places, places)]
        sds, numbers, kinds = np.sqrt(np.diag(normal)), dict[Any, int](), []
        for owner, place, sd in zip(owners.tolist(), columns - firsts, sds.tolist(), strict=True):
            formula = self.terms.get(owner, (ITSELF,))[place]
            kinds.append(numbers.setdefault((formula, sd), len(numbers)))
        correlations = np.clip(normal / np.outer(sds, sds), -1, 1)
        return correlations, [_series(*kind) for kind in numbers], np.array(kinds, np.int64)

    def column_means(self, columns: Ints) -> Floats:
        _, series, kinds = self._parts(columns)
        return np.array([own.coefficients[0] for own in series])[kinds]

    def covariance(self, columns: Ints) -> Floats:
        """The powers beyond DEGREE count as the next one does, which is exact at r = 1."""
        correlations, series, kinds = self._parts(columns)
        if not len(columns):
            return correlations
        coefficients, values = (np.array(part) for part in zip(*series, strict=True))
        beyond = values @ values.T - coefficients @ coefficients.T
        total = beyond[np.ix_(kinds, kinds)] * np.maximum(correlations, 0) ** (DEGREE + 1)
        sizes = np.abs(coefficients[:, 1:])
        matters = (sizes > NEGLIGIBLE * sizes.max(axis=1, keepdims=True)).any(axis=0)
        power = np.ones_like(correlations)
        for own in coefficients[kinds, 1 : np.flatnonzero(matters).max(initial=0) + 2].T:
            power *= correlations
            total += power * np.outer(own, own)
        return total
