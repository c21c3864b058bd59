"""Whether a published table could be one run of our study. Our draws are not the authors'.

Each cell gets a z, which is about standard normal, or nearer to 0, if both sides ran one study.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pandas as pd
from scipy.special import betaln, fdtr, fdtrc, gammaln, ndtri, stdtr

from thresreg.arrays import Floats
from thresreg.evidence.matching import Match
from thresreg.evidence.published import PublishedCell, quantile_level
from thresreg.evidence.summary import CELL
from thresreg.evidence.units import Unit, are_multiples

LEVEL = 0.01  # the chance that a faithful run fails, over all cells together
COLUMNS = [*CELL, "table", "statistic", "mean", "sd", "replicates", "failed", "ours", "z", "agrees"]
COLUMNS += ["published", "published_sd", "published_replicates", "last_digit", "decimals", "row"]
Replicates = Callable[[int, str, str], Floats]  # a cell's values, from setting, method and measure
Units = Callable[[int, str], Unit | None]  # from setting and measure; None if it is unknown


def bound(cells: int, level: float = LEVEL) -> float:
    """Bonferroni's two-sided bound on |z|."""
    return float(-ndtri(level / 2 / max(cells, 1)))


def _z_of_tail(chance: float) -> float:
    """The z above which a standard normal lies with this chance; 0 for a half or more."""
    return float(-ndtri(np.clip(chance, 1e-300, 0.5))) + 0.0


def _one_event(values: Floats, cell: PublishedCell) -> float:
    """By how much a count could have varied, even if it never did here."""
    return cell.step if are_multiples(values, cell.step) else 0.0


def _furthest(values: Floats, cell: PublishedCell) -> float:
    """The largest deviation."""
    return max(float(np.abs(values - values.mean()).max()), _one_event(values, cell))


def _standardised(gap: float, variance: float, count: int, cell: PublishedCell) -> float:
    """`variance` is one replicate's. Both means vary, and theirs was rounded for print."""
    total = variance * (1 / count + 1 / cell.replicates) + cell.last_digit**2 / 12
    if abs(gap) <= 1e-9 * abs(cell.value):
        return 0.0
    return float(gap / np.sqrt(total) if total > 0 else np.copysign(np.inf, gap))


def z_of_mean(mean: float, sd: float, count: int, cell: PublishedCell) -> float:
    """With the larger of the two SDs on both sides.

    A skewed measure, or a count of rare events, often has a sample SD that is far too small, or 0.
    Trusting the published one would make a faithful run fail more often the longer it is.
    """
    return _standardised(mean - cell.value, max(sd, cell.sd) ** 2, count, cell)


def z_of_mean_without_sd(values: Floats, cell: PublishedCell) -> float:
    """With our variance, widened for rare events that only one side may have had.

    If the gap between the means comes from jumps as large as our furthest value, then the side
    that has them has a variance larger by about jump × gap. Half of that is the sides' average.
    """
    gap, count = values.mean() - cell.value, len(values)
    jump = _furthest(values, cell)
    t = _standardised(gap, values.var(ddof=1) + jump * abs(gap) / 2, count, cell)
    z = -ndtri(stdtr(count - 1, -abs(t)))  # the SD is an estimate
    return float(np.copysign(min(z, abs(t)), t))


def _freedom(squares: Floats, count: int) -> float:
    """Of the chi-square that a variance of `count` values follows, from the squared deviations.

    It is 2 (count - 1) / (kurtosis - 1), less a third because a sample understates its kurtosis.
    """
    kurtosis = np.mean(squares**2) / np.mean(squares) ** 2
    return float(4 / 3 * (count - 1) / max(kurtosis - 1, 1))


def z_of_sd(values: Floats, cell: PublishedCell) -> float:
    """An F test whose degrees of freedom allow for our kurtosis.

    An SD rests on a few extreme replicates, so the side with the smaller one is given one more
    that it may have missed. The constants were set by simulation, to keep false alarms near LEVEL;
    experiments/false_alarms.py measures the result.
    """
    count, gap = len(values), values.std(ddof=1) - cell.value
    if abs(gap) <= cell.rounding:
        return 0.0
    theirs = (cell.value + np.sign(gap) * cell.rounding) ** 2
    squares = (values - values.mean()) ** 2 * count / (count - 1)
    if gap > 0:
        # Theirs gets a deviation of the size that makes up most of our variance.
        theirs += np.sum(squares**2) / np.sum(squares) / min(count, cell.replicates)
        freedom = _freedom(squares, cell.replicates), _freedom(squares, count)
        return _z_of_tail(fdtr(*freedom, theirs / squares.mean()))
    # Ours gets a value as many times beyond our furthest as that is beyond our 20th furthest.
    furthest = _furthest(values, cell)
    if furthest <= 1e-12 * abs(values.mean()):
        # A constant shows no scale, so theirs may come from a single replicate.
        furthest = cell.value * np.sqrt(cell.replicates)
    inner = np.sqrt(np.sort(squares)[-min(20, count // 2)])
    reach = max(furthest / max(inner, furthest / 5), 1.5)  # so at most 5
    squares = np.append(squares, (reach * furthest) ** 2)
    freedom = _freedom(squares, cell.replicates), _freedom(squares, count)
    return -_z_of_tail(fdtrc(*freedom, theirs / squares.mean())) + 0.0


def _chance_of_so_few_below(
    values: Floats, value: float, level: float, cell: PublishedCell
) -> float:
    """That so few of our values are at most `value`, the `level` quantile of theirs.

    The number below one of their order statistics is beta-binomial, whatever the distribution.
    The usual definitions of a sample quantile differ, so the lowest rank of any is taken.
    """
    theirs = cell.replicates
    rank = max(math.floor(min((theirs + 1) * level, (theirs - 1) * level + 1) + 1e-9), 1)
    count, k = len(values), np.arange(np.sum(values <= value) + 1)
    a, b = rank, theirs + 1 - rank
    ways = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    chance = float(np.exp(ways + betaln(a + k, b + count - k) - betaln(a, b)).sum())
    if level < 0.5 and value < values.min() and chance <= LEVEL / 2:
        # Ranks alone cannot tell a tail quantile just beyond our values from one far beyond.
        # In a tail as heavy as Cauchy's, each of their `rank` values lies r times as far from the
        # median as our last with a chance of 1/r.
        median = float(np.median(values))
        ours = median - values.min() + _one_event(values, cell)
        chance *= min(ours / (median - value), 1) ** rank if ours > 0 else 1
    return chance


def z_of_quantile(values: Floats, cell: PublishedCell, level: float) -> float:
    """From how many of our values lie on each side of their quantile, which needs no SD.

    Values that would round to their quantile count in favour of agreement.
    """
    highest, lowest = cell.value + cell.rounding, cell.value - cell.rounding
    too_high = _chance_of_so_few_below(values, highest, level, cell)
    too_low = _chance_of_so_few_below(-values, -lowest, 1 - level, cell)
    return _z_of_tail(too_high) if too_high <= too_low else -_z_of_tail(too_low) + 0.0


def _ours_and_z(own: dict[str, float], match: Match, values_of: Replicates) -> tuple[float, float]:
    """Our value of the cell's statistic, and its z. `own` is our row of the summary."""
    cell, level = match.cell, quantile_level(match.cell.statistic)
    if own["replicates"] < 2:
        return own["mean"] if cell.statistic == "mean" else np.nan, np.nan
    if level is None and not np.isfinite(own["mean"]):
        return own[cell.statistic], np.inf
    if cell.statistic == "mean" and not np.isnan(cell.sd):  # this alone needs no replicates
        return own["mean"], z_of_mean(own["mean"], own["sd"], int(own["replicates"]), cell)
    values = values_of(match.setting, cell.method, cell.measure)
    if level is not None:
        ours = np.median(values) if level == 0.5 else np.quantile(values, level)
        return float(ours), z_of_quantile(values, cell, level)
    rule = z_of_sd if cell.statistic == "sd" else z_of_mean_without_sd
    return own[cell.statistic], rule(values, cell)


def _largest_event(cell: PublishedCell) -> float:
    """For a measure of unknown scale: that of the fewest events which the printed digits allow."""
    last_digit = 10.0 ** int(Decimal(repr(cell.value)).normalize().as_tuple().exponent)
    return cell.replicates * last_digit if cell.value else cell.last_digit


def in_units(cell: PublishedCell, unit: Unit | None) -> PublishedCell:
    """A small count that is printed in whole events, such as "3", is taken as exact."""
    step = unit.step if unit else _largest_event(cell)
    is_exact = math.isclose(step, cell.last_digit) and abs(cell.value) < 10 * step
    return replace(cell, step=step, last_digit=0.0 if is_exact else cell.last_digit)


def compare(
    summary: pd.DataFrame, matches: Sequence[Match], values_of: Replicates, unit_of: Units
) -> pd.DataFrame:
    """Each published cell beside ours. z is NaN where we have fewer than two values."""
    rows = {tuple(row[key] for key in CELL): row for row in summary.to_dict("records")}
    absent = {"mean": np.nan, "sd": np.nan, "replicates": 0, "failed": 0}
    records = []
    for match in matches:
        cell = in_units(match.cell, unit_of(match.setting, match.cell.measure))
        place = match.setting, cell.method, cell.measure
        own = rows.get(place, absent)
        value, z = _ours_and_z(own, Match(match.setting, cell), values_of)
        agrees = bool(abs(z) <= bound(len(matches)) and not own["failed"])
        ours = own["mean"], own["sd"], int(own["replicates"]), int(own["failed"]), value, z, agrees
        theirs = cell.value, cell.sd, cell.replicates, cell.last_digit, cell.decimals, cell.row
        records.append([*place, cell.table, cell.statistic, *ours, *theirs])
    return pd.DataFrame(records, columns=COLUMNS).astype({"setting": int, "agrees": bool})
