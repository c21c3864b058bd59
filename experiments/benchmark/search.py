"""How good are the models that each search finds? Usage: search.py [number of data sets]."""

import sys
import time
from collections import Counter, defaultdict

import numpy as np
from harness import Solver, job, paper_data, show

from thresreg import regularization_path

OURS = ["thresreg swap", "thresreg coordinate", "thresreg sica"]
PEERS = [
    "fastsparsegams CDPSI, own grid",
    "fastsparsegams CD, own grid",
    "abess",
    "skglm MCP",
    "glmnet",
]
CAP, SEED = 25, 2  # the true model has 12 columns


def against_peers(names: list[str], rho: float, data_sets: int) -> None:
    solvers, scores, trouble = (
        [Solver(name) for name in names],
        defaultdict(dict),
        defaultdict(Counter),
    )
    for index in range(data_sets):
        X, y, beta = paper_data([SEED, index], 200, 5000, 0.3, weak=0.1, rho=rho)
        with job(X[:100], y[:100], CAP) as task:
            for solver in solvers:
                result = solver.fit(task, 30)
                if isinstance(result, str):
                    trouble[solver.name][result] += 1
                    continue
                coefs = result[1] / task.scale[:, None]
                best = coefs[:, np.mean((y[100:, None] - X[100:] @ coefs) ** 2, axis=0).argmin()]
                used = np.flatnonzero(best != beta)
                delta = (best - beta)[used]
                error = 0.3**2 + delta @ rho ** np.abs(used[:, None] - used) @ delta
                scores[solver.name][index] = (not best[np.abs(beta) > 0.5].all(), error)
    rows = []
    for solver in solvers:
        solver.close()
        own, cells = scores[solver.name], ["", "", ""]
        if own:
            lost, error = np.mean(list(own.values()), axis=0)
            gaps = [pair[1] - scores[names[0]][index][1] for index, pair in own.items()]
            gap = f"{np.mean(gaps):+.3f} ({np.std(gaps) / np.sqrt(len(gaps)):.3f})"
            cells = [f"{lost:.1%}", f"{error:.3f}", gap]
        note = ", ".join(f"{kind} ({count}×)" for kind, count in trouble[solver.name].items())
        rows.append([solver.name, *cells, note])
    header = ["solver", "strong signal lost", "mean PE", "PE minus swap's (SE)", "note"]
    show(f"Tuned on a validation set, rho={rho}, {data_sets} data sets", header, rows)


def against_proof(data_sets: int) -> None:
    rows = []
    regularization_path(np.eye(4), np.arange(4), search="exact")  # compile
    for n, rho in [(100, 0.5), (100, 0.9), (35, 0.9)]:
        reached, seconds = defaultdict(list), []
        for index in range(data_sets):
            X, y, _ = paper_data([SEED, index], n, 36, 1.0, weak=0.1, rho=rho)
            X, start = X[:, :30], time.process_time()
            proof = regularization_path(X, y, "l0", search="exact")
            seconds.append(time.process_time() - start)
            objectives = {}
            for search in ("exact", "swap", "coordinate"):
                path = (
                    proof
                    if search == "exact"
                    else regularization_path(X, y, "l0", proof.alphas, search)
                )
                losses = np.mean((y[:, None] - X @ path.coefs - path.intercepts) ** 2, axis=0)
                objectives[search] = losses + path.alphas**2 * path.sizes
                reached[search] += list(objectives[search] <= objectives["exact"] * (1 + 1e-9))
        shares = [f"{np.mean(reached[search]):.1%}" for search in ("swap", "coordinate")]
        rows.append([str(n), str(rho), *shares, f"{np.median(seconds):.2f}", f"{max(seconds):.2f}"])
    header = ["n", "rho", "swap", "coordinate", "proof of a path, median s", "slowest s"]
    show(
        f"Alphas at which the proven optimum is reached, p=30, {data_sets} data sets", header, rows
    )


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 400
    against_proof(max(count // 8, 1))
    against_peers(OURS, 0.5, count)
    against_peers(OURS + PEERS, 0.8, count)
