"""Kept rows of XᵀX save time, and change no fit."""

import numpy as np
import pytest
from samples import regression, standardised

from thresreg import ThresholdedRegressionCV, regularization_path
from thresreg.solver.data.dataset import make_problem
from thresreg.solver.designs import dense

ROOMS = {"ample": 200, "often full": 40, "too small for the larger models": 20}


def with_room(monkeypatch, room):
    monkeypatch.setattr(dense, "_room_for_products", lambda n, p: room)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("n", "p"), [(3, 1), (14, 9), (21, 2051)])
def test_products_with_a_few_columns(order, n, p):
    X, y = regression(0, n, p)
    Z, columns = standardised(X, y)[0], np.arange(p)[-5:]
    products = make_problem(np.array(X + 100, order=order), y).design.products_with_columns(columns)
    np.testing.assert_allclose(products, Z[:, columns].T @ Z / n, atol=1e-12)


@pytest.mark.parametrize("room", ROOMS)
@pytest.mark.parametrize(
    "options",
    [
        {"max_size": 18},
        {"max_size": 18, "penalty_factors": np.r_[np.inf, 0, np.linspace(1, 2, 88)]},
        {"size": range(16)},
        {"size": range(16), "search": "coordinate", "shrinkage": 0.2},
    ],
)
def test_paths_are_the_same(monkeypatch, room, options):
    X, y = regression(1, n=50, p=90, rho=0.8)
    X[:, 5], X[:, 7] = 1.0, X[:, 6]
    expected = regularization_path(X, y, **options)
    with_room(monkeypatch, ROOMS[room])
    np.testing.assert_allclose(
        regularization_path(X, y, **options).coefs, expected.coefs, atol=1e-9
    )


def test_tuning_is_the_same_and_computes_a_row_once_for_each_fold(monkeypatch):
    X, y = regression(2, n=500, p=3000, rho=0.8, sigma=1)
    options = {"shrinkage": "cv", "max_size": 8, "cv": 2}
    expected = ThresholdedRegressionCV(**options).fit(X, y)
    computed, compute = [], dense.Dense.products_with_columns

    def recording(design, columns):
        computed.extend((design.y[0], column) for column in columns)
        return compute(design, columns)

    with_room(monkeypatch, 300)
    monkeypatch.setattr(dense.Dense, "products_with_columns", recording)
    model = ThresholdedRegressionCV(**options).fit(X, y)
    np.testing.assert_allclose(model.mse_path_, expected.mse_path_)
    np.testing.assert_allclose(model.coef_, expected.coef_)
    assert len(set(computed)) == len(computed) > 0
