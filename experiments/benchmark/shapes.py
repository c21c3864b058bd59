"""How fast are tall, square and sparse data, beside the peers? Usage: shapes.py [SECTION ...].

The sections are paths, tuned, threads, interruption and memory. Solvers get raw columns, so
standardising counts in their time.
"""

import os
import resource
import signal
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from typing import Any

import numpy as np
from harness import ONE_THREAD, Job, Solver, paper_data, raw_job, run_sections, show, spread_signals
from scipy import sparse
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from threadpoolctl import threadpool_limits

from thresreg import ThresholdedRegressionCV, regularization_path

LIMIT = 60
RHO = 0.5


@dataclass(frozen=True)
class Shape:
    n: int
    p: int
    signals: int
    filled: float = 1.0

    def __str__(self) -> str:
        return f"{self.n:,} × {self.p:,}" + (
            f", {self.filled:.2%} filled" if self.filled < 1 else ""
        )

    def data(self, seed: int) -> tuple[Any, Any, Any]:
        """X, y and beta. Dense neighbours are correlated; sparse entries are independent."""
        if self.filled == 1:
            X = paper_data([seed, self.p], self.n, self.p, 0, rho=RHO)[0]
        else:
            rng = np.random.default_rng([seed, self.p])
            X = sparse.random_array((self.n, self.p), density=self.filled, format="csc", rng=rng)
            X.data = rng.standard_normal(X.nnz)
        return X, *spread_signals(seed, X, self.signals)


TALL, BROAD, MIDDLING = Shape(100_000, 100, 10), Shape(10_000, 1000, 20), Shape(5000, 1200, 20)
SQUARE = Shape(2000, 2000, 100)
SPARSE, HUGE = Shape(4000, 20_000, 20, 0.005), Shape(20_000, 200_000, 100, 0.0005)
Score = Callable[[Job, Any, Any], float]


def violation(task: Job, beta: Any, coefs: Any) -> float:
    """The Lasso's largest distance from its optimality conditions, where y has variance 1."""
    worst = 0.0
    for first in range(0, coefs.shape[1], 10):
        own, alphas = coefs[:, first : first + 10], task.alphas[first : first + 10]
        residuals = task.y[:, None] - task.X @ own
        gradient = task.X.T @ (residuals - residuals.mean(axis=0)) / task.scale[:, None]
        distances = np.abs(gradient / len(task.y) - alphas * np.sign(own)) - alphas * (own == 0)
        worst = max(worst, distances.max())
    return worst / task.y.std()


def prediction_error(task: Job, beta: Any, coefs: Any) -> float:
    """On a new row, over the variance of the noise."""

    def variance(b: Any) -> float:
        used = np.flatnonzero(b)
        return b[used] @ RHO ** np.abs(used[:, None] - used) @ b[used]

    return 1 + variance(coefs[:, 0] - beta) / (variance(beta) / 2)


def final_size(task: Job, beta: Any, coefs: Any) -> float:
    return np.count_nonzero(coefs[:, -1])


def contest(title: str, shape: Shape, names: list[str], score: Score, data_sets: int = 3) -> None:
    solvers = [Solver(name) for name in names]
    seconds, scores, trouble = defaultdict(list), defaultdict(list), {}
    for seed in range(data_sets):
        X, y, beta = shape.data(seed)
        with raw_job(X, y) as task:
            for solver in (each for each in solvers if each not in trouble):
                result = solver.fit(task, LIMIT)
                if isinstance(result, str):
                    trouble[solver] = result
                    continue
                seconds[solver].append(result[0])
                scores[solver].append(score(task, beta, result[1]))
    rows = []
    for solver in solvers:
        solver.close()
        cells = [trouble.get(solver, ""), "", ""]
        if solver not in trouble:
            median = np.median(seconds[solver])
            ratio = median / np.median(seconds[solvers[0]])
            cells = [f"{median:.3f}", f"{ratio:.2f}", f"{np.mean(scores[solver]):.4g}"]
        rows.append([solver.name, *cells])
    header = ["solver", "median CPU s", "time / first", "mean " + score.__name__.replace("_", " ")]
    show(f"{title}, {shape}", header, rows)


def paths() -> None:
    lasso = ["thresreg lasso", "glmnet"]
    for shape in (TALL, BROAD):
        contest("Lasso path", shape, [*lasso, "scikit-learn", "adelie"], violation)
    contest("Lasso path", SQUARE, [*lasso, "adelie"], violation)
    contest("Lasso path", SPARSE, [*lasso, "glmnet, tight"], violation, data_sets=9)
    contest("Lasso path", HUGE, [*lasso, "glmnet, tight"], violation, data_sets=1)
    contest("Hard path", SQUARE, ["thresreg swap", "thresreg coordinate"], final_size, data_sets=1)


def tuned() -> None:
    for shape in (TALL, MIDDLING):
        names = ["thresreg tuned lasso", "scikit-learn CV", "glmnet CV"]
        contest("Tuned Lasso", shape, names, prediction_error)
    contest("Tuned Hard", SQUARE, ["thresreg tuned hard", "abess CV"], prediction_error)


def threads() -> None:
    rows = []
    fits = [("hard", SQUARE), ("lasso", MIDDLING), ("lasso", TALL), ("hard", SPARSE)]
    for penalty, shape in [*fits, ("lasso", SPARSE), ("hard", Shape(100, 5000, 5))]:
        X, y, _ = shape.data(0)
        walls, coefs = defaultdict(list), {}
        for n_jobs in (1, 2) * 5:
            start = time.perf_counter()
            coefs[n_jobs] = ThresholdedRegressionCV(penalty, n_jobs=n_jobs).fit(X, y).coef_
            walls[n_jobs].append(time.perf_counter() - start)
        one, two = np.median(walls[1]), np.median(walls[2])
        same = np.array_equal(coefs[1], coefs[2])
        rows.append([f"{penalty}, {shape}", f"{one:.2f}", f"{one / two:.2f}", str(same)])
    show("Folds in two threads", ["tuned fit", "wall s on one", "speed-up", "identical"], rows)


def seconds_to_stop(fit: Callable[[], Any], after: float) -> float:
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    start = time.perf_counter()
    timer.start()
    with suppress(KeyboardInterrupt):
        fit()
        timer.cancel()
    return max(time.perf_counter() - start - after, 0)


def interruption() -> None:
    # A shell starts background jobs with Ctrl-C ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    square, huge = SQUARE.data(0)[:2], HUGE.data(0)[:2]
    fits = {
        f"Hard path, {SQUARE}": partial(regularization_path, *square),
        f"SCAD path, {SQUARE}": partial(regularization_path, *square, "scad"),
        f"Lasso path, {HUGE}": partial(regularization_path, *huge, "lasso"),
        f"MCP path, {HUGE}": partial(regularization_path, *huge, "mcp"),
        f"Exact search, {SQUARE}": partial(regularization_path, *square, search="exact", size=9),
        f"Tuned Hard in threads, {SQUARE}": partial(ThresholdedRegressionCV(n_jobs=2).fit, *square),
    }
    rows = [
        [name, f"{max(seconds_to_stop(fit, after) for after in (0.2, 0.7, 1.5)):.2f}"]
        for name, fit in fits.items()
    ]
    show("From Ctrl-C to the end of the fit", ["fit", "longest of three, s"], rows)


def _path(penalty: str) -> int:
    return regularization_path(*HUGE.data(0)[:2], penalty).sizes.max()


def _tuned(penalty: str, n_jobs: int = 1) -> int:
    return ThresholdedRegressionCV(penalty, n_jobs=n_jobs).fit(*HUGE.data(0)[:2]).size_


def _one_hot(penalty: str) -> int:
    """100 categorical columns, which make about as many dummies as the larger shape has columns."""
    rng = np.random.default_rng(0)
    categories = rng.integers(2000, size=(HUGE.n, 100))
    y = np.sum(categories[:, :5] < 20, axis=1) + rng.normal(0, 0.15, HUGE.n)
    pipeline = make_pipeline(OneHotEncoder(), ThresholdedRegressionCV(penalty))
    return pipeline.fit(categories, y)[-1].size_


def _cost(fit: Callable[[str], int], penalty: str) -> str:
    start = time.process_time()
    size = fit(penalty)
    seconds, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return f"{peak / 1000:.0f} MB, {seconds:.1f} s, {size:,}"


def memory() -> None:
    penalties = ["lasso", "hard", "l0", "sica", "mcp", "scad"]
    fits = {"path": _path, "tuned": _tuned, "tuned in two threads": partial(_tuned, n_jobs=2)}
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        rows = [
            [name, *pool.map(partial(_cost, fit), penalties)]
            for name, fit in (fits | {"one-hot pipeline": _one_hot}).items()
        ]
    show(f"Whole process, CPU time and model size, {HUGE}", ["fit", *penalties], rows)


if __name__ == "__main__":
    os.environ |= ONE_THREAD
    with threadpool_limits(1):
        run_sections(paths, tuned, threads, interruption, memory)
