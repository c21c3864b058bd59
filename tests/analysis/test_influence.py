"""Rows that spoil a model are named, with the result that the other rows give."""

import numpy as np
import pandas as pd
import pytest
from tables import csv, load, measurements, write

from thresreg.analysis.choices import Choices, ModelChoice
from thresreg.analysis.fitting import analyse


def named_rows(folder, frame, **roles):
    data = load(folder, csv(frame), **roles)
    influence = analyse(data, Choices([ModelChoice("lasso")], n_jobs=1)).influence
    return data.rows[influence.places].tolist() if influence else []


def changed(frame, rows, **cells):
    frame = frame.copy()
    for name, value in cells.items():
        frame.loc[rows, name] = value
    return frame


@pytest.mark.parametrize(
    ("rows", "cells"),
    [
        ([7], {"y": 2100}),
        ([7], {"x1": 6, "y": 27}),  # each value is ordinary, but not both
        ([3, 20, 31], {"x1": [900, 950, 1000]}),  # they hide x1, and each other
        ([38, 39], {"x1": [120, 125], "x2": [60, 58], "y": [700, 720]}),
        ([0], {"x1": 2021, "x2": 2021, "y": 2021}),
    ],
)
def test_spoiling_rows_are_named_by_their_numbers(tmp_path, rows, cells):
    assert named_rows(tmp_path, changed(measurements(), rows, **cells)) == [r + 2 for r in rows]


def test_a_far_row_that_agrees_with_the_others_is_not_named(tmp_path):
    assert named_rows(tmp_path, changed(measurements(), [7], x1=60, y=120)) == []


@pytest.mark.parametrize("seed", range(5))
def test_skewed_columns_and_heavy_tails_raise_no_alarm(tmp_path, seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.lognormal(size=(60, 5))).add_prefix("x")
    assert named_rows(tmp_path, frame.assign(y=frame["x0"] + rng.standard_t(5, 60))) == []


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.slow
def test_every_family(tmp_path, family):
    rng, frame = np.random.default_rng(0), measurements(200)
    linear = frame["x1"] - 10
    y = rng.poisson(np.exp(linear / 3)) if family == "poisson" else linear > rng.logistic(size=200)
    frame["y"] = y.astype(int)
    row = int(frame["y"].argmin())
    assert named_rows(tmp_path, frame, family=family) == []
    assert named_rows(tmp_path, changed(frame, [row], x1=900), family=family) == [row + 2]


def test_the_stated_result_is_what_the_flag_gives(cli, tmp_path):
    path = write(tmp_path / "table", csv(changed(measurements(), [3, 20], y=[-150, 400])))
    warning = cli("fit", path, "--target", "y", "--out", tmp_path / "a")[1].split("Warning: ")[1]
    assert warning.startswith("rows 5, 22 lie far")
    assert "--drop-rows 5 22 leaves them out" in warning
    assert "Without rows 5, 22" in (tmp_path / "a/report.html").read_text()
    out = cli("fit", path, "--target", "y", "--drop-rows", "5", "22")[1]
    assert out.split("On held-out rows: ")[1].split(".\n")[0] in warning
    assert "Warning" not in out
