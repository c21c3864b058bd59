"""What is tried beyond a limit on tuning, and what is concluded from it."""

import numpy as np
import pytest
from replicates import SMALL

from thresreg import load_results, run_study
from thresreg.evidence.limits import held_back
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import Evaluation
from thresreg.simulation.sample import make_sample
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
