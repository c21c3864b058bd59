"""Running tasks on this machine or through Dask. Either gives the events as they happen."""

from collections.abc import Generator, Iterator
from contextlib import ExitStack
from multiprocessing.connection import wait

from joblib import cpu_count

from thresreg.errors import InputError
from thresreg.study.config.schema import RunOptions
from thresreg.study.execution.supervisor import Event, Supervisor, Task, WorkerConfig

TICK_SECONDS = 0.1  # a pool gives a list of events, perhaps empty, at least this often
Events = Generator[list[Event], None, None]


def worker_count(options: RunOptions) -> int:
    return int(cpu_count() if options.n_jobs == -1 else options.n_jobs)


def run_tasks(tasks: Iterator[Task], brief: WorkerConfig, options: RunOptions) -> Events:
    """Closing the generator ends the workers."""
    if options.backend == "loky":
        return _run_here(tasks, brief, worker_count(options))
    try:
        from thresreg.study.execution.cluster import run_on_dask
    except ImportError:
        raise InputError('backend=dask needs the extra: pip install ".[dask]"') from None
    return run_on_dask(tasks, brief._replace(fork=False), options.scheduler, worker_count(options))


def _run_here(tasks: Iterator[Task], brief: WorkerConfig, count: int) -> Events:
    workers = [Supervisor(brief) for _ in range(count)]  # each starts a process when it gets a task
    with ExitStack() as stack:
        for worker in workers:
            stack.callback(worker.close)
        events: list[Event] = []
        while True:
            for worker in workers:
                if not worker.orders and (task := next(tasks, None)):
                    worker.assign(task)
            yield events  # only now, so that no worker waits while they are stored
            busy = [worker for worker in workers if worker.orders]
            if not busy:
                return
            wait([worker.connection for worker in busy], TICK_SECONDS)
            events = [event for worker in busy for event in worker.collect()]
