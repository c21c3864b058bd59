"""What runs in a worker process. It touches no files."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
from functools import lru_cache
from typing import Any

import numpy as np
import psutil
import scipy.linalg  # noqa: F401  Loads the BLAS that kernels call, so that it can be limited.
from threadpoolctl import ThreadpoolController

from thresreg.errors import InputError
from thresreg.simulation.draws import Draws
from thresreg.simulation.replicate import Outcome, evaluate, failure
from thresreg.simulation.sample import make_sample
from thresreg.study.fingerprint import package_fingerprint

SLICE_SECONDS = 1.0  # a task hands back what it has after this long, so that little can be lost


def start_worker(parent_id: int) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent does, however that happens."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # the libraries' lasting objects are not worth revisiting
    # Once it has freed a block this large, glibc reuses smaller ones instead of mapping new pages.
    np.empty(32_000_000, np.int8)

    def watch() -> None:
        while os.getppid() == parent_id and psutil.pid_exists(parent_id):
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=1)
def _thread_pools(modules_loaded: int) -> ThreadpoolController:
    """Finding the pools is slow, and only an import can add one."""
    return ThreadpoolController()


@lru_cache(maxsize=1)
def _unpacked(payload: bytes) -> Any:
    return pickle.loads(payload)


def perform(
    ticket: int, package: str, payload: bytes, positions: tuple[int, ...], replicate: int
) -> tuple[int, list[list[Outcome]]]:
    """Run a leading part of the listed jobs, which share their designs, on one replicate."""
    if package != package_fingerprint():
        raise InputError("a worker has another version of thresreg or NumPy than this process")
    jobs, results, start = _unpacked(payload), [], time.monotonic()
    draws, sample = Draws(jobs[0][0], replicate), None
    with _thread_pools(len(sys.modules)).limit(limits=1):
        for position in positions:
            setting, method = jobs[position]
            try:
                if sample is None or sample.setting is not setting:
                    sample = make_sample(setting, draws)
                results.append(evaluate(method, sample))
            except (Exception, SystemExit) as error:
                results.append(failure(setting, method, f"{type(error).__name__}: {error}"))
            if time.monotonic() - start > SLICE_SECONDS:
                break
    return ticket, results
