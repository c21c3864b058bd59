"""Computes what the store lacks, and stores it as it arrives."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

import cloudpickle
import numpy as np
from joblib import Parallel, delayed

from thresreg.errors import InputError
from thresreg.simulation.methods import Compiled
from thresreg.simulation.replicate import Outcome, failure
from thresreg.study.fingerprint import local_modules, package_fingerprint
from thresreg.study.memory import ROW_BYTES, refuse_if_too_large, worker_bytes
from thresreg.study.plan import Job, Plan
from thresreg.study.pools import Pool, open_pool, worker_count
from thresreg.study.store import Store
from thresreg.study.worker import perform

DIED = "WorkerDied: the process ended while running this method"


class Task(NamedTuple):
    group: str
    positions: tuple[int, ...]  # of jobs in the group
    replicate: int


def check_memory(plan: Plan) -> None:
    rows = sum(job.replicates for job in plan.jobs)
    refuse_if_too_large(rows * ROW_BYTES, f"the report on {rows:,} fits")
    if plan.options.scheduler is None:
        workers = min(worker_count(plan.options), rows)
        needed = workers * max(worker_bytes(job.setting) for job in plan.jobs)
        refuse_if_too_large(needed, f"{workers} workers (set by n_jobs)")


def _packed(jobs: list[Job]) -> bytes:
    """The user's own modules travel by value, so a worker needs no copy of them."""
    modules = {m for t in {t for job in jobs for t in job.targets} for m in local_modules(t)}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps([(job.setting, job.method) for job in jobs]))
    except Exception as error:
        raise InputError(f"the study's code cannot be sent to a worker: {error}") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class Runner:
    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.store = plan, store
        self.groups: dict[str, list[Job]] = defaultdict(list)
        for job in plan.jobs:
            self.groups[job.draw_key].append(job)
        self.payloads = {group: _packed(jobs) for group, jobs in self.groups.items()}
        self.done = {job.key: np.zeros(job.replicates, bool) for job in plan.jobs}
        self.in_flight: dict[int, Task] = {}
        self.advance: Callable[[int], object] = int
        self._read_store()

    @property
    def remaining(self) -> int:
        return int(sum(np.count_nonzero(~done) for done in self.done.values()))

    def _read_store(self) -> None:
        codes, policy = {job.key: job.code for job in self.plan.jobs}, self.plan.options.stale
        stale: set[str] = set()
        for _, table in self.store.pieces(["job", "replicate", "code", "method"], repair=True):
            for key, replicate, code, method in zip(*table.to_pydict().values(), strict=True):
                if key not in codes:
                    continue
                if code != codes[key] and policy != "keep":
                    stale.add(method)
                elif replicate < len(self.done[key]):
                    self.done[key][replicate] = True
        if stale and policy == "stop":
            raise InputError(
                f"the stored results of {', '.join(sorted(stale))} were made by other code: add "
                "stale=recompute to replace them or stale=keep to use them, or choose another out="
            )
        if stale:
            self.store.discard_stale(codes)

    def run(self, advance: Callable[[int], object]) -> None:
        """`advance` is told how many fits each result holds."""
        self.advance = advance
        workers = min(worker_count(self.plan.options), self.remaining)
        isolate = any(job.targets for job in self.plan.jobs)
        try:
            with open_pool(self.plan.options, workers, isolate) as pool:
                while self.remaining:  # a task that ran out of time leaves work for another round
                    try:
                        self._drain(pool, self._pending())
                    except pool.death:
                        self._find_culprits(pool)
        finally:
            self.store.flush()

    def compile(self) -> None:
        """Once here, and not in every worker."""
        fits = [job.method.fit for job in self.plan.jobs]
        methods: set[Compiled] = {fit for fit in fits if isinstance(fit, Compiled)}
        for method in methods:
            method.compile()

    def _pending(self) -> Iterator[Task]:
        for group, jobs in self.groups.items():
            for replicate in range(max(job.replicates for job in jobs)):
                positions = tuple(
                    position
                    for position, job in enumerate(jobs)
                    if replicate < job.replicates and not self.done[job.key][replicate]
                )
                if positions:
                    yield Task(group, positions, replicate)

    def _drain(self, pool: Pool, tasks: Iterable[Task]) -> None:
        def calls() -> Iterator[object]:
            for ticket, task in zip(itertools.count(), tasks):
                self.in_flight[ticket] = task
                payload = self.payloads[task.group]
                yield delayed(perform)(ticket, package_fingerprint(), payload, *task[1:])

        self.in_flight = {}
        parallel = Parallel(
            pool.n_jobs, return_as="generator_unordered", batch_size=1, pre_dispatch=pool.ahead
        )
        with closing(parallel(calls())) as results:
            for ticket, outcomes in results:
                self._record(self.in_flight.pop(ticket), outcomes)

    def _record(self, task: Task, results: list[list[Outcome]]) -> None:
        rows = []
        for position, outcomes in zip(task.positions, results, strict=False):
            job = self.groups[task.group][position]
            identity = {"job": job.key, "replicate": task.replicate, "code": job.code}
            rows += [identity | vars(outcome) for outcome in outcomes]
            self.done[job.key][task.replicate] = True
        self.store.add(rows)
        self.advance(len(results))

    def _find_culprits(self, pool: Pool) -> None:
        """After a worker's death, run each fit that was in flight alone. Only a killer fails."""
        self.store.flush()
        for group, positions, replicate in list(self.in_flight.values()):
            for position in positions:
                alone, job = Task(group, (position,), replicate), self.groups[group][position]
                if all(self._dies(pool, alone) for _ in range(pool.trials)):
                    self._record(alone, [failure(job.setting, job.method, DIED)])

    def _dies(self, pool: Pool, task: Task) -> bool:
        try:
            self._drain(pool, [task])
        except pool.death:
            return True
        return False
