"""How fast are logistic and Poisson fits, beside glmnet? Usage: families.py [SECTION ...].

The sections are paths, tuned, exact and memory. Solvers get raw columns.
"""

import os
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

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


def draw(shape: Shape, family: str, seed: int) -> tuple[Any, Any]:
    X, _, beta = shape.data(seed)
    linear, chosen = X @ beta, family_named(family)
    linear = np.clip(
        linear * SPREAD[family] / linear.std(), -4 * SPREAD[family], 4 * SPREAD[family]
    )
    return X, chosen.draw(np.random.default_rng(seed), chosen.mean(linear))


def violation(family: str, task: Job, coefs: Any) -> float:
    """The Lasso's largest distance from its optimality conditions."""
    linear = task.X @ coefs
    means = family_named(family).mean(linear + best_intercepts(family, task.y, linear))
    gradient = task.X.T @ (task.y[:, None] - means) / task.scale[:, None] / len(task.y)
    alphas = task.alphas[: coefs.shape[1]]
    return np.max(np.abs(gradient - alphas * np.sign(coefs)) - alphas * (coefs == 0))


def race(names: list[str], family: str, shapes: list[Shape], score: Any) -> list[list[str]]:
    """For each shape: the first solver's median time, the others' over it, and the worst scores."""
    solvers, rows = [Solver(name) for name in names], []
    for solver in solvers[:-1]:  # compiles the family's code
        for shape in (Shape(100, 200, 3), Shape(1000, 40, 3), Shape(800, 2000, 3, 0.02)):
            with raw_job(*draw(shape, family, 0), family) as task:
                solver.fit(task, 300)
    for shape in shapes:
        results = np.full((DATA_SETS, len(solvers), 2), np.nan)
        for seed in range(DATA_SETS):
            with raw_job(*draw(shape, family, seed), family) as task:
                for place, solver in enumerate(solvers):
                    if not isinstance(result := solver.fit(task, LIMIT), str):
                        results[seed, place] = result[0], score(task, result[1])
        seconds, scores = np.median(results[:, :, 0], axis=0), results[:, :, 1].max(axis=0)
        ratios = [f"{own / seconds[0]:.2f}" for own in seconds[1:]]
        rows.append(
            [f"{family}, {shape}", f"{seconds[0]:.3f}", *ratios, *map("{:.3g}".format, scores)]
        )
    for solver in solvers:
        solver.close()
    return rows


def paths() -> None:
    rows = []
    for family in SPREAD:
        names, shapes = ["thresreg lasso", "glmnet"], WIDE + TALL + SPARSE
        rows += race(names, family, shapes, partial(violation, family))
    show("Lasso path", ["", "CPU s", "glmnet / ours", "our violation", "glmnet's"], rows)


def tuned() -> None:
    names = ["thresreg tuned hard", "thresreg tuned lasso", "glmnet CV"]
    rows = race(names, "binomial", WIDE + TALL + SPARSE, lambda _, coefs: np.count_nonzero(coefs))
    header = ["", "CPU s", "our Lasso / it", "cv.glmnet / it", "size", "our Lasso's", "glmnet's"]
    show("The default tuned classifier", header, rows)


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
        for shape in (WIDE[1], Shape(200_000, 100, 10), *SPARSE):
            for fit in ("Lasso path", "Tuned fit"):
                plain, logistic = pool.map(partial(_peak, shape, fit), ["gaussian", "binomial"])
                rows.append([f"{fit}, {shape}", f"{plain:.0f}", f"{logistic / plain:.2f}"])
    show("Peak memory", ["", "least squares, MB", "logistic / it"], rows)


if __name__ == "__main__":
    os.environ |= ONE_THREAD
    with threadpool_limits(1):
        run_sections(paths, tuned, exact, memory)
