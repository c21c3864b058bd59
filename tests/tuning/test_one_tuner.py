"""A study and an estimator, given the same folds and options, choose the same model."""

from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from replicates import fitted
from samples import PENALTIES
from sklearn.model_selection import KFold

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV
from thresreg.estimators import tuned
from thresreg.simulation.methods.penalised import Penalised
from thresreg.solver.options import PathOptions
from thresreg.tuning.conventions import STUDY

pytestmark = pytest.mark.filterwarnings(
    "ignore:tuning chose the last", "ignore:the model separates"
)
POINTS, FOLDS, CAP = 10, 4, 0.2
options = {
    "family": st.sampled_from(["gaussian", "binomial", "poisson"]),
    "criterion": st.sampled_from(tuned.CRITERIA),
    "shrinkage": st.sampled_from([0.0, 0.1]),
    "p": st.sampled_from([6, 70]),
    "fit_intercept": st.booleans(),
    "replicate": st.integers(0, 1000),
}


def study_data(family, criterion, n, p, fit_intercept, replicate):
    words = ["methods=[oracle]", f"family={family}", f"n={n}", f"p={p}", f"folds={FOLDS}"]
    words += ["signal.beta=[1,0.5,0,0,0.7]", f"grid.points={POINTS}", f"grid.size_cap={CAP}"]
    data, _ = fitted(*words, f"fit_intercept={fit_intercept}", replicate=replicate)
    data.tuning = criterion
    return data


def estimator_like(method, data, cv):
    kind = partial(ThresholdedRegressionCV, family=data.family)
    model = (ThresholdedClassifierCV if data.family == "binomial" else kind)(
        method.penalty,
        cv,
        criterion=data.tuning,
        search=method.search,
        shrinkage=method.shrinkage,
        fit_intercept=data.fit_intercept,
        n_alphas=1 + POINTS,  # an estimator counts the empty model's
        alpha_min_ratio=data.grid.min_ratio,
        max_size=int(CAP * len(data.y)),
    )
    return model.fit(data.X, data.y)


def assert_same_model(model, fit):
    assert list(model.support_) == list(np.flatnonzero(fit[0]))
    assert [*model.coef_, model.intercept_] == pytest.approx([*fit[0], fit[1]], abs=1e-4)


@settings(max_examples=100)
@given(
    penalty=st.sampled_from(PENALTIES), search=st.sampled_from(["coordinate", "swap"]), **options
)
def test_under_the_same_conventions(penalty, search, shrinkage, **setting):
    """The folds are of unequal sizes, and concave penalties depend on their warm starts."""
    data, method = study_data(n=62, **setting), Penalised(penalty, search, shrinkage=shrinkage)
    with (
        patch.object(tuned, "ESTIMATOR", STUDY),
        patch.object(tuned, "PathOptions", partial(PathOptions, warm_start_on_grid=True)),
    ):
        model = estimator_like(method, data, FOLDS)
    assert_same_model(model, method(data))


@given(**options)
def test_the_lasso_as_a_user_would_ask_for_it(shrinkage, **setting):
    """With equal folds that are not stratified, no convention matters to the Lasso."""
    data, method = study_data(n=60, **setting), Penalised("lasso", shrinkage=shrinkage)
    assert_same_model(estimator_like(method, data, KFold(FOLDS)), method(data))


@pytest.mark.parametrize(
    "change", [{"weighs_folds": False}, {"tie": "middle"}, {"stratifies": True}], ids=str
)
def test_each_convention_can_change_the_choice(change):
    def alpha(conventions, data):
        with patch.object(tuned, "ESTIMATOR", conventions):
            model = ThresholdedClassifierCV("hard", 7, shrinkage=0.01, search="coordinate")
            return model.set_params(n_alphas=50).fit(data.X, data.y).alpha_

    samples = (study_data("binomial", "cv", 31, 6, True, replicate) for replicate in range(60))
    assert any(alpha(STUDY, data) != alpha(replace(STUDY, **change), data) for data in samples)
