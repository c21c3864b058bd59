"""One solver in a process of its own, so that it can have its own environment and a time limit.

Usage: solvers.py NAME. Each line of standard input names a folder that holds a job; the reply is
the CPU time of the fit, whose coefficients are left in that folder. glmnet.R answers the same way.
This file needs NumPy alone, because adelie's environment does not hold thresreg.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np


def ours(penalty: str, search: str, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from thresreg import regularization_path

    return regularization_path(X, y, penalty, alphas, search, False, cap or None).coefs


def scikit_learn(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from sklearn.linear_model import lasso_path

    return lasso_path(X, y, alphas=alphas)[1]


def celer(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from celer import celer_path

    return celer_path(X, y, "lasso", alphas=alphas)[1]


def skglm(name: str, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    import skglm

    return getattr(skglm, name)(fit_intercept=False).path(X, y, alphas)[1]


def adelie(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    import adelie

    options = {"intercept": False, "early_exit": False, "progress_bar": False}
    return adelie.grpnet(X, adelie.glm.gaussian(y), lmda_path=alphas, **options).betas.T


def abess(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    """abess returns one model for each call, so a path is a call for each size."""
    from abess import LinearRegression

    fits = (LinearRegression(support_size=[k], fit_intercept=False) for k in range(1, cap + 1))
    return np.column_stack([fit.fit(X, y).coef_ for fit in fits])


def fastsparsegams(algorithm: str, same_grid: bool, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from fastsparsegams import fit

    # It scales y and the columns to norm 1, which makes its lambda alpha² / (2 mean(y²)).
    grid = {"lambda_grid": [list(alphas**2 / (2 * np.mean(y**2)))], "num_lambda": None}
    options = {**grid, "num_gamma": None} if same_grid else {}
    model = fit(X, y, algorithm=algorithm, max_support_size=cap, intercept=False, **options)
    return model.coeffs[0]


SOLVERS: dict[str, Callable[..., Any]] = {
    "thresreg lasso": partial(ours, "lasso", "coordinate"),
    "thresreg coordinate": partial(ours, "hard", "coordinate"),
    "thresreg swap": partial(ours, "hard", "swap"),
    "thresreg sica": partial(ours, "sica", "coordinate"),
    "scikit-learn": scikit_learn,
    "celer": celer,
    "skglm": partial(skglm, "Lasso"),
    "skglm MCP": partial(skglm, "MCPRegression"),
    "adelie": adelie,
    "abess": abess,
    "fastsparsegams CD": partial(fastsparsegams, "CD", True),
    "fastsparsegams CD, own grid": partial(fastsparsegams, "CD", False),
    "fastsparsegams CDPSI": partial(fastsparsegams, "CDPSI", True),
    "fastsparsegams CDPSI, own grid": partial(fastsparsegams, "CDPSI", False),
}


def serve(name: str) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # some solvers print
    for line in sys.stdin:
        folder = Path(line.strip())
        y, alphas, cap = (np.fromfile(folder / part) for part in ("y", "alphas", "cap"))
        X = np.fromfile(folder / "X").reshape(-1, len(y)).T
        start = time.process_time()
        try:
            coefs = SOLVERS[name](X, y, alphas, int(cap[0]))
        except ImportError:
            print("missing", file=replies)
            continue
        seconds = time.process_time() - start
        (coefs.toarray() if hasattr(coefs, "toarray") else coefs).T.tofile(folder / "coefs")
        print(seconds, file=replies)


if __name__ == "__main__":
    serve(sys.argv[1])
