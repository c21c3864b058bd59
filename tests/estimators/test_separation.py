"""The warning of separation names its cause."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from sklearn.exceptions import ConvergenceWarning
from survival_cases import log_likelihood, survival

from thresreg import (
    ThresholdedClassifier,
    ThresholdedClassifierCV,
    ThresholdedCox,
    ThresholdedRegression,
    regularization_path,
)
from thresreg.solver.data.separation import separates
from thresreg.solver.families import COX

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(100, 3)), columns=["a", "b", "c"]).assign(
    site=np.arange(100) < 15
)
Y = (RNG.random(100) < 0.5) & ~X["site"]
TIMES = np.column_stack([RNG.exponential(size=100), Y])


@pytest.mark.parametrize(
    ("model", "y"),
    [
        (ThresholdedClassifierCV(keep=["site"]), Y),
        (ThresholdedClassifierCV(keep=["site"], ridge="cv"), Y),
        (ThresholdedRegression(family="poisson", size=1, ridge=1, keep=["site"]), 2 * Y),
        (ThresholdedCox("lasso", penalty_factors={"site": 0}), TIMES),
    ],
)
def test_a_kept_column(model, y):
    with pytest.warns(ConvergenceWarning) as caught:
        model.fit(X, y)
    (warning,) = caught
    assert "site does so alone, and no shrinkage reaches a kept column" in str(warning.message)
    assert model.unbounded_


def test_a_selected_column_and_several_together():
    with pytest.warns(ConvergenceWarning, match=": site does so alone, and a little shrinkage"):
        ThresholdedClassifier(size=4).fit(X, Y)
    with pytest.warns(ConvergenceWarning, match="several columns together"):
        ThresholdedClassifier(size=2).fit(X, X["a"] > X["b"])
    assert not ThresholdedClassifier(size=4, shrinkage=0.01).fit(X, Y).unbounded_


def test_a_path_names_the_position_and_ignores_rows_of_no_weight():
    y, weights = Y | (X.index == 0), (X.index > 0).astype(float)
    with pytest.warns(ConvergenceWarning, match="column 3 does so alone"):
        regularization_path(
            sparse.csr_array(X.astype(float)), y, size=4, family="binomial", sample_weight=weights
        )


def test_the_rule_for_times_is_that_of_the_partial_likelihood():
    found = []
    for seed in range(200):
        rng, (_, y) = np.random.default_rng(seed), survival(seed, 7, 3)
        x, strata = rng.integers(0, 2, 7).astype(float), rng.integers(0, 2, 7)
        slopes = [log_likelihood(y, b * x, strata=strata)[1] @ x for b in (-30, 30)]
        found.append(separates(COX, np.c_[y, strata], x))
        assert found[-1] == (np.count_nonzero(np.abs(slopes) < 1e-6) == 1)
    assert 20 < sum(found) < 180
