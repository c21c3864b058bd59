"""One worker process, seen from outside: which fit it is on, for how long, and whether it lives.

Only another process can end a fit that hangs in compiled code, or say which fit crashed. This
module imports nothing slow, since the workers of a Dask cluster use it too.
"""

import multiprocessing
import os
import pickle
import re
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal, NamedTuple

import psutil

from thresreg.errors import InputError

# A worker's other messages are pickled results.
READY, PAUSE, RESUME = b"ready", b"pause", b"resume"
PROVISIONAL = b"provisional"  # precedes a result that stands unless a fuller one follows
DIED = "WorkerDied: the process ended while running this method"
TIMED_OUT = re.compile(r"Timeout: no result within (\S+) s")
DEATHS = 2  # that convict a fit: the first may have come from outside
THREAD_LIMITS = ("OMP_NUM", "OPENBLAS_NUM", "MKL_NUM", "BLIS_NUM", "NUMBA_NUM", "VECLIB_MAXIMUM")
_launch_lock = threading.Lock()


class WorkerConfig(NamedTuple):
    """What every worker of a run is told."""

    parts: bytes  # each job's setting and method
    code: str  # the digest of thresreg that it must have
    timeout: float | None
    fork: bool


class Order(NamedTuple):
    job: int
    measures: tuple[str, ...]
    stored: Any = None  # the support, coefficients and intercept of a fit that only lacks these


class Task(NamedTuple):
    """Fits that share one replicate's designs."""

    replicate: int
    orders: list[Order]


class Event(NamedTuple):
    kind: Literal["running", "finished", "lost"]
    job: int
    replicate: int
    seconds: float
    content: Any = None  # the pickled result, or why it was lost


def _serve(connection: Any, brief: WorkerConfig, parent_id: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    from thresreg.study.execution.worker import serve

    serve(connection, brief, parent_id)


def kill(processes: Iterable[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


@contextmanager
def _starting() -> Iterator[None]:
    """A daemon, such as Dask's worker, may not have children lest they outlive it. Ours do not."""
    with _launch_lock, warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        caller = multiprocessing.current_process()
        was_daemon, caller.daemon = caller.daemon, False
        try:
            yield
        finally:
            caller.daemon = was_daemon


def _launch(brief: WorkerConfig) -> tuple[Any, Any]:
    """A new process and the pipe to it. loky, unlike `spawn`, never runs the caller's script."""
    ours, theirs = multiprocessing.Pipe()
    work: dict[str, Any] = {"target": _serve, "args": (theirs, brief, os.getpid()), "daemon": True}
    if brief.fork:
        process = multiprocessing.get_context("fork").Process(**work)
    else:
        from joblib.externals.loky.backend import get_context

        limits = {f"{name}_THREADS": "1" for name in THREAD_LIMITS}
        process = get_context("loky").Process(**work, env=limits)
    with theirs, _starting():
        process.start()
    return process, ours


class Supervisor:
    """Sees a task through, in as many processes as that takes."""

    def __init__(self, brief: WorkerConfig) -> None:
        self.brief = brief
        self.orders: deque[Order] = deque()  # the first is being worked on
        self.connection: Any = None
        self._process: Any = None
        self._replicate = self._deaths = 0
        self._ready = False
        self._provisional: bytes | None = None
        self._spent = 0.0  # on this fit, before the clock last started
        self._since: float | None = None  # None while the clock is stopped

    def assign(self, task: Task) -> None:
        self._replicate, self.orders = task.replicate, deque(task.orders)
        self._send()

    def _send(self) -> None:
        if self._process is None:
            self._process, self.connection = _launch(self.brief)
        elif self._ready:
            with suppress(OSError):  # `collect` finds that it has died
                self.connection.send(Task(self._replicate, list(self.orders)))
            self._spent, self._since = 0.0, time.monotonic()

    @property
    def _seconds(self) -> float:
        return self._spent + (0.0 if self._since is None else time.monotonic() - self._since)

    def collect(self) -> list[Event]:
        """What has happened since the last call. It does not wait."""
        events: list[Event] = []
        alive = self._process.is_alive()  # asked first, so that its last words are read
        try:
            while self.orders and self.connection.poll():
                events += self._handle_message(self.connection.recv_bytes())
        except (EOFError, OSError):
            alive = False
        limit = self.brief.timeout
        if not self.orders:
            return events
        if not alive:
            return events + self._after_death()
        if limit is not None and self._seconds > limit:
            events.append(self._give_up(f"Timeout: no result within {limit:.12g} s"))
            self._restart()
        elif self._seconds > 1:
            events.append(Event("running", self.orders[0].job, self._replicate, self._seconds))
        return events

    def _handle_message(self, message: bytes) -> list[Event]:
        if message == READY:
            self._ready = True
            self._send()
        elif not self._ready:
            raise InputError(pickle.loads(message))
        elif message == PAUSE:
            self._spent, self._since = self._seconds, None
        elif message == RESUME:
            self._since = time.monotonic()
        elif message.startswith(PROVISIONAL):
            self._provisional = message.removeprefix(PROVISIONAL)
            self._spent, self._since = 0.0, time.monotonic()
        else:
            return [self._end_fit("finished", message)]
        return []

    def _give_up(self, reason: str) -> Event:
        if self._provisional:
            return self._end_fit("finished", self._provisional)
        return self._end_fit("lost", reason)

    def _end_fit(self, kind: Any, content: Any) -> Event:
        seconds = self._seconds
        self._spent, self._since, self._deaths, self._provisional = 0.0, time.monotonic(), 0, None
        return Event(kind, self.orders.popleft().job, self._replicate, seconds, content)

    def _after_death(self) -> list[Event]:
        events = []
        self._deaths += 1
        if self._deaths >= DEATHS:
            if not self._ready:
                raise ChildProcessError("a worker process ends as soon as it is started")
            events.append(self._give_up(DIED))
        self._restart()
        return events

    def _restart(self) -> None:
        self._kill()
        if self.orders:
            self._send()

    def _kill(self) -> None:
        """With whatever it has started, such as an R session."""
        if self._process.is_alive():
            with suppress(psutil.Error):
                worker = psutil.Process(self._process.pid)
                kill([worker, *worker.children(recursive=True)])
        self._process.join()
        self.connection.close()
        self._process, self._ready, self._spent, self._since = None, False, 0.0, None

    def close(self) -> None:
        if self._process is None:
            return
        try:
            if self._ready and not self.orders and not self.brief.fork:
                with suppress(OSError):  # the user's libraries may have something to clear up
                    self.connection.send(None)
                self._process.join(2)
        finally:
            self._kill()
