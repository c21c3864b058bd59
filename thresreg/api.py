"""Running a study and opening its results, from Python."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from thresreg.progress import progress_bar
from thresreg.report.build import Report, build_report
from thresreg.report.preflight import check_declaration
from thresreg.report.sources import keep_published
from thresreg.study.folder import claimed, fresh_folder, write_manifest
from thresreg.study.plan import make_plan
from thresreg.study.plugins import importing_from
from thresreg.study.results import DETAILS, open_run
from thresreg.study.runner import Runner, check_memory
from thresreg.study.store import Store

PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class StudyResult:
    """Usable as a path. `computed` counts the fits that were not already stored."""

    folder: Path
    computed: int
    _report: Report = field(repr=False)

    @property
    def summary(self) -> pd.DataFrame:
        return self._report.summary

    @property
    def verdict(self) -> str:
        return "\n".join(self._report.verdict)

    def __fspath__(self) -> str:
        return str(self.folder)


def run_study(
    overrides: str | Sequence[str] = (),
    out: PathLike | None = None,
    *,
    config_dir: PathLike | Sequence[PathLike] = (),
    progress: bool = True,
) -> StudyResult:
    """Run what `thresreg run -m` would, and write its report.

    Parameters
    ----------
    overrides : such as ``["p=1000,5000", "errors=t"]``; lists and ranges sweep.
    out : the run folder. Stored results in it are reused. By default, a new one under runs/.
    config_dir : one or more folders of your own configs.
    progress : whether to show a progress bar.

    Returns
    -------
    An object with ``folder``, ``summary`` (the table in summary.csv), ``verdict`` and ``computed``.
    """
    texts = overrides.split() if isinstance(overrides, str) else list(overrides)
    single = isinstance(config_dir, str | os.PathLike)
    folders = [Path(folder) for folder in ([config_dir] if single else config_dir)]  # type: ignore
    with importing_from(folders):
        plan = make_plan(texts, folders)
        check_memory(plan)
        check_declaration(plan.description)
        folder = Path(out or plan.options.out or fresh_folder()).expanduser()
        with claimed(folder):
            runner = Runner(plan, Store(folder))
            keep_published(folder, plan.description)
            write_manifest(folder, plan.description)
            total, computed = sum(job.replicates for job in plan.jobs), runner.remaining
            with progress_bar(
                str(folder), total, total - computed, progress and computed > 0
            ) as bar:
                if computed:
                    bar.set_postfix_str("preparing the solver")
                    runner.compile()
                    bar.set_postfix_str("", refresh=False)
                    bar.unpause()
                    runner.run(bar.update)
            return StudyResult(folder, computed, build_report(folder))


def load_results(folder: PathLike, *, details: bool = False) -> pd.DataFrame:
    """One row per setting, replicate and method, with a column per measure and `error`.

    With `details`, also `warning`, `support`, `coefficients` (on that support) and `curves` (a
    refit's losses at 0 and at each of the config's ridge parameters).
    """
    run = open_run(Path(folder).expanduser())
    return run.labelled(run.rows if details else run.rows.drop(columns=DETAILS))
