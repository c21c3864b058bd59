"""Running a task in a child process, which is replaced when a fit overruns or crashes.

Only another process can stop a fit that hangs in compiled code, or say which fit crashed. The
child is a plain subprocess: `multiprocessing` would run the caller's script again, and may not
start children in Dask's workers.
"""

import atexit
import errno
import gc
import os
import pickle
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import psutil

from thresreg.study.execution.tasks import (
    Finished,
    Journal,
    JournalError,
    Running,
    Task,
    WorkerConfig,
    new_journal,
    read_journal,
)
from thresreg.thread_limits import ONE_THREAD

DIED = "WorkerDied: the process ended while running this method"
TIMED_OUT = re.compile(r"Timeout: no result within (\S+) s")
ATTEMPTS = 2  # of a fit whose process dies, since the first death may have another cause
# The exit codes of a child that could not write its journal, and the errors that they stand for.
NO_JOURNAL = {201: errno.ENOSPC, 202: errno.EDQUOT, 203: errno.EFBIG, 204: errno.EIO}
PROGRAM = f"""
import sys
sys.path[:] = sys.argv[2:]
from {__name__} import become_worker
become_worker(int(sys.argv[1]))
from thresreg.study.execution.worker import serve
serve()
"""


def _kill(processes: list[psutil.Process]) -> None:
    for process in processes:
        with suppress(psutil.Error):
            process.kill()


def become_worker(parent_id: int) -> None:
    """Make this a worker: it leaves Ctrl-C to its parent, and ends when the parent does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # the libraries' many lasting objects are not worth revisiting
    atexit.register(gc.freeze)

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            parent = psutil.Process(parent_id)
            while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.2)
        _kill(psutil.Process().children(recursive=True))
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class Child:
    """Reads its run's config, and then tasks, from its standard input."""

    def __init__(self, config: WorkerConfig) -> None:
        command = [sys.executable, "-c", PROGRAM, str(os.getpid()), *map(str, sys.path)]
        self.process = subprocess.Popen(command, stdin=subprocess.PIPE, env=os.environ | ONE_THREAD)
        self.send(config)

    def send(self, message: object) -> None:
        assert self.process.stdin
        with suppress(OSError):  # it has died, which `alive` will say
            pickle.dump(message, self.process.stdin)
            self.process.stdin.flush()

    @property
    def alive(self) -> bool:
        return self.process.poll() is None

    def kill(self) -> None:
        """With whatever it has started, such as an R session."""
        if self.alive:
            with suppress(psutil.Error):
                process = psutil.Process(self.process.pid)
                _kill([process, *process.children(recursive=True)])
        self.process.communicate()


_idle: dict[str, list[Child]] = {}  # by run, since runs may share a Dask worker


def _idle_or_new_child(config: WorkerConfig) -> Child:
    with suppress(KeyError, IndexError):
        while not (child := _idle[config.run].pop()).alive:  # it ends if it is idle for long
            child.kill()
        return child
    return Child(config)


def dismiss(run: str) -> None:
    """End the run's idle children, giving their libraries a moment to clear up."""
    for child in _idle.pop(run, []):
        child.send(None)
        with suppress(subprocess.TimeoutExpired):
            child.process.wait(2)
        child.kill()


def _wait(
    child: Child, journal: Path, fits: int, timeout: float | None, check: Callable[[], None]
) -> tuple[list[Finished], Running | None, bool]:
    """Until all the fits are done, one overruns or the child dies. Also whether it is alive."""
    start = time.monotonic()
    while True:
        time.sleep(min(0.001 + (time.monotonic() - start) / 10, 0.1))
        check()
        alive = child.alive  # asked first, so that all that it wrote is read
        finished, running = read_journal(journal)
        overran = running and timeout is not None and running.seconds > timeout
        if len(finished) == fits or overran or not alive:
            return finished, running, alive


def run_guarded(
    config: WorkerConfig, task: Task, folder: Path, check: Callable[[], None] = lambda: None
) -> list[Finished]:
    """`check` is called several times a second, and may raise to abandon the task."""
    finished: list[Finished] = []
    fits = len(task.orders)
    deaths = [0] * fits
    with new_journal(folder) as journal:
        while len(finished) < fits:
            with Journal(journal, "wb") as file:
                file.append(*finished)
            child = _idle_or_new_child(config)
            try:
                child.send((Task(task.replicate, task.orders[len(finished) :]), journal))
                finished, running, alive = _wait(child, journal, fits, config.timeout, check)
            except BaseException:
                child.kill()
                raise
            if len(finished) == fits:
                _idle.setdefault(config.run, []).append(child)
                break
            child.kill()
            if child.process.returncode in NO_JOURNAL:
                raise JournalError(NO_JOURNAL[child.process.returncode], journal)
            deaths[len(finished)] += not alive
            if running and (alive or deaths[len(finished)] >= ATTEMPTS):
                reason = f"Timeout: no result within {config.timeout:.12g} s" if alive else DIED
                result = running.fallback or reason
                finished.append(Finished(running.job, task.replicate, running.seconds, result))
            elif deaths[len(finished)] > ATTEMPTS:
                raise ChildProcessError("a worker process ends as soon as it is started")
    return finished
