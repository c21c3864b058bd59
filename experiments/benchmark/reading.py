"""Reading 20 million numeric cells, beside pandas.read_csv, and refusing files past the limits.

Each reading has a fresh process. Imports are outside its time, but inside its peak of memory.
Arguments name the shapes to run; by default all of them run.
"""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from harness import ONE_THREAD, show

REPEATS = 3
AS_THE_COMMAND = ONE_THREAD | {"ARROW_DEFAULT_MEMORY_POOL": "system"}
BLOCK_CELLS = 500_000  # a file repeats a block of random rows, which is quicker to write
# Rows, columns, the cells' format, and what else pandas must be told.
SHAPES: dict[str, tuple[int, int, str, dict[str, str]]] = {
    "tall": (200_000, 100, "%.6f", {}),
    "narrow": (2_000_000, 10, "%.6f", {}),
    "wide": (1_000, 20_000, "%.6f", {}),
    "17-digits": (200_000, 100, "%.17g", {}),
    "whole-numbers": (200_000, 100, "%d", {}),
    "with-NA": (200_000, 100, "%.6f", {"na_values": "NA"}),
    "decimal-commas": (200_000, 100, "%.6f", {"sep": ";", "decimal": ","}),
}


def write_table(path: Path, shape: str) -> None:
    rows, columns, form, dialect = SHAPES[shape]
    rng = np.random.default_rng(0)
    block = rng.standard_normal((BLOCK_CELLS // columns, columns)) * (30 if form == "%d" else 1)
    if "na_values" in dialect:
        block[:, 1:][rng.random(block[:, 1:].shape) < 0.02] = np.nan
    separator = dialect.get("sep", ",")
    line = separator.join([form] * columns) + "\n"
    text = "".join(line % tuple(row) for row in block.tolist())
    text = text.replace("nan", "NA").replace(".", dialect.get("decimal", "."))
    with path.open("w") as file:
        file.write(separator.join(["y", *(f"x{j}" for j in range(1, columns))]) + "\n")
        file.writelines([text] * (rows // len(block)))


def reader_of(name: str, shape: str) -> Callable[[Path], Any]:
    if name == "pandas":
        import pandas as pd

        dialect = SHAPES[shape][3]
        return lambda path: pd.read_csv(path, **dialect)
    import pandas as pd  # Arrow imports it on first use

    from thresreg.analysis.frame.loading import load_model_frame
    from thresreg.analysis.frame.roles import Roles
    from thresreg.reading.record import ReadOptions

    return lambda path: load_model_frame(path, Roles("y", missing="mean"), ReadOptions())


def peak_megabytes() -> float:
    """Linux's ru_maxrss would count the parent's memory too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def read_once(name: str, shape: str, path: str) -> None:
    read, outcome = reader_of(name, shape), "read"
    start = time.process_time(), time.perf_counter()
    try:
        read(Path(path))
    except ValueError as error:
        outcome = str(error).split(": ", 1)[-1]
    seconds = time.process_time() - start[0], time.perf_counter() - start[1]
    print(json.dumps([*seconds, peak_megabytes(), outcome]))


def measure(name: str, shape: str, path: Path) -> tuple[float, float, float, str]:
    """CPU and elapsed seconds, the peak of memory in MB, and the outcome."""
    command = [sys.executable, __file__, "--once", name, shape, str(path)]
    return tuple(json.loads(subprocess.check_output(command, env=AS_THE_COMMAND)))


def reading_row(shape: str, path: Path) -> list[str]:
    write_table(path, shape)
    runs = [[measure(name, shape, path) for name in ("ours", "pandas")] for _ in range(REPEATS)]
    if (outcome := runs[0][0][-1]) != "read":
        raise SystemExit(f"{shape}: {outcome}")
    ours, theirs = np.min([[run[:-1] for run in pair] for pair in runs], axis=0)
    rows, columns = SHAPES[shape][:2]
    times = ours[0], theirs[0], ours[0] / theirs[0], ours[1] / theirs[1]
    sizes = path.stat().st_size / 1e6, ours[2], theirs[2]
    cells = [f"{value:.2f}" for value in times] + [f"{value:.0f}" for value in sizes]
    return [f"{shape}, {rows:,} × {columns:,}", *cells]


def refusal_rows(path: Path) -> list[list[str]]:
    row, rows = b"1," * 99 + b"1\n", []
    contents = {
        "100 million cells": lambda: b"y," + row[2:] + row * 1_000_000,
        "2 GB in a gzip file": lambda: gzip.compress(row * 100_000) * 100,
    }
    for name, content in contents.items():
        path.write_bytes(content())
        seconds, _, memory, outcome = measure("ours", "", path)
        rows.append([name, f"{seconds:.2f}", f"{memory:.0f}", outcome])
    return rows


def main(shapes: list[str]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        header = ["File", "Ours, CPU s", "pandas, CPU s", "Ratio", "Ratio of elapsed times"]
        header += ["File, MB", "Ours, MB", "pandas, MB"]
        rows = [reading_row(shape, path) for shape in shapes or SHAPES]
        show(f"From a CSV file to a model's matrix, the best of {REPEATS}", header, rows)
        if not shapes:
            show("Refusals", ["File", "CPU s", "MB", "Message"], refusal_rows(path))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        read_once(*sys.argv[2:])
    else:
        main(sys.argv[1:])
