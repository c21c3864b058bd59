"""Long fits: reporting their progress, stopping them, and running several in threads.

Compiled code calls `check_in` a few times a second. That lets Python raise KeyboardInterrupt in the
main thread, and lets the other threads learn that their results are no longer wanted.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, CancelledError, ThreadPoolExecutor, wait
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar, copy_context
from threading import Event
from typing import Any, TypeVar

Item = TypeVar("Item")
Output = TypeVar("Output")

_tick: ContextVar[Callable[[int], Any] | None] = ContextVar("tick", default=None)
_report: ContextVar[Callable[[], None] | None] = ContextVar("report", default=None)
_cancellations: ContextVar[tuple[Event, ...]] = ContextVar("cancellations", default=())


@contextmanager
def _setting(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def watching(tick: Callable[[int], Any]) -> AbstractContextManager[None]:
    """Within the block, call `tick(k)` when k more fits are done. In long work k is often 0."""
    return _setting(_tick, tick)


@contextmanager
def counting(fits_done: Callable[[], int]) -> Iterator[None]:
    """Tell whoever is watching how `fits_done()` grows within the block."""
    tick, told = _tick.get(), 0

    def report() -> None:
        nonlocal told
        if tick is not None:
            done = fits_done()
            tick(done - told)
            told = done

    with _setting(_report, report):
        yield
        check_in()


def check_in() -> None:
    if any(event.is_set() for event in _cancellations.get()):
        raise CancelledError
    if report := _report.get():
        report()
    elif tick := _tick.get():
        tick(0)


def in_threads(job: Callable[[Item], Output], items: Iterable[Item], n_jobs: int) -> list[Output]:
    """`job` of each item, in order. An error in one of them, or Ctrl-C, stops the others."""
    if n_jobs == 1:
        return [job(item) for item in items]
    cancelled, pool = Event(), ThreadPoolExecutor(n_jobs)
    try:
        with _setting(_cancellations, (*_cancellations.get(), cancelled)):
            futures = [pool.submit(copy_context().run, job, item) for item in items]
        while True:
            # The timeout is for systems on which Ctrl-C cannot end a wait.
            done, waiting = wait(futures, timeout=0.2, return_when=FIRST_EXCEPTION)
            results = [future.result() for future in futures if future in done]
            if not waiting:
                return results
    finally:
        cancelled.set()
        pool.shutdown(wait=False, cancel_futures=True)
