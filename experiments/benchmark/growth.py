"""How do a path's time and memory grow with p, and with collinearity? Usage: growth.py [CSV ...].

Each CSV holds a response in its first column and numeric predictors in the others.
"""

import sys
import timeit
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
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


def with_p() -> None:
    rows = []
    for p in (10_000, 100_000, 1_000_000):
        X, y, _ = paper_data(0, 100, p, 0.3)
        rows.append([f"{p:,}"])
        for path in PATHS.values():
            elapsed = milliseconds(partial(path, X, y))
            tracemalloc.start()  # which sees the kernels' arrays too
            path(X, y)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            rows[-1].append(f"{elapsed:,.0f} ms, {1 + peak / X.nbytes:.2f}")
    show("Time, and peak memory as a multiple of X (X included), at n=100", ["p", *PATHS], rows)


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
