"""Making a part repeat even if it draws from NumPy's or Python's global generator."""

import hashlib
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass
from typing import Any

import numpy as np


def seed_globals(*key: object) -> None:
    words = hashlib.sha256(repr(key).encode()).digest()
    np.random.seed(np.frombuffer(words[:16], "<u4"))  # noqa: NPY002
    random.seed(int.from_bytes(words[16:]))


@contextmanager
def seeded_globals(*key: object) -> Iterator[None]:
    """Afterwards, the generators go on as if nothing had been drawn."""
    numpy_state, python_state = np.random.get_state(legacy=False), random.getstate()  # noqa: NPY002
    seed_globals(*key)
    try:
        yield
    finally:
        np.random.set_state(numpy_state)  # noqa: NPY002
        random.setstate(python_state)


def _origin(rng: np.random.Generator) -> tuple[int, tuple[int, ...]]:
    sequence: Any = rng.bit_generator.seed_seq
    return sequence.entropy, sequence.spawn_key


@dataclass(frozen=True)
class SeededDraw:
    """A user's design, signal or errors. Test rows may be drawn in the middle of any fit."""

    part: Any

    def __call__(self, rng: np.random.Generator, *sizes: int) -> Any:
        with seeded_globals(*_origin(rng)):
            return self.part(rng, *sizes)

    def __getattr__(self, name: str) -> Any:
        if name == "part" or name.startswith("__"):  # asked for while it is being unpickled
            raise AttributeError(name)
        return getattr(self.part, name)


@dataclass(frozen=True)
class SeededMeasure:
    """A user's measure, whose draws depend neither on the method's nor on other measures'."""

    measure: Callable[[Any, Any], Any]

    def __call__(self, fit: Any, data: Any) -> Any:
        seed, place = _origin(data.rng)
        own = copy(data)
        own.rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(*place, 2**31)))
        with seeded_globals(seed, place, "measure"):
            return self.measure(fit, own)
