"""What runs in a worker process. It touches no files."""

import gc
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
import warnings
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import psutil
import scipy.linalg  # noqa: F401  Loads the BLAS that kernels call, so that it can be limited.
from joblib import parallel_config
from numba.core import event
from threadpoolctl import threadpool_limits

from thresreg.simulation.draws import Draws
from thresreg.simulation.replicate import (
    Evaluation,
    Fault,
    NeedsModel,
    Outcome,
    StoredFit,
    fault_of,
)
from thresreg.simulation.sample import Sample, make_sample
from thresreg.simulation.seeding import seed_globals
from thresreg.simulation.setting import Method, Setting
from thresreg.solver.problem import Models
from thresreg.study.execution.supervisor import (
    PAUSE,
    PROVISIONAL,
    READY,
    RESUME,
    Order,
    Task,
    WorkerConfig,
    kill,
)
from thresreg.study.provenance.origins import WORKER_CODE


class FitResult(NamedTuple):
    outcomes: list[Outcome]
    seconds: float | None  # None if the stored fit was measured, and the method not called
    fault: Fault | None = None


class Clock(event.Listener):
    """Stands still while numba compiles or loads code, here and for the supervisor's timeout."""

    def __init__(self, connection: Any) -> None:
        self._connection, self._thread = connection, threading.get_ident()
        self._depth, self._stopped = 0, 0.0
        event.register("numba:compiler_lock", self)

    def __call__(self) -> float:
        return time.perf_counter() - self._stopped

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._stopped -= time.perf_counter()
                self._connection.send_bytes(PAUSE)

    def on_end(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if self._depth == 0:
                self._stopped += time.perf_counter()
                self._connection.send_bytes(RESUME)


class Worker:
    def __init__(self, connection: Any, jobs: list[tuple[Setting, Method]]) -> None:
        self.connection, self.jobs, self.clock = connection, jobs, Clock(connection)
        self._modules = 0

    def perform(self, task: Task) -> None:
        draws, sample = Draws(self.jobs[task.orders[0].job][0], task.replicate), None
        for order in task.orders:
            setting, method = self.jobs[order.job]
            self._limit_threads()
            try:
                if sample is None or sample.setting is not setting:
                    seed_globals(setting.seed, task.replicate, "sample")
                    sample = make_sample(setting, draws)
                measured = self._from_stored(method, sample, order)
                result = measured or self._fit(method, sample, order)
            except BaseException as error:
                result = FitResult([], None, fault_of(error))
            self.connection.send(result)

    def _limit_threads(self) -> None:
        """Finding the thread pools is slow, and only an import can add one."""
        if self._modules != len(sys.modules):
            threadpool_limits(1)
            self._modules = len(sys.modules)

    def _from_stored(self, method: Method, sample: Sample, order: Order) -> FitResult | None:
        if order.stored is None:
            return None
        support, values, intercept = order.stored
        models = Models(np.array(support, np.int64), np.array(values)[:, None], np.r_[intercept])
        with suppress(NeedsModel), warnings.catch_warnings(action="ignore"):
            fit = StoredFit(sample.setting.p, models)
            return FitResult(Evaluation(method, sample, order.measures).measure(fit), None)
        return None

    def _fit(self, method: Method, sample: Sample, order: Order) -> FitResult:
        evaluation = Evaluation(method, sample, order.measures)
        result = FitResult(evaluation.run(self.clock), evaluation.seconds)
        if evaluation.trials:  # further fits, whose hanging or crashing must not cost this one
            self.connection.send_bytes(PROVISIONAL + pickle.dumps(result))
            result.outcomes[0].limits = evaluation.gains_beyond_limits()
        return result


def _prepare_process(parent_id: int) -> None:
    """Among other things, exit when the parent does, however that happens."""
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    multiprocessing.current_process().daemon = False  # a method may start processes
    gc.freeze()  # the libraries' lasting objects are not worth revisiting
    gc.set_threshold(100_000)
    # Once it has freed a block this large, glibc reuses smaller ones instead of mapping new pages.
    np.empty(32_000_000, np.int8)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        kill(psutil.Process().children(recursive=True))
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def serve(connection: Any, brief: WorkerConfig, parent_id: int) -> None:
    _prepare_process(parent_id)
    if brief.code != WORKER_CODE:
        connection.send(
            "a worker has another version of thresreg, NumPy or Python than this process; install "
            "the same one, or restart Python if you have just changed it"
        )
        return
    try:
        worker = Worker(connection, pickle.loads(brief.parts))
    except Exception as error:
        connection.send(f"a worker cannot load the study's code: {fault_of(error).message}")
        return
    # The cores are taken, so a part's own `Parallel` gets threads and no further processes.
    with parallel_config("threading"), suppress(EOFError, ConnectionError):
        connection.send_bytes(READY)
        while task := connection.recv():
            worker.perform(task)
            gc.collect(0)  # a cycle of few objects can hold a replicate's large arrays
