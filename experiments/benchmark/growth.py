"""How do a path's time and memory grow with p, and with collinearity? Usage: growth.py [CSV ...].

Each CSV holds a response in its first column and numeric predictors in the others.
"""

import sys
import timeit
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial
from pathlib import Path

import numpy as np
import psutil
from harness import paper_data, show
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import PolynomialFeatures, scale
from threadpoolctl import threadpool_limits

from thresreg import regularization_path

PATHS = {
    "Lasso": partial(regularization_path, penalty="lasso"),
    "Hard by coordinates": partial(regularization_path, search="coordinate", max_size=50),
    "Hard with swaps": partial(regularization_path, max_size=50),
}


def milliseconds(call: partial) -> float:
    return 1000 * min(timeit.repeat(call, number=1, repeat=3))


def added_bytes(call: partial) -> int:
    """The most that resident memory grows during the call."""
    process = psutil.Process()
    peak = before = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(call)
        while wait([running], timeout=0.001).not_done:
            peak = max(peak, process.memory_info().rss)
    return peak - before


def with_p() -> None:
    rows = []
    for p in (10_000, 100_000, 1_000_000):
        X, y, _ = paper_data(0, 100, p, 0.3)
        rows.append([f"{p:,}"])
        for path in PATHS.values():
            rows[-1].append(f"{milliseconds(partial(path, X, y)):,.0f} ms")
    # Only at the largest p are all arrays too large to come from memory freed earlier.
    peaks = [1 + added_bytes(partial(path, X, y)) / X.nbytes for path in PATHS.values()]
    rows.append(["peak memory / X, X included", *(f"{peak:.2f}" for peak in peaks)])
    show("Growth with p, at n=100", ["p", *PATHS], rows)


def with_collinearity(files: list[str]) -> None:
    raw, y = load_diabetes(return_X_y=True)
    data = {
        "diabetes, quadratic": (
            PolynomialFeatures(include_bias=False).fit_transform(scale(raw))[
                :, np.arange(65) != 20
            ],
            y,
        )
    }
    for file in files:
        table = np.loadtxt(file, delimiter=",", skiprows=1)
        data[Path(file).stem] = (table[:, 1:], table[:, 0])
    rows = []
    for name, (X, y) in data.items():
        forward, backward = (PATHS["Lasso"](Z, y).coefs for Z in (X, X[:, ::-1]))
        gap = np.abs(forward - backward[::-1]).max() / np.abs(forward).max()
        times = [f"{milliseconds(partial(path, X, y)):.1f} ms" for path in PATHS.values()]
        rows.append([name, *times, f"{gap:.0e}"])
    show("Collinear designs", ["data", *PATHS, "Lasso's change with the columns reversed"], rows)


if __name__ == "__main__":
    with threadpool_limits(1):
        with_p()
        with_collinearity(sys.argv[1:])
