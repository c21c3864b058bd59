"""Running tasks with joblib's Dask backend. This module needs the dask extra.

Every fit here is guarded. A Dask worker may belong to other runs too, so a fit must not crash it,
and its threads share the global random generators that each fit seeds.
"""

import asyncio
import logging
import pickle
import shutil
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import dask
from distributed import Client, KilledWorker, LocalCluster, Worker, get_worker
from joblib import Parallel, delayed, parallel_config

from thresreg.errors import InputError
from thresreg.study.execution.guard import dismiss, run_guarded
from thresreg.study.execution.tasks import Finished, Running, Task, WorkerConfig, read_journals

log = logging.getLogger("thresreg")

PATIENCE_SECONDS = 10  # with no worker, before a warning
QUEUED_TASKS = 500  # at least, so that the workers that a batch system adds later find work


def _run_task(config: WorkerConfig, task: Task) -> list[Finished]:
    worker = get_worker()
    key, journals = worker.get_current_task(), Path(worker.local_directory, config.run)

    def check_still_wanted() -> None:
        state = getattr(worker.state.tasks.get(key), "state", "cancelled")
        if state == "cancelled" or worker.status.name in ("closing", "closed"):
            raise CancelledError

    journals.mkdir(exist_ok=True)
    return run_guarded(config, task, journals, check_still_wanted)


def _progress(run: str, dask_worker: Worker) -> list[Finished | Running]:
    return read_journals(Path(dask_worker.local_directory, run))


async def _clear_up(run: str, dask_worker: Worker) -> None:
    await asyncio.to_thread(dismiss, run)
    shutil.rmtree(Path(dask_worker.local_directory, run), ignore_errors=True)


@contextmanager
def _client(address: str | None, workers: int) -> Iterator[Client]:
    """For the scheduler at `address`, or for a cluster of threads in this process."""
    with ExitStack() as stack:
        cluster: Any = address
        if address is None:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True))
            stack.enter_context(dask.config.set({"temporary-directory": scratch}))
            cluster = stack.enter_context(
                LocalCluster(
                    n_workers=1,
                    threads_per_worker=workers,
                    processes=False,
                    protocol="tcp://",
                    host="127.0.0.1",
                    scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                    silence_logs=logging.CRITICAL,
                    memory_limit=None,
                )
            )
        try:
            client = stack.enter_context(Client(cluster, timeout=10, set_as_default=False))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
        yield client


def _backend(client: Client) -> Any:
    """joblib's Dask backend, with two corrections made through its interface for backends."""
    with parallel_config("dask", client=client) as config:
        joblib_backend: Any = type(config["backend"])

    class Backend(joblib_backend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            """joblib would refuse a cluster with no thread yet, and run here if it had one."""
            return max(2, sum(client.nthreads().values()))

        def submit(self, func: Any, callback: Any = None) -> Any:
            """joblib would wait for ever for a task that Dask has given up."""
            future = super().submit(func, lambda result: None)
            future.add_done_callback(callback)
            return future

        def retrieve_result_callback(self, future: Future[Any]) -> Any:
            if isinstance(future.exception(), KilledWorker):
                return [[]]  # a batch of one task, with no result
            if isinstance(future.result(), CancelledError):
                raise ConnectionError("the scheduler was lost; run again to resume")
            return super().retrieve_result_callback(future.result())

    return Backend(client=client)


class DaskPool:
    def __init__(self, client: Client, config: WorkerConfig) -> None:
        self.client, self.run = client, config.run
        # As a task's result it reaches each worker once, and outlives the loss of all of them.
        self._config = client.submit(pickle.loads, pickle.dumps(config), pure=False)
        self._warn_at = time.monotonic() + PATIENCE_SECONDS

    def results(self, tasks: list[Task], guard: bool) -> Iterator[list[Finished]]:
        parallel = Parallel(
            backend=_backend(self.client),
            batch_size=1,
            pre_dispatch=f"2 * n_jobs + {QUEUED_TASKS}",
            return_as="generator_unordered",
        )
        return parallel(delayed(_run_task)(self._config, task) for task in tasks)

    def progress(self) -> list[Finished | Running]:
        try:
            by_worker = self.client.run(_progress, self.run, on_error="ignore")
        except (OSError, CancelledError):  # `results` says so if the scheduler is lost
            return []
        if by_worker:
            self._warn_at = time.monotonic() + PATIENCE_SECONDS
        elif time.monotonic() > self._warn_at:
            log.warning("The cluster has no worker; waiting for one.")
            self._warn_at = float("inf")
        return [entry for entries in by_worker.values() for entry in entries]


@contextmanager
def dask_pool(config: WorkerConfig, workers: int, address: str | None) -> Iterator[DaskPool]:
    with _client(address, workers) as client:
        try:
            yield DaskPool(client, config)
        finally:
            if client.status == "running":
                with suppress(OSError, CancelledError):
                    client.run(_clear_up, config.run, on_error="ignore")
