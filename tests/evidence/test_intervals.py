import numpy as np
import pytest
from scipy import stats

from thresreg.evidence.intervals import median_error, ratio_of, share_of


def test_intervals_have_their_coverage():
    rng = np.random.default_rng(0)
    shared = rng.gamma(4, size=(2000, 100))
    ratios = [ratio_of(2 * row + rng.normal(size=100), row) for row in shared]
    assert np.mean([r.lower < 2 < r.upper for r in ratios]) == pytest.approx(0.95, abs=0.015)
    assert share_of(1.0 * (np.arange(50) < 3))[1:] == pytest.approx(
        stats.binomtest(3, 50).proportion_ci()
    )


@pytest.mark.parametrize("count", [21, 100, 401])
def test_the_medians_error_is_the_bootstraps(count):
    rng = np.random.default_rng(count)
    values = rng.lognormal(size=count)
    resampled = np.median(rng.choice(values, (10_000, count)), axis=1)
    assert median_error(values) == pytest.approx(resampled.std(), rel=0.06)
