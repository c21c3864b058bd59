import numpy as np
import pandas as pd
import pytest

from thresreg.evidence.one_sided import one_sided

CELLS, REPLICATES = 12, 100


def share_remarked(correlation, shift, tables):
    """`shift` is the true difference of every cell, in its standard errors."""
    rng, error, remarks = np.random.default_rng(0), np.sqrt(2 / REPLICATES), 0

    def draw():
        shared, own = rng.normal(size=(REPLICATES, 1)), rng.normal(size=(REPLICATES, CELLS))
        return pd.DataFrame(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own)

    for _ in range(tables):
        ours, theirs = draw() + shift * error, draw().mean()
        cells = pd.DataFrame({"ours": ours.mean(), "published": theirs, "row": range(CELLS)})
        cells = cells.assign(z=(ours.mean() - theirs) / error, setting=1, method=cells["row"])
        cells = cells.assign(measure="", statistic="mean", last_digit=0, replicates=REPLICATES)
        remarks += one_sided(cells, 1, lambda _, method, __, ours=ours: ours[method]) is not None
    return remarks / tables


@pytest.mark.parametrize("correlation", [0, 0.5, 0.95])
def test_correlated_cells_raise_no_more_false_alarms(correlation):
    """At 0.95, four tables in five have nearly all their cells on one side."""
    assert share_remarked(correlation, 0, 150) <= 0.08


def test_a_shift_too_small_for_any_one_cell_is_found():
    assert share_remarked(0.2, 1.8, 30) >= 0.85
