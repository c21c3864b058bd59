"""Running a study and opening its results, from Python."""

import logging
import multiprocessing
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

from thresreg.errors import InputError
from thresreg.progress import progress_bar
from thresreg.render.notebook import for_notebook
from thresreg.report.build import Report, build_report
from thresreg.report.figures.lines import plot_measure
from thresreg.report.preflight import check_declaration
from thresreg.report.published.sources import keep_published
from thresreg.study.config.plugins import importing_from
from thresreg.study.execution.runner import Runner, check_memory
from thresreg.study.plan import Plan, make_plan
from thresreg.study.storage.folder import claimed, fresh_folder
from thresreg.study.storage.manifest import write_manifest
from thresreg.study.storage.merge import check_alike, merge_into, read_source
from thresreg.study.storage.results import DETAILS, open_run
from thresreg.study.storage.store import Store

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class StudyResult:
    """Usable as a path. `computed` counts the fits that were not already stored."""

    folder: Path
    computed: int
    report: Report | None = field(repr=False)  # None for a shard that has no replicates

    @property
    def summary(self) -> pd.DataFrame:
        return self.report.summary if self.report else pd.DataFrame()

    @property
    def verdict(self) -> str:
        return "\n".join(self.report.verdict) if self.report else "This shard has no replicates."

    def plot(self, measure: str, parameter: str, ax: Any = None) -> Any:
        """Each method's mean of `measure` against the setting column `parameter`, as axes."""
        return plot_measure(open_run(self.folder), measure, parameter, ax)

    def __fspath__(self) -> str:
        return str(self.folder)

    def _repr_html_(self) -> str:
        """For Jupyter: what the command prints."""
        tables = self.report.headline if self.report else []
        lines = [*self.verdict.splitlines(), f"The report is {self.folder / 'report.html'}"]
        return for_notebook(tables, lines)


def _warn(message: str) -> None:
    with tqdm.external_write_mode(sys.stderr):  # on a line of its own, above any progress bar
        logging.getLogger("thresreg").warning("%s", " ".join(message.split()))


@contextmanager
def _start_method_left_open() -> Iterator[None]:
    """Undo tqdm's choice of a start method, after which `set_start_method` would raise."""
    was_open = multiprocessing.get_start_method(allow_none=True) is None
    try:
        yield
    finally:
        if was_open:
            multiprocessing.set_start_method(None, force=True)


def carry_out(plan: Plan, out: PathLike | None, progress: bool) -> StudyResult:
    check_memory(plan)
    check_declaration(plan.description)
    plan.fingerprints.warn_of_edits()
    folder = Path(out or plan.options.out or fresh_folder()).expanduser()
    with claimed(folder):
        runner = Runner(plan, Store(folder), _warn)
        keep_published(folder, plan.description)
        write_manifest(folder, plan.description | {"files": runner.input_files()})
        left = len(runner.orders)
        with progress_bar(
            str(folder), runner.total, runner.total - left, progress and left > 0
        ) as bar:
            if left:
                bar.set_postfix_str("preparing the solver")
                runner.compile()
                bar.set_postfix_str("", refresh=False)
                bar.unpause()
            runner.run(bar.update)
        write_manifest(folder, plan.description | {"files": runner.input_files()})
        return StudyResult(folder, runner.computed, build_report(folder) if runner.total else None)


def run_study(
    overrides: str | Sequence[str] | Mapping[str, Any] = (),
    out: PathLike | None = None,
    *,
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
    config_name: str | None = None,
) -> StudyResult:
    """Run what `thresreg run -m` would, and write its report.

    Parameters
    ----------
    overrides : such as ``["p=1000,5000", "errors=t"]``, or the same as a dict,
        ``{"p": [1000, 5000], "errors": "t"}``. In a dict, functions and estimators serve as parts:
        ``{"methods": ["lasso", my_method, Ridge()]}``.
    out : the run folder. Stored results in it are reused. By default, a new one under runs/.
    config_dir : one or more folders of your own configs.
    progress : whether to show a progress bar.
    config_name : a file in `config_dir` that is laid over the default config.

    Returns
    -------
    An object with ``folder``, ``summary`` (the table in summary.csv), ``verdict``, ``computed``
    and ``plot(measure, parameter)``.
    """
    given = overrides.split() if isinstance(overrides, str) else overrides
    single = isinstance(config_dir, str | os.PathLike)
    folders = [Path(folder) for folder in ([config_dir] if single else config_dir)]  # type: ignore
    with importing_from(folders), _start_method_left_open():
        return carry_out(make_plan(given, folders, config_name), out, progress)


def merge_runs(out: Path, folders: Sequence[Path]) -> tuple[StudyResult, list[str]]:
    """The joined run, and the shards that it lacks."""
    sources = [read_source(folder) for folder in folders]
    check_alike(sources)
    if not any(source.records for source in sources):
        raise InputError("the folders hold no stored results; run their shards first")
    with claimed(out):
        missing = merge_into(out, sources)
        return StudyResult(out, 0, build_report(out)), missing


def load_results(folder: PathLike, *, details: bool = False, times: bool = False) -> pd.DataFrame:
    """One row per setting, replicate and method, with a column per measure and `error`.

    With `details`, also `warning`, `support`, `coefficients` (on that support) and `curves` (a
    refit's losses at 0 and at each of the config's ridge parameters). With `times`, also
    `fit_seconds`, the one column that does not repeat.
    """
    run = open_run(Path(folder).expanduser())
    rows = run.rows if details else run.rows.drop(columns=DETAILS)
    return run.labelled(rows.assign(fit_seconds=run.seconds) if times else rows)
