"""What the benchmarks share: the paper's data, solvers in their own processes, and printing."""

import os
import select
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import lfilter

HERE = Path(__file__).parent
ONE_THREAD = os.environ | {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}


def paper_data(
    seed: Any, n: int, p: int, sigma: float, weak: float = 0.05, rho: float = 0.5
) -> tuple[Any, Any, Any]:
    """X (column-major), y and beta of the paper's design."""
    rng = np.random.default_rng(seed)
    draws = rng.standard_normal((p, n))
    draws[1:] *= np.sqrt(1 - rho**2)
    X = np.asfortranarray(lfilter([1], [1, -rho], draws, axis=0).T)
    beta = np.zeros(p)
    beta[:36] = np.tile([0.6, 0, 0, -0.6, 0, 0, weak, 0, 0, -weak, 0, 0], 3)
    return X, X @ beta + sigma * rng.standard_normal(n), beta


@dataclass
class Job:
    """A problem with columns of norm √n and no intercept, written where solvers can read it."""

    X: Any
    y: Any
    alphas: Any
    scale: Any
    folder: Path


@contextmanager
def job(X: Any, y: Any, cap: int = 0) -> Iterator[Job]:
    scale = np.sqrt(np.mean(X**2, axis=0))
    X = X / scale
    alphas = np.abs(X.T @ y).max() / len(y) * np.geomspace(1, 0.01, 100)
    with tempfile.TemporaryDirectory() as folder:
        for name, array in {"X": X.T, "y": y, "alphas": alphas, "cap": [float(cap)]}.items():
            np.asarray(array).tofile(Path(folder, name))
        yield Job(X, y, alphas, scale, Path(folder))


class Solver:
    """A solver's process: started, and warmed up on a small problem, when first needed."""

    def __init__(self, name: str) -> None:
        self.name, self.missing = name, False
        self.process: subprocess.Popen[str] | None = None

    def _start(self) -> None:
        python = os.environ.get("ADELIE_PYTHON") if self.name == "adelie" else None
        command = [python or sys.executable, str(HERE / "solvers.py"), self.name]
        if self.name == "glmnet":
            command = ["Rscript", str(HERE / "glmnet.R")]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        try:
            self.process = subprocess.Popen(
                command, **pipes, stderr=subprocess.DEVNULL, text=True, env=ONE_THREAD
            )
        except FileNotFoundError:
            self.missing = True
            return
        with job(*paper_data(0, 100, 200, 0.3)[:2], cap=20) as small:
            self.fit(small, 300)

    def fit(self, task: Job, limit: float) -> tuple[float, Any] | str:
        """CPU seconds and the coefficients, or the reason why there are none."""
        if self.process is None and not self.missing:
            self._start()
        if self.missing:
            return "missing"
        if self.process is None or not self.process.stdin or not self.process.stdout:
            return "failed"
        print(task.folder, file=self.process.stdin, flush=True)
        answered = select.select([self.process.stdout], [], [], limit)[0]
        reply = self.process.stdout.readline().strip() if answered else ""
        if reply in ("", "missing"):
            self.missing = reply == "missing"
            self.close()
            return reply or ("failed" if answered else f"over {limit:g} s")
        return float(reply), np.fromfile(task.folder / "coefs").reshape(-1, task.X.shape[1]).T

    def close(self) -> None:
        if self.process:
            self.process.kill()
            self.process.wait()
        self.process = None


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)
