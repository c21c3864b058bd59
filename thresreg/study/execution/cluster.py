"""Running tasks through Dask. This module needs the dask extra.

Each of Dask's threads supervises a process of its own. So a fit that hangs or crashes is dealt
with as it is on one machine, and never costs the cluster a worker.
"""

import logging
import queue
import tempfile
import time
import uuid
from collections import defaultdict
from collections.abc import Generator, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, get_worker

from thresreg.errors import InputError
from thresreg.study.execution.supervisor import DIED, Event, Supervisor, Task, WorkerConfig

log = logging.getLogger("thresreg")

NEWS_SECONDS = 0.5  # a task that lasts longer sends what it has
PATIENCE_SECONDS = 10
_idle: dict[str, list[Supervisor]] = defaultdict(list)  # in a Dask worker, by run


def _dismiss(run: str) -> None:
    for supervisor in _idle.pop(run, []):
        supervisor.close()


def _relay(run: str, key: str, brief: WorkerConfig, task: Task) -> list[Event]:
    """In a Dask worker: see a task through. It returns every result, even those sent ahead."""
    for other in set(_idle) - {run}:  # their client may have been killed
        _dismiss(other)
    try:
        supervisor = _idle[run].pop()
    except IndexError:
        supervisor = Supervisor(brief)
    worker, results, news, sent = get_worker(), [], [], time.monotonic()
    try:
        supervisor.assign(task)
        while supervisor.orders:
            supervisor.connection.poll(0.1)
            events = supervisor.collect()
            results += [event for event in events if event.kind != "running"]
            news += events
            if time.monotonic() - sent > NEWS_SECONDS:
                state = getattr(worker.state.tasks.get(key), "state", "cancelled")
                if state == "cancelled" or worker.status.name.startswith("clos"):
                    raise CancelledError
                if news:
                    worker.log_event(run, [tuple(event) for event in news])
                news, sent = [], time.monotonic()
    except BaseException:
        supervisor.close()
        raise
    _idle[run].append(supervisor)
    return results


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


class Dispatcher:
    """Keeps the cluster supplied with tasks, and gathers what it reports."""

    def __init__(self, client: Client, brief: WorkerConfig, workers: int) -> None:
        self.client, self.run = client, f"thresreg-{uuid.uuid4().hex}"
        self.in_flight: dict[Future, Task] = {}
        self._inbox: queue.SimpleQueue[Future | list[Event]] = queue.SimpleQueue()
        # As a task's result it reaches each worker once, and outlives the loss of all of them.
        self._brief = client.submit(WorkerConfig, *brief, key=f"{self.run}-brief")
        self._least = self._threads = workers
        self._counted, self._warned = time.monotonic(), False
        client.subscribe_topic(self.run, self._take_news)

    def _take_news(self, message: tuple[float, Any]) -> None:
        self._inbox.put([Event(*event) for event in message[1]])

    def supply(self, tasks: Iterator[Task]) -> None:
        if time.monotonic() - self._counted > PATIENCE_SECONDS:
            threads = sum(self.client.nthreads().values())  # a batch system adds them as it can
            if not threads and not self._warned:
                log.warning("The cluster has no worker; waiting for one.")
            self._threads, self._warned = max(self._least, threads), not threads
            self._counted = time.monotonic()
        while len(self.in_flight) < 2 * self._threads and (task := next(tasks, None)):
            key = f"fits-{uuid.uuid4().hex}"
            future = self.client.submit(_relay, self.run, key, self._brief, task, key=key)
            self.in_flight[future] = task
            future.add_done_callback(self._inbox.put)

    def receive(self) -> list[Event]:
        try:
            item = self._inbox.get(timeout=0.1)
        except queue.Empty:
            return []
        if isinstance(item, list):
            return item
        task = self.in_flight.pop(item)
        try:
            return list(item.result())
        except KilledWorker:  # Dask has tried several workers. The next run tries again.
            return [Event("lost", order.job, task.replicate, 0.0, DIED) for order in task.orders]

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            if self.client.status == "running":
                self.client.cancel(list(self.in_flight))
                self.client.run(_dismiss, self.run, on_error="ignore")


def run_on_dask(
    tasks: Iterator[Task], brief: WorkerConfig, address: str | None, workers: int
) -> Generator[list[Event], None, None]:
    with _client(address, workers) as client:
        dispatcher = Dispatcher(client, brief, max(workers, sum(client.nthreads().values())))
        try:
            dispatcher.supply(tasks)
            while dispatcher.in_flight:
                events = dispatcher.receive()
                yield events
                dispatcher.supply(tasks)
        except CancelledError:
            raise ConnectionError("the scheduler was lost; run again to resume") from None
        finally:
            dispatcher.close()
