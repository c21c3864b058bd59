"""Tall and sparse data, and folds in threads: other routes to the same fit."""

import tracemalloc
from threading import current_thread, main_thread

import numpy as np
import pytest
from samples import PENALTIES, regression
from scipy import sparse
from sklearn.model_selection import ShuffleSplit, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from threadpoolctl import threadpool_info

from thresreg import ThresholdedRegression, ThresholdedRegressionCV
from thresreg.solver.progress import watching


@pytest.mark.parametrize("penalty", ["lasso", "hard"])
@pytest.mark.parametrize("cv", [5, ShuffleSplit(3, train_size=0.5, test_size=0.2, random_state=0)])
def test_tall_folds_equal_separate_fits_of_their_rows(penalty, cv):
    X, y = regression(0, n=600, p=12, sigma=2)
    X[:, 3] += 1e6
    X[120:, 11] = 0.1  # constant once the first fold is taken out
    model = ThresholdedRegressionCV(penalty, cv, alphas=[0.5, 0.1, 0.01], keep=[1]).fit(X, y)
    for alpha, errors in zip(model.alphas_, model.mse_path_, strict=True):
        single = ThresholdedRegression(penalty, alpha, keep=[1])
        expected = -cross_val_score(single, X, y, cv=cv, scoring="neg_mean_squared_error")
        np.testing.assert_allclose(errors, expected, rtol=1e-7)


@pytest.mark.parametrize(
    "options", [*({"penalty": name} for name in PENALTIES), {"shrinkage": "cv"}], ids=str
)
def test_sparse_input_tunes_as_its_dense_form(options):
    X, y = regression(1, n=80, p=100)
    X[np.abs(X) < 1] = 0
    weights = 1 + np.arange(80) % 3
    options = {**options, "ridge": "cv", "keep": [50], "max_size": 20}
    dense = ThresholdedRegressionCV(**options).fit(X, y, weights)
    model = ThresholdedRegressionCV(**options).fit(sparse.coo_array(X), y, weights)
    np.testing.assert_allclose(model.predict(sparse.csc_array(X)), dense.predict(X), atol=1e-6)


def test_a_one_hot_pipeline_is_never_made_dense():
    rng = np.random.default_rng(0)
    codes = np.c_[rng.integers(4, size=6000), rng.integers(6000, size=(6000, 6))]
    y = 3.0 * (codes[:, 0] == 2) + rng.standard_normal(6000)
    pipeline = make_pipeline(OneHotEncoder(), ThresholdedRegressionCV("lasso", cv=3))
    pipeline.fit(codes[:300], y[:300])  # compile first
    tracemalloc.start()
    pipeline.fit(codes, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pipeline[-1].coef_.argmax() == 2
    assert peak < 0.1 * 8 * 6000 * pipeline[-1].n_features_in_


@pytest.mark.parametrize("options", [{"penalty": "lasso"}, {"ridge": "cv"}, {"shrinkage": "cv"}])
@pytest.mark.parametrize(
    ("n", "p", "form"), [(60, 90, np.array), (400, 20, np.array), (60, 90, sparse.csr_array)]
)
def test_threads_give_identical_results(options, n, p, form):
    X, y = regression(2, n, p)
    pools = threadpool_info()
    one, three = (ThresholdedRegressionCV(n_jobs=k, **options).fit(form(X), y) for k in (1, 3))
    for name in ("coef_", "mse_path_", "ridge_mse_path_"):
        np.testing.assert_array_equal(getattr(one, name), getattr(three, name))
    assert threadpool_info() == pools


def test_progress_is_reported_from_the_threads_and_can_stop_them():
    X, y = regression(3)
    counts = {1: [], 2: []}
    for n_jobs, ticks in counts.items():
        with watching(ticks.append):
            ThresholdedRegressionCV(n_jobs=n_jobs).fit(X, y)
    assert sum(counts[1]) == sum(counts[2]) > 0

    def interrupt(_):
        if current_thread() is not main_thread():
            raise KeyboardInterrupt

    with watching(interrupt), pytest.raises(KeyboardInterrupt):
        ThresholdedRegressionCV(n_jobs=2).fit(X, y)
