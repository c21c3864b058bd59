import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Lasso

from thresreg import run_study
from thresreg.evidence.matching import Matcher
from thresreg.evidence.published import read_published
from thresreg.papers.fan_li.lqa import LocalQuadratic
from thresreg.simulation.data import view_of
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.sample import make_sample
from thresreg.study.config.groups import BUNDLED
from thresreg.study.plan import make_plan


def test_the_lassos_ridge_steps_reach_the_lasso():
    job = make_plan(["n=40", "p=8", "signal=leading", "sigma=2"], []).jobs[0]
    data = view_of(make_sample(job.setting, Draws(job.setting, 0)), job.method)
    alphas, scales = np.array([1.0, 0.3, 0.05]), np.sqrt(np.mean(data.X**2, axis=0))
    method = LocalQuadratic("lasso", cutoff=1e-8, tolerance=1e-10, max_steps=20_000)
    for alpha, coef in zip(alphas, method.models(data, alphas).values.T, strict=True):
        lasso = Lasso(alpha, fit_intercept=False, tol=1e-12).fit(data.X / scales, data.y)
        assert coef * scales == pytest.approx(lasso.coef_, abs=1e-6)


@pytest.mark.parametrize("study", ["fan_li", "fan_li_lqa"])
def test_every_published_cell_is_compared(tmp_path, study):
    result = run_study([f"study={study}", "replicates=6", "n_jobs=1"], tmp_path, progress=False)
    cells = pd.read_csv(tmp_path / "comparison.csv")
    assert cells["z"].count() == len(cells) == 54
    assert not result.summary["failed"].any()
    baseline = result.summary.query("method == 'least_squares' and measure == 'mrme'")
    assert list(baseline["median"]) == [100] * 3


@pytest.mark.parametrize(
    ("study", "cells"), [("fan_li_logistic", 15), ("fan_li_cox", 30), ("zou_li", 210)]
)
def test_the_other_studies_have_every_published_cell(study, cells):
    manifest = make_plan([f"study={study}"], []).description
    published = read_published(BUNDLED / "published" / f"{study}.csv")
    assert len(Matcher(manifest).every_row(published)) == cells
