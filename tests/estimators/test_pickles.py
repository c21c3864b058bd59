"""Pickles of a release still open, and new ones hold neither training rows nor private names."""

import gc
import io
import json
import pickle
from pathlib import Path
from types import FunctionType, ModuleType

import numpy as np
import pytest
from matplotlib.figure import Figure
from samples import regression
from scipy import sparse

import thresreg
from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV, regularization_path

RELEASED = Path(__file__).parents[1] / "fixtures" / "pickles_v1"
EXPECTED = json.loads((RELEASED / "expected.json").read_text())
ROWS = 173  # no other length in these fits is the same


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["single", "dense", "gram", "sparse"])
def test_a_released_pickle_opens_whole_and_can_be_pickled_again(name):
    first = pickle.loads((RELEASED / f"{name}.pickle").read_bytes())
    for model in (first, pickle.loads(pickle.dumps(first))):
        X = np.array(EXPECTED["X"])[:, : model.n_features_in_]
        np.testing.assert_allclose(model.predict(X), EXPECTED[name]["predictions"], rtol=1e-12)
        assert model.get_params()["family"] == "gaussian"
        if name != "single":
            assert model.path_.stop_reason == EXPECTED[name]["stop_reason"]
            assert "stop_reason" in repr(model.path_)
            least = model.path_.min_singular_values[-1]
            assert least == pytest.approx(EXPECTED[name]["min_singular_value"])
            assert model.plot_cv(Figure().subplots()).lines


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("name", ["single", "by_alpha", "by_bic", "classifier"])
def test_a_released_pickle_of_public_classes_opens_whole(name):
    folder = RELEASED.with_name("pickles_v2")
    stored = json.loads((folder / "expected.json").read_text())
    first, expected = pickle.loads((folder / f"{name}.pickle").read_bytes()), stored[name]
    for model in (first, pickle.loads(pickle.dumps(first))):
        assert model.get_params()["tol"] is None
        predict = getattr(model, "decision_function", model.predict)
        assert predict(np.array(stored["X"])) == pytest.approx(expected["predictions"], rel=1e-12)
        if name != "single":
            assert model.path_.stop_reason == expected["stop_reason"]
            least = model.path_.min_singular_values[-1]
            assert least == pytest.approx(expected["min_singular_value"])
            assert (
                list(model.plot_cv(Figure().subplots()).lines[0].get_ydata()) == expected["scores"]
            )
            assert model.plot_path(Figure().subplots()).lines


def fitted(kind, p, form):
    X, y = regression(1, ROWS, p)
    if kind == "classifier":
        return ThresholdedClassifierCV().fit(form(X), y > np.median(y)), X
    return ThresholdedRegressionCV(kind).fit(form(X), y), X


def arrays_within(root):
    seen, waiting = set(), [root]
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        if isinstance(item, np.ndarray):
            yield item
            waiting.append(item.base)
        waiting += gc.get_referents(item)


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        assert module.startswith("numpy") or (module == "thresreg" and name in thresreg.__all__)
        return super().find_class(module, name)


@pytest.mark.parametrize("kind", ["hard", "lasso", "classifier"])
@pytest.mark.parametrize(
    ("p", "form"), [(12, np.asarray), (60, np.asarray), (60, sparse.csr_array)]
)
def test_a_fitted_model_has_no_rows_and_its_pickle_no_private_names(kind, p, form):
    model, X = fitted(kind, p, form)
    copy = PublicOnly(io.BytesIO(pickle.dumps(model))).load()
    for own in (model, copy):
        assert not [array.shape for array in arrays_within(own) if ROWS in array.shape]
    np.testing.assert_array_equal(copy.predict(X), model.predict(X))
    Z = (X - X.mean(axis=0)) / X.std(axis=0) / np.sqrt(ROWS)
    least = np.linalg.svd(Z[:, model.support_], compute_uv=False)[-1]
    assert copy.path_.min_singular_values[copy.best_index_] == pytest.approx(least)
    assert copy.plot_cv(Figure().subplots()).lines


def test_a_pickled_path_has_no_rows():
    path = regularization_path(*regression(1, ROWS, 60))
    copy = PublicOnly(io.BytesIO(pickle.dumps(path))).load()
    assert not [array for array in arrays_within(copy) if ROWS in array.shape]
    np.testing.assert_array_equal(copy.min_singular_values, path.min_singular_values)
