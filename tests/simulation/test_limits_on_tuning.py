"""What is tried beyond a limit on tuning, and what is concluded from it."""

from dataclasses import replace

import numpy as np
import pytest
from replicates import SMALL, fitted

from thresreg import load_results, run_study
from thresreg.evidence.limits import held_back
from thresreg.simulation.methods.candidates import CandidateFits, choose
from thresreg.simulation.methods.penalised import with_limits
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import Evaluation
from thresreg.simulation.sample import make_sample
from thresreg.solver.problem import Models
from thresreg.solver.result import Ending
from thresreg.study.plan import make_plan
from thresreg.study.storage.results import open_run


def test_every_measure_is_watched_even_if_added_later(tmp_path):
    words = [*SMALL, "p=200", "sigma=2", "replicates=12", "n_jobs=1", "report.standard=[]"]
    words += ["methods=[lasso,oracle]", "+measure.share={ratio:size,baseline:oracle}"]
    measures = "measures=[model_error,fp,share]"
    run_study([*words, "grid.size_cap=0.3", "measures=[model_error]"], tmp_path / "capped")
    capped = run_study([*words, "grid.size_cap=0.3", measures], tmp_path / "capped")
    wider = run_study([*words, "grid.size_cap=0.6", measures], tmp_path / "wider")
    found = held_back(open_run(capped.folder)).set_index("measure")
    for side, result in {"before": capped, "after": wider}.items():
        means = load_results(result).query("method == 'lasso'")[["fp", "share"]].mean()
        assert list(found.loc[["fp", "share"], side]) == pytest.approx(list(means))


def fragile(data, level, error):
    if level > 2:
        raise {"range": ValueError, "crash": ZeroDivisionError}[error]("too far")
    return np.asarray(data.beta) * level / 3


def tried_beyond(error):
    method = {"_target_": fragile, "error": error, "tune": {"level": [1, 2]}}
    job = make_plan({"p": 8, "signal": "leading", "methods": {"own": method}}, []).jobs[0]
    evaluation = Evaluation(job.method, make_sample(job.setting, Draws(job.setting, 0)), ["l2"])
    (outcome,) = evaluation.run()
    evaluation.try_beyond_limits()
    return outcome.limits, outcome.warning


def test_a_crash_beyond_a_limit_is_a_warning_and_a_refusal_is_not():
    assert tried_beyond("range") == ({"method.own.tune.level": 0}, None)
    gains, warning = tried_beyond("crash")
    assert list(gains) == ["method.own.tune.level"]  # that it was met is still on record
    assert np.isnan(gains["method.own.tune.level"])
    assert "method.own.tune.level was met, and beyond it: ZeroDivisionError" in warning


def test_a_limit_that_binds_only_in_a_few_late_replicates_is_found(tmp_path):
    def rarely_limited(data):
        if data.y[0] > 3:
            data.limited_by("depth", lambda: data.beta)
            return 0 * data.beta
        return data.beta + 0.01

    config = {"n": 20, "p": 8, "signal": "leading", "replicates": 150, "n_jobs": 1}
    config |= {"methods": [rarely_limited], "measures": ["l2"], "report.standard": []}
    result = run_study(config, tmp_path)
    rows = load_results(result)
    limited = rows["l2"] > 1
    found = held_back(open_run(result.folder)).set_index("measure").loc["l2"]
    assert limited[25:].sum() > 5
    assert list(found[["tried", "met", "changed"]]) == [150, limited.sum(), limited.sum()]
    assert found["after"] == pytest.approx(rows["l2"].where(~limited, 0).mean())


def test_a_cap_that_only_the_folds_meet_is_tried():
    """The path on all rows ends at the grid's floor, with as many columns as the cap allows."""
    data, _ = fitted("methods=[oracle]", "tuning=cv")
    models = Models(np.arange(8), np.outer(data.beta, [0, 0.5, 1]), np.zeros(3))
    first_two = models._replace(values=models.values[:, :2], intercepts=np.zeros(2))
    fits = CandidateFits(data, models, lambda fold: first_two)
    choose(with_limits(fits, replace(data.grid, size_cap=0.1), Ending.LAST_ALPHA, print))
    assert list(data.trials) == ["grid.size_cap"]


def test_a_measure_that_catches_errors_still_gets_the_model_of_a_stored_fit(tmp_path):
    def guarded_alpha(fit, data):
        try:
            return fit.alpha
        except Exception:
            return -1.0

    config = {"n": 20, "p": 8, "signal": "leading", "replicates": 2, "n_jobs": 1}
    config |= {"methods": {"fixed": {"like": "lasso", "alpha": 0.3}}, "ridge.tuning": "none"}
    run_study(config | {"measures": ["l2"]}, tmp_path)
    result = run_study(config | {"measures": ["l2", guarded_alpha]}, tmp_path)
    assert list(load_results(result)["guarded_alpha"]) == [0.3, 0.3]
