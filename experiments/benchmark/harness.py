"""What the benchmarks share: the paper's data, solvers in their own processes, and printing."""

import os
import select
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.signal import lfilter
from scipy.sparse import csc_array, issparse, random_array

from thresreg.solver.data.deviances import plain_response
from thresreg.solver.families import family_named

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


def spread_signals(seed: Any, X: Any, signals: int) -> tuple[Any, Any]:
    """y and beta: evenly spaced coefficients of 1, and noise for a signal-to-noise ratio of 2."""
    beta = np.zeros(X.shape[1])
    beta[np.linspace(0, len(beta) - 1, signals).astype(int)] = 1
    mean = X @ beta
    return mean + np.random.default_rng(seed).normal(0, mean.std() / np.sqrt(2), len(mean)), beta


def best_intercepts(family: str, y: Any, linear: Any) -> Any:
    """For each column of linear predictors, the intercept at which the residuals sum to 0."""
    mean = family_named(family).mean

    def excess(intercept: float, own: Any) -> float:
        return np.mean(mean(own + intercept) - y)

    return np.array([brentq(excess, -1e4, 1e4, (own,)) for own in linear.T])


@dataclass
class Job:
    """A problem, written where solvers can read it."""

    X: Any
    y: Any
    alphas: Any
    scale: Any
    folder: Path


def job(X: Any, y: Any, cap: int = 0) -> AbstractContextManager[Job]:
    """With columns of norm √n, and no intercept."""
    scale = np.sqrt(np.mean(X**2, axis=0))
    X = X / scale
    return written(X, y, np.abs(X.T @ y).max() / len(y), scale, cap, raw=False)


def raw_job(X: Any, y: Any, family: str = "gaussian") -> AbstractContextManager[Job]:
    """Solvers must centre and scale this one themselves. X may be in compressed columns."""
    scale = np.sqrt((X * X).mean(axis=0) - X.mean(axis=0) ** 2)
    scale[scale == 0] = 1
    plain = plain_response(family_named(family), y)
    top = np.abs(X.T @ (plain - plain.mean()) / scale).max() / len(y)
    return written(X, y, top, scale, 0, raw=True, family=family)


@contextmanager
def written(
    X: Any, y: Any, top: float, scale: Any, cap: int, raw: bool, family: str = "gaussian"
) -> Iterator[Job]:
    alphas = top * np.geomspace(1, 0.01, 100)
    parts = {"y": y.T, "alphas": alphas, "cap": [cap], "raw": [raw]}
    parts |= {"X": X.data, "rows": X.indices, "starts": X.indptr} if issparse(X) else {"X": X.T}
    with tempfile.TemporaryDirectory() as folder:
        for name, array in parts.items():
            np.asarray(array, dtype=float).tofile(Path(folder, name))
        Path(folder, "family").write_text(family + "\n")
        yield Job(X, y, alphas, scale, Path(folder))


class Solver:
    """A solver's process: started, and warmed up on a small problem, when first needed."""

    def __init__(self, name: str) -> None:
        self.name, self.missing = name, False
        self.process: subprocess.Popen[str] | None = None

    def _start(self) -> None:
        python = os.environ.get("ADELIE_PYTHON") if self.name.startswith("adelie") else None
        command = [python or sys.executable, str(HERE / "solvers.py"), self.name]
        if self.name.startswith("glmnet"):
            command = ["Rscript", str(HERE / "glmnet.R"), self.name]
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        try:
            self.process = subprocess.Popen(
                command, **pipes, stderr=subprocess.DEVNULL, text=True, env=ONE_THREAD
            )
        except FileNotFoundError:
            self.missing = True
            return
        X, y, _ = paper_data(0, 100, 200, 0.3)
        problems = [(X, y)]
        if self.name.startswith("thresreg"):  # each kind has code of its own to compile
            problems += [(X[:, :20], y), (csc_array(X), y)]
        if self.name in ("thresreg tuned hard", "thresreg tuned shrunken", "thresreg swap"):
            problems.append(paper_data(0, 200, 10_000, 0.3)[:2])  # large enough to keep products
        if self.name == "thresreg lasso":  # and so have large sparse models
            thin = random_array((1600, 2000), density=0.005, format="csc", rng=0)
            problems.append((thin, spread_signals(0, thin, 20)[0]))
        for design, y in problems:
            with raw_job(design, y) if issparse(design) else job(design, y, cap=20) as small:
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


def run_sections(*sections: Callable[[], None]) -> None:
    """Those named on the command line, or all."""
    by_name = {section.__name__: section for section in sections}
    for name in sys.argv[1:] or by_name:
        by_name[name]()


def show(title: str, header: list[str], rows: list[list[str]]) -> None:
    lines = ["| " + " | ".join(row) + " |" for row in (header, ["---"] * len(header), *rows)]
    print(f"\n### {title}\n", *lines, sep="\n", flush=True)
