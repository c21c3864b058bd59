"""A limit on tuning that decides a result is named, and one that decides nothing is not."""

import pandas as pd
import pytest

from thresreg import run_study

BASE = ["replicates=10", "n_jobs=1", "ridge.tuning=none", "measures=[pe]", "methods=[lasso,hard]"]
DENSE = ["n=60", "p=50", "signal=leading", "signal.s=35", "sigma=1"]
QUIET = ["p=200", "signal=falling", "sigma=0.1"]
TUNED = ["n=60", "p=20", "signal=leading", "methods=[mine]"]
TUNED += ["+method.mine._target_=sklearn.linear_model.Lasso"]
STEPS = [*DENSE, "grid.size_cap=null", "methods=[forward_stepwise]"]


@pytest.mark.parametrize(
    ("words", "key", "remedy"),
    [
        (DENSE, "grid.size_cap", "grid.size_cap=null"),
        (QUIET, "grid.min_ratio", "grid.min_ratio=0.0001"),
        (
            [*TUNED, "+method.mine.tune={alpha:[0.5,1.0]}"],
            "method.mine.tune.alpha",
            "+method.mine.tune={alpha:[0.003,0.01,0.03,0.1,0.5]}",
        ),
        (
            [*STEPS, "method.forward_stepwise.steps=20"],
            "method.forward_stepwise.steps",
            "method.forward_stepwise.steps=50",
        ),
    ],
)
def test_the_verdict_names_the_key_until_it_is_changed(tmp_path, words, key, remedy):
    held = run_study([*BASE, *words], tmp_path)
    assert f"{key} held back" in held.verdict
    assert key in set(pd.read_csv(tmp_path / "limits.csv")["key"])
    assert ")†" in (tmp_path / "tables/summary.md").read_text()
    free = run_study([*BASE, *words, remedy], tmp_path)
    assert key not in free.verdict
    assert free.summary["mean"][0] < 0.95 * held.summary["mean"][0]


def test_a_limit_that_moves_one_measure_marks_that_cell_alone(tmp_path):
    """Beyond the cap the Lasso selects more noise, and predicts about as well."""
    words = [
        "p=5000",
        "sigma=0.3",
        "methods=[lasso]",
        "measures=[fp,fn_strong]",
        "grid.size_cap=0.6",
    ]
    result = run_study([*BASE, *words, "report.standard=[summary]"], tmp_path)
    rows = (tmp_path / "tables/summary.md").read_text().splitlines()[4:6]
    assert ["†" in row for row in rows] == [True, False]
    assert (
        f"mean FP over 10 replicates went from {result.summary['mean'][0]:.3g} to" in result.verdict
    )


def test_an_edge_with_nothing_beyond_it_raises_no_alarm(tmp_path):
    """With so little noise, Hard has the oracle's fit all the way down to the grid's floor."""
    result = run_study([*BASE, *QUIET, "sigma=0.01", "methods=[hard,oracle]"], tmp_path)
    assert result.summary["mean"][0] == pytest.approx(result.summary["mean"][1])
    assert "held back" not in result.verdict
    assert "†" not in (tmp_path / "report.html").read_text()
