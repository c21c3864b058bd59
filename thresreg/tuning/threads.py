"""Running folds in threads, with the same results for any number of them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

from thresreg.solver.progress import in_threads


def each(job: Callable[[Any], Any], items: Sequence[Any], n_jobs: int) -> list[Any]:
    with _ONE_BLAS_THREAD.held():
        return in_threads(job, items, n_jobs)


class _BlasLimit:
    """BLAS on one thread while any fit runs its folds.

    Its thread count changes the last digits, so this is what makes results the same for every
    `n_jobs`. The setting belongs to the process: the last fit to leave restores it.
    """

    def __init__(self) -> None:
        self.lock = Lock()
        self.holders = 0
        self.limit: Any = None

    @contextmanager
    def held(self) -> Iterator[None]:
        with self.lock:
            if not self.holders:
                self.limit = _thread_pools().limit(limits=1, user_api="blas")
            self.holders += 1
        try:
            yield
        finally:
            with self.lock:
                self.holders -= 1
                if not self.holders:
                    self.limit.restore_original_limits()


_thread_pools = cache(ThreadpoolController)  # finding the libraries takes longer than a small fit
_ONE_BLAS_THREAD = _BlasLimit()
