"""A held-out row that the kept columns make impossible has no say in the tuning."""

from functools import partial

import numpy as np
import pytest
from scipy import sparse
from scipy.special import expit
from sklearn.model_selection import KFold, LeaveOneOut

from thresreg import ThresholdedClassifierCV, ThresholdedCoxCV, ThresholdedRegressionCV

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")

ROWS, SITE_ROWS, SITE = 150, 12, 6
ESTIMATORS = {
    "binomial": ThresholdedClassifierCV,
    "poisson": partial(ThresholdedRegressionCV, family="poisson"),
    "cox": ThresholdedCoxCV,
}
OPTIONS = [
    {"penalty": "lasso"},
    {"penalty": "scad", "criterion": "1se"},
    {"penalty": "hard", "shrinkage": "cv"},
    {"penalty": "hard", "size": 2, "ridge": "cv"},
    {"penalty": "lasso", "column_groups": [0, 1, 1, 2, 2, 2, 3]},
]


def trial(family, rng, events_at_site=1):
    """Column 0 matters. The first rows are a site, whose first rows have its only events."""
    X = np.c_[rng.normal(size=(ROWS, SITE)), np.arange(ROWS) < SITE_ROWS]
    events = (rng.random(ROWS) < expit(1.5 * X[:, 0] - 1)).astype(float)
    events[:SITE_ROWS] = np.arange(SITE_ROWS) < events_at_site
    times = rng.exponential(np.exp(-X[:, 0]))
    return X, np.c_[times, events] if family == "cox" else events


def folds_without(rows):
    pairs = KFold(5, shuffle=True, random_state=0).split(range(ROWS))
    return [(train, np.setdiff1d(test, rows)) for train, test in pairs]


@pytest.mark.parametrize("family", ESTIMATORS)
@pytest.mark.parametrize("seed", range(10))
def test_the_scores_are_those_without_the_row(family, seed):
    rng = np.random.default_rng(seed)
    X, y = trial(family, rng)
    if rng.random() < 0.5:  # then the site is the reference level
        X[:, SITE] = 1 - X[:, SITE]
    if family == "binomial" and rng.random() < 0.5:
        y = 1 - y
    X = sparse.csr_array(X) if rng.random() < 0.5 else X
    extras = {"sample_weight": rng.uniform(0.5, 2, ROWS), "offset": rng.normal(0, 0.3, ROWS)}
    extras = {name: values for name, values in extras.items() if rng.random() < 0.5}
    make = partial(ESTIMATORS[family], keep=[SITE], **OPTIONS[seed % len(OPTIONS)])
    whole, without = (make(cv=folds_without(rows)).fit(X, y, **extras) for rows in ([], [0]))
    np.testing.assert_allclose(whole.mse_path_, without.mse_path_, rtol=1e-6)
    np.testing.assert_allclose(whole.coef_, without.coef_, rtol=1e-6)
    assert np.nanargmin(whole.mse_path_.mean(axis=1)) > 0  # column 0 lowers the error


@pytest.mark.parametrize("family", ESTIMATORS)
def test_a_row_that_a_separated_model_gets_right_still_counts(family):
    X, y = trial(family, np.random.default_rng(0), events_at_site=0)
    make = partial(ESTIMATORS[family], penalty="lasso", keep=[SITE])
    whole, without = (make(cv=folds_without(rows)).fit(X, y) for rows in ([], [0]))
    assert not np.allclose(whole.mse_path_, without.mse_path_)


def test_counts_that_are_dealt():
    X, y = trial("binomial", np.random.default_rng(0))
    counts = 1 + np.arange(ROWS) % 3
    model = ThresholdedClassifierCV(penalty="lasso", keep=[SITE], weighting="counts")
    assert model.fit(X, y, counts).coef_[0] > 1


def test_a_fold_of_that_row_alone_is_passed_over_unless_it_is_the_only_one():
    X, y = trial("binomial", np.random.default_rng(0))
    pairs = list(LeaveOneOut().split(X))
    make = partial(ThresholdedClassifierCV, penalty="lasso", keep=[SITE])
    assert make(cv=pairs[:20]).fit(X, y).mse_path_.shape[1] == 19
    assert make(cv=pairs[:1]).fit(X, y).mse_path_.shape[1] == 1


def test_kept_columns_that_separate_all_rows_leave_nothing_to_select():
    X, _ = trial("binomial", np.random.default_rng(0))
    model = ThresholdedClassifierCV(keep=[1, 2]).fit(X, X[:, 1] > X[:, 2])
    assert model.unbounded_
    assert np.flatnonzero(model.coef_).tolist() == [1, 2]
