"""Refusing a study that the machine cannot hold."""

from pathlib import Path

import psutil

from thresreg.errors import InputError
from thresreg.simulation.draws import TEST_ROWS
from thresreg.simulation.setting import Setting

PROCESS_BYTES = 250e6  # the interpreter, NumPy and the compiled kernels
ROW_BYTES = 4e3  # one stored result while the report is built


def worker_bytes(setting: Setting) -> float:
    """Training and validation designs, one more for drawing and solving, and any test sample."""
    exact = setting.observed or setting.fixed_design or hasattr(setting.design, "covariance")
    test_rows = setting.test_rows or (0 if exact else TEST_ROWS)
    validation_rows = setting.validation_rows or setting.n
    return PROCESS_BYTES + 8.0 * setting.p * (2.5 * setting.n + validation_rows + test_rows + 50)


def machine_bytes() -> float:
    total = psutil.virtual_memory().total
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # a container's limit
        limit = Path("/sys/fs/cgroup", name)
        if limit.is_file() and (text := limit.read_text().strip()).isdigit():
            total = min(total, int(text))
    return float(total)


def refuse_if_too_large(needed: float, what: str) -> None:
    if needed > machine_bytes():
        raise InputError(
            f"{what} would need about {needed / 1e9:,.1f} GB of memory, "
            f"and this machine has {machine_bytes() / 1e9:,.1f} GB"
        )
