"""Reporting slow fits and failures during a run, and stopping one in which every fit fails."""

from collections import defaultdict
from collections.abc import Callable
from itertools import dropwhile
from pathlib import Path
from statistics import median
from traceback import FrameSummary, format_list

from thresreg.errors import InputError
from thresreg.simulation.replicate import Fault
from thresreg.study.plan import Job
from thresreg.study.provenance.origins import PACKAGE
from thresreg.study.storage.notes import SLOW_FACTOR, SLOW_SECONDS

FIRST_FIT_SECONDS = 15.0  # while no fit has finished
SLOW_FITS_NAMED = 10
FAILURES_TO_STOP = 20


class EveryFitFailed(InputError):
    """`traceback` is that of the first failure, if it has one."""

    def __init__(self, message: str, traceback: str = "") -> None:
        super().__init__(message)
        self.traceback = traceback
        if traceback:
            self.add_note(traceback)


def _frames(fault: Fault) -> list[FrameSummary]:
    """The traceback from its first frame outside thresreg; empty if there is none."""
    frames = [FrameSummary(*frame) for frame in fault.frames]
    return list(dropwhile(lambda frame: Path(frame.filename).is_relative_to(PACKAGE), frames))


def _place(fault: Fault) -> str:
    """The last line that ran in the part's own file."""
    frames = _frames(fault)
    own = [frame for frame in frames if frame.filename == frames[0].filename]
    return f" in {own[-1].name}, line {own[-1].lineno}" if own else ""


def _traceback(fault: Fault) -> str:
    frames = _frames(fault) or [FrameSummary(*frame) for frame in fault.frames]
    lines = ["Traceback (most recent call last):\n", *format_list(frames), fault.message, "\n"]
    return "".join(lines) if frames else ""


def fit_name(job: Job, replicate: int) -> str:
    return f"{job.method.name} (setting {job.number}, replicate {replicate})"


class Monitor:
    def __init__(self, say: Callable[[str], None], untried: set[str], any_result: bool) -> None:
        self.say, self.any_result = say, any_result
        self._untried = untried  # the keys of the jobs that have not failed in this run
        self._seconds: dict[str, list[float]] = defaultdict(list)  # by job
        self._named: set[object] = set()
        self._faults: list[tuple[str, Fault]] = []  # while there is no result
        self._reported: set[str] = set()

    def running(self, job: Job, replicate: int, seconds: float) -> None:
        """Name a fit far slower than those of its job, or of all jobs if its own has none yet."""
        own = self._seconds.get(job.key)
        identity = (job.key, replicate) if own else job.method.name
        if seconds < SLOW_SECONDS or identity in self._named or len(self._named) >= SLOW_FITS_NAMED:
            return
        others = (own or [times[0] for times in self._seconds.values()])[-1000:]
        if seconds > (SLOW_FACTOR * median(others) if others else FIRST_FIT_SECONDS):
            self._named.add(identity)
            usual = f", and other fits take about {median(others):.2g} s" if others else ""
            self.say(
                f"Slow: {fit_name(job, replicate)} has run for {seconds:.0f} s{usual}. "
                "timeout=SECONDS limits each fit."
            )

    def succeeded(self, job: Job, seconds: float) -> None:
        self.any_result = True
        self._seconds[job.key].append(seconds)

    def failed(self, job: Job, replicate: int, fault: Fault, measure: str | None = None) -> None:
        """The first failure of each method and of each measure is reported."""
        name = fit_name(job, replicate)
        culprit = job.method.name if measure is None else f"measure {measure}"
        subject = name if measure is None else f"The measure {measure} of {name}"
        self._untried.discard(job.key)
        if not self.any_result:
            self._faults.append((subject, fault))
        if culprit not in self._reported:
            self._reported.add(culprit)
            self.say(f"{subject} failed{_place(fault)}: {fault.message}")

    def stop_if_all_failed(self, finished: bool = False) -> None:
        """Raise if no fit has succeeded: at the end, or once every job has failed, 20 in all."""
        enough = len(self._faults) >= FAILURES_TO_STOP and not self._untried
        if self.any_result or not (enough or finished):
            return
        if not self._faults:
            raise EveryFitFailed("every stored fit has failed; retry=all tries them again")
        subject, first = self._faults[0]
        raise EveryFitFailed(
            f"every fit failed, so the run was stopped. The first failure: {subject}: "
            f"{first.message}",
            _traceback(first),
        )
