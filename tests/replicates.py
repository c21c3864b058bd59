"""One method on one replicate of a study, without a runner or a report."""

from functools import cache

import numpy as np

from thresreg.simulation.data import view_of
from thresreg.simulation.population.draws import Draws
from thresreg.simulation.replicate import Evaluation
from thresreg.simulation.sample import make_sample
from thresreg.study.plan import make_plan

SMALL = ["n=40", "p=8", "signal=given", "signal.beta=[3,1.5,0,0,2]", "ridge.tuning=none"]


@cache
def jobs_of(*overrides):
    return make_plan(overrides, []).jobs


def prepared(*overrides, replicate=0):
    job = jobs_of(*overrides)[0]
    return job, make_sample(job.setting, Draws(job.setting, replicate))


def fitted(*overrides, replicate=0):
    """The method's data, and its fit."""
    job, sample = prepared(*SMALL, *overrides, replicate=replicate)
    data = view_of(sample, job.method)
    return data, data.on_all_columns(job.method.fit(data))


def outcomes(*overrides, replicate=0):
    job, sample = prepared(*SMALL, *overrides, replicate=replicate)
    return Evaluation(job.method, sample, job.setting.measures, strict=True).run()


def scales(X):
    return np.sqrt(np.mean(X**2, axis=0))
