"""Whether a published table could be one run of our study. Our draws are not the authors'.

Each cell gets a z, which is about standard normal, or nearer to 0, if both sides ran one study.
"""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
from scipy.special import betaln, gammaln, ndtri, stdtr

from thresreg.arrays import Floats
from thresreg.evidence.matching import Match
from thresreg.evidence.published import PublishedCell
from thresreg.evidence.summary import CELL

LEVEL = 0.01  # the chance that a faithful run fails, over all cells together
COLUMNS = [*CELL, "table", "statistic", "mean", "sd", "replicates", "failed", "ours"]
COLUMNS += ["published", "published_sd", "published_replicates", "last_digit", "z", "agrees"]
Replicates = Callable[[int, str, str], Floats]  # a cell's values, from setting, method and measure


def bound(cells: int) -> float:
    """Bonferroni's two-sided bound on |z|."""
    return float(-ndtri(LEVEL / 2 / max(cells, 1)))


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
    """Our SD stands for theirs, widened by what the events behind the gap would have added.

    If the gap comes from jumps as large as our furthest value, or of 1 in a count, then the side
    that has them has a variance larger by about jump × gap. Half of that is their average.
    """
    gap, count = values.mean() - cell.value, len(values)
    jump = np.abs(values - values.mean()).max()
    if np.all(values % 1 == 0):
        jump = max(jump, 1.0)
    t = _standardised(gap, values.var(ddof=1) + jump * abs(gap) / 2, count, cell)
    z = -ndtri(stdtr(count - 1, -abs(t)))  # the SD is an estimate
    return float(np.copysign(min(z, abs(t)), t))


def _chance_of_at_most(below: int, count: int, cell: PublishedCell) -> float:
    """That so few of our values lie below the median of theirs: a beta-binomial tail."""
    rank = (cell.replicates + 1) // 2  # of two middle values, the one that makes this likelier
    a, b, k = rank, cell.replicates + 1 - rank, np.arange(below + 1)
    ways = gammaln(count + 1) - gammaln(k + 1) - gammaln(count - k + 1)
    return float(np.exp(ways + betaln(a + k, b + count - k) - betaln(a, b)).sum())


def z_of_median(values: Floats, cell: PublishedCell) -> float:
    """From how many of our values lie on each side of their median, which needs no SD.

    Values that would round to their median count in favour of agreement.
    """
    slack = cell.last_digit / 2 + 1e-9 * abs(cell.value)
    below, above = values <= cell.value + slack, values >= cell.value - slack
    too_high = _chance_of_at_most(int(below.sum()), len(values), cell)
    too_low = _chance_of_at_most(int(above.sum()), len(values), cell)
    chance = max(min(too_high, too_low, 0.5), 1e-300)
    return float(ndtri(chance) if too_low < too_high else -ndtri(chance)) + 0.0


def compare(summary: pd.DataFrame, matches: Sequence[Match], values_of: Replicates) -> pd.DataFrame:
    """Each published cell beside ours. z is NaN where we have fewer than two values."""
    ours = {tuple(row[key] for key in CELL): row for row in summary.to_dict("records")}
    absent = {"mean": np.nan, "sd": np.nan, "replicates": 0, "failed": 0}
    records = []
    for match in matches:
        cell, place = match.cell, (match.setting, match.cell.method, match.cell.measure)
        own = ours.get(place, absent)
        value, z = own["mean"], np.nan
        if own["replicates"] < 2:
            pass
        elif cell.statistic == "median":
            values = values_of(*place)
            value, z = np.median(values), z_of_median(values, cell)
        elif not np.isfinite(value):
            z = np.inf
        elif np.isnan(cell.sd):
            z = z_of_mean_without_sd(values_of(*place), cell)
        else:
            z = z_of_mean(value, own["sd"], own["replicates"], cell)
        agrees = bool(abs(z) <= bound(len(matches)) and not own["failed"])
        counts = int(own["replicates"]), int(own["failed"])
        record = [*place, cell.table, cell.statistic, own["mean"], own["sd"], *counts, value]
        records.append([*record, cell.value, cell.sd, cell.replicates, cell.last_digit, z, agrees])
    return pd.DataFrame(records, columns=COLUMNS).astype({"setting": int, "agrees": bool})
