"""How well do tuned fits predict, with how many predictors, and at what cost?

Each method is tuned on training rows by its own 5-fold cross-validation and scored on other rows:
in repeated 5-fold cross-validation of real data sets, and on fresh rows in two simulations.
If every y holds only 0 and 1, the models are logistic, and the error is the deviance.
"""

import argparse
import os
import signal
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache, partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from harness import Solver, best_intercepts, paper_data, raw_job, show
from sklearn.datasets import load_diabetes
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold
from sklearn.preprocessing import StandardScaler
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV
from thresreg.solver.families import BINOMIAL, GAUSSIAN

FOLDS = 5
TIME_LIMIT = 300  # seconds for one tuned fit
ROWS, TEST_ROWS, COLUMNS, SIGNALS, RHO = 100, 2000, 1000, 5, 0.35  # of the simulations

Trials = Callable[[], Iterator[tuple[Any, Any, Any, Any]]]  # X and y to train on, and to test on


class Score(NamedTuple):
    """Means over the trials of one data set."""

    error: float
    predictors: float
    seconds: float


def has_classes(y: Any) -> bool:
    return bool(np.isin(y, (0, 1)).all())


def ours(X: Any, y: Any, **options: Any) -> tuple[Any, float]:
    estimator = ThresholdedClassifierCV if has_classes(y) else ThresholdedRegressionCV
    model = estimator(cv=FOLDS, **options).fit(X, y)
    return model.coef_, model.intercept_


def abess(X: Any, y: Any) -> tuple[Any, float]:
    from abess import LinearRegression, LogisticRegression

    model = (LogisticRegression if has_classes(y) else LinearRegression)(cv=FOLDS).fit(X, y)
    return model.coef_, model.intercept_


def l0learn(X: Any, y: Any) -> tuple[Any, float]:
    """L0L2, with the ten amounts of shrinkage that L0Learn tries by default."""
    from fastsparsegams import cvfit

    options = {"penalty": "L0L2", "num_folds": FOLDS, "num_gamma": 10}
    centre = 0 if has_classes(y) else y.mean()  # otherwise its cross-validated errors are wrong
    if has_classes(y):
        fits = cvfit(X, 2 * y - 1, loss="Logistic", **options)
    else:
        fits = cvfit(X, y - centre, **options)
    amount = int(np.argmin([errors.min() for errors in fits.cv_means]))
    best = int(fits.cv_means[amount].argmin())
    return fits.coeffs[amount].toarray()[:, best], fits.intercepts[amount][best] + centre


def elastic_net(X: Any, y: Any) -> tuple[Any, float]:
    from sklearn.linear_model import ElasticNetCV

    model = ElasticNetCV(l1_ratio=[0.1, 0.5, 0.9, 1], cv=FOLDS).fit(X, y)
    return model.coef_, model.intercept_


_solver = cache(Solver)


def glmnet(X: Any, y: Any) -> tuple[Any, float]:
    """For classes. It runs in R, so its time is not counted here."""
    with raw_job(X, y, "binomial") as task:
        result = _solver("glmnet CV").fit(task, 600)
    if isinstance(result, str):
        raise ImportError(result)
    return result[1][:, 0], best_intercepts("binomial", y, X @ result[1])[0]


METHODS: dict[str, Callable[[Any, Any], tuple[Any, float]]] = {
    "Lasso": partial(ours, penalty="lasso", shrinkage=0.0),
    "Hard": partial(ours, shrinkage=0.0),
    "Shrunken": partial(ours, shrinkage="cv"),
    "abess": abess,
    "L0Learn": l0learn,
    "ElasticNetCV": elastic_net,
    "glmnet": glmnet,
}
PEERS = {False: ["abess", "L0Learn", "ElasticNetCV"], True: ["glmnet", "abess", "L0Learn"]}


def cross_validated(X: Any, y: Any, repeats: int, seed: int) -> Iterator[tuple[Any, ...]]:
    rng = np.random.default_rng(seed)
    splitter = RepeatedStratifiedKFold if has_classes(y) else RepeatedKFold
    for train, test in splitter(n_splits=FOLDS, n_repeats=repeats, random_state=seed).split(X, y):
        train = rng.permutation(train)  # the methods' own folds are not all shuffled
        yield X[train], y[train], X[test], y[test]


def simulated(snr: float, draws: int, seed: int) -> Iterator[tuple[Any, ...]]:
    """Equal signals, so far apart that they are uncorrelated."""
    for draw in range(draws):
        X = paper_data([seed, draw], ROWS + TEST_ROWS, COLUMNS, sigma=0, rho=RHO)[0]
        noise = np.random.default_rng([seed, draw, 1]).standard_normal(len(X))
        y = X[:, :: COLUMNS // SIGNALS].sum(axis=1) + np.sqrt(SIGNALS / snr) * noise
        yield X[:ROWS], y[:ROWS], X[ROWS:], y[ROWS:]


def score(method: str, trials: Trials) -> Score:
    """Every method gets standardised columns, without those that are constant in training."""
    fit, results = METHODS[method], []
    warnings.simplefilter("ignore")
    family = BINOMIAL if has_classes(next(trials())[1]) else GAUSSIAN
    X, y, _ = paper_data(0, 50, 40, 1.0)
    fit(X, 1.0 * (y > 0) if family.has_classes else y)  # imports and compiles
    with threadpool_limits(1):
        for X, y, X_test, y_test in trials():
            varies = np.ptp(X, axis=0) > 0
            scaler = StandardScaler()
            Z = np.asfortranarray(scaler.fit_transform(X[:, varies]))
            signal.alarm(TIME_LIMIT)  # ends the process, even within a peer's compiled code
            start = time.process_time()
            coef, intercept = fit(Z, y)
            seconds = time.process_time() - start
            linear = scaler.transform(X_test[:, varies]) @ coef + intercept
            results.append(
                (np.mean(family.deviance(y_test, linear)), np.count_nonzero(coef), seconds)
            )
    error, predictors, seconds = np.mean(results, axis=0)
    return Score(error, max(predictors, 1), seconds)  # one empty model would decide the mean ratio


def scores_of(method: str, data_sets: dict[str, Trials]) -> dict[str, Score | str]:
    """In a process of its own, since a peer may crash or hang. Text says why there is no score."""
    scores: dict[str, Score | str] = {}
    new_pool = partial(ProcessPoolExecutor, 1, get_context("spawn"))
    pool = new_pool()
    for name, trials in data_sets.items():
        try:
            scores[name] = pool.submit(score, method, trials).result()
        except ImportError:
            scores[name] = "missing"
        except BrokenProcessPool:
            scores[name], pool = "no result", new_pool()
    pool.shutdown()
    return scores


def compare(
    scores: dict[str, dict[str, Score | str]], measure: str, base: str, real: list[str]
) -> list[list[str]]:
    """A row for each data set: the base's own value, then the others' over it."""
    others = [method for method in scores if method != base]

    def ratio(method: str, name: str) -> float:
        own, reference = scores[method][name], scores[base][name]
        if isinstance(own, str) or isinstance(reference, str):
            return np.nan
        return getattr(own, measure) / getattr(reference, measure)

    def row(name: str) -> list[str]:
        reference = scores[base][name]
        cells = [reference if isinstance(reference, str) else f"{getattr(reference, measure):.3g}"]
        for method in others:
            own = scores[method][name]
            cells.append(own if isinstance(own, str) else f"{ratio(method, name):.2f}")
        return [name, *cells]

    logs = (np.log([ratio(method, name) for name in real]) for method in others)
    means = [np.nan if np.isnan(own).all() else np.exp(np.nanmean(own)) for own in logs]
    summary = ["**Geometric mean**", "", *("" if np.isnan(m) else f"**{m:.3f}**" for m in means)]
    simulations = [name for name in scores[base] if name not in real]
    return [["", base, *others], *map(row, real), summary, *map(row, simulations)]


def read_folder(folder: Path | None) -> dict[str, tuple[Any, Any]]:
    if folder is None:
        return {"diabetes": load_diabetes(return_X_y=True)}
    files = {path.stem: np.load(path) for path in sorted(folder.glob("*.npz"))}
    if not files:
        raise SystemExit(f"{folder} holds no .npz file")
    return {
        name: (file["X"].astype(float), file["y"].astype(float)) for name, file in files.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=os.environ.get("DATA") or None,  # as `make bench DATA=...` sets it
        help="of .npz files, each with X and y; without it, scikit-learn's diabetes data",
    )
    parser.add_argument("--repeats", type=int, default=4, help="of the outer cross-validation")
    parser.add_argument("--draws", type=int, default=50, help="of each simulation; 0 for none")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peers", action="store_true", help="they take most of the time")
    options = parser.parse_args()

    tables = read_folder(options.folder)
    classes = all(has_classes(y) for _, y in tables.values())
    data_sets: dict[str, Trials] = {
        name: partial(cross_validated, X, y, options.repeats, options.seed)
        for name, (X, y) in tables.items()
    }
    real = list(data_sets)
    for snr in (6, 0.25) if options.draws and not classes else ():
        data_sets[f"Simulation, SNR {snr}"] = partial(simulated, snr, options.draws, options.seed)
    own = ["Lasso", "Shrunken"] if classes else ["Lasso", "Hard", "Shrunken"]
    methods = [*own, *([] if options.no_peers else PEERS[classes])]
    scores = {method: scores_of(method, data_sets) for method in tqdm(methods, leave=False)}
    for title, measure, base in [
        ("Test error: the Lasso's, and the others' over it", "error", "Lasso"),
        ("Predictors: the Lasso's, and the others' over it", "predictors", "Lasso"),
        (f"CPU seconds of a tuned fit: {own[1]}'s, and the others' over it", "seconds", own[1]),
    ]:
        header, *rows = compare(scores, measure, base, real)
        show(title, header, rows)


if __name__ == "__main__":
    main()
