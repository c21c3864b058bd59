"""How fast are logistic and Poisson fits, beside the peers? Usage: families.py [SECTION ...].

The sections are paths, sparse_paths, tuned, exact and memory. Solvers get raw columns.
"""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager
from functools import partial
from itertools import product
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np
from harness import ONE_THREAD, Job, Solver, best_intercepts, raw_job, run_sections, show
from shapes import LIMIT, Shape
from threadpoolctl import threadpool_limits

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV, regularization_path
from thresreg.solver.families import family_named

WIDE = [Shape(200, 10_000, 5), Shape(300, 12_000, 10), Shape(1000, 10_000, 20)]
TALL = [Shape(2000, 600, 60), Shape(5000, 500, 20), Shape(30_000, 150, 20), Shape(50_000, 100, 10)]
SPARSE = [Shape(4000, 20_000, 20, 0.005)]
SPREAD = {"binomial": 2.5, "poisson": 0.7}  # of the true linear predictor
DATA_SETS = 3
TO_COMPILE = Shape(100, 200, 3), Shape(1000, 40, 3), Shape(800, 2000, 3, 0.02)


def draw(shape: Shape, family: str, seed: int) -> tuple[Any, Any]:
    X, _, beta = shape.data(seed)
    linear, chosen, rng = X @ beta, family_named(family), np.random.default_rng(seed)
    if chosen.has_times:  # with a log hazard of SD 1, and about 30% censored
        times, ends = (
            rng.exponential(np.exp(-linear / linear.std())),
            rng.exponential(3, len(linear)),
        )
        return X, np.column_stack([np.minimum(times, ends), times <= ends])
    linear = np.clip(
        linear * SPREAD[family] / linear.std(), -4 * SPREAD[family], 4 * SPREAD[family]
    )
    return X, chosen.draw(rng, chosen.mean(linear))


def drawn_job(shape: Shape, family: str, seed: int) -> AbstractContextManager[Job]:
    return raw_job(*draw(shape, family, seed), family)


def violation(family: str, task: Job, coefs: Any) -> float:
    """The Lasso's largest distance from its optimality conditions."""
    linear = task.X @ coefs
    means = family_named(family).mean(linear + best_intercepts(family, task.y, linear))
    gradient = task.X.T @ (task.y[:, None] - means) / task.scale[:, None] / len(task.y)
    alphas = task.alphas[: coefs.shape[1]]
    return np.max(np.abs(gradient - alphas * np.sign(coefs)) - alphas * (coefs == 0))


class Race(NamedTuple):
    """Both have a row for each data set, and a column for each solver."""

    seconds: Any
    scores: Any

    def cells(self) -> list[str]:
        """Our median time, the range of each other solver's over it, and the largest scores."""
        ratios = (self.seconds[:, 1:] / self.seconds[:, :1]).T
        ranges = [f"{np.median(own):.2f} ({own.min():.2f} to {own.max():.2f})" for own in ratios]
        ours = f"{np.median(self.seconds[:, 0]):.3f}"
        return [ours, *ranges, *map("{:.3g}".format, self.scores.max(axis=0))]


def race(
    names: list[str],
    family: str,
    shapes: list[Shape],
    score: Any,
    limit: float = LIMIT,
    make_job: Any = drawn_job,
) -> list[Race]:
    solvers, races = [Solver(name) for name in names], []
    for solver in (each for each in solvers if each.name.startswith("thresreg")):
        for shape in TO_COMPILE:
            with make_job(shape, family, 0) as task:
                solver.fit(task, 300)
    for shape in shapes:
        results = np.full((DATA_SETS, len(solvers), 2), np.nan)
        for seed in range(DATA_SETS):
            with make_job(shape, family, seed) as task:
                for place, solver in enumerate(solvers):
                    if not isinstance(result := solver.fit(task, limit), str):
                        results[seed, place] = result[0], score(task, result[1])
        races.append(Race(results[:, :, 0], results[:, :, 1]))
    for solver in solvers:
        solver.close()
    return races


def table(names: list[str], shapes: list[Shape], score: Any) -> list[list[str]]:
    return [
        [f"{family}, {shape}", *result.cells()]
        for family in SPREAD
        for shape, result in zip(
            shapes, race(names, family, shapes, partial(score, family)), strict=True
        )
    ]


def paths() -> None:
    rows = table(["thresreg lasso", "glmnet", "adelie"], WIDE + TALL, violation)
    header = ["", "CPU s", "glmnet / ours", "adelie / ours"]
    show("Lasso path", [*header, "our violation", "glmnet's", "adelie's"], rows)


def sparse_paths() -> None:
    """glmnet runs at its default accuracy, which we are then asked for, and at about ours."""
    rows = []
    for family, shape in product(SPREAD, SPARSE):
        score = partial(violation, family)
        (alone,) = race(["glmnet"], family, [shape], score)
        matched = f"thresreg lasso, tol={alone.scores.min():.2g}"
        for names in ([matched, "glmnet"], ["thresreg lasso", "glmnet", "glmnet, tight"]):
            (result,) = race(names, family, [shape], score)
            rows.append([f"{family}, {shape}", " against ".join(names), "; ".join(result.cells())])
    show("Sparse Lasso path", ["", "solvers", "CPU s; the others' over it; violations"], rows)


def tuned() -> None:
    names = ["thresreg tuned hard", "thresreg tuned lasso", "glmnet CV"]
    rows = table(names, WIDE + TALL + SPARSE, lambda _, __, coefs: np.count_nonzero(coefs))
    header = ["", "CPU s", "our Lasso / it", "cv.glmnet / it", "size", "our Lasso's", "glmnet's"]
    show("Hard, tuned over size and shrinkage", header, rows)


def exact() -> None:
    rows = []
    for p, count in ((12, 50), (20, 10)):
        fit = partial(regularization_path, family="binomial", search="exact", size=range(p + 1))
        data = [draw(Shape(200, 36, 9), "binomial", seed) for seed in range(count)]
        fit(data[0][0][:, :p], data[0][1])
        start = time.process_time()
        gaps = [fit(X[:, :p], y).gaps.max() for X, y in data]
        rows.append(
            [f"200 × {p}", f"{(time.process_time() - start) / count:.3f}", f"{max(gaps):g}"]
        )
    show("Best logistic subsets of every size", ["", "mean CPU s", "largest gap"], rows)


def _peak(shape: Shape, fit: str, family: str) -> float:
    """In MB, of the whole process."""
    X, y = draw(shape, "binomial", 0)
    if fit == "Lasso path":
        regularization_path(X, y, "lasso", family=family)
    elif family == "binomial":
        ThresholdedClassifierCV().fit(X, y)
    else:
        ThresholdedRegressionCV(shrinkage="cv").fit(X, y)
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000


def memory() -> None:
    rows = []
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        for shape in (WIDE[2], Shape(200_000, 100, 10), *SPARSE):
            for fit in ("Lasso path", "Tuned fit"):
                plain, logistic = pool.map(partial(_peak, shape, fit), ["gaussian", "binomial"])
                rows.append([f"{fit}, {shape}", f"{plain:.0f}", f"{logistic / plain:.2f}"])
    show("Peak memory", ["", "least squares, MB", "logistic / it"], rows)


if __name__ == "__main__":
    os.environ |= ONE_THREAD
    with threadpool_limits(1):
        run_sections(paths, sparse_paths, tuned, exact, memory)
