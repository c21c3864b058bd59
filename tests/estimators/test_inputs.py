"""Containers, types, weights and keywords that users bring from other libraries."""

import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import regression
from scipy import sparse
from sklearn import config_context
from sklearn.model_selection import GroupKFold, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from thresreg import ThresholdedRegression, ThresholdedRegressionCV

X, y = regression(0, n=60, p=12, sigma=1.0)
FRAME = pd.DataFrame(X).add_prefix("g")
both_estimators = pytest.mark.parametrize("make", [ThresholdedRegression, ThresholdedRegressionCV])


@both_estimators
@pytest.mark.parametrize(
    "response",
    [
        y > 0,
        pd.Series(y > 0, dtype="boolean"),
        (y / np.abs(y).max() * 32_000).astype(np.int16),
        (20 * y + 128).astype(np.uint8),
        y.astype(np.float16),
        pd.Series(y.round(), dtype="Int8"),
        pd.Series(y).astype("Sparse[float]"),
        y.astype(object),
        list(y),
    ],
)
def test_any_type_of_y_fits_as_its_float_values(make, response):
    expected = make().fit(X, np.array(response, dtype=float))
    assert expected.size_ > 0
    np.testing.assert_array_equal(make().fit(X, response).coef_, expected.coef_)


@both_estimators
@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame.astype(pd.SparseDtype(float, 0)),
        lambda frame: frame.astype(pd.SparseDtype(float, 1.0)),
        lambda frame: frame.astype(pd.SparseDtype(float, np.nan)),
        lambda frame: frame.astype(pd.SparseDtype(bool, False)),
        lambda frame: frame.astype({"g0": pd.SparseDtype(int, 0), "g3": "Int64", "g6": bool}),
    ],
)
def test_sparse_frames_fit_as_dense_ones_and_keep_their_names(make, form):
    dense = (FRAME > 0).astype(float)
    model, expected = make().fit(form(dense), y), make().fit(dense, y)
    assert model.selected_features_ == expected.selected_features_
    np.testing.assert_allclose(model.predict(form(dense)), expected.predict(dense), atol=1e-7)


def test_what_a_sparse_frame_leaves_out_as_missing_is_not_read_as_zero():
    frame = FRAME.copy()
    frame.loc[7, "g5"] = np.nan
    with pytest.raises(ValueError, match="NaN at row 7, column 'g5'"):
        ThresholdedRegression().fit(frame.astype("Sparse[float]"), y)


@both_estimators
@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["red", "blue"] * 30, "column 'g2' has the text 'red' at row 0"),
        (pd.Categorical(["red", "blue"] * 30), "column 'g2' has the text 'red'"),
        ([1.5] * 59 + ["n/a"], "column 'g2' has the text 'n/a' at row 59"),
        (pd.date_range("2020", periods=60), "column 'g2' has dates or times"),
        (pd.period_range("2020", periods=60), "column 'g2' has dates or times"),
        (pd.date_range("2020", periods=60, tz="UTC"), "column 'g2' has dates or times"),
    ],
)
def test_a_column_that_is_not_numbers_is_named(make, column, message):
    with pytest.raises(ValueError, match=message):
        make().fit(FRAME.assign(g2=column), y)
    with pytest.raises(ValueError, match=message):
        make().fit(FRAME[["g2"]].assign(g2=column), y)
    with pytest.raises(ValueError, match=message):
        make().fit(FRAME, y).predict(FRAME.assign(g2=column))


def test_text_in_an_arrow_table_an_array_or_in_y_is_placed():
    with pytest.raises(ValueError, match="column 'g1' has the text 'a'"):
        ThresholdedRegression().fit(pa.table(FRAME.assign(g1="a")), y)
    table = X.astype(object)
    table[3, 4] = "?"
    with pytest.raises(ValueError, match=r"column 4 has the text '\?' at row 3"):
        ThresholdedRegression().fit(table, y)
    with pytest.raises(ValueError, match="y must hold numbers, and has the text 'yes' at row 0"):
        ThresholdedRegression().fit(X, ["yes", "no"] * 30)


@pytest.mark.parametrize("form", [np.array, sparse.csc_array])
def test_predict_refuses_a_missing_value_in_any_column(form):
    new = X.copy()
    new[2, 11] = np.nan
    with pytest.raises(ValueError, match="NaN at row 2, column 11"):
        ThresholdedRegression(alpha=0.5).fit(X, y).predict(form(new))


def test_penalty_factors_follow_their_names():
    factors = np.r_[np.inf, 0.1, np.ones(10)]
    expected = ThresholdedRegression("lasso", penalty_factors=factors).fit(FRAME, y).coef_
    for by_name in (pd.Series(factors, FRAME.columns)[::-1], {"g1": 0.1, "g0": np.inf}):
        model = ThresholdedRegression("lasso", penalty_factors=by_name).fit(FRAME, y)
        np.testing.assert_array_equal(model.coef_, expected)
    with pytest.raises(ValueError, match="penalty_factors names 'G1'"):
        ThresholdedRegression(penalty_factors={"G1": 2}).fit(FRAME, y)


def test_a_size_above_max_size_is_refused():
    with pytest.raises(ValueError, match="size=5 is above max_size=3"):
        ThresholdedRegressionCV(size=5, max_size=3).fit(X, y)


def test_a_count_given_as_alphas_stays_one_alpha_and_names_n_alphas():
    with pytest.warns(UserWarning, match="n_alphas=100") as caught:
        model = ThresholdedRegressionCV("lasso", alphas=100).fit(X, y)
    assert model.alpha_ == 100
    assert len(caught) == 1


@pytest.mark.parametrize("criterion", ["cv", "ebic"])
def test_the_shape_given_as_gamma_names_a(criterion):
    with pytest.warns(UserWarning, match="a=3"):
        ThresholdedRegressionCV("mcp", criterion=criterion, gamma=3).fit(X, y)


@pytest.mark.parametrize("options", [{"alphas": [100]}, {"criterion": "ebic", "gamma": 0.5}])
def test_the_same_keywords_in_their_own_meaning_give_no_warning(options):
    with warnings.catch_warnings(action="error"):
        ThresholdedRegressionCV("mcp", **options).fit(X, y)


def test_groups_are_routed_to_a_splitter_that_asks_for_them():
    groups = np.arange(60) % 10
    pipeline = make_pipeline(StandardScaler(), ThresholdedRegressionCV(cv=GroupKFold(3)))
    with config_context(enable_metadata_routing=True):
        options = {"cv": GroupKFold(2), "params": {"groups": groups}}
        nested = cross_validate(pipeline, X, y, return_estimator=True, **options)
        cross_validate(ThresholdedRegressionCV(), X, y, **options)  # here only the outer folds ask
    train = next(GroupKFold(2).split(X, y, groups))[0]
    direct = ThresholdedRegressionCV(cv=3).fit(X[train], y[train], groups=groups[train])
    np.testing.assert_allclose(nested["estimator"][0][-1].mse_path_, direct.mse_path_)


@pytest.mark.parametrize(
    "options",
    [
        {"ridge": "plugin"},
        {"ridge": "cv"},
        {"ridge": 5.0},
        {"criterion": "bic"},
        {"shrinkage": "cv"},
    ],
)
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6), power=st.integers(-12, 9))
def test_the_scale_of_fractional_weights_changes_nothing(options, seed, power):
    weights = np.random.default_rng(seed).uniform(0.2, 3, 60)
    plain = ThresholdedRegressionCV(**options).fit(X, y, weights)
    scaled = ThresholdedRegressionCV(**options).fit(X, y, weights * 10.0**power)
    assert plain.weighting_ == scaled.weighting_ == "relative"
    assert scaled.ridge_ == pytest.approx(plain.ridge_)
    np.testing.assert_allclose(scaled.coef_, plain.coef_, atol=1e-9)


def test_weighting_overrides_the_guess_from_whole_numbers():
    counts = 1 + np.arange(60) % 4

    def fit(weights, weighting="auto"):
        return ThresholdedRegression(ridge=20.0, weighting=weighting).fit(X, y, weights)

    assert (fit(None).weighting_, fit(counts).weighting_) == (None, "counts")
    np.testing.assert_allclose(fit(counts, "relative").coef_, fit(counts / 7).coef_)
    halved = ThresholdedRegression(ridge=10.0, weighting="counts").fit(X, y, counts / 2)
    np.testing.assert_allclose(halved.coef_, fit(counts).coef_)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shrinkage": -1}, "shrinkage must be"),
        ({"shrinkage": "auto"}, "shrinkage must be"),
        ({"shrinkage": []}, "shrinkage must be"),
        ({"shrinkage": np.nan}, "shrinkage must be"),
        ({"size": 2.5}, "size must be a whole number"),
        ({"size": 13}, "no model has size=13"),
        ({"size": 10**12}, "no model has size="),
        ({"size": 2, "penalty": "lasso"}, "hard and l0"),
        ({"penalty_factors": [1, 2]}, "penalty_factors"),
        ({"weighting": "frequency"}, "weighting must be one of"),
    ],
)
@both_estimators
def test_bad_options_are_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options).fit(X, y)
