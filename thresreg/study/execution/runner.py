"""Computes what the store lacks, and stores it as it arrives."""

import pickle
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Any

from thresreg.simulation.methods import Compiled
from thresreg.simulation.replicate import Fault, Outcome
from thresreg.study.execution.ledger import Ledger, has_result
from thresreg.study.execution.monitor import Monitor
from thresreg.study.execution.pools import run_tasks, worker_count
from thresreg.study.execution.supervisor import Event, Order, Task, WorkerConfig
from thresreg.study.execution.worker import FitResult
from thresreg.study.memory import ROW_BYTES, refuse_if_too_large, worker_bytes
from thresreg.study.plan import Job, Plan
from thresreg.study.provenance.origins import WORKER_CODE
from thresreg.study.provenance.pickling import packed
from thresreg.study.storage.store import Store, StoredRow

EDITED = "edited during the run"  # in place of a digest, so that it matches no code
OF_THE_FIT = ("method", "support", "coefficients", "intercept", "curves", "limits", "warning")


def check_memory(plan: Plan) -> None:
    fits = sum(job.replicates for job in plan.jobs)
    refuse_if_too_large(fits * ROW_BYTES, f"the report on {fits:,} fits")
    if plan.options.scheduler is None:
        workers = min(worker_count(plan.options), fits)
        largest = max(worker_bytes(job.setting) for job in plan.jobs)
        refuse_if_too_large(largest, f"{workers} workers (set by n_jobs)", workers)


def can_fork(plan: Plan) -> bool:
    """A fork starts at once, with the solver loaded. A user's libraries may not survive one."""
    return plan.only_ours and sys.platform == "linux"


def _labelled(job: Job, outcome: Outcome) -> dict[str, float]:
    numbers: dict[str, float] = {}
    for name, value in outcome.measures.items():
        key = job.measure_keys.get(name, name)
        if isinstance(value, dict):
            numbers |= {f"{key}.{part}": number for part, number in value.items()}
        else:
            numbers[key] = value
    return numbers


class Runner:
    def __init__(self, plan: Plan, store: Store, say: Callable[[str], None]) -> None:
        self.plan, self.store, self.say = plan, store, say
        self.ledger = Ledger(plan, store)
        self.orders = self.ledger.orders()  # those still open
        self.total = sum(len(plan.options.replicates_among(job.replicates)) for job in plan.jobs)
        self.computed = 0
        any_result = any(map(has_result, self.ledger.cells.values()))
        self.monitor = Monitor(say, {plan.jobs[job].key for job, _ in self.orders}, any_result)
        self._files_changed = False

    def compile(self) -> None:
        """Once here, and not in every worker."""
        if self.plan.options.scheduler is None:
            fitted = {order.job for order in self.orders.values() if order.stored is None}
            fits: list[object] = [self.plan.jobs[place].method.fit for place in fitted]
            for method in {fit for fit in fits if isinstance(fit, Compiled)}:
                method.compile()

    def run(self, advance: Callable[[int], object]) -> None:
        """`advance` is told of each fit that is finished."""
        try:
            if self.orders:
                self._work(advance)
        finally:
            self.store.flush()
        if self.total:
            self.monitor.stop_if_hopeless(finished=True)

    def _work(self, advance: Callable[[int], object]) -> None:
        plan = self.plan
        parts = packed([(job.setting, job.method) for job in plan.jobs], plan.fingerprints.modules)
        brief = WorkerConfig(parts, WORKER_CODE, plan.options.timeout, can_fork(plan))
        with closing(run_tasks(self._tasks(), brief, plan.options)) as batches:
            for events in batches:
                before = len(self.orders)
                self._watch_files()
                self.store.add(
                    [record for event in events for record in self._handle_message(event)]
                )
                advance(before - len(self.orders))
                self.monitor.stop_if_hopeless()

    def _tasks(self) -> Iterator[Task]:
        """One replicate of every setting comes first, so that a fault in any shows early."""
        groups: dict[str, dict[int, list[Order]]] = defaultdict(lambda: defaultdict(list))
        for (place, replicate), order in self.orders.items():
            groups[self.plan.jobs[place].draw_key][replicate].append(order)
        tasks = [[Task(r, group[r]) for r in sorted(group)] for group in groups.values()]
        return iter([own[0] for own in tasks] + [task for own in tasks for task in own[1:]])

    def _watch_files(self) -> None:
        if not self._files_changed and (files := self.plan.fingerprints.changed_files()):
            self._files_changed = True
            self.say(f"{files[0]} has changed during the run; later results count as stale.")

    def _handle_message(self, event: Event) -> list[StoredRow]:
        job, place = self.plan.jobs[event.job], (event.job, event.replicate)
        if place not in self.orders:  # a cluster may report a fit twice
            return []
        if event.kind == "running":
            self.monitor.running(job, event.replicate, event.seconds)
            return []
        order = self.orders.pop(place)
        lost = event.kind == "lost"
        result = FitResult([], None, Fault(event.content)) if lost else pickle.loads(event.content)
        self.computed += result.seconds is not None or result.fault is not None
        self._report(job, event, result)
        records = self._records(job, event.replicate, order, result)
        if self._files_changed and job.uses_files:
            return [replace(record, code=EDITED) for record in records]
        return records

    def _report(self, job: Job, event: Event, result: FitResult) -> None:
        if any(outcome.measures for outcome in result.outcomes):
            self.monitor.succeeded(job, event.seconds)
        if result.fault:
            self.monitor.failed(job, event.replicate, result.fault)
        for outcome in result.outcomes:
            for name, fault in outcome.faults.items():
                self.monitor.failed(job, event.replicate, fault, name)

    def _records(
        self, job: Job, replicate: int, order: Order, result: FitResult
    ) -> list[StoredRow]:
        keys = [job.measure_keys[name] for name in order.measures]
        codes = {key: job.measure_codes[key] for key in keys}
        held = self.ledger.held(job, replicate)  # if any, the order only adds measures to them
        if result.fault and held:
            errors = dict.fromkeys(keys, result.fault.message)
            return [
                replace(r, measures={}, measure_codes=codes, measure_errors=errors) for r in held
            ]
        if result.fault:
            rows = job.method.row_names(job.setting.ridge)
            return [
                StoredRow(job.key, replicate, r, job.code, error=result.fault.message) for r in rows
            ]
        records = []
        for row, outcome in enumerate(result.outcomes):
            if held:
                fit = vars(held[row])
            else:
                fit = {"job": job.key, "replicate": replicate, "code": job.code}
                fit |= {name: getattr(outcome, name) for name in OF_THE_FIT}
                fit["seconds"] = result.seconds if row == 0 else None  # a refit has none
            errors = {job.measure_keys[name]: own.message for name, own in outcome.faults.items()}
            measured: dict[str, Any] = {
                "measures": _labelled(job, outcome),
                "measure_errors": errors,
            }
            measured["measure_codes"] = codes
            records.append(StoredRow(**fit | measured))
        return records
