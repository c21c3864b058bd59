"""Interruptions, failures and clusters, with real processes."""

import os
import resource
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress

import pandas as pd
import psutil
import pytest
from commands import COMMAND, SMALL, thresreg, wait_until
from distributed import Client

from thresreg import load_results, run_study
from thresreg.study.storage.store import Store

METHODS = """
import os, re, signal, subprocess, time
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

def process_id(fit, data):
    return os.getpid()

def stuck(data, note):
    # It starts a program, and then holds the interpreter lock for ever.
    if data.y[0] > 0:
        with open(note, "w") as file:
            print(subprocess.Popen(["sleep", "600"]).pid, file=file)
        re.match("(a+)+$", "a" * 60 + "b")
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


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.parametrize(
    ("how", "backend"),
    [("SIGINT", "loky"), slow("SIGTERM", "loky"), ("SIGKILL", "loky"), slow("SIGKILL", "dask")],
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


@pytest.mark.slow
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
        slow("kill", "n_jobs=1", "WorkerDied"),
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


def test_finished_fits_are_saved_while_one_hangs_and_ctrl_c_ends_its_program(tmp_path, code):
    note, out = tmp_path / "note", tmp_path / "run"
    words = [f"+method.stuck={{_target_:mine.stuck,note:{note}}}", "methods=[oracle,stuck]"]
    words += ["replicates=2", "n_jobs=2", f"out={out}"]
    with started(*COMMAND, "run", "--config-dir", code, *SMALL, *words) as process:
        wait_until(lambda: note.exists() and note.read_text())
        program = psutil.Process(int(note.read_text()))
        wait_until(lambda: sum(row.method == "oracle" for row in Store(out).records()) == 2)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        wait_until(lambda: not alive(program), 30)


@contextmanager
def cluster(folder, workers, threads=1):
    """The address of a scheduler, its process, and those of its workers."""
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, dask = f"tcp://127.0.0.1:{port}", [sys.executable, "-m", "dask"]
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = [*dask, "worker", address, *local, "--nthreads", threads, "--no-nanny"]
    impatient = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": str(workers - 1)}
    commands = [[*dask, "scheduler", *local, "--port", port], *[worker] * workers]
    with ExitStack() as stack:
        options = {"cwd": folder, "stderr": subprocess.DEVNULL, "env": impatient}
        processes = [stack.enter_context(started(*words, **options)) for words in commands]
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers)
        yield address, *processes


def run_on(address, code, out, *words):
    words = [*SLOW, f"out={out}", "backend=dask", f"scheduler={address}", *words]
    return started(*COMMAND, "run", "--config-dir", code, *words)


def wait_for_results(process, out):
    wait_until(lambda: any(out.glob("store/*.parquet")) or process.poll() is not None)
    assert process.poll() is None


@pytest.mark.slow
def test_a_cluster_with_no_shared_files_survives_a_killed_worker(tmp_path, code, unbroken):
    out = tmp_path / "run"
    with cluster(tmp_path, 2) as (address, _, victim, _), run_on(address, code, out) as process:
        wait_for_results(process, out)
        victim.kill()
        assert process.wait(120) == 0
    pd.testing.assert_frame_equal(load_results(out), unbroken, check_exact=True)


@pytest.mark.slow
def test_two_runs_on_a_cluster_of_one_thread_each_keep_one_process(tmp_path, code, unbroken):
    words = ["+measure.pid._target_=mine.process_id", "measures=[pid,l2]"]
    with (
        cluster(tmp_path, 1) as (address, _, worker),
        run_on(address, code, tmp_path / "a", *words) as first,
        run_on(address, code, tmp_path / "b", *words) as second,
    ):
        wait_for_results(first, tmp_path / "a")
        assert psutil.Process(worker.pid).children()  # the fits are not made by the caller
        assert (first.wait(180), second.wait(180)) == (0, 0)
        assert not psutil.Process(worker.pid).children()
    for rows in map(load_results, (tmp_path / "a", tmp_path / "b")):
        assert rows["pid"].nunique() == 1
        assert rows["l2"].equals(unbroken["l2"])


@pytest.mark.parametrize(("lost", "status"), [("scheduler", 2), ("worker", 0)])
@pytest.mark.slow
def test_a_run_ends_when_dask_gives_up_its_tasks(tmp_path, code, lost, status):
    out = tmp_path / "run"
    with (
        cluster(tmp_path, 1) as (address, scheduler, worker),
        run_on(address, code, out) as process,
    ):
        wait_for_results(process, out)
        (scheduler if lost == "scheduler" else worker).kill()
        with started(*worker.args, cwd=tmp_path, stderr=subprocess.DEVNULL):
            assert process.wait(120) == status
        assert ("the scheduler was lost" in process.stderr.read()) == (lost == "scheduler")
    assert lost == "scheduler" or load_results(out)["error"].str.startswith("WorkerDied").any()
