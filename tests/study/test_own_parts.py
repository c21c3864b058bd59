import subprocess
import sys
from pathlib import Path

import pytest
from commands import SMALL
from sklearn.linear_model import Ridge

from thresreg import load_results, run_study
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.sample import make_sample
from thresreg.study.plan import make_plan

EXAMPLE = Path(__file__).parents[2] / "experiments/custom_study/run.py"


@pytest.mark.slow
def test_the_worked_example(tmp_path):
    words = [sys.executable, EXAMPLE, "replicates=3", "p=60", "out=run"]
    subprocess.run(words, cwd=tmp_path, check=True)
    rows = load_results(tmp_path / "run")
    assert len(rows) == 3 * 3 * 4
    assert rows["error"].isna().all()
    assert (rows.query("method == 'screening_5'")["size"] == 5).all()
    assert rows.query("method == 'hard_swap' and snr == 8")["wrong_signs"].min() == 0


def test_any_regressor_is_tuned_on_the_validation_set(tmp_path):
    words = [
        "+method.ridge={_target_:sklearn.linear_model.Ridge,tune:{alpha:[0.01,3,1000]}}",
        "+method.forest={_target_:sklearn.ensemble.RandomForestRegressor,n_estimators:3}",
        "methods=[ridge,forest]",
        "measures=[pe_validation,pe,l2]",
    ]
    first, second = (load_results(run_study([*SMALL, *words], tmp_path / name)) for name in "ab")
    setting = make_plan(SMALL, []).jobs[0].setting
    data = make_sample(setting, Draws(setting, 0))
    fits = [Ridge(alpha).fit(data.X, data.y) for alpha in (0.01, 3, 1000)]
    best = min(((data.y_val - fit.predict(data.X_val)) ** 2).mean() for fit in fits)
    assert first["pe_validation"][0] == pytest.approx(best)
    forest = first.query("method == 'forest'")
    assert forest["pe"].notna().all()
    assert forest["l2"].isna().all()
    assert first.equals(second)
