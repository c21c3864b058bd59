"""The two joblib back ends, behind one small description."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from joblib import cpu_count, parallel_config
from joblib.externals.loky import BrokenProcessPool

from thresreg.errors import InputError
from thresreg.study.schema import RunOptions
from thresreg.study.worker import follow_parent


@dataclass(frozen=True)
class Pool:
    n_jobs: int
    ahead: int  # tasks in flight at once
    death: type[Exception]  # what a killed worker raises in the parent


def worker_count(options: RunOptions) -> int:
    return int(cpu_count() if options.n_jobs == -1 else options.n_jobs)


@contextmanager
def open_pool(options: RunOptions, workers: int, isolate: bool) -> Iterator[Pool]:
    """With `isolate`, even a single worker is a process of its own, which a method may kill."""
    if options.backend == "dask":
        with _dask(options.scheduler, workers) as pool:
            yield pool
        return
    limits = {"inner_max_num_threads": 1, "initializer": follow_parent, "initargs": (os.getpid(),)}
    with parallel_config("loky", **limits):
        if workers == 1:  # joblib runs n_jobs=1 in this process: use two, one task at a time
            yield Pool(2 if isolate else 1, 1, BrokenProcessPool)
        else:
            yield Pool(workers, 2 * workers, BrokenProcessPool)


@contextmanager
def _dask(address: str | None, workers: int) -> Iterator[Pool]:
    try:
        import dask
        from distributed import Client, KilledWorker, LocalCluster
    except ImportError:
        raise InputError('backend=dask needs the extra: pip install ".[dask]"') from None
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
                    dashboard_address=None,
                    silence_logs=50,
                    memory_limit=None,
                )
            )
        try:
            client = stack.enter_context(Client(cluster, timeout=10))
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the scheduler at {address}: {error}") from None
        client.wait_for_workers(1)  # a batch system may take its time
        stack.enter_context(parallel_config("dask"))
        # joblib runs n_jobs=1 in this process, so ask for two even of a cluster of one.
        threads = max(2, workers, sum(client.nthreads().values()))
        yield Pool(threads, 2 * threads, KilledWorker)
