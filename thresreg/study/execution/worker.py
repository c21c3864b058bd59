"""Making a task's fits, in one of joblib's workers or in a guarded child."""

import errno
import gc
import os
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg  # noqa: F401  Loads the BLAS that kernels call, so that it can be limited.
from joblib import parallel_config
from numba.core import event
from threadpoolctl import threadpool_limits

from thresreg.errors import InputError
from thresreg.simulation.population.draws import Draws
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
from thresreg.study.execution.guard import NO_JOURNAL
from thresreg.study.execution.tasks import (
    Finished,
    Journal,
    JournalError,
    Order,
    Running,
    Task,
    WorkerConfig,
)
from thresreg.study.provenance.input_files import Input
from thresreg.study.provenance.origins import WORKER_CODE
from thresreg.study.provenance.recorders import Cached, Digests, Recorder, SharedResults
from thresreg.study.provenance.watching import listen

ABANDONED_SECONDS = 60  # with no task, after which a guarded child takes its run to be over


class FitResult(NamedTuple):
    outcomes: list[Outcome]
    seconds: float | None  # None if the stored fit was measured, and the method not called
    fault: Fault | None = None
    files: Mapping[tuple[str, Input], str] = {}  # digests, by the part that read them and the file


class Parts(NamedTuple):
    """What a worker needs of a job."""

    setting: Setting
    method: Method
    recorders: dict[str, Recorder]  # of the user's parts: "data", "method" and "measure.NAME"


class Stopwatch(event.Listener):
    """Times one fit in the journal. It stands still while numba compiles or loads code."""

    def __init__(self, journal: Journal, job: int, replicate: int) -> None:
        self._journal, self._fit, self._thread = journal, (job, replicate), threading.get_ident()
        self._depth = 0  # of numba's compiler lock
        self.restart()

    def restart(self, fallback: bytes | None = None) -> None:
        self._start, self._fallback = time.perf_counter(), fallback
        self._write()

    def __call__(self) -> float:
        return time.perf_counter() - self._start

    def _write(self) -> None:
        now = None if self._depth else time.monotonic()
        self._journal.append(Running(*self._fit, self(), now, self._fallback))

    def on_start(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth += 1
            if self._depth == 1:
                self._paused = time.perf_counter()
                self._write()

    def on_end(self, _event: Any) -> None:
        if threading.get_ident() == self._thread:
            self._depth -= 1
            if self._depth == 0:
                self._start += time.perf_counter() - self._paused
                self._write()


@lru_cache(1)
def load_jobs(config: WorkerConfig) -> list[Parts]:
    if config.code != WORKER_CODE:
        raise InputError(
            "a worker has another version of thresreg, NumPy or Python than this process; install "
            "the same one, or restart Python if you have just changed it"
        )
    # Once it has freed a block this large, glibc reuses smaller ones instead of mapping new pages.
    np.empty(32_000_000, np.int8)
    if not config.only_ours:
        listen()
    loading = Recorder(Cached())  # a module that the worker has to import may read files
    try:
        with _recording(None if config.only_ours else loading):
            jobs: list[Parts] = pickle.loads(config.parts)
    except Exception as error:
        cause = fault_of(error).message
        raise InputError(f"a worker cannot load the study's code: {cause}") from None
    for cached in {own.cached for job in jobs for own in job.recorders.values()}:
        cached.add(loading.latest)
    for setting, _, recorders in {id(job.setting): job for job in jobs}.values():
        measures: Any = setting.measures
        for name in measures:
            if recorder := recorders.get(f"measure.{name}"):
                measures[name] = recorder.around(measures[name])
    return jobs


@lru_cache(1)
def _limit_threads(_run: str, _modules_loaded: int) -> None:
    """Finding the thread pools is slow, and only an import can add one."""
    threadpool_limits(1)


def _from_stored(method: Method, sample: Sample, order: Order) -> FitResult | None:
    if order.stored is None:
        return None
    support, values, intercept = order.stored
    models = Models(np.array(support, np.int64), np.array(values)[:, None], np.r_[intercept])
    with suppress(NeedsModel), warnings.catch_warnings(action="ignore"):
        fit = StoredFit(sample.setting.p, models, sample.family, method.is_built_in)
        return FitResult(Evaluation(method, sample, order.measures).measure(fit), None)
    return None


def _recording(recorder: Recorder | None) -> AbstractContextManager[None]:
    return recorder.recording() if recorder else nullcontext()


class Replicate:
    """The fits of one task, which share their designs."""

    def __init__(self, setting: Setting, number: int) -> None:
        self._draws, self._number = Draws(setting, number), number
        self._sample: Sample | None = None
        self._drawn_from: Digests = {}  # the files of the design, which only the first fit draws

    def fit(self, job: Parts, order: Order, stopwatch: Stopwatch) -> FitResult:
        files: dict[tuple[str, Input], str] = {}
        try:
            with self._watching(job, order, files):
                sample = self._sample_for(job.setting)
                with _recording(job.recorders.get("method")):
                    evaluation = Evaluation(job.method, sample, order.measures)
                    stored = _from_stored(job.method, sample, order)
                    result = stored or FitResult(evaluation.run(stopwatch), evaluation.seconds)
            if not stored and evaluation.limits_met:
                # Further fits, whose hanging or crashing must not cost this one.
                stopwatch.restart(fallback=pickle.dumps(result._replace(files=files)))
                with self._watching(job, order, files), _recording(job.recorders.get("method")):
                    evaluation.try_beyond_limits()
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            result = FitResult([], None, fault_of(error))
        return result._replace(files=files)

    def _sample_for(self, setting: Setting) -> Sample:
        if self._sample is None or self._sample.setting is not setting:
            seed_globals(setting.seed, self._number, "sample")
            self._sample = make_sample(setting, self._draws)
            self._sample.shared = SharedResults()
        return self._sample

    @contextmanager
    def _watching(
        self, job: Parts, order: Order, files: dict[tuple[str, Input], str]
    ) -> Iterator[None]:
        """Adds to `files` what the user's parts read meanwhile, or may hold in a cache."""
        recorders = job.recorders
        try:
            with _recording(recorders.get("data")):  # some rows are drawn during the fit
                yield
        finally:
            used = {"data", "method", *(f"measure.{name}" for name in order.measures)}
            for part in used & recorders.keys():
                found = recorders[part].cached.news_for((order.job, part)) | recorders[part].latest
                if part == "data":
                    self._drawn_from |= recorders[part].latest
                    found |= self._drawn_from
                for file, digest in found.items():
                    files.setdefault((part, file), digest)


def _perform(config: WorkerConfig, task: Task, journal: Journal) -> list[Finished]:
    jobs, finished = load_jobs(config), []
    replicate = Replicate(jobs[task.orders[0].job].setting, task.replicate)
    for order in task.orders:
        _limit_threads(config.run, len(sys.modules))
        stopwatch = Stopwatch(journal, order.job, task.replicate)
        with event.install_listener("numba:compiler_lock", stopwatch):
            result = replicate.fit(jobs[order.job], order, stopwatch)
        seconds = max(stopwatch(), result.seconds or 0)
        finished.append(Finished(order.job, task.replicate, seconds, pickle.dumps(result)))
        journal.append(finished[-1])
    return finished


def perform(config: WorkerConfig, task: Task, journal: Path) -> list[Finished]:
    # The cores are taken, so a part's own `Parallel` gets threads and no further processes.
    with Journal(journal, "ab") as file, parallel_config("threading"):
        finished = _perform(config, task, file)
    gc.collect(0)  # a cycle of few objects can hold a replicate's large arrays
    return finished


def _perform_or_refuse(config: WorkerConfig, task: Task, journal: Path) -> None:
    try:
        perform(config, task, journal)
    except InputError as error:
        refusal = Finished(task.orders[0].job, task.replicate, 0.0, pickle.dumps(error))
        with Journal(journal, "wb") as file:
            file.append(*[refusal] * len(task.orders))


def serve() -> None:
    """The main loop of a guarded child."""
    with os.fdopen(os.dup(0), "rb") as requests, suppress(EOFError):
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # a part's programs must not read them
        config = pickle.load(requests)
        while True:
            timer = threading.Timer(ABANDONED_SECONDS, os._exit, [0])
            timer.daemon = True
            timer.start()
            if not (request := pickle.load(requests)):
                return
            timer.cancel()
            task, journal = request
            try:
                _perform_or_refuse(config, task, journal)
            except JournalError as error:
                codes = {number: code for code, number in NO_JOURNAL.items()}
                os._exit(codes.get(error.errno or 0, codes[errno.EIO]))
