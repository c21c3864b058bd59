"""Users' parts in real workers: stale results, measures, failures and time limits."""

import gc
import os
import random
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn.linear_model import Ridge

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.study.execution import monitor
from thresreg.study.storage.store import Store

SMALL = {"n": 40, "p": 50, "replicates": 4, "n_jobs": 1, "ridge.tuning": "none", "measures": ["l2"]}
FACTOR = 1.0


def run(folder, **given):
    return run_study(SMALL | given, folder, progress=False)


def scaled(data):
    class Result:  # whose body reads a global, which a plain pickle of the function overlooks
        coef = FACTOR * data.beta

    return Result.coef


def test_results_of_other_code_are_refused_kept_with_a_note_or_replaced(tmp_path, monkeypatch):
    assert run(tmp_path, methods=[scaled, "oracle"]).summary["mean"][0] == 0
    monkeypatch.setitem(globals(), "FACTOR", 0.5)
    more = {"methods": [scaled, "oracle"], "replicates": 6}
    with pytest.raises(InputError, match=r"other code\. Changed: the method scaled\. Add stale="):
        run(tmp_path, **more)
    mixed = run(tmp_path, **more, stale="keep")
    assert "Stale: 4 of 12 results" in mixed.verdict
    assert "stale=keep" in (tmp_path / "report.html").read_text(encoding="utf-8")
    fresh = run(tmp_path, **more, stale="recompute")
    assert (fresh.computed, fresh.summary["sd"][0]) == (4, 0)
    assert "Stale" not in fresh.verdict


def test_a_file_that_is_edited_during_a_run_leaves_stale_results(tmp_path):
    def editing(data, script):
        Path(script).write_text("edited")
        return data.beta

    (tmp_path / "fit.R").write_text("first")
    method = {"_target_": editing, "script": tmp_path / "fit.R"}
    assert "Stale: 4 of 8" in run(tmp_path / "run", methods=[{"r": method}, "oracle"]).verdict


def test_the_refusal_names_the_part_that_changed(tmp_path, monkeypatch):
    given = {"design": lambda rng, n, p: FACTOR * rng.normal(size=(n, p)), "methods": ["oracle"]}
    run(tmp_path, **given)
    monkeypatch.setitem(globals(), "FACTOR", 0.5)
    with pytest.raises(InputError, match=r"Changed: the design\. "):
        run(tmp_path, **given)


def test_parts_that_draw_from_the_global_generators_repeat(tmp_path):
    def noisy(data):
        return data.beta + np.random.normal(size=50) * random.random() * scipy.stats.t.rvs(5)  # noqa: NPY002

    given = {
        "design": lambda rng, n, p: np.random.normal(size=(n, p)),  # noqa: NPY002
        "errors": lambda rng, n: [random.gauss() for _ in range(n)] if n < 100 else np.ones(n),
        "measures": ["pe", {"luck": lambda fit, data: random.random() + data.rng.random()}],
    }
    alone = load_results(run(tmp_path / "a", **given, methods=[noisy]))
    among = load_results(run(tmp_path / "b", **given, methods=["oracle", noisy], n_jobs=2))
    pd.testing.assert_frame_equal(among[4:].reset_index(drop=True), alone, check_exact=True)
    assert alone["pe"].nunique() == alone["luck"].nunique() == 4


def test_a_new_measure_of_stored_fits_equals_that_of_new_ones(tmp_path):
    given = {"methods": ["hard", "oracle"], "ridge.tuning": "truth"}
    measures = ["l1", "pe", "sigma_hat", "fp"]
    run(tmp_path / "a", **given, fit_intercept=True)
    assert run(tmp_path / "a", **given, fit_intercept=True, measures=measures).computed == 0
    run(tmp_path / "b", **given, fit_intercept=True, measures=measures)
    ours, theirs = (load_results(tmp_path / name, details=True) for name in "ab")
    pd.testing.assert_frame_equal(ours.drop(columns="curves"), theirs.drop(columns="curves"))
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()


def test_a_measure_may_read_the_model_give_several_numbers_and_fail_alone(tmp_path):
    def own(fit, data):
        return {"alpha": fit.model.get_params()["alpha"], "risk": data.excess_risk(fit.model)}

    methods = [Ridge(alpha=3), "oracle"]
    before = load_results(run(tmp_path, methods=methods, measures=["l2", "model_error"]))
    result = run(tmp_path, methods=methods, measures=[own, "l2"])
    rows = load_results(result, times=True)
    assert list(result.summary["measure"][:3]) == ["own.alpha", "own.risk", "l2"]
    assert list(rows["own.alpha"].fillna(0)) == [3] * 4 + [0] * 4
    assert list(rows["own.risk"][:4]) == list(before["model_error"][:4])
    assert rows["l2"].equals(before["l2"])
    assert rows["error"].isna().all()
    assert "The measure own failed on 4 of the results of oracle" in result.verdict
    assert (rows["fit_seconds"] > 0).all()
    assert "fit_seconds" not in load_results(result, details=True)


def test_failures_of_the_machine_are_tried_again_and_others_on_request(tmp_path, monkeypatch):
    def short(data):
        return np.empty(10**15) if "BROKEN" in os.environ else data.beta

    def faulty(data):
        return 1 / 0 if "BROKEN" in os.environ else data.beta

    def failed(**more):
        result = run(tmp_path, methods=[short, faulty, "oracle"], **more)
        return result.computed, list(result.summary["failed"])

    monkeypatch.setenv("BROKEN", "1")
    assert failed() == (12, [4, 4, 0])
    monkeypatch.delenv("BROKEN")
    assert failed(retry="none") == (0, [4, 4, 0])
    assert failed() == (4, [0, 4, 0])
    assert failed(retry="all") == (4, [0, 0, 0])


def test_a_run_in_which_every_fit_fails_stops_early(cli, tmp_path):
    (tmp_path / "broken.py").write_text("def method(data):\n    return 1 / 0\n")
    words = ["+method.m._target_=broken.method", "methods=[m]", "n=40", "p=50,60", "n_jobs=1"]
    code, _, err = cli("run", "-m", "-cd", tmp_path, *words, f"out={tmp_path / 'run'}")
    assert code == 1
    assert "line 2, in method\n    return 1 / 0" in err
    assert 20 <= len(Store(tmp_path / "run").records()) < 100


def test_a_worker_does_not_keep_earlier_replicates(tmp_path):
    def cyclic(data):
        data.itself = data
        return data.beta

    def held(fit, data):
        return sum(type(other) is type(data) for other in gc.get_objects())

    assert list(load_results(run(tmp_path, methods=[cyclic], measures=[held]))["held"]) == [2] * 4


def hanging(data):
    if data.y[0] > 0:
        time.sleep(3600)
    return data.beta


def test_a_timeout_fails_that_fit_only_and_does_not_hold_up_a_resumed_run(tmp_path):
    def hangs_beyond_its_grid(data, k):
        time.sleep(3600 * (k > 2 and data.y[0] > 0))
        return data.beta * k / 2

    methods = [hanging, {"tuned": {"_target_": hangs_beyond_its_grid, "tune": {"k": [1, 2]}}}]
    given = {"methods": methods, "measures": {"y": lambda fit, data: data.y[0]}, "replicates": 3}
    rows = load_results(run(tmp_path, **given, timeout=1)).set_index("method")
    hung = list(rows.loc["tuned", "y"] > 0)
    assert 0 < sum(hung) < 3
    assert list(rows.loc["hanging", "error"] == "Timeout: no result within 1 s") == hung
    assert rows.loc["tuned", "error"].isna().all()
    assert run(tmp_path, **given, timeout=1).computed == 0


def test_a_slow_fit_is_named_and_what_is_finished_is_saved_meanwhile(tmp_path, monkeypatch, caplog):
    def waits_for_the_store(data):
        while not any(tmp_path.glob("store/*.parquet")):
            time.sleep(0.05)
        time.sleep(1.5)
        return data.beta

    monkeypatch.setattr(monitor, "SLOW_SECONDS", 0)
    monkeypatch.setattr(monitor, "SLOW_FACTOR", 1)
    run(tmp_path, methods=["oracle", waits_for_the_store], replicates=1)
    assert "Slow: waits_for_the_store (setting 1, replicate 0) has run for" in caplog.text
