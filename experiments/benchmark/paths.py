"""How fast is one path, beside the peers? Usage: paths.py [number of shapes]."""

import sys
from collections import defaultdict
from typing import Any

import numpy as np
from harness import Job, Solver, job, paper_data, show

# n, p, sigma, data sets, the size cap for Hard
SHAPES = [(100, 1000, 0.4, 20, 50), (100, 5000, 0.3, 20, 50), (1000, 50_000, 0.3, 2, 100)]
CONTESTS = {
    "Lasso": ["thresreg lasso", "glmnet", "adelie", "scikit-learn", "celer", "skglm"],
    "Hard by coordinates": [
        "thresreg coordinate",
        "fastsparsegams CD",
        "fastsparsegams CD, own grid",
    ],
    "Hard with swaps": ["thresreg swap", "fastsparsegams CDPSI", "fastsparsegams CDPSI, own grid"],
}
LIMIT = 90


def residuals(task: Job, coefs: Any) -> Any:
    used = coefs.any(axis=1)
    return task.y[:, None] - task.X[:, used] @ coefs[used]


def violation(task: Job, coefs: Any) -> float:
    """The Lasso's largest distance from its optimality conditions."""
    gradient = task.X.T @ residuals(task, coefs) / len(task.y)
    alphas = task.alphas[: coefs.shape[1]]
    active = np.abs(gradient - alphas * np.sign(coefs))
    return float(np.where(coefs != 0, active, np.abs(gradient) - alphas).max())


def l0_objectives(task: Job, coefs: Any, cap: int) -> Any:
    """At each alpha, the objective of the path's best model within the cap."""
    sizes = np.count_nonzero(coefs, axis=0)
    losses = np.mean(residuals(task, coefs) ** 2, axis=0)
    return (losses + np.outer(task.alphas**2, sizes))[:, sizes <= cap].min(axis=1)


def contest(name: str, n: int, p: int, sigma: float, data_sets: int, cap: int) -> None:
    lasso, solvers = name == "Lasso", [Solver(each) for each in CONTESTS[name]]
    seconds, quality, trouble = defaultdict(list), defaultdict(list), defaultdict(list)
    for seed in range(data_sets):
        with job(*paper_data([seed, p], n, p, sigma)[:2], cap=0 if lasso else cap) as task:
            for solver in solvers:
                result = solver.fit(task, LIMIT)
                if isinstance(result, str):
                    trouble[solver].append(result)
                    continue
                seconds[solver].append(result[0])
                if lasso:
                    quality[solver].append(violation(task, result[1]))
                    continue
                objectives = l0_objectives(task, result[1], cap)
                if solver is solvers[0]:
                    reference = objectives[: result[1].shape[1]]
                quality[solver].append(np.mean(objectives[: len(reference)] / reference))
    rows = []
    for solver in solvers:
        solver.close()
        note = f"{trouble[solver][0]} ({len(trouble[solver])}×)" if trouble[solver] else ""
        cells = ["", "", ""]
        if seconds[solver]:
            median = np.median(seconds[solver])
            ratio = median / np.median(seconds[solvers[0]])
            score = f"{max(quality[solver]):.0e}" if lasso else f"{np.mean(quality[solver]):.3f}"
            cells = [f"{1000 * median:,.1f}", f"{ratio:.1f}", score]
        rows.append([solver.name, *cells, note])
    accuracy = "worst violation" if lasso else "objective / ours"
    show(f"{name}, n={n}, p={p:,}", ["solver", "median ms", "time / ours", accuracy, "note"], rows)


if __name__ == "__main__":
    for shape in SHAPES[: int(sys.argv[1]) if sys.argv[1:] else None]:
        for contest_name in CONTESTS:
            contest(contest_name, *shape)
