"""The checks pass when they should, and can fail."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from commands import SMALL

from thresreg import run_study
from thresreg.evidence.agreement import bound

SETTING = ["p=5000", "sigma=0.3", "methods=[lasso,oracle]", "ridge.tuning=none", "n_jobs=1"]


@pytest.fixture(scope="module")
def faithful(tmp_path_factory):
    return run_study(SETTING, tmp_path_factory.mktemp("faithful")).folder


def test_a_faithful_run_agrees_by_the_stated_rule(cli, faithful):
    assert cli("check", faithful)[0] == cli("check", faithful, "--against", faithful)[0] == 0
    cell = (
        pd.read_csv(faithful / "comparison.csv")
        .query("method == 'lasso' and measure == 'fp'")
        .iloc[0]
    )
    error = max(cell["sd"], 4.9826) * np.sqrt(1 / 100 + 1 / 100)
    assert cell["z"] == pytest.approx((cell["mean"] - 37.39) / error, abs=1e-3)
    assert bound(384) == pytest.approx(4.2, abs=0.01)


@pytest.mark.parametrize(
    ("change", "cell"), [("grid.size_cap=null", "Lasso, FP"), ("sigma=0.4", "Oracle, PE")]
)
def test_a_wrong_run_fails_both_checks(cli, tmp_path, faithful, change, cell):
    run_study([*SETTING, change], tmp_path)
    code, out, _ = cli("check", tmp_path)
    assert code == 1
    assert re.search(f"Table 1, n = 100, p = 5000, σ = 0.., {cell}", out)
    assert out.startswith("Disagrees with the paper.")
    assert ("grid.size_cap by Lasso" in out) == ("cap" not in change)
    code, out, _ = cli("check", tmp_path, "--against", faithful)
    assert code == 1
    assert "method=lasso measure=fp" in out
    assert ("✗</small>" in (tmp_path / "report.html").read_text()) == ("cap" in change)


def test_a_small_change_or_a_missing_row_is_named(cli, tmp_path, faithful):
    copy = shutil.copytree(faithful, tmp_path / "copy")
    summary = pd.read_csv(copy / "summary.csv")
    summary.loc[1, "mean"] *= 1 + 1e-5
    summary.query("method != 'oracle'").to_csv(copy / "summary.csv", index=False)
    code, out, _ = cli("check", copy, "--against", faithful)
    assert code == 1
    assert "method=lasso measure=l2: mean" in out
    assert f"method=oracle measure=pe: only in {faithful}" in out
    assert cli("check", copy)[0] == 1


def test_times_are_left_out_against_another_run(cli, tmp_path):
    words = [*SMALL, "methods=[oracle]", "+measure.ms={formula:1000*seconds}", "report.standard=[]"]
    for measures, code in [("l2,seconds,ms", 0), ("seconds", 2)]:
        runs = [run_study([*words, f"measures=[{measures}]"], tmp_path / name) for name in "ab"]
        assert runs[0].summary["mean"].iloc[-1] != runs[1].summary["mean"].iloc[-1]
        result = cli("check", runs[0].folder, "--against", runs[1].folder)
        assert (result[0], "ms, seconds" in result[1]) == (code, code == 0)


def test_table_5_can_fail(cli, tmp_path):
    run_study(
        [
            "design=diabetes",
            "methods=[hard]",
            "grid.size_cap=0.005",
            "ridge.tuning=none",
            "n_jobs=1",
        ],
        tmp_path,
    )
    code, out, _ = cli("check", tmp_path)
    assert code == 1
    assert "Table 5: only" in out


def test_nothing_to_compare_is_not_agreement(cli, tmp_path):
    assert cli("check", tmp_path)[0] == 2
    run_study([*SETTING, "p=40", "replicates=2"], tmp_path)
    assert cli("check", tmp_path)[0] == 2
