"""Signals. Called with (rng, p), one returns beta, or beta and a mask of its weak entries."""

from typing import Literal

import numpy as np
from numpy.random import Generator

from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.simulation.options import Count, NonNegative, Real, Share


def _require_columns(needed: int, p: int) -> None:
    if p < needed:
        raise InputError(f"p={p} is too small for this signal, which needs {needed:,} columns")


def _padded(head: Floats, p: int) -> Floats:
    return np.r_[head, np.zeros(p - len(head))]


def strong_weak(
    rng: Generator, p: int, strong: Real, weak: Real, repeats: Count
) -> tuple[Floats, Bools]:
    """The paper's pattern: a strong pair of opposite signs, then a weak pair, repeated."""
    _require_columns(12 * repeats, p)
    pair = np.tile([1.0, 0, 0, -1, 0, 0], 2 * repeats)
    is_weak = np.arange(len(pair)) % 12 >= 6
    return _padded(pair * np.where(is_weak, weak, strong), p), _padded(is_weak.astype(float), p) > 0


def given(rng: Generator, p: int, beta: list[Real]) -> Floats:
    """The leading coefficients as listed, then zeros."""
    _require_columns(len(beta), p)
    return _padded(np.array(beta, dtype=float), p)


def leading(rng: Generator, p: int, s: Count, size: Real) -> Floats:
    _require_columns(s, p)
    return _padded(np.full(s, size), p)


def spaced(rng: Generator, p: int, s: Count, size: Real) -> Floats:
    beta = np.zeros_like(leading(rng, p, s, size))
    beta[np.linspace(0, p - 1, s).round().astype(int)] = size
    return beta


def random(
    rng: Generator,
    p: int,
    s: Count,
    size: Real | tuple[Real, Real],
    signs: Literal["random", "positive", "alternating"] = "random",
    support: Literal["random", "leading", "spaced"] = "random",
    spread: NonNegative = 0.0,
) -> Floats:
    """s entries of size + spread × |z|, for a standard normal z. A pair of sizes is a range."""
    places = np.flatnonzero((spaced if support == "spaced" else leading)(rng, p, s, 1.0))
    random_places, random_signs = np.sort(rng.choice(p, s, replace=False)), rng.choice([-1, 1], s)
    sizes = rng.uniform(np.min(size), np.max(size), s) + spread * np.abs(rng.standard_normal(s))
    patterns = {"random": random_signs, "positive": np.ones(s), "alternating": (-1) ** np.arange(s)}
    beta = np.zeros(p)
    beta[random_places if support == "random" else places] = patterns[signs] * sizes
    return beta


def falling(rng: Generator, p: int, s: Count, first: Real, last: Real) -> Floats:
    _require_columns(s, p)
    return _padded(np.linspace(first, last, s), p)


def decaying(rng: Generator, p: int, s: Count, rate: Share) -> tuple[Floats, Bools]:
    """s ones, then rate, rate², and so on; the tail counts as weak."""
    beta = leading(rng, p, s, 1.0)
    beta[s:] = rate ** np.arange(1, p - s + 1)
    return beta, np.arange(p) >= s
