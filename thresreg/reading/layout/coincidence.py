"""Whether a row's numbers are a statistic of other rows, and how probable that is by chance."""

import math
from functools import cached_property

import numpy as np

from thresreg.arrays import Floats

TOTAL = "total"
BEYOND = 1.5  # times the largest of the other values


def _last_digit(value: float) -> float:
    """The place of the last digit that is shown, or that single precision would keep."""
    digits = next((d for d in range(12) if abs(value - round(value, d)) <= 1e-13 * abs(value)), 12)
    return max(10.0**-digits, 1e-7 * abs(value))


class KnownValues:
    """A numeric column's known values in the rows that are taken for data."""

    def __init__(self, values: Floats) -> None:
        self.values = values[~np.isnan(values)]
        self.reach = float(np.abs(self.values).max(initial=0))

    @cached_property
    def sd(self) -> float:
        return float(self.values.std(ddof=1))

    @cached_property
    def statistics(self) -> dict[str, list[float]]:
        """What a row of each kind could show here. A row of totals may hold means of rates."""
        n, sd, total = len(self.values), self.sd, float(self.values.sum())
        quartiles = np.quantile(self.values, [0, 0.25, 0.5, 0.75, 1]).tolist()
        return {
            TOTAL: [total, total / n],
            "count": [n],
            "variance": [sd**2],
            "standard deviation": [sd, sd * math.sqrt(1 - 1 / n)],
            "standard error": [sd / math.sqrt(n)],
            **{f"quartile {k}": [value] for k, value in enumerate(quartiles)},
        }

    def is_beyond(self, value: float) -> bool:
        return abs(value) > BEYOND * self.reach

    def agreements(self, value: float) -> dict[str, float]:
        """The statistics that round to the value, each with the chance that data come so close."""
        slack = 0.51 * _last_digit(value)
        if abs(value) > self.reach:  # a sum also carries the rounding of its terms
            rounding = min(map(_last_digit, self.values[:10].tolist()))
            slack = min(slack + 0.6 * rounding * math.sqrt(len(self.values)), 0.05 * abs(value))
        kinds = [
            kind
            for kind, candidates in self.statistics.items()
            if any(abs(value - candidate) <= slack for candidate in candidates)
        ]
        if not kinds:
            return {}
        if self.is_beyond(value):
            return dict.fromkeys(kinds, (slack / abs(value)) ** 2)
        share = float(np.mean(np.abs(self.values - value) <= slack))
        chance = max(share, slack / max(self.sd, slack), 1e-5)
        # Many small signs, in columns that may well go together, add up to nothing.
        return dict.fromkeys(kinds, chance if chance < 0.2 else 1.0)


class Body:
    """The rows that are taken for data, against which another row is judged."""

    def __init__(self, values: Floats) -> None:
        self.values, self.samples = values, [KnownValues(column) for column in values.T]

    def _pairs(self, row: Floats) -> list[tuple[KnownValues, float]]:
        pairs = zip(self.samples, row.tolist(), strict=True)
        return [(s, value) for s, value in pairs if len(s.values) > 1 and not math.isnan(value)]

    def coincidence(self, row: Floats, share: float) -> float | None:
        """The chance of the row's agreement with one statistic; None if it agrees with none.

        Every column must agree; but for a total that is far beyond the data, only this share.
        """
        pairs, is_filled = self._pairs(row), ~np.isnan(row)
        if not pairs or (self.values[:, is_filled] == row[is_filled]).all(axis=1).any():
            return None
        found = [sample.agreements(value) for sample, value in pairs]
        is_sum = any(
            TOTAL in own and sample.is_beyond(value)
            for own, (sample, value) in zip(found, pairs, strict=True)
        )
        chances = []
        for kind in set().union(*found):
            agreeing = [own[kind] for own in found if kind in own]
            if len(agreeing) >= len(pairs) * (share if is_sum and kind == TOTAL else 1):
                chances.append(math.prod(agreeing))
        return min(chances, default=None)

    def is_beyond(self, row: Floats) -> bool:
        return any(sample.is_beyond(value) for sample, value in self._pairs(row))

    def is_near_total(self, row: Floats) -> bool:
        """As when the total includes rows that are not shown."""
        pairs = self._pairs(row)
        near = [
            sample.is_beyond(value / 2) and abs(sample.values.sum() / value - 1) < 0.3
            for sample, value in pairs
        ]
        return sum(near) >= max(2, len(pairs) / 2)

    def is_central(self, row: Floats) -> bool:
        """As a weighted mean would be."""
        return all(abs(value - s.values.mean()) <= s.sd / 2 for s, value in self._pairs(row))
