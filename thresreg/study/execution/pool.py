"""Running tasks with joblib on this machine.

Every worker imports this module, so it leaves the slow imports to those that fit.
"""

import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

from joblib import Parallel, delayed, parallel_config

from thresreg.study.execution.guard import become_worker, dismiss, run_guarded
from thresreg.study.execution.tasks import (
    Finished,
    Running,
    Task,
    WorkerConfig,
    new_journal,
    read_journals,
)

IDLE_SECONDS = 5  # after which loky's workers end


def _start_worker(caller_id: int, _run: str) -> None:
    """The arguments differ for each run, so loky never reuses a worker that holds old code."""
    become_worker(caller_id)


def _run_task(
    config: WorkerConfig, task: Task, folder: Path, guard: bool, caller_id: int
) -> list[Finished]:
    # With one job, joblib's worker is the calling process, which a user's part must not crash.
    if guard or (os.getpid() == caller_id and not config.only_ours):
        return run_guarded(config, task, folder)
    from thresreg.study.execution.worker import perform

    with new_journal(folder) as journal:
        return perform(config, task, journal)


class LokyPool:
    def __init__(self, config: WorkerConfig, workers: int) -> None:
        self.config, self.workers = config, workers
        self.journals = Path(tempfile.mkdtemp(prefix="thresreg-"))

    def results(self, tasks: list[Task], guard: bool) -> Iterator[list[Finished]]:
        """If a worker dies, loky ends them all and this raises `BrokenExecutor`."""
        with parallel_config(
            "loky",
            inner_max_num_threads=1,
            initializer=_start_worker,
            initargs=(os.getpid(), self.config.run),
            idle_worker_timeout=IDLE_SECONDS,
        ):
            # In a batch, finished tasks would wait for one that hangs.
            parallel = Parallel(
                min(self.workers, len(tasks)), batch_size=1, return_as="generator_unordered"
            )
        shared = self.journals, guard, os.getpid()
        return parallel(delayed(_run_task)(self.config, task, *shared) for task in tasks)

    def progress(self) -> list[Finished | Running]:
        return read_journals(self.journals)

    def close(self) -> None:
        dismiss(self.config.run)
        shutil.rmtree(self.journals, ignore_errors=True)
