"""The cells whose numbers a limit on tuning decided. simulation/limits.py says what is stored."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from thresreg.arrays import Floats
from thresreg.simulation.limits import SEPARATOR, change_label
from thresreg.study.storage.results import Run

MATERIAL_CHANGE = 0.05  # as a share of the risk, or of a measure's mean
PLACE = ["setting", "method", "key"]


def _trials(run: Run) -> Iterator[tuple[tuple[int, str, str], pd.DataFrame, pd.DataFrame]]:
    """For each limit that a method met: the rows that were tried, and what each of them stored.

    Both tables are indexed by replicate. A replicate that did not meet the limit stored nothing.
    """
    tried = run.rows[run.tried & run.rows["error"].isna()]
    rows_of = dict(iter(tried.set_index("replicate").groupby(["setting", "method"])))
    for (setting, method), own in run.limits.groupby(["setting", "method"], sort=False):
        if (rows := rows_of.get((setting, method))) is None:
            continue
        stored = own.pivot(index="replicate", columns="key", values="gain").reindex(rows.index)
        for key in stored.columns:
            if SEPARATOR not in key:
                yield (setting, method, key), rows, stored


def met(run: Run) -> pd.DataFrame:
    """Each limit beyond which some fit differed: the replicates `tried`, and those `changed`."""
    found = [
        (*place, len(rows), int((stored[place[2]].abs() > 1e-6).sum()))
        for place, rows, stored in _trials(run)
    ]
    table = pd.DataFrame(found, columns=[*PLACE, "tried", "changed"])
    return table[table["changed"] > 0].reset_index(drop=True)


def _is_systematic(changes: Floats) -> bool:
    """Whether the mean is two standard errors from 0, or several changes all have one sign.

    A limit may bind in only a few replicates and move those far. Its mean change then has a large
    standard error, though its direction is plain.
    """
    moved = changes[changes != 0]
    if len(moved) >= 2 and abs(np.sign(moved).sum()) == len(moved):
        return True
    changes = changes / np.abs(changes).max()  # or the square of a Poisson error may overflow
    return bool(changes.mean() ** 2 * max(len(changes) - 1, 1) >= 4 * changes.var())


def _measure_changes(key: str, measure: str, rows: pd.DataFrame, stored: pd.DataFrame) -> Any:
    """Each replicate's reported value, and its change with more room.

    A ratio's reported value is a multiple of what was stored, so its change is scaled likewise.
    """
    reported = rows[measure].dropna()
    before, after = (
        stored.loc[reported.index, change_label(key, measure, side)] for side in ("before", "after")
    )
    scales = (reported / before).where(before != 0, 1.0)
    return reported.to_numpy(), ((after - before) * scales).fillna(0).to_numpy()


def held_back(run: Run) -> pd.DataFrame:
    """A row for each measure that more room would have moved by MATERIAL_CHANGE or more.

    `before` and `after` are its means over the replicates that were `tried`. Some of those `met`
    the limit; in some it `changed`, and in some `improved` (fell). `gain` is 1 - after/before. An
    empty `measure` stands for the risk, which counts only if it falls, and is given relative to 1.
    """
    found = []
    for place, rows, stored in _trials(run):
        key = place[2]
        compared = {"": (np.ones(len(rows)), -stored[key].fillna(0).to_numpy())}
        for measure in run.measures:
            if change_label(key, measure, "before") in stored:
                compared[measure] = _measure_changes(key, measure, rows, stored)
        for measure, (values, changes) in compared.items():
            if not (changes.any() and _is_systematic(changes)):
                continue
            before, change = values.mean(), changes.mean()
            if (abs(change) if measure else -change) >= MATERIAL_CHANGE * abs(before):
                met, changed = int(stored[key].count()), int(np.count_nonzero(changes))
                counts = len(values), met, changed, int((changes < 0).sum())
                gain = -change / before if before else np.nan
                found.append((*place, *counts, gain, measure, before, before + change))
    columns = [*PLACE, "tried", "met", "changed", "improved", "gain", "measure", "before", "after"]
    return pd.DataFrame(found, columns=columns).astype({"setting": int, "gain": float})
