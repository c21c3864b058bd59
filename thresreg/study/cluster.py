"""Dask as a joblib back end. This module needs the dask extra."""

import logging
import tempfile
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from typing import Any

import dask
from distributed import Client, LocalCluster
from joblib import parallel_config
from joblib._dask import DaskDistributedBackend

from thresreg.errors import InputError


class Backend(DaskDistributedBackend):
    """joblib's own waits for ever on a task that killed its worker, and cancels nothing."""

    def effective_n_jobs(self, n_jobs: int) -> int:
        """Told of a single worker, joblib would run the tasks in this process."""
        return max(2, n_jobs)

    def submit(self, func: Any, callback: Any = None) -> Any:
        future = super().submit(func, callback)
        future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
        return future

    def abort_everything(self, ensure_ready: bool = True) -> None:
        super().abort_everything(ensure_ready)
        if self.client.status == "running":
            self.client.cancel(list(self._results))


@contextmanager
def dask_backend(address: str | None, workers: int) -> Iterator[int]:
    """Use the scheduler at `address`, or a local cluster. Gives the number of its threads."""
    with ExitStack() as stack:
        cluster: Any = address
        if address is None:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            settings = {"temporary-directory": scratch, "distributed.scheduler.allowed-failures": 0}
            stack.enter_context(dask.config.set(settings))
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                    memory_limit=None,
                )
            )
        try:
            client = stack.enter_context(Client(cluster, timeout=10))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
        client.wait_for_workers(1)  # a batch system may take its time
        stack.enter_context(parallel_config(Backend(client=client)))
        try:
            yield sum(client.nthreads().values())
        except CancelledError:
            raise ConnectionError("the scheduler was lost; run again to resume") from None
