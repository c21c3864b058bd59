"""A model that was fitted with an offset is scored with one."""

import pickle
import warnings

import numpy as np
import pytest
import sklearn
from scipy.special import expit
from sklearn import config_context
from sklearn.base import clone
from sklearn.metrics import accuracy_score, r2_score
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thresreg import (
    ThresholdedClassifier,
    ThresholdedClassifierCV,
    ThresholdedRegression,
    ThresholdedRegressionCV,
)

rng = np.random.default_rng(0)
X = rng.standard_normal((200, 6))
OFFSET = 2 + X[:, 0] + 0.2 * rng.standard_normal(200)
ETA = OFFSET - 1 - 0.5 * X[:, 0] + 0.4 * X[:, 1]
COUNTS, CLASSES = rng.poisson(np.exp(ETA)), rng.random(200) < expit(ETA)
routes_through_pipelines = pytest.mark.skipif(
    sklearn.__version__.startswith(("1.6.", "1.7.")),
    reason="its scorer drops a Pipeline's metadata",
)
MODELS = [
    (ThresholdedRegression(size=2), COUNTS, r2_score),
    (ThresholdedRegressionCV(family="poisson", n_alphas=10), COUNTS, r2_score),
    (ThresholdedClassifier(size=2), CLASSES, accuracy_score),
    (ThresholdedClassifierCV(), CLASSES, accuracy_score),
]


@pytest.mark.parametrize(("model", "y", "metric"), MODELS)
def test_score_takes_the_offset_and_its_absence_is_a_warning(model, y, metric):
    model = pickle.loads(pickle.dumps(clone(model).fit(X, y, offset=OFFSET)))
    weights = np.arange(200) % 3
    with warnings.catch_warnings(action="error"):
        expected = metric(y, model.predict(X, OFFSET), sample_weight=weights)
        assert model.score(X, y, weights, OFFSET) == expected
        without = model.predict(X, offset=0)
    with pytest.warns(UserWarning, match="fitted with an offset"):
        np.testing.assert_array_equal(model.predict(X), without)
    with pytest.warns(UserWarning, match="fitted with an offset"):
        model.score(X, y)
    with warnings.catch_warnings(action="error"):
        model.set_params(shrinkage=0.1).fit(X, y).predict(X)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", ["offset", "log_exposure"])
@pytest.mark.parametrize("in_pipeline", [False, pytest.param(True, marks=routes_through_pipelines)])
def test_a_search_scores_with_the_offset_under_any_name(in_pipeline, name):
    def score(size, train, test):
        model = ThresholdedRegression(family="poisson", size=size)
        model.fit(X[train], COUNTS[train], offset=OFFSET[train])
        return r2_score(COUNTS[test], model.predict(X[test], OFFSET[test]))

    with config_context(enable_metadata_routing=True):
        model, key = ThresholdedRegression(family="poisson"), "size"
        if name != "offset":
            model.set_fit_request(offset=name).set_score_request(offset=name)
        model.set_score_request(sample_weight=True)  # some releases of Pipeline always pass it
        if in_pipeline:
            model, key = make_pipeline(StandardScaler(), model), "thresholdedregression__size"
        search = GridSearchCV(model, {key: [0, 1, 2]}, cv=3).fit(X, COUNTS, **{name: OFFSET})
    expected = [np.mean([score(size, *rows) for rows in KFold(3).split(X)]) for size in (0, 1, 2)]
    assert search.cv_results_["mean_test_score"] == pytest.approx(expected)
    assert search.best_params_[key] == 2


def test_log_probabilities_keep_their_digits():
    model = ThresholdedClassifier(size=2).fit(X, CLASSES)
    assert model.predict_log_proba(X) == pytest.approx(np.log(model.predict_proba(X)))
    log_odds = model.decision_function(X, offset=1000)
    assert model.predict_log_proba(X, offset=1000)[:, 0] == pytest.approx(-log_odds)


def test_a_subclass_whose_predict_takes_no_offset_still_scores():
    class Clipped(ThresholdedRegression):
        def predict(self, X):
            return super().predict(X).clip(0, 3)

    model = Clipped().fit(X, COUNTS)
    assert model.score(X, COUNTS) == r2_score(COUNTS, model.predict(X))
