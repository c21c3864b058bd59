"""Dividing rows into those to train on and those to test on.

scikit-learn is slow to import, and a study's plain folds do not need it.
"""

from collections.abc import Iterable, Iterator
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError
from thresreg.solver.families import Family
from thresreg.solver.families.cox import EVENT

# If the counts add up to more, the largest are dealt in bundles, of which a row has at least 16.
MAX_DEALT, LEAST_BUNDLES = 1_000_000, 16


class Part(NamedTuple):
    """Some rows: each with its whole weight, or with this share of it."""

    rows: Ints
    shares: Floats | None = None

    def of(self, weights: Floats | None) -> Floats | None:
        """Its rows' weights, given those of all rows."""
        if weights is None:
            return self.shares
        return weights[self.rows] if self.shares is None else weights[self.rows] * self.shares


class Split(NamedTuple):
    train: Part
    test: Part


def fold_labels(family: Family, y: Floats, cv: Any) -> tuple[Floats, bool]:
    """What a splitter is given as y, and whether folds can be balanced on it.

    For times it is the events. With hardly any censored rows, there is nothing to balance.
    """
    if not family.has_times:
        return y, family.has_classes and not family.has_proportions(y)
    events = y[:, EVENT]
    folds = int(cv) if isinstance(cv, Integral) else 5
    return events, bool(np.count_nonzero(events == 0) >= folds)


def make_splitter(folds: int, stratify: bool, by_group: bool, seed: int | None = None) -> Any:
    """With a seed, it shuffles."""
    from sklearn.model_selection import GroupKFold, KFold, StratifiedGroupKFold, StratifiedKFold

    if by_group:
        kind = StratifiedGroupKFold if stratify else GroupKFold
    else:
        kind = StratifiedKFold if stratify else KFold
    return kind(folds, shuffle=seed is not None, random_state=seed)


def make_splits(cv: Any, X: Any, y: Floats, stratify: bool, groups: Any = None) -> list[Split]:
    """Of whole rows. `cv` is a number of folds, a splitter, or (train, test) pairs."""
    positions = np.arange(len(y))  # a pair may also be given as masks
    pairs = _pairs(cv, X, y, stratify, groups)
    return [Split(Part(positions[train]), Part(positions[test])) for train, test in pairs]


def _pairs(cv: Any, X: Any, y: Floats, stratify: bool, groups: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(cv, Integral):
        folds = int(cv)
        if folds < 2:
            raise InputError(f"cv must be at least 2 folds; got {cv}")
        if folds > len(y):
            raise InputError(
                f"cv={cv} asks for more folds than there are rows (n_samples={len(y)})"
            )
        if groups is None and not stratify:
            return _consecutive(len(y), folds)
        return make_splitter(folds, stratify, groups is not None).split(X, y, groups)
    from sklearn.model_selection import check_cv

    return check_cv(cv, y, classifier=stratify).split(X, y, groups)


def _consecutive(n: int, folds: int) -> Iterator[tuple[Ints, Ints]]:
    """The folds of scikit-learn's `KFold`."""
    rows = np.arange(n)
    for test in np.array_split(rows, folds):
        yield np.delete(rows, test), test


def can_deal(cv: Any) -> bool:
    """Whether `cv` takes any row to be as good as another, so that it may divide a row's count."""
    from sklearn import model_selection as ms

    by_folds = ms.KFold | ms.StratifiedKFold | ms.RepeatedKFold | ms.RepeatedStratifiedKFold
    by_draws = ms.ShuffleSplit | ms.StratifiedShuffleSplit
    return cv is None or isinstance(cv, Integral | by_folds | by_draws)


def _repeats_of(counts: Floats) -> Ints:
    """How many times each row is written out to be dealt. Small counts are never bundled."""
    repeats = np.where(counts > 0, np.maximum(np.round(counts), 1), 0)
    while repeats.sum() > MAX_DEALT and repeats.max() > LEAST_BUNDLES:
        repeats = np.minimum(repeats, max(repeats.max() // 2, LEAST_BUNDLES))
    return repeats.astype(np.int64)


def dealt_splits(cv: Any, y: Floats, stratify: bool, counts: Floats) -> list[Split]:
    """The splits that `cv` would make if each row were written out `counts` times.

    The deal is at random. Equal shares would give every fold the same table as all the others, so
    that held-out errors would be training errors.
    """
    repeats = _repeats_of(counts)
    written_out = np.repeat(np.arange(len(y)), repeats)
    always_shuffles = hasattr(cv, "random_state") and not hasattr(cv, "shuffle")
    if not (always_shuffles or getattr(cv, "shuffle", False)):
        np.random.RandomState(0).shuffle(written_out)  # its stream is the same in every NumPy

    def part(positions: Ints) -> Part:
        dealt = np.bincount(written_out[positions], minlength=len(y))
        rows = np.flatnonzero(dealt)
        return Part(rows, dealt[rows] / repeats[rows])

    pairs = _pairs(cv, written_out, y[written_out], stratify, None)
    return [Split(part(train), part(test)) for train, test in pairs]
