"""Which stored results a run may use, and what it has left to do."""

import errno
import re
from collections import defaultdict
from dataclasses import replace

from thresreg.errors import InputError
from thresreg.phrases import listed
from thresreg.study.execution.guard import TIMED_OUT
from thresreg.study.execution.tasks import Order
from thresreg.study.plan import Job, Plan
from thresreg.study.provenance.fingerprint import changed_parts
from thresreg.study.provenance.input_files import (
    FIT,
    FileNames,
    changed_files,
    described,
    input_labels,
)
from thresreg.study.storage.store import Store, StoredRow, by_cell

_CODES = ("ENOMEM", "ENOSPC", "EDQUOT", "EMFILE", "ENFILE", "EIO", "EAGAIN", "ESTALE")
_NUMBERS = "|".join(str(getattr(errno, name)) for name in _CODES if hasattr(errno, name))
# Failures that say something about the machine, and nothing about the method.
MACHINE_FAILURE = re.compile(rf"MemoryError|WorkerDied|\w+: \[Errno ({_NUMBERS})\]")
PART_NAMES = {
    "thresreg": "the version of thresreg or NumPy",
    "design": "the design",
    "signal": "the signal",
    "errors": "the error distribution",
    "method": "the method {}",
}


class Ledger:
    """Opening the ledger refuses or deletes stale results, and deletes the failures to retry."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan, self.options = plan, plan.options
        self._codes = {job.key: job.code for job in plan.jobs}
        self._measure_codes = plan.description["measure_codes"]
        self._method_names = {job.key: job.method.name for job in plan.jobs}
        self._measure_names = {k: name for job in plan.jobs for name, k in job.measure_keys.items()}
        self._wanted: dict[str, set[str]] = {job.key: set() for job in plan.jobs}
        self._replicates = dict.fromkeys(self._codes, 0)
        for job in plan.jobs:
            self._wanted[job.key] |= set(job.measure_codes)
            self._replicates[job.key] = max(self._replicates[job.key], job.replicates)

        everything = store.records(repair=True)
        own = [record for record in everything if record.job in self._codes]
        adopted = self._adopted(everything, {record.cell for record in own})
        self.file_names = FileNames(plan.fingerprints.folders, store.folder.parent)
        labels = input_labels(record.files for record in own)
        self._changed_files = changed_files(own, self.file_names.digests(labels))
        self._any_result = any(has_result(record) for record in (*own, *adopted))
        if self.options.stale == "stop":
            self._refuse_stale([*own, *adopted])
        if any(self._revised(record) is not record for record in own):
            store.revise(self._revised)
        store.add(filter(None, map(self._revised, adopted)))
        store.flush()
        self.cells = by_cell(filter(None, map(self._revised, [*own, *adopted])))

    def _adopted(
        self, records: list[StoredRow], present: set[tuple[str, int, str]]
    ) -> list[StoredRow]:
        """Copies of this study's records of format 1, under their present keys."""
        jobs, adopted = {job.former_key: job for job in self.plan.jobs}, []
        for record in records:
            job = jobs.get(record.job)
            if job and (job.key, record.replicate, record.method) not in present:
                keys = job.measure_keys
                measures = {keys.get(name, name): value for name, value in record.measures.items()}
                codes = {} if record.error else dict.fromkeys(keys.values(), record.code)
                adopted.append(replace(record, job=job.key, measures=measures, measure_codes=codes))
        return adopted

    def _changes(self, record: StoredRow) -> dict[str, set[str]]:
        """What has changed since, under FIT or under the key of the measure that it affects."""
        changes: dict[str, set[str]] = defaultdict(set)
        if record.code != self._codes[record.job]:
            for part in changed_parts(record.code, self._codes[record.job]):
                changes[FIT].add(PART_NAMES[part].format(self._method_names[record.job]))
            return changes
        wanted = self._wanted[record.job] & record.measure_codes.keys()
        for key in wanted:
            if record.measure_codes[key] != self._measure_codes[key]:
                changes[key].add(f"the measure {self._measure_names[key]}")
        for label in self._changed_files(record):
            owner, _, name = label.partition(".")
            if owner == FIT or owner in wanted:
                changes[owner].add(described(name))
        return changes

    def _refuse_stale(self, records: list[StoredRow]) -> None:
        """A failure of other code holds no numbers to lose, so it is simply tried again."""
        changed = {
            name
            for record in filter(has_result, records)
            for owner, names in self._changes(record).items()
            if owner not in record.measure_errors
            for name in names
        }
        if changed:
            raise InputError(
                f"stored results were made by other code. Changed: {listed(sorted(changed), 10)}. "
                "Add stale=recompute to replace them or stale=keep to use them, or choose another "
                "out="
            )

    def _is_retried(self, error: str) -> bool:
        if self.options.retry != "machine":
            return self.options.retry == "all"
        if allowed := TIMED_OUT.fullmatch(error):
            longer = self.options.timeout is None or self.options.timeout > float(allowed[1])
            return longer or not self._any_result
        return bool(MACHINE_FAILURE.match(error)) or not self._any_result

    def _revised(self, record: StoredRow) -> StoredRow | None:
        if record.job not in self._codes:
            return record
        dropped = set() if self.options.stale == "keep" else set(self._changes(record))
        if FIT in dropped:
            return None
        if record.replicate in self.options.replicates_among(self._replicates[record.job]):
            if record.error and self._is_retried(record.error):
                return None
            failed = self._wanted[record.job] & record.measure_errors.keys()
            dropped |= {key for key in failed if self._is_retried(record.measure_errors[key])}
        return record.without(dropped) if dropped else record

    def held(self, job: Job, replicate: int) -> list[StoredRow]:
        """The job's stored rows for a replicate: all of them, or none."""
        cells = [(job.key, replicate, row) for row in job.method.row_names(job.setting.ridge)]
        return [self.cells[cell] for cell in cells] if all(map(self.cells.get, cells)) else []

    def orders(self) -> dict[tuple[int, int], Order]:
        """What is left to do, by the job's place in the plan and the replicate."""
        orders = {}
        for place, job in enumerate(self.plan.jobs):
            whole = Order(place, tuple(job.measure_keys))
            for replicate in self.options.replicates_among(job.replicates):
                rows = self.held(job, replicate)
                if not rows:
                    orders[place, replicate] = whole
                elif not rows[0].error and (missing := _missing_measures(job, rows)):
                    orders[place, replicate] = Order(place, missing, _linear_fit(rows[0]))
        return orders


def has_result(record: StoredRow) -> bool:
    return record.error is None and bool(record.measures or not record.measure_errors)


def _missing_measures(job: Job, rows: list[StoredRow]) -> tuple[str, ...]:
    return tuple(
        name
        for name, key in job.measure_keys.items()
        if any(key not in row.measure_codes for row in rows)
    )


def _linear_fit(record: StoredRow) -> tuple[list[int], list[float], float] | None:
    if record.intercept is None or record.limits:  # a new measure is tried beyond those too
        return None
    return record.support.tolist(), record.coefficients.tolist(), record.intercept
