"""Computes what the store lacks, and stores it as it arrives."""

import pickle
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from joblib import cpu_count
from threadpoolctl import threadpool_limits

from thresreg.errors import InputError
from thresreg.simulation.measures import as_columns
from thresreg.simulation.methods.penalised import Compiled
from thresreg.simulation.replicate import Fault, Outcome
from thresreg.simulation.seeding import seeded_globals
from thresreg.study.config.schema import RunOptions
from thresreg.study.execution.guard import DIED
from thresreg.study.execution.inputs import Inputs
from thresreg.study.execution.ledger import Ledger, has_result
from thresreg.study.execution.monitor import Monitor
from thresreg.study.execution.pool import LokyPool
from thresreg.study.execution.tasks import Finished, Order, Running, Task, WorkerConfig
from thresreg.study.execution.worker import FitResult, Parts, load_jobs
from thresreg.study.memory import ROW_BYTES, refuse_if_too_large, worker_bytes
from thresreg.study.plan import Job, Plan
from thresreg.study.provenance.input_files import FIT, input_labels
from thresreg.study.provenance.origins import WORKER_CODE
from thresreg.study.provenance.pickling import packed
from thresreg.study.storage.store import Store, StoredRow

PROGRESS_SECONDS = 0.5  # between two looks at the tasks that are under way
OF_THE_FIT = ("method", "support", "coefficients", "intercept", "curves", "limits", "warning")


def worker_count(options: RunOptions) -> int:
    return int(cpu_count() if options.n_jobs == -1 else options.n_jobs)


def check_memory(plan: Plan) -> None:
    fits = sum(job.replicates for job in plan.jobs)
    refuse_if_too_large(fits * ROW_BYTES, f"the report on {fits:,} fits")
    if plan.options.scheduler is None:
        workers = min(worker_count(plan.options), fits)
        largest = max(worker_bytes(job.setting) for job in plan.jobs)
        refuse_if_too_large(largest, f"{workers} workers (set by n_jobs)", workers)


def _pool(config: WorkerConfig, options: RunOptions) -> AbstractContextManager[Any]:
    if options.backend == "loky":
        return closing(LokyPool(config, worker_count(options)))
    try:
        from thresreg.study.execution.cluster import dask_pool
    except ImportError:
        raise InputError('backend=dask needs the extra: pip install ".[dask]"') from None
    return dask_pool(config, worker_count(options), options.scheduler)


@contextmanager
def _repeated(action: Callable[[], None]) -> Iterator[Callable[[], None]]:
    """Call `action` regularly in another thread. Yields a function that raises its error."""
    stop = threading.Event()

    def repeat() -> None:
        while not stop.wait(PROGRESS_SECONDS):
            action()

    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(repeat)
        try:
            yield lambda: future.result() if future.done() else None
        finally:
            stop.set()
    future.result()


def _labelled(job: Job, outcome: Outcome) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for name, value in outcome.measures.items():
        numbers |= as_columns(job.measure_keys.get(name, name), value)
    return numbers


class Runner:
    def __init__(self, plan: Plan, store: Store, say: Callable[[str], None]) -> None:
        self.plan, self.store = plan, store
        self.ledger = Ledger(plan, store)
        self.orders = self.ledger.orders()  # those still open
        self.total = sum(len(plan.options.replicates_among(job.replicates)) for job in plan.jobs)
        self.computed = 0
        any_result = any(map(has_result, self.ledger.cells.values()))
        self.monitor = Monitor(say, {plan.jobs[job].key for job, _ in self.orders}, any_result)
        self._inputs = Inputs(plan, self.ledger.file_names)
        self._files = [row.files for row in self.ledger.cells.values() if row.files]
        self._lock = threading.Lock()

    def compile(self) -> None:
        """Fill the cache of compiled kernels, so that the workers need not each compile them."""
        if self.plan.options.scheduler is None:
            fitted = {order.job for order in self.orders.values() if order.stored is None}
            fits: list[object] = [self.plan.jobs[place].method.fit for place in fitted]
            for method in {fit for fit in fits if isinstance(fit, Compiled)}:
                method.compile()

    def run(self, advance: Callable[[int], object]) -> None:
        """`advance` is told how many more fits are finished."""
        self._advance = advance
        try:
            if self.orders:
                # With one job the fits may run here, and the caller's state must come back.
                with threadpool_limits(1), seeded_globals():
                    self._work()
        finally:
            load_jobs.cache_clear()
            self.store.flush()
        if self.total:
            self.monitor.stop_if_all_failed(finished=True)

    def _work(self) -> None:
        plan = self.plan
        jobs = [Parts(job.setting, job.method, self._inputs.recorders(job)) for job in plan.jobs]
        parts = packed(jobs, plan.fingerprints.sent_by_value)
        config = WorkerConfig(
            np.frombuffer(parts, np.uint8), WORKER_CODE, plan.options.timeout, plan.only_ours
        )
        guard = plan.options.timeout is not None
        while self.orders:
            before = len(self.orders)
            try:
                self._run_tasks(config, guard)
            except BrokenExecutor:
                if guard and len(self.orders) == before:
                    raise ChildProcessError("the worker processes keep being killed") from None
                guard = True  # loky cannot say which fit killed a worker, but a guard can

    def _run_tasks(self, config: WorkerConfig, guard: bool) -> None:
        tasks = self._tasks()
        with (
            _pool(config, self.plan.options) as pool,
            _repeated(lambda: self._receive(pool.progress())) as check_progress,
        ):
            results = pool.results(tasks, guard)
            for finished in results:
                try:
                    check_progress()
                    self._receive(finished)
                    self.monitor.stop_if_all_failed()
                except BaseException as error:
                    results.throw(error)  # joblib stops its workers, and raises it again
        # Dask gives up a task after several of its workers have died while they held it.
        self._receive([Finished(job, replicate, 0.0, DIED) for job, replicate in self.orders])

    def _receive(self, entries: Iterable[Finished | Running]) -> None:
        with self._lock:
            before = len(self.orders)
            self.store.add([row for entry in entries for row in self._rows_from(entry)])
            self._advance(before - len(self.orders))

    def _tasks(self) -> list[Task]:
        """One replicate of every setting comes first, so that a fault in any shows early."""
        groups: dict[str, dict[int, list[Order]]] = defaultdict(lambda: defaultdict(list))
        for (place, replicate), order in self.orders.items():
            groups[self.plan.jobs[place].draw_key][replicate].append(order)
        tasks = [[Task(r, group[r]) for r in sorted(group)] for group in groups.values()]
        return [own[0] for own in tasks] + [task for own in tasks for task in own[1:]]

    def input_files(self) -> dict[str, str]:
        """The present digests of the files that the stored results were made from."""
        return self.ledger.file_names.digests(input_labels(self._files))

    def _rows_from(self, entry: Finished | Running) -> list[StoredRow]:
        job, place = self.plan.jobs[entry.job], (entry.job, entry.replicate)
        if place not in self.orders:  # it has already come from a journal
            return []
        if isinstance(entry, Running):
            self.monitor.running(job, entry.replicate, entry.seconds)
            return []
        if isinstance(entry.result, str):
            result = FitResult([], None, Fault(entry.result))
        elif isinstance(result := pickle.loads(entry.result), InputError):
            raise result
        order = self.orders.pop(place)
        self.computed += result.seconds is not None or result.fault is not None
        self._report(job, entry, result)
        records = self._records(job, entry.replicate, order, result)
        self._files += [row.files for row in records if row.files]
        return records

    def _report(self, job: Job, entry: Finished, result: FitResult) -> None:
        if any(outcome.measures for outcome in result.outcomes):
            self.monitor.succeeded(job, entry.seconds)
        if result.fault:
            self.monitor.failed(job, entry.replicate, result.fault)
        for outcome in result.outcomes:
            for name, fault in outcome.faults.items():
                self.monitor.failed(job, entry.replicate, fault, name)

    def _records(
        self, job: Job, replicate: int, order: Order, result: FitResult
    ) -> list[StoredRow]:
        keys = {f"measure.{name}": job.measure_keys[name] for name in order.measures}
        codes = {key: job.measure_codes[key] for key in keys.values()}
        owners = keys | {"data": FIT, "method": FIT}
        files = {
            f"{owners[part]}.{name}": digest
            for (part, name), digest in self._inputs.of_fit(order.job, result.files).items()
            if part in owners
        }
        held = self.ledger.held(job, replicate)  # if any, the order only adds measures to them
        if result.fault and held:
            errors = dict.fromkeys(codes, result.fault.message)
            return [
                replace(r, measures={}, measure_codes=codes, measure_errors=errors) for r in held
            ]
        if result.fault:
            rows = job.method.row_names(job.setting.ridge)
            return [
                StoredRow(job.key, replicate, r, job.code, files=files, error=result.fault.message)
                for r in rows
            ]
        records = []
        for row, outcome in enumerate(result.outcomes):
            if held:
                record = replace(held[row], files=files | held[row].files, limits=outcome.limits)
            else:
                fit = {name: getattr(outcome, name) for name in OF_THE_FIT}
                fit["seconds"] = result.seconds if row == 0 else None  # a refit has none
                record = StoredRow(job.key, replicate, code=job.code, files=files, **fit)
            errors = {job.measure_keys[name]: own.message for name, own in outcome.faults.items()}
            measures = _labelled(job, outcome)
            records.append(
                replace(record, measures=measures, measure_codes=codes, measure_errors=errors)
            )
        return records
