"""The cells in which a limit on tuning cost a method something."""

import pandas as pd

from thresreg.simulation.limits import TRIED_REPLICATES
from thresreg.study.storage.results import Run

MATERIAL_GAIN = 0.05  # the mean share of its risk that a wider limit must remove


def held_back(run: Run) -> pd.DataFrame:
    """Setting, method and config key; the replicates `tried` and `improved`; the mean `gain`.

    A replicate whose tuning did not meet the limit counts, with a gain of 0. The mean must be
    two standard errors above 0, so that a few lucky replicates raise no alarm.
    """
    early = run.rows[(run.rows["replicate"] < TRIED_REPLICATES) & run.rows["error"].isna()]
    tried = early.groupby(["setting", "method"]).size().rename("tried").reset_index()
    limits = run.limits.astype({"setting": int, "method": tried["method"].dtype, "gain": float})
    limits = limits.assign(improved=limits["gain"] > 0, square=limits["gain"] ** 2)
    groups = limits.groupby(["setting", "method", "key"], sort=False)
    table = groups[["improved", "gain", "square"]].sum().reset_index().merge(tried)
    table["gain"] /= table["tried"]
    spread = table["square"] / table["tried"] - table["gain"] ** 2
    squared_error = spread / (table["tried"] - 1).clip(lower=1)
    found = table[(table["gain"] >= MATERIAL_GAIN) & (table["gain"] ** 2 >= 4 * squared_error)]
    return found[["setting", "method", "key", "tried", "improved", "gain"]].reset_index(drop=True)
