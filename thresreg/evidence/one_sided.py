"""Whether nearly all cells of a group lie on one side of the published values, beyond chance.

Cells that come from the same replicates move together, so counting signs would raise false alarms.
The sum of the cells' z is compared with its SD, which follows from their correlation in our run.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri, stdtr

from thresreg.evidence.agreement import bound
from thresreg.evidence.published import quantile_level

LEVEL = 0.05  # the chance of any such remark on a faithful run; it fails no check
FEWEST_CELLS, SHARE = 4, 0.8
ByReplicate = Callable[[int, str, str], pd.Series]  # from setting, method and measure


@dataclass(frozen=True)
class OneSided:
    cells: int  # that differ from the published value by more than its rounding
    on_that_side: int
    z: float  # of them all together; positive if ours are higher


def _correlations(cells: pd.DataFrame, by_replicate: ByReplicate) -> np.ndarray:
    """Of the cells' estimates. A quantile moves with the share of the values above it."""
    columns = []
    for cell in cells.itertuples():
        values = by_replicate(cell.setting, cell.method, cell.measure).dropna()
        is_quantile = quantile_level(cell.statistic) is not None
        columns.append(1.0 * (values > cell.ours) if is_quantile else values)
    return pd.concat(columns, axis=1, ignore_index=True).corr().fillna(0).to_numpy()


def one_sided(
    cells: pd.DataFrame, groups: int, by_replicate: ByReplicate | None
) -> OneSided | None:
    """`cells` are rows of a comparison, and one of so many `groups` that are looked at.

    Without the replicates, the cells are taken to be perfectly correlated.
    """
    differs = (cells["ours"] - cells["published"]).abs() > cells["last_digit"] / 2
    cells = cells[differs & (cells["z"].abs() > 0) & (cells["statistic"] != "sd")]
    cells = cells.drop_duplicates("row")  # several settings may stand for one published cell
    z = cells["z"].to_numpy(float).clip(-bound(len(cells)), bound(len(cells)))
    on_that_side = int(np.sum(np.sign(z) == np.sign(z.sum())))
    if len(z) < FEWEST_CELLS or on_that_side < SHARE * len(z):
        return None
    variance = _correlations(cells, by_replicate).sum() if by_replicate else len(z) ** 2
    t = z.sum() / np.sqrt(max(variance, len(z)))
    together = -ndtri(max(stdtr(cells["replicates"].min() - 1, -abs(t)), 1e-300))
    if together <= bound(groups, LEVEL):
        return None
    return OneSided(len(z), on_that_side, float(np.copysign(together, t)))
