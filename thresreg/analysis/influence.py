"""Finding a handful of rows that spoil a model, by fitting it again without them.

Such rows can hide each other, or keep their own column out of the model. So all suspects are first
left out together, and those that the model of the other rows predicts well are then put back.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import rankdata

from thresreg.analysis.choices import Estimator
from thresreg.analysis.fitter import FittedModel, Fitter, count_folds
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut
from thresreg.analysis.separation import separation_by
from thresreg.arrays import Floats, Ints
from thresreg.errors import InputError

# Rows stand apart if each has this many times the loss, or squared distance, of every other row.
SUSPECT_GAP, CONFIRMED_GAP = 3.0, 16.0
# Moved coefficients count if they cost the other rows this share of their error, or this share of
# the model's gain over the mean. Nothing counts below a small share of the mean's own error.
PULL_OF_ERROR, PULL_OF_GAIN, NEGLIGIBLE = 0.25, 0.5, 0.02
SCREENED_COLUMNS, SCREENED_ROWS = 10, 2000


@dataclass(frozen=True)
class Influence:
    places: Ints  # of the rows in the model frame
    result: FittedModel  # on the other rows
    baseline: HeldOut  # likewise


def _handful(n: int) -> int:
    return min(n // 4, max(5, n // 50))


def _apart(sizes: Floats, gap: float) -> Ints:
    """The most rows, up to a handful, that each have `gap` times the size of every other row."""
    order = np.argsort(-sizes, kind="stable")[: _handful(len(sizes)) + 1]
    larger, smaller = sizes[order[:-1]], sizes[order[1:]]
    steps = np.flatnonzero((larger > gap * smaller) & (smaller > 0))
    return order[: steps.max(initial=-1) + 1]


def _related_terms(data: ModelFrame) -> Ints:
    """The terms that go most with the target, by a measure that no single row can sway."""
    rows = slice(None, None, len(data.y) // SCREENED_ROWS + 1)
    X, ranks = data.X[rows], rankdata(data.y[rows])
    strengths = np.abs((ranks - ranks.mean()) @ (np.median(X, axis=0) < X))
    return np.argsort(-strengths, kind="stable")[:SCREENED_COLUMNS]


def _suspects(data: ModelFrame, result: FittedModel) -> Ints:
    """Rows that are predicted far worse than the rest, or lie far out in a column that matters."""
    terms = np.union1d(result.model.support_, _related_terms(data))
    columns = [data.y, *(data.X[:, term] for term in terms)]
    sizes = [
        result.held_out.by_row(result.held_out.losses),
        *((v - np.median(v)) ** 2 for v in columns),
    ]
    found = [_apart(own, SUSPECT_GAP) for own in sizes]
    clearest_first = sorted(
        (own[rows].min() / np.delete(own, rows).max(), rows.tolist())
        for own, rows in zip(sizes, found, strict=True)
        if len(rows)
    )[::-1]
    distinct = dict.fromkeys(row for _, rows in clearest_first for row in rows)
    return np.array(list(distinct)[: len(data.y) // 4], dtype=np.int64)


def _without(fitter: Fitter, places: Ints) -> Fitter:
    others = fitter.data.take(np.delete(fitter.everything.rows, places))
    count_folds(others, fitter.choices)
    return Fitter(others, fitter.choices, fitter.bar)


def _does_harm(result: FittedModel, found: Influence) -> bool:
    """Whether the rows make up most of the held-out error, or pull the model from the others."""
    others = found.baseline.data
    error, null = found.result.held_out.mean_loss, found.baseline.mean_loss
    added_error = result.held_out.mean_loss - error
    pulled, free = (others.mean_loss(others.linear(r.model)) for r in (result, found.result))
    great_pull = min(PULL_OF_ERROR * error, PULL_OF_GAIN * (null - error))
    negligible = NEGLIGIBLE * null
    return added_error > max(error, negligible) or pulled - free > max(great_pull, negligible)


def _not_for_separation(data: ModelFrame, free: Estimator, suspects: Ints, places: Ints) -> Ints:
    """Of those places, the ones that do not seem far out only because `free` separates its rows.

    Without the only two events at a site, say, the site's term rules out any event there.
    """
    others = np.delete(np.arange(len(data.y)), suspects)
    if (separation := separation_by(data, free, others)) is None:
        return places
    if not separation.terms:
        return places[:0]
    stays = [separation_by(data, free, np.append(others, place)) == separation for place in places]
    return places[np.array(stays, bool)]


def _examine(fitter: Fitter, result: FittedModel) -> Influence | None:
    data, method = fitter.data, result.method
    if not len(suspects := _suspects(data, result)):
        return None
    free = _without(fitter, suspects).model(method)
    # The deviance of a class grows with the distance from the boundary, and not with its square.
    gap = CONFIRMED_GAP**0.5 if data.target.classes else CONFIRMED_GAP
    places = np.sort(_apart(data.losses(data.linear(free)), gap))
    places = _not_for_separation(data, free, suspects, places)
    if not 0 < data.repeats[places].sum() <= _handful(int(data.repeats.sum())):
        return None
    refitter = _without(fitter, places)
    fitter.bar.total = (fitter.bar.total or 0) + len(refitter.outer) + 1
    found = Influence(places, refitter.result(method), refitter.baseline())
    least = data.losses(data.linear(found.result.model))[places].min()
    stand_apart = least > gap * found.result.held_out.losses.max()
    return found if stand_apart and _does_harm(result, found) else None


def influential_rows(fitter: Fitter, result: FittedModel) -> Influence | None:
    if fitter.data.target.follow_up:  # a row's partial deviance says little of how far out it lies
        return None
    if fitter.data.target.trials:  # nor does that of its successes or its failures alone
        return None
    try:
        return _examine(fitter, result)
    except InputError:  # the other rows are too few to be fitted alone
        return None
