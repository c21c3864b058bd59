"""Refusing a study that the machine cannot hold."""

import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from thresreg.errors import InputError
from thresreg.simulation.population.draws import TEST_ROWS
from thresreg.simulation.setting import Setting

PROCESS_BYTES = 250e6  # the interpreter, NumPy and the compiled kernels
ROW_BYTES = 4e3  # one stored result while the report is built


def worker_bytes(setting: Setting) -> float:
    """Training and validation designs, one more for drawing and solving, and any test sample."""
    has_formula = setting.family.is_least_squares and hasattr(setting.design, "covariance")
    exact = setting.observed or setting.fixed_design or has_formula
    test_rows = setting.test_rows + (0 if exact or setting.test_rows >= TEST_ROWS else TEST_ROWS)
    validation_rows = setting.validation_rows or setting.n
    return 8.0 * setting.p * (2.5 * setting.n + validation_rows + test_rows + 50)


def _cgroup_limits(root: Path, membership: Path) -> Iterator[int]:
    """Of this process's control group and of those above it. SLURM limits a job in one of them."""
    lines = membership.read_text().splitlines() if membership.is_file() else []
    for _, controllers, group in (line.split(":", 2) for line in lines):
        if controllers and "memory" not in controllers.split(","):
            continue
        top, name = (
            (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
        )
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            with suppress(OSError, ValueError):  # there is no such file, or it says "max"
                yield int((top / folder / name).read_text())


def machine_bytes(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> float:
    return float(min([psutil.virtual_memory().total, *_cgroup_limits(root, membership)]))


def _process_limits() -> Iterator[tuple[str, int, int]]:
    """Each limit that is set on one process: its ulimit flag, its size and how much is in use."""
    if sys.platform == "linux":
        import resource

        used = psutil.Process().memory_info()
        for flag, kind, taken in (
            ("-v", resource.RLIMIT_AS, used.vms),
            ("-d", resource.RLIMIT_DATA, used.data),
        ):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield flag, limit, taken


def refuse_if_too_large(data_bytes: float, what: str, processes: int = 1) -> None:
    """`data_bytes` is what each of the processes holds besides Python and its libraries."""
    needed = processes * (PROCESS_BYTES + data_bytes)
    if needed > (available := machine_bytes()):
        raise _too_large(what, needed, f"this machine or job has {available / 1e9:,.1f} GB")
    for flag, limit, taken in _process_limits():
        if taken + data_bytes > limit:
            allowed = f"ulimit {flag} allows a process {limit / 1e9:,.1f} GB"
            raise _too_large(what, taken + data_bytes, allowed)


def _too_large(what: str, needed: float, limit: str) -> InputError:
    return InputError(f"{what} would need about {needed / 1e9:,.1f} GB of memory, and {limit}")
