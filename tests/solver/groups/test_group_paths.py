"""Paths with groups, against the optimality conditions, enumeration and other codings."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from group_cases import FAMILIES, SHAPES, Case, grouped
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import PENALTIES, spectra
from scipy import sparse

from thresreg import regularization_path
from thresreg.errors import InputError

LAYOUTS = [np.array, np.asfortranarray, sparse.csr_array]
families, layouts = st.sampled_from(FAMILIES), st.sampled_from(LAYOUTS)
seeds = st.integers(0, 10**6)


def predictions(case, *arguments, **options):
    path = regularization_path(case.X, case.y, *arguments, **case.options | options)
    eta = case.X @ path.coefs + path.intercepts
    return eta - eta.mean(axis=0) * (case.family == "cox")


def with_options(case, seed, weighted, keeps):
    """What is kept is one column of a group."""
    weights = np.random.default_rng(seed).integers(0, 4, len(case.X)) * 0.7 if weighted else None
    return replace(case, weights=weights, keep=[np.argmax(case.labels == 4)] if keeps else [])


def largest_violation(case, path, penalty, *options):
    fits = zip(path.coefs.T, path.intercepts, path.alphas, strict=True)
    return max(case.violation(coef, b, penalty, alpha, *options) for coef, b, alpha in fits)


@settings(max_examples=100)
@given(families, st.sampled_from(list(SHAPES)), layouts, seeds, st.data())
def test_every_descent_ends_at_a_stationary_point(family, penalty, layout, seed, data):
    awkward, weighted, keeps, has_factors, shrinks, is_wide = (
        data.draw(st.booleans()) for _ in range(6)
    )
    sizes = (3, 1, 4, 2, 3) * (5 if is_wide else 1)
    case = with_options(
        grouped(family, seed, 50 if is_wide else 120, sizes, awkward), seed, weighted, keeps
    )
    factors = np.random.default_rng(seed).uniform(0.5, 3, len(sizes)) if has_factors else None
    shrinkage = 0.1 if shrinks or (is_wide and penalty != "lasso") else 0.0
    options = {"a": SHAPES[penalty], "shrinkage": shrinkage, "penalty_factors": factors}
    alphas = [0.2, 0.1, 0.06]
    path = regularization_path(layout(case.X), case.y, penalty, alphas, **case.options, **options)
    assert path.converged.all()
    assert largest_violation(case, path, penalty, shrinkage, factors) < 3e-6
    assert path.sizes.tolist() == [len(case.selected(coef)) for coef in path.coefs.T]


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("layout", [np.array, sparse.csc_array])
def test_a_path_with_more_columns_selected_than_rows_is_optimal(family, layout):
    case = grouped(family, 1, 70, (8,) * 950)
    path = regularization_path(layout(case.X), case.y, "lasso", n_alphas=4, **case.options)
    assert path.ranks[-1] > 2 * len(case.X)
    assert case.violation(path.coefs[:, -1], path.intercepts[-1], "lasso", path.alphas[-1]) < 1e-6


@pytest.mark.parametrize("penalty", ["lasso", "mcp"])
def test_nearly_collinear_groups_converge(penalty):
    case = Case(*spectra(0), np.arange(400) // 4)
    path = regularization_path(
        case.X, case.y, penalty, n_alphas=8, alpha_min_ratio=1e-3, **case.options
    )
    assert path.converged.all()
    assert largest_violation(case, path, penalty) < 1e-6


def test_large_coefficients_on_large_data_lose_no_accuracy():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(60, 9000))
    X[:, 2:4] = X[:, :2] + 1e-4 * X[:, 2:4]
    case = Case(X, 1e4 * (X[:, 0] - X[:, 2]) + X[:, 4], np.arange(9000) // 2)
    factors = np.r_[1e-9, 1e-9, np.ones(4498)]
    path = regularization_path(X, case.y, "lasso", [0.3], penalty_factors=factors, **case.options)
    assert path.converged.all()
    assert path.coefs[0, 0] > 1e3
    assert largest_violation(case, path, "lasso", 0.0, factors) < 1e-6


@pytest.mark.parametrize("family", FAMILIES)
def test_the_first_alpha_is_where_the_first_group_enters(family):
    case = grouped(family, 2)
    top = regularization_path(case.X, case.y, "lasso", n_alphas=1, **case.options).alphas[0]
    near = regularization_path(case.X, case.y, "lasso", [top, 0.999 * top], **case.options)
    assert near.sizes.tolist() == [0, 1]


@settings(max_examples=12)
@given(families, layouts, seeds, st.booleans(), st.booleans(), st.sampled_from([0.0, 0.2]))
def test_no_single_move_improves_on_the_swap_search(
    family, layout, seed, awkward, extras, shrinkage
):
    case = with_options(grouped(family, seed, 120, awkward=awkward), seed, extras, extras)
    losses, ranks = case.every_subset(shrinkage), {k: Q.shape[1] for k, Q in case.bases.items()}
    factors = np.array([1, 2, 0.5, 1, 3] if extras else [1] * 5)
    options = case.options | {"shrinkage": shrinkage, "penalty_factors": factors}
    by_alpha = regularization_path(layout(case.X), case.y, "l0", [0.3, 0.15, 0.08], **options)
    by_size = regularization_path(layout(case.X), case.y, size=[1, 2, 3], **options)
    assert by_size.sizes.tolist() == [1, 2, 3]
    for path in (by_alpha, by_size):
        for coef, intercept, alpha in zip(path.coefs.T, path.intercepts, path.alphas, strict=True):
            chosen, price = case.selected(coef), np.nan_to_num(alpha) ** 2 / 2
            totals = {
                own: loss + price * sum(factors[g] * ranks[g] for g in own)
                for own, loss in losses.items()
                if len({*own} - {*chosen}) <= 1 >= len({*chosen} - {*own})
                and (price or len(own) == len(chosen))
            }
            found = case.shrunken_loss(coef, intercept, shrinkage)
            assert found == pytest.approx(losses[chosen], abs=1e-7)
            assert totals[chosen] <= min(totals.values()) + 1e-7


def test_swaps_mostly_find_the_best_groups_of_each_size_and_forward_selection_does_less_often():
    hits = {"swap": 0, "coordinate": 0}
    for seed in range(12):
        case = grouped("gaussian", seed, 40, (3, 1, 4, 2, 3, 2))
        losses = case.every_subset(0.0)
        for search in hits:
            path = regularization_path(
                case.X, case.y, search=search, size=[2, 3, 4], **case.options
            )
            for coef, size in zip(path.coefs.T, path.sizes, strict=True):
                best = min((own for own in losses if len(own) == size), key=losses.get)
                hits[search] += case.selected(coef) == best
    assert hits["coordinate"] < 34 <= hits["swap"]


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_among_many_groups_a_decoy_is_swapped_for_those_that_it_imitates(family):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 900))
    X[:, 6:9] = X[:, 0:3] + X[:, 3:6] + 0.7 * X[:, 6:9]
    eta = X[:, :6].sum(axis=1)
    y = eta + rng.normal(size=600) if family == "gaussian" else 1.0 * (eta > rng.logistic(size=600))
    options = {"size": 2, "column_groups": np.arange(900) // 3, "family": family}
    assert regularization_path(X, y, search="coordinate", **options).coefs[6:9].all()
    assert np.flatnonzero(regularization_path(X, y, **options).coefs).tolist() == [*range(6)]


@settings(max_examples=50)
@given(families, st.sampled_from(PENALTIES), layouts, seeds, st.booleans(), st.booleans())
def test_a_fit_does_not_depend_on_how_a_group_is_coded(
    family, penalty, layout, seed, extras, shrinks
):
    case = with_options(grouped(family, seed, 150, awkward=True), seed, extras, False)
    rng, parts, labels = np.random.default_rng(seed), [], []
    for label in dict.fromkeys(case.labels.tolist()):  # with a redundant column, and a new label
        own = case.X[:, case.labels == label]
        mixing = rng.normal(size=(own.shape[1], own.shape[1] + 1))
        parts.append(own @ mixing * 10.0 ** rng.integers(-3, 4) + rng.normal(size=len(mixing.T)))
        labels += [f"group {9 - label}"] * len(mixing.T)
    recoded = replace(case, X=layout(np.hstack(parts)), labels=labels)
    given = penalty, [0.2, 0.1, 0.05]
    options = {"shrinkage": 0.1 * shrinks, "tol": 1e-8}
    expected = predictions(case, *given, **options)
    np.testing.assert_allclose(predictions(recoded, *given, **options), expected, atol=2e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("penalty", ["lasso", "hard"])
@pytest.mark.parametrize("n", [40, 300])
def test_the_powers_of_a_calendar_year_fit_as_centred_ones_do(family, layout, penalty, n):
    case = grouped(family, 3, n)
    years = 2000.0 + np.argsort(np.argsort(case.X[:, case.labels == 0][:, 0])) * 30 // n
    fits = []
    for values in (years, (years - 2015) / 10):
        X = case.X.copy()
        X[:, case.labels == 0] = values[:, None] ** np.arange(1, 4)
        options = {"shrinkage": 0.01, "tol": 1e-8, "penalty_factors": {0: 0.01}}
        own = replace(case, X=layout(X), keep=[np.argmax(case.labels == 1)])
        fits.append(predictions(own, penalty, [0.2, 0.1], **options))
    np.testing.assert_allclose(*fits, atol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("penalty", PENALTIES)
def test_groups_of_one_column_give_the_fits_without_groups(family, penalty):
    case = grouped(family, 4, 200)
    p, given = case.X.shape[1], (penalty, [0.2, 0.1, 0.05])
    # With this much shrinkage a concave penalty has one minimum, whatever the algorithm.
    options = {"shrinkage": 0.6, "a": 1.0 if penalty == "sica" else None}
    expected = predictions(replace(case, labels=None), *given, **options)
    single = predictions(replace(case, labels=np.arange(p)[::-1]), *given, **options)
    np.testing.assert_array_equal(single, expected)
    # Each column twice is still a group of rank 1, but it goes through the block algorithms.
    doubled = replace(case, X=np.hstack([case.X, 3 * case.X]), labels=np.tile(np.arange(p), 2))
    np.testing.assert_allclose(predictions(doubled, *given, **options), expected, atol=1e-5)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("unit", [1e-60, 1e60])
def test_the_unit_of_y_changes_no_selection(penalty, unit):
    case = grouped("gaussian", 5)
    options = {"n_alphas": 5, "alpha_min_ratio": 0.1}
    scaled = predictions(replace(case, y=unit * case.y), penalty, **options)
    # At the first alpha a group sits on its threshold.
    np.testing.assert_allclose(
        scaled[:, 1:] / unit, predictions(case, penalty, **options)[:, 1:], atol=1e-7
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_groups_that_share_a_direction_can_both_be_selected(family):
    """As two factors do that both have a level for houses with no basement."""
    case = grouped(family, 6, 150)
    case.X[:, np.argmax(case.labels == 2)] = case.X[:, np.argmax(case.labels == 0)]
    path = regularization_path(case.X, case.y, size=5, **case.options)
    found = case.shrunken_loss(path.coefs[:, 0], path.intercepts[0], 0.0)
    assert found == pytest.approx(case.least_loss(range(5), 0.0), abs=1e-8)
    assert np.abs(path.coefs).max() < 10


def test_a_group_with_more_columns_than_rows_has_the_rank_of_the_rows():
    case = grouped("gaussian", 7, 12, (30, 2, 3))
    path = regularization_path(case.X, case.y, size=1, **case.options)
    assert path.ranks.tolist() == [11]
    np.testing.assert_allclose(case.X @ path.coefs[:, 0] + path.intercepts, case.y, atol=1e-8)


def test_an_empty_level_is_priced_between_the_others():
    levels = np.eye(4)[np.arange(60) % 3]
    y = levels @ [10, 20, 30, 0] + np.random.default_rng(0).normal(0, 0.1, 60)
    path = regularization_path(levels, y, size=1, column_groups=[0] * 4)
    np.testing.assert_allclose(path.coefs[:, 0] + path.intercepts, [10, 20, 30, 20], atol=0.1)


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_with_nothing_to_select_the_path_says_why(family, penalty):
    case = grouped(family, 8)
    constant = regularization_path(case.X, np.ones(90), penalty, **case.options)
    assert (constant.sizes.tolist(), constant.stop_reason) == ([0], "y is constant")
    flat = regularization_path(np.ones_like(case.X), case.y, penalty, [0.1], **case.options)
    assert (flat.sizes.tolist(), flat.stop_reason) == ([0], "no group is correlated with y")


def test_without_an_intercept_groups_are_not_centred():
    case = grouped("gaussian", 9)
    X = case.X[:, :3] + 2
    path = regularization_path(
        X, case.y + 5, "lasso", [0.5], fit_intercept=False, column_groups=[0] * 3
    )
    fitted = X @ np.linalg.lstsq(X, case.y + 5)[0]
    expected = fitted * (1 - 0.5 * 3**0.5 / np.sqrt(np.mean(fitted**2)))
    np.testing.assert_allclose(X @ path.coefs[:, 0], expected)


def test_a_path_counts_groups_and_keeps_no_rows():
    case = grouped("gaussian", 10, awkward=True)
    path = regularization_path(case.X, case.y, "lasso", max_size=2, **case.options)
    assert path.stop_reason == "the next model has more than max_size=2 groups"
    copy = pickle.loads(pickle.dumps(path))
    Q = np.hstack([case.bases[label] for label in case.selected(path.coefs[:, -1])])
    assert copy.ranks[-1] == Q.shape[1]
    assert copy.min_singular_values[-1] == pytest.approx(np.linalg.svd(Q)[1][-1] / 90**0.5)
    assert b"thresreg.solver" not in pickle.dumps(path)


def test_factors_may_be_given_by_column_by_group_or_by_label():
    case = grouped("gaussian", 11)
    by_group, names = np.array([3, 0, 0.5, np.inf, 1]), np.array(list("abcde"))
    forms = [by_group[case.labels], by_group, dict(zip("abcd", by_group, strict=False))]
    named = replace(case, labels=names[case.labels])
    first, *others = (predictions(named, "lasso", [0.05], penalty_factors=own) for own in forms)
    for other in others:
        np.testing.assert_array_equal(other, first)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"column_groups": [[0, 1], [1, 2]]}, "groups cannot overlap; entry 0 is"),
        ({"column_groups": [0, (0, 1), 1]}, "groups cannot overlap; entry 1 is"),
        ({"column_groups": {"a": [0, 1]}}, "groups cannot overlap; got dict"),
        ({"column_groups": 3}, "one label for each column"),
        ({"column_groups": [0, 0]}, "each of X's 3 columns; got 2"),
        ({"column_groups": [0, np.nan, 1]}, "no label for column 1"),
        ({"column_groups": ["a", "a", None]}, "no label for column 2"),
        ({"search": "exact"}, 'search="exact" does not take column_groups'),
        ({"penalty_factors": [1, 2, 1]}, "one penalty factor, and 'a' was given 1 and 2"),
        ({"penalty_factors": [1]}, "3 columns, or for each of its 2 groups"),
        ({"penalty_factors": {"c": 2}}, "names 'c', which no group has"),
        ({"size": 3}, "no model has size=3: a model of these data can have at most 2 penalised g"),
    ],
)
def test_bad_groups_are_refused(options, message):
    X = np.random.default_rng(0).normal(size=(20, 4))
    with pytest.raises(InputError, match=message):
        regularization_path(X[:, :3], X[:, 3], **{"column_groups": ["a", "a", "b"]} | options)


def test_a_huge_group_is_refused_before_any_work():
    X = sparse.eye_array(20_000, format="csc")
    with pytest.raises(InputError, match=r"too large.*0 has 20,000 columns"):
        regularization_path(X, np.arange(20_000), column_groups=np.zeros(20_000, int))
