"""The two joblib back ends, behind one small description."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from joblib import cpu_count, parallel_config
from joblib.externals.loky import BrokenProcessPool

from thresreg.errors import InputError
from thresreg.study.schema import RunOptions
from thresreg.study.worker import start_worker


@dataclass(frozen=True)
class Pool:
    n_jobs: int
    ahead: int  # tasks in flight at once
    death: type[Exception]  # what a killed worker raises in the parent
    trials: int = 1  # deaths that convict a fit; Dask cannot stop other tasks that are running


def worker_count(options: RunOptions) -> int:
    return int(cpu_count() if options.n_jobs == -1 else options.n_jobs)


@contextmanager
def open_pool(options: RunOptions, workers: int, isolate: bool) -> Iterator[Pool]:
    """With `isolate`, even a single worker is a process of its own, which a method may kill."""
    if options.backend == "dask":
        with _dask(options.scheduler, workers) as pool:
            yield pool
        return
    limits = {"inner_max_num_threads": 1, "initializer": start_worker, "initargs": (os.getpid(),)}
    with parallel_config("loky", **limits):
        if workers == 1:  # joblib runs n_jobs=1 in this process: use two, one task at a time
            yield Pool(2 if isolate else 1, 1, BrokenProcessPool)
        else:
            yield Pool(workers, 2 * workers, BrokenProcessPool)


@contextmanager
def _dask(address: str | None, workers: int) -> Iterator[Pool]:
    try:
        from distributed import KilledWorker

        from thresreg.study.cluster import dask_backend
    except ImportError:
        raise InputError('backend=dask needs the extra: pip install ".[dask]"') from None
    with dask_backend(address, workers) as threads:
        threads = max(workers, threads)
        yield Pool(threads, 2 * threads, KilledWorker, trials=2)
