"""How long do whole commands take, and how do studies scale? Usage: commands.py [SECTION ...].

The sections are reproduction, first_start, own_table and scaling.
"""

import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from harness import job, paper_data, run_sections, show
from sklearn.linear_model import lasso_path
from threadpoolctl import threadpool_limits

from thresreg import ThresholdedRegressionCV

ROUNDS = 3
SMALL_STUDY = ("run", "replicates=2", "n_jobs=1")


@dataclass
class Cost:
    wall: float
    cpu: float
    largest_mb: float  # of any one process
    parent_mb: float  # while results were still arriving


def measure(*words: str, **environment: str) -> Cost:
    """Run a command in an empty folder, watching it and its workers."""
    cpu, largest, parent, pieces = {}, 0.0, 0.0, 0
    with tempfile.TemporaryDirectory() as folder:
        start, quiet = time.perf_counter(), subprocess.DEVNULL
        command = [sys.executable, "-m", "thresreg", *words]
        main = psutil.Popen(
            command, cwd=folder, env=os.environ | environment, stdout=quiet, stderr=quiet
        )
        while main.poll() is None:
            with suppress(psutil.Error):
                for process in [main, *main.children(recursive=True)]:
                    cpu[process.pid] = sum(process.cpu_times()[:2])
                    largest = max(largest, process.memory_info().rss / 1e6)
                if (stored := len(list(Path(folder).rglob("part-*")))) > pieces:
                    pieces, parent = stored, main.memory_info().rss / 1e6
            with suppress(psutil.TimeoutExpired):
                main.wait(0.1)
        if main.returncode:
            raise RuntimeError(f"{command} failed")
        return Cost(time.perf_counter() - start, sum(cpu.values()), largest, parent)


def lasso_paths(sample: int = 80) -> float:
    """CPU seconds for scikit-learn's path on the paper's 800 data sets, from a sample of them."""
    total = 0.0
    for index in range(sample):
        with job(*paper_data(index, 100, *[(1000, 0.4), (5000, 0.3)][index % 2])[:2]) as task:
            start = time.process_time()
            lasso_path(task.X, task.y, alphas=task.alphas)
            total += time.process_time() - start
    return total * 800 / sample


def reproduction() -> None:
    measure(*SMALL_STUDY)
    rows = []
    for index in range(ROUNDS):
        ours, peer = measure("reproduce"), lasso_paths()
        figures = [f"{ours.wall:.1f}", f"{ours.cpu:.1f}", f"{peer:.1f}", f"{ours.cpu / peer:.2f}"]
        rows.append([str(index + 1), *figures, f"{ours.largest_mb:.0f}"])
    header = ["round", "wall s", "CPU s", "scikit-learn CPU s", "ratio", "largest process, MB"]
    show("thresreg reproduce, against 800 of scikit-learn's Lasso paths", header, rows)


def first_start() -> None:
    X, y, _ = paper_data(0, 97, 36, 0.3)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(X[:, :8]).assign(y=y).to_csv(file := Path(folder, "small.csv"), index=False)
        commands = {"fit, 97 × 8": ("fit", str(file), "--target", "y"), "run": SMALL_STUDY}
        for label, words in commands.items():
            empty = tempfile.mkdtemp(dir=folder)
            cold, warm = (measure(*words, NUMBA_CACHE_DIR=empty) for _ in range(2))
            rows.append([label, f"{cold.wall:.1f}", f"{warm.wall:.1f}", f"{cold.largest_mb:.0f}"])
    show("First start", ["command", "first, s", "later, s", "largest process, MB"], rows)


def scaling() -> None:
    studies = {
        "p=5000 replicates=300 n_jobs=2": 1,
        "p=5000 replicates=3000 n_jobs=2": 2,
        "p=5000 replicates=3000 n_jobs=1": 2,
        "p=50000 replicates=20 n_jobs=2": 1,
    }
    costs = defaultdict(list)
    for index in range(max(studies.values())):
        for words in (words for words, rounds in studies.items() if index < rounds):
            costs[words].append(measure("run", *words.split()))
    best = {words: min(own, key=lambda cost: cost.wall) for words, own in costs.items()}
    rows = [
        [w, f"{c.wall:.1f}", f"{c.parent_mb:.0f}", f"{c.largest_mb:.0f}"] for w, c in best.items()
    ]
    show(
        "thresreg run",
        ["overrides", "wall s", "parent while running, MB", "largest process, MB"],
        rows,
    )
    few, two, one, _ = (cost.wall for cost in best.values())
    print(f"\nTwo workers are {one / two:.2f} times as fast as one.")
    print(f"Ten times the replicates take {two / few:.1f} times as long.")


def own_table() -> None:
    X, y, _ = paper_data(0, 100, 5000, 0.3)
    tuned = timeit.repeat(lambda: ThresholdedRegressionCV().fit(X, y), number=1, repeat=ROUNDS)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame(X).assign(y=y).to_csv(file := Path(folder, "wide.csv"), index=False)
        fit = ("fit", str(file), "--target", "y")
        commands = {"fit": fit, "fit --out": (*fit, "--out", "out"), "--help": ("--help",)}
        times = {
            f"thresreg {name}": [measure(*words).wall for _ in range(ROUNDS)]
            for name, words in commands.items()
        }
    rows = [
        [name, f"{np.median(own):.2f}"]
        for name, own in {"ThresholdedRegressionCV": tuned, **times}.items()
    ]
    show("A 100 × 5000 table", ["what", "median wall s"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        run_sections(reproduction, first_start, own_table, scaling)
