"""The record of scores, and the rules that choose from it."""

from dataclasses import replace

import numpy as np
import pytest
from samples import regression
from scipy.stats import sem

from thresreg import ThresholdedRegressionCV
from thresreg.tuning import rules
from thresreg.tuning.conventions import ESTIMATOR, STUDY
from thresreg.tuning.scores import from_folds, without_folds


def test_folds_are_weighted_by_their_rows_or_alike_and_a_short_one_ends_the_scores():
    errors = [np.array([4.0, 1, 9]), np.array([8.0, 5])]
    weighted, plain = (from_folds(errors, 3, [30, 10], own) for own in (STUDY, ESTIMATOR))
    np.testing.assert_array_equal(weighted.values, [5, 2, np.nan])
    np.testing.assert_array_equal(plain.values, [6, 3, np.nan])
    assert plain.standard_errors[:2] == pytest.approx([sem([4, 8]), sem([1, 5])])
    assert (plain.reached, rules.lowest(plain)) == (2, 1)


def test_ties_go_to_the_first_or_to_the_middle_of_the_first_run():
    scores = without_folds(np.array([3, 1, 1 + 1e-9, 1, 1, 2, 1, np.nan]))
    assert rules.lowest(scores, "first") == rules.lowest(scores, "middle") == 1
    assert rules.lowest(replace(scores, tolerance=1e-6), "middle") == 2


def test_the_simplest_within_one_standard_error_of_the_best():
    scores = replace(without_folds(np.array([9, 5.5, 7, 5])), standard_errors=np.r_[9, 0, 0, 0.5])
    assert rules.within_one_standard_error(scores, 3) == 1


def test_a_cap_that_no_model_meets_is_named():
    with pytest.raises(ValueError, match="at every alpha, a fit has more than max_size=1 "):
        ThresholdedRegressionCV("lasso", alphas=[0.01], max_size=1).fit(*regression(0))
