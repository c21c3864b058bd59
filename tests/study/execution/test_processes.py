"""Interruptions, failures and clusters, with real processes."""

import os
import resource
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import pandas as pd
import psutil
import pytest
from commands import COMMAND, SMALL, thresreg, wait_until

from thresreg import load_results, run_study

METHODS = """
import os, signal, time
import numpy as np

def slow(data):
    time.sleep(0.1)
    return data.beta + data.rng.normal(size=len(data.beta)) * data.y[0]

def unreliable(data, how):
    if data.y[0] > 0:
        if how == "kill":
            os.kill(os.getpid(), signal.SIGKILL)
        return data.beta * np.nan if how == "blank" else 1 / 0
    return data.beta

def first_y(fit, data):
    return data.y[0]
"""
SLOW = [
    *SMALL,
    "+method.slow._target_=mine.slow",
    "methods=[slow,oracle]",
    "replicates=60",
    "n_jobs=2",
]


@pytest.fixture(scope="module")
def code(tmp_path_factory):
    folder = tmp_path_factory.mktemp("code")
    (folder / "mine.py").write_text(METHODS)
    return folder


@pytest.fixture(scope="module")
def unbroken(code):
    return load_results(run_study(SLOW, code / "unbroken", config_dir=code, progress=False))


@contextmanager
def started(*words, **options):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        list(map(str, words)), **quiet | options, start_new_session=True
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("how", "backend"),
    [("SIGINT", "loky"), ("SIGTERM", "loky"), ("SIGKILL", "loky"), ("SIGKILL", "dask")],
)
def test_a_stopped_run_leaves_no_worker_and_resumes(tmp_path, code, unbroken, how, backend):
    words = ["run", "--config-dir", code, *SLOW, f"out={tmp_path}", f"backend={backend}"]
    with started(*COMMAND, *words) as process:
        wait_until(lambda: any(tmp_path.glob("store/*.parquet")))
        workers = psutil.Process(process.pid).children(recursive=True)
        (os.killpg if how == "SIGINT" else os.kill)(process.pid, getattr(signal, how))
        assert process.wait(60) != 0
        assert len(workers) >= 2
        wait_until(lambda: not any(map(alive, workers)), 30)
        assert how == "SIGKILL" or "Traceback" not in process.stderr.read()
    resumed = run_study(SLOW, tmp_path, config_dir=code, progress=False)
    assert 0 < resumed.computed < 120
    pd.testing.assert_frame_equal(load_results(tmp_path), unbroken, check_exact=True)


def test_a_disk_that_fills_gives_one_line_and_the_run_resumes(tmp_path, code, unbroken):
    with started(*COMMAND, "run", "--config-dir", code, *SLOW, f"out={tmp_path}") as process:
        wait_until(lambda: any(tmp_path.glob("store/*.parquet")))
        psutil.Process(process.pid).rlimit(resource.RLIMIT_FSIZE, (500, 500))  # writes now fail
        assert process.wait(60) == 2
        errors = process.stderr.read()
    assert "Traceback" not in errors
    assert "File too large" in errors
    assert 0 < run_study(SLOW, tmp_path, config_dir=code, progress=False).computed < 120
    pd.testing.assert_frame_equal(load_results(tmp_path), unbroken, check_exact=True)


@pytest.mark.parametrize(
    ("how", "words", "message"),
    [
        ("raise", "n_jobs=2", "ZeroDivisionError"),
        ("blank", "n_jobs=2", "NaN"),
        ("kill", "n_jobs=1", "WorkerDied"),
        ("kill", "n_jobs=2", "WorkerDied"),
        ("kill", "n_jobs=2 backend=dask", "WorkerDied"),
    ],
)
def test_a_failing_method_fails_its_replicate_only(tmp_path, code, how, words, message):
    parts = [
        f"+method.odd={{_target_:mine.unreliable,how:{how}}}",
        "+measure.y0._target_=mine.first_y",
    ]
    parts += ["methods=[odd,oracle]", "measures=[y0]", "replicates=3", *words.split()]
    done = thresreg("run", "--config-dir", code, *SMALL, *parts, f"out={tmp_path}")
    assert done.returncode == 0, done.stderr
    assert message in done.stdout
    rows = load_results(tmp_path).set_index(["method", "replicate"])
    doomed = rows.loc["oracle", "y0"] > 0
    assert 0 < doomed.sum() < 3
    assert list(rows.loc["odd", "error"].notna()) == list(doomed)
    assert list(pd.read_csv(tmp_path / "summary.csv")["failed"]) == [doomed.sum(), 0]
    if how == "raise":
        replayed = thresreg("replay", tmp_path, "--method", "odd", "--replicate", doomed.idxmax())
        assert replayed.returncode == 1
        assert "in unreliable" in replayed.stderr


def test_a_cluster_with_no_shared_files_survives_a_killed_worker(tmp_path, code, unbroken):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", "1", "--no-nanny"]
    elsewhere, out = {"cwd": tmp_path, "stderr": subprocess.DEVNULL}, tmp_path / "run"
    words = [
        "run",
        "--config-dir",
        code,
        *SLOW,
        f"out={out}",
        "backend=dask",
        f"scheduler={address}",
    ]
    with (
        started(*dask, "scheduler", *local, "--port", port, **elsewhere),
        started(*worker, **elsewhere) as victim,
        started(*worker, **elsewhere),
        started(*COMMAND, *words) as process,
    ):
        wait_until(lambda: any(out.glob("store/*.parquet")) or process.poll() is not None)
        assert process.poll() is None
        victim.kill()
        assert process.wait(120) == 0
    pd.testing.assert_frame_equal(load_results(out), unbroken, check_exact=True)
