"""One solver in a process of its own, so that it can have its own environment and a time limit.

Usage: solvers.py NAME. Each line of standard input names a folder that holds a job; the reply is
the CPU time of the fit, whose coefficients are left in that folder. glmnet.R answers the same way.
This file needs only NumPy and SciPy, because adelie's environment does not hold thresreg.
"""

import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.sparse import csc_array


def ours(
    penalty: str, search: str, X: Any, y: Any, alphas: Any, cap: int, raw: bool = False
) -> Any:
    from thresreg import regularization_path

    return regularization_path(X, y, penalty, alphas, search, raw, cap or None).coefs


def ours_tuned(
    penalty: str, X: Any, y: Any, alphas: Any, cap: int, raw: bool = False, shrinkage: Any = 0.0
) -> Any:
    from thresreg import ThresholdedRegressionCV

    model = ThresholdedRegressionCV(penalty, shrinkage=shrinkage, fit_intercept=raw)
    return model.fit(X, y).coef_[:, None]


def ours_with_family(name: str, family: str, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    """A path's name may end in its tolerance, as in "thresreg lasso, tol=1e-5"."""
    from thresreg import (
        ThresholdedClassifierCV,
        ThresholdedCoxCV,
        ThresholdedRegressionCV,
        regularization_path,
    )

    if name.startswith("thresreg lasso"):
        tol = name.partition("tol=")[2]
        accuracy = {"tol": float(tol)} if tol else {}
        return regularization_path(X, y, "lasso", alphas, family=family, **accuracy).coefs
    penalty, shrinkage = ("lasso", 0.0) if name == "thresreg tuned lasso" else ("hard", "cv")
    if family == "cox":
        return ThresholdedCoxCV(penalty).fit(X, y).coef_[:, None]
    if family == "binomial":
        return ThresholdedClassifierCV(penalty, shrinkage=shrinkage).fit(X, y).coef_[:, None]
    model = ThresholdedRegressionCV(penalty, shrinkage=shrinkage, family=family)
    return model.fit(X, y).coef_[:, None]


def scikit_learn_tuned(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from sklearn.linear_model import LassoCV

    return LassoCV(fit_intercept=False).fit(X, y).coef_[:, None]


def abess_tuned(folds: int, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    """With one fold, which is its default, it chooses by the extended BIC."""
    from abess import LinearRegression

    return LinearRegression(cv=folds).fit(X, y).coef_[:, None]


def scikit_learn(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from sklearn.linear_model import lasso_path

    return lasso_path(X, y, alphas=alphas)[1]


def celer(X: Any, y: Any, alphas: Any, cap: int) -> Any:
    from celer import celer_path

    return celer_path(X, y, "lasso", alphas=alphas)[1]


def skglm(name: str, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    import skglm

    return getattr(skglm, name)(fit_intercept=False).path(X, y, alphas)[1]


def adelie(X: Any, y: Any, alphas: Any, cap: int, family: str = "gaussian", **given: Any) -> Any:
    import adelie

    has_intercept = family not in ("gaussian", "cox")
    options = {"intercept": has_intercept, "early_exit": False, "progress_bar": False}
    response = (np.zeros(len(y)), *y.T) if family == "cox" else (y,)  # start, stop and status
    return adelie.grpnet(
        X, getattr(adelie.glm, family)(*response), lmda_path=alphas, **options, **given
    ).betas.T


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
    "thresreg tuned lasso": partial(ours_tuned, "lasso"),
    "thresreg tuned hard": partial(ours_tuned, "hard"),
    "thresreg tuned shrunken": partial(ours_tuned, "hard", shrinkage="cv"),
    "scikit-learn CV": scikit_learn_tuned,
    "abess CV": partial(abess_tuned, 5),
    "abess, defaults": partial(abess_tuned, 1),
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


def fit_raw(name: str, family: str, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    """A peer's time includes standardising, done here with one copy of X."""
    if name.startswith("thresreg") and family != "gaussian":
        return ours_with_family(name, family, X, y, alphas, cap)
    if name.startswith("thresreg"):
        return SOLVERS[name.partition(", tol=")[0]](X, y, alphas, cap, raw=True)
    Z = X - X.mean(axis=0)
    scale = np.sqrt(np.einsum("ij,ij->j", Z, Z) / len(y))
    Z /= scale
    if family != "gaussian":
        return dense(SOLVERS[name](Z, y, alphas, cap, family)) / scale[:, None]
    return dense(SOLVERS[name](Z, y - y.mean(), alphas, cap)) / scale[:, None]


def fit_groups(name: str, family: str, size: int, X: Any, y: Any, alphas: Any, cap: int) -> Any:
    """The groups are adjacent, of one size, and already centred and orthonormal."""
    labels = np.arange(X.shape[1]) // size
    if name.startswith("adelie"):
        centred = y - y.mean() if family == "gaussian" else y
        options: dict[str, Any] = {"groups": np.arange(0, X.shape[1], size)}
        if name == "adelie, tight":  # which about reaches our accuracy
            options |= {"tol": 2e-13 if family == "gaussian" else 2e-10, "max_iters": 10**7}
        return adelie(X, centred, alphas, cap, family, **options)
    if name == "abess CV":
        import abess

        kind = abess.LinearRegression if family == "gaussian" else abess.LogisticRegression
        # These are its own sizes, except that it crashes on more than there are groups.
        most = min(len(y) / (np.log(np.log(len(y))) * np.log(len(labels))), labels[-1] + 2)
        return kind(cv=5, group=labels, support_size=range(int(most))).fit(X, y).coef_[:, None]
    from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV, regularization_path

    if name == "thresreg lasso":
        return regularization_path(X, y, "lasso", alphas, family=family, column_groups=labels).coefs
    kind = ThresholdedRegressionCV if family == "gaussian" else ThresholdedClassifierCV
    options = {"shrinkage": "cv"} if name == "thresreg tuned shrunken" else {}
    return kind(column_groups=labels, **options).fit(X, y).coef_[:, None]


def dense(coefs: Any) -> Any:
    return coefs.toarray() if hasattr(coefs, "toarray") else coefs


def read_design(folder: Path, n: int) -> Any:
    values = np.fromfile(folder / "X")
    if not (folder / "rows").exists():
        return values.reshape(-1, n).T
    rows, starts = (np.fromfile(folder / part).astype(np.int32) for part in ("rows", "starts"))
    return csc_array((values, rows, starts), shape=(n, len(starts) - 1))


def serve(name: str) -> None:
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)  # some solvers print
    for line in sys.stdin:
        folder = Path(line.strip())
        y, alphas, cap, raw = (np.fromfile(folder / part) for part in ("y", "alphas", "cap", "raw"))
        family = (folder / "family").read_text().strip()
        y = y.reshape(2, -1).T if family == "cox" else y
        X = read_design(folder, len(y))
        fit = partial(fit_raw, name, family) if raw[0] else SOLVERS[name.partition(", t")[0]]
        if (folder / "group_size").exists():
            fit = partial(fit_groups, name, family, int((folder / "group_size").read_text()))
        start = time.process_time()
        try:
            coefs = fit(X, y, alphas, int(cap[0]))
        except ImportError:
            print("missing", file=replies)
            continue
        seconds = time.process_time() - start
        dense(coefs).T.tofile(folder / "coefs")
        print(seconds, file=replies)


if __name__ == "__main__":
    serve(sys.argv[1])
