"""Progress, stopping, threads, and the cache of machine code."""

import ctypes
import re
import signal
import threading
from concurrent.futures import CancelledError
from functools import cache
from pathlib import Path
from queue import Queue

import numpy as np
import pytest
from numba.core import event
from samples import regression
from scipy import sparse

from thresreg import regularization_path
from thresreg.solver import penalty_formulas
from thresreg.solver.jit import cache as code_cache
from thresreg.solver.jit.cache import announcing
from thresreg.solver.jit.compiled import compiled
from thresreg.solver.linalg import dot
from thresreg.solver.progress import in_threads, watching


def endless_search():
    X, _ = regression(0, n=100, p=80)
    noise = np.random.default_rng(1).standard_normal(100)
    return regularization_path(X, noise, search="exact", size=30)


@pytest.mark.parametrize("options", [{}, {"penalty": "sica"}, {"size": range(7)}])
def test_ticks_add_up_to_the_fits(options):
    ticks = []
    with watching(ticks.append):
        path = regularization_path(*regression(0), n_alphas=12, **options)
    assert sum(ticks) == len(path.sizes)


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_kernel_reports_and_can_be_ended_halfway(form):
    ticks = []

    def interrupt_after_some_fits(count):
        ticks.append(count)
        if count:
            signal.raise_signal(signal.SIGINT)

    X, y = regression(1, n=300, p=3000, sigma=3)
    with watching(interrupt_after_some_fits), pytest.raises(KeyboardInterrupt):
        regularization_path(form(X), y, "lasso")  # the whole path is a few calls of one kernel
    assert 0 < sum(ticks) < 100


def test_threads_give_the_same_fits_in_order():
    def job(seed):
        return regularization_path(*regression(seed), n_alphas=10).coefs

    assert np.array_equal(in_threads(job, range(5), 3), in_threads(job, range(5), 1))


@pytest.mark.parametrize("cause", [ZeroDivisionError, KeyboardInterrupt])
def test_an_error_or_ctrl_c_stops_the_other_threads(cause):
    searching, outcome = threading.Event(), Queue()

    def job(index):
        if index == 0:
            try:
                with watching(lambda _: searching.set()):
                    outcome.put(endless_search())
            except CancelledError as error:
                outcome.put(error)
        elif searching.wait() and cause is KeyboardInterrupt:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        else:
            raise cause

    with pytest.raises(cause):
        in_threads(job, range(2), 2)
    assert isinstance(outcome.get(timeout=120), CancelledError)


@pytest.fixture
def compilations(tmp_path, monkeypatch):
    """A function that uses a tiny kernel as a new process would, and counts the notices."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    find_home = code_cache.cache_folder.__wrapped__

    def start():
        monkeypatch.setattr(code_cache, "cache_folder", cache(find_home))
        notices = []
        with announcing(lambda: notices.append(True)):
            assert compiled(penalty_formulas.lasso_value)(4.0, 2.0, 0.0) == 8.0
        return len(notices)

    return start


@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc", "checksum"])
@pytest.mark.parametrize("kept_share", [0, 0.5])
def test_a_damaged_cache_file_is_rebuilt(compilations, tmp_path, pattern, kept_share):
    assert [compilations(), compilations()] == [1, 0]
    (file,) = (tmp_path / "cache").rglob(pattern)
    file.write_bytes(file.read_bytes()[: int(kept_share * file.stat().st_size)])
    assert [compilations(), compilations()] == [1, 0]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize("cached", [False, True])
def test_a_signal_in_a_callback_of_llvm_is_not_lost(compilations, number, cached):
    pending = [ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))]

    class SignalOnce(event.RecordingListener):
        def on_start(self, _event):
            if pending:
                pending.pop()()

    if cached:
        compilations()
    previous = signal.signal(number, signal.default_int_handler)
    try:
        with (
            event.install_listener("numba:llvm_lock", SignalOnce()),
            pytest.raises(KeyboardInterrupt),
        ):
            compilations()
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, previous)
    assert compilations() == (0 if cached else 1)  # it stopped before the code was complete


def test_unlike_processors_share_no_folder(compilations, tmp_path, monkeypatch):
    assert compilations() == 1
    monkeypatch.setattr(code_cache.binding, "get_host_cpu_name", lambda: "another")
    assert [compilations(), compilations()] == [1, 0]
    assert len(list((tmp_path / "cache").iterdir())) == 2


def test_cache_paths_fit_within_the_limit_of_windows(compilations, tmp_path):
    compilations()
    (home,) = (tmp_path / "cache").iterdir()
    longest = max(len(str(file.relative_to(home))) for file in home.rglob("*"))
    sources = [
        file.read_text("utf-8") for file in Path(code_cache.__file__).parents[1].rglob("*.py")
    ]
    longest_name = max(len(name) for text in sources for name in re.findall(r"\ndef (\w+)", text))
    draft = len(".tmp.") + 16  # numba writes to another name first
    assert longest - len("lasso_value") + longest_name + draft <= code_cache.LONGEST_PATH
    usual = r"C:\Users\A Long User Name\AppData\Local\Programs\Python\Python313\Lib\site-packages"
    assert len(rf"{usual}\thresreg\solver\__pycache__\{home.name}") + longest + draft < 260


def test_a_kernel_refuses_an_array_that_it_would_misread():
    with pytest.raises(TypeError, match="contiguous array of float64"):
        dot(np.ones(4, np.float32), np.ones(4), 4)
