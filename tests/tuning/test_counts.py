"""Weights that count rows are dealt among the folds, as those rows would be if written out."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit
from sklearn import model_selection as ms

from thresreg import ThresholdedClassifierCV, ThresholdedRegressionCV
from thresreg.tuning.folds import dealt_splits

pytestmark = pytest.mark.filterwarnings("ignore:tuning chose the last alpha")
SPLITTERS = [
    ms.KFold(3, shuffle=True, random_state=1),
    ms.RepeatedKFold(n_splits=2, n_repeats=2, random_state=1),
    ms.ShuffleSplit(1, train_size=0.5, test_size=0.3, random_state=1),
]


def counted_rows(family, seed, n=30, p=5):
    rng = np.random.default_rng(seed)
    X, offset = rng.normal(size=(n, p)), rng.normal(0, 0.3, n)
    eta = X[:, 0] - X[:, 1] / 2 + offset
    y = {
        "gaussian": eta + rng.normal(size=n),
        "binomial": np.arange(n) % 2,
        "poisson": rng.poisson(np.exp(eta / 2)),
    }[family]
    return X, y, offset, rng.integers(0, 9, n)


@given(
    family=st.sampled_from(["gaussian", "binomial", "poisson"]),
    options=st.sampled_from(
        [
            {"penalty": "lasso", "shrinkage": 0.0, "ridge": "cv", "keep": [4]},
            {"penalty": "lasso", "shrinkage": [0.01, 0.1], "criterion": "1se"},
            {"penalty": "hard", "shrinkage": "cv"},
            {"penalty": "l0", "shrinkage": [0.01, 0.1], "criterion": "bic", "search": "exact"},
        ]
    ),
    form=st.sampled_from([np.asarray, sparse.csr_array]),
    cv=st.sampled_from(SPLITTERS),
    seed=st.integers(0, 1000),
)
def test_dealt_counts_tune_as_the_rows_written_out(family, options, form, cv, seed):
    X, y, offset, counts = counted_rows(family, seed)
    kind = partial(ThresholdedRegressionCV, family=family)
    if family == "binomial":
        kind = partial(ThresholdedClassifierCV, class_weight="balanced")
    make, rows = partial(kind, cv=cv, **options), np.repeat(np.arange(len(y)), counts)
    alphas = {} if options["penalty"] == "hard" else {"alphas": np.geomspace(1, 0.01, 8)}
    dealt = make(weighting="counts", **alphas).fit(form(X), y, counts, offset=offset)
    written = make(**alphas).fit(form(X[rows]), y[rows], offset=offset[rows])
    np.testing.assert_allclose(dealt.mse_path_, written.mse_path_, rtol=1e-4)
    np.testing.assert_allclose(dealt.ridge_mse_path_, written.ridge_mse_path_, rtol=1e-4)
    np.testing.assert_allclose(dealt.coef_, written.coef_, atol=1e-4)


@pytest.mark.parametrize("scale", [1, 1e9])
@pytest.mark.parametrize("cv", [4, ms.StratifiedKFold(4)], ids=str)
def test_every_count_is_held_out_once_in_unequal_shares(cv, scale):
    y, counts = np.array([0.0, 0, 1, 1, 1]), scale * np.array([400, 200, 0, 120, 80])
    splits = dealt_splits(cv, y, True, counts)
    held_out = np.array([np.bincount(test.rows, test.of(counts), 5) for _, test in splits])
    trained = np.array([np.bincount(train.rows, train.of(counts), 5) for train, _ in splits])
    assert held_out.sum(axis=0) == pytest.approx(counts)
    assert held_out + trained == pytest.approx(np.tile(counts, (4, 1)))
    assert held_out @ y == pytest.approx(np.full(4, 50 * scale), rel=1e-3)
    assert np.ptp(held_out[:, 0]) > 0  # equal shares would make each fold a copy of the others
    assert held_out[:, 0] == pytest.approx(np.full(4, 100 * scale), rel=0.2)


def frequency_table(seed, effect=1.0):
    """Four factors of two levels, of which the first two matter; a row for each cell and class."""
    rng = np.random.default_rng(seed)
    cells = np.array([[k >> bit & 1 for bit in range(4)] for k in range(16)], dtype=float)
    totals = rng.integers(100, 300, 16)
    ones = rng.binomial(totals, expit(effect * (cells[:, 0] - cells[:, 1])))
    return np.tile(cells, (2, 1)), np.repeat([0, 1], 16), np.r_[totals - ones, ones]


def test_dealing_finds_real_effects_and_few_false_ones():
    def support(seed, effect):
        model = ThresholdedClassifierCV(weighting="counts", criterion="1se")
        return list(model.fit(*frequency_table(seed, effect)).support_)

    assert [support(seed, 1.0) for seed in range(3)] == [[0, 1]] * 3
    assert [support(seed, 0.0) for seed in range(3)] == [[]] * 3


def test_a_table_with_fewer_rows_than_folds():
    X, y, counts = [[0], [0], [1], [1]], [0, 1, 0, 1], [300, 100, 100, 300]
    model = ThresholdedClassifierCV(weighting="counts").fit(X, y, counts)
    assert model.coef_[0] == pytest.approx(np.log(9), rel=0.1)


def test_whole_weights_keep_their_rows_whole_and_warn_unless_they_are_declared():
    X, y, counts = frequency_table(0)
    pairs = list(ms.StratifiedKFold(5).split(X, y))
    with pytest.warns(UserWarning, match='weighting="counts" .* weighting="relative"'):
        guessed = ThresholdedClassifierCV().fit(X, y, counts)
    with pytest.warns(UserWarning, match="cannot deal a count among the folds of LeaveOneOut"):
        ThresholdedClassifierCV(cv=ms.LeaveOneOut(), weighting="counts", size=1).fit(X, y, counts)
    with warnings.catch_warnings(action="error"):
        whole = ThresholdedClassifierCV(cv=pairs, weighting="counts").fit(X, y, counts)
        ThresholdedClassifierCV(weighting="relative").fit(X, y, counts)
        ThresholdedClassifierCV().fit(X, y, counts, groups=np.arange(32) % 16)
        ThresholdedClassifierCV(criterion="bic", shrinkage=0).fit(X, y, counts)
        ones = ThresholdedClassifierCV(weighting="counts").fit(X, y, np.ones(32))
    np.testing.assert_array_equal(guessed.mse_path_, whole.mse_path_)
    np.testing.assert_allclose(ones.mse_path_, ThresholdedClassifierCV().fit(X, y).mse_path_)


@pytest.mark.parametrize("options", ["--splits 4", "--family gaussian --ridge cv --missing mean"])
def test_fit_reports_a_frequency_table_as_it_does_the_rows_written_out(cli, tmp_path, options):
    X, y, counts = frequency_table(1)
    table = pd.DataFrame(np.where(X, "a", "b")).add_prefix("factor").assign(y=y, count=counts)
    if "--missing" in options:
        table["dose"] = np.where(np.arange(32) % 5, np.arange(32) % 7 + 2.5 * y, np.nan)
    table.to_csv(tmp_path / "table.csv", index=False)
    table.loc[table.index.repeat(counts)].to_csv(tmp_path / "rows.csv", index=False)
    words = ["--target", "y", "--family", "binomial", *options.split()]
    counted = ["fit", tmp_path / "table.csv", *words, "--weights", "count"]
    dealt = cli(*counted, "--weighting", "counts")[1]
    written = cli("fit", tmp_path / "rows.csv", *words, "--drop", "count")[1]
    assert "Prediction error" in dealt
    assert dealt.partition("Read as")[0] == written.partition("Read as")[0]
    guessed = cli(*counted)[1]
    assert "give --weighting relative" in guessed
    assert "give --weighting counts" in guessed


@pytest.mark.parametrize("criterion", ["cv", "bic"])
def test_a_few_events_among_a_huge_count_are_still_dealt(criterion):
    X, y = np.tile([[0, 0], [1, 0], [0, 1], [1, 1]], (2, 1)), np.repeat([0, 1], 4)
    model = ThresholdedClassifierCV("lasso", shrinkage=0, weighting="counts", criterion=criterion)
    for others in (1e5, 3e6, 1e8):
        model.fit(X, y, [others] * 4 + [40, 80, 60, 120])
        assert model.coef_ == pytest.approx(np.log([2, 1.5]), abs=0.1)


def test_fit_takes_a_two_by_two_table(cli, tmp_path):
    (tmp_path / "table.csv").write_text("x,y,n\na,no,30\na,yes,10\nb,no,12\nb,yes,28\n")
    words = ["--target", "y", "--weights", "n", "--weighting", "counts"]
    assert (
        "selects 1 of 1 predictors of y, from 80 rows"
        in cli("fit", tmp_path / "table.csv", *words)[1]
    )
