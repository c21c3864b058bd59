import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from samples import PENALTIES, penalty_value

from thresreg import regularization_path
from thresreg.solver.penalties import make_penalty

SHAPES = [("lasso", None), ("hard", None), ("l0", None), ("mcp", 1.5), ("scad", 3.7)]
SHAPES += [("sica", a) for a in (1e-4, 0.1, 1.0, 20.0)]
STEPS = [0.3, 1.0, 1.5, 2.7, 3.5, 6.0]


@pytest.mark.parametrize(("name", "a"), SHAPES)
@given(z=st.floats(0.01, 12), alpha=st.floats(0.01, 2), step=st.sampled_from(STEPS))
def test_rule_matches_brute_force(name, a, z, alpha, step):
    penalty = make_penalty(name, a)
    step = max(step, 1) if name == "hard" else step  # below 1, L0 takes its place
    threshold = penalty.to_threshold(alpha, penalty.a, step)
    b = penalty.rule(z, alpha, penalty.a, step) if z > threshold else 0.0

    def objective(t):
        return (t - z) ** 2 / 2 + step * penalty_value(name, t, alpha, a)

    assert objective(b) <= objective(np.linspace(0, z, 20001)).min() + 1e-12
    assert penalty.to_alpha(threshold, penalty.a, step) == pytest.approx(alpha)


@pytest.mark.parametrize(("name", "a"), SHAPES)
@given(t=st.floats(0.01, 4), alpha=st.floats(0.01, 2))
def test_value_slope_and_threshold_are_consistent(name, a, t, alpha):
    penalty = make_penalty(name, a)
    rise = penalty_value(name, t + 1e-7, alpha, a) - penalty_value(name, t - 1e-7, alpha, a)
    assert penalty.value(t, alpha, penalty.a) == pytest.approx(penalty_value(name, t, alpha, a))
    assert penalty.slope(t, alpha, penalty.a) == pytest.approx(rise / 2e-7, abs=1e-5)
    assert penalty.alpha_at(penalty.threshold(alpha)) == pytest.approx(alpha)


@pytest.mark.parametrize("name", PENALTIES)
def test_orthonormal_design_has_the_closed_form(name):
    n, alpha, a = 40, 0.5, {"sica": 0.3, "mcp": 3.0, "scad": 3.7}.get(name)
    X = np.linalg.qr(np.random.default_rng(0).standard_normal((n, 9)))[0] * np.sqrt(n)
    z = np.array([0.1, -0.45, 0.55, -0.9, 1.2, 1.4, -1.7, 2.5, 0.0])
    soft = np.sign(z) * np.maximum(abs(z) - alpha, 0)
    grid = np.arange(-300_000, 300_001)[:, None] * 1e-5
    scad_middle = (2.7 * z - np.sign(z) * 3.7 * alpha) / 1.7
    expected = {
        "lasso": soft,
        "hard": z * (abs(z) > alpha),
        "l0": z * (abs(z) > alpha),
        "mcp": np.where(abs(z) <= 3 * alpha, 1.5 * soft, z),
        "scad": np.select([abs(z) <= 2 * alpha, abs(z) <= 3.7 * alpha], [soft, scad_middle], z),
        "sica": grid[((grid - z) ** 2 / 2 + penalty_value("sica", grid, alpha, 0.3)).argmin(0), 0],
    }[name]
    path = regularization_path(X, X @ z, name, [alpha], fit_intercept=False, a=a)
    np.testing.assert_allclose(path.coefs[:, 0], expected, atol=1e-5 if name == "sica" else 1e-9)


@pytest.mark.parametrize(("name", "a"), [("sica", 0), ("mcp", 1), ("scad", 2), ("sica", np.nan)])
def test_impossible_shape_is_refused(name, a):
    with pytest.raises(ValueError, match="a must be above"):
        make_penalty(name, a)
