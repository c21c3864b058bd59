"""A temporary folder with no room stops the run, and is never taken for a slow fit."""

import sys

import pytest
from commands import SMALL

from thresreg import load_results, run_study

PARTS = """
import os, resource, numpy as np

def method(data):
    if "FULL" in os.environ:  # from now on this process's writes are cut short, as on a full disk
        resource.setrlimit(resource.RLIMIT_FSIZE, (400, 400))
    return np.arange(data.X.shape[1]) / 7
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs resource limits")
@pytest.mark.parametrize("words", [["timeout=20"], ["n_jobs=2"]], ids=["guarded", "in a worker"])
def test_the_run_stops_with_the_cause_and_resumes(tmp_path, monkeypatch, words):
    (tmp_path / "filling.py").write_text(PARTS)
    words = [*SMALL, "+method.m._target_=filling.method", "methods=[m]", "measures=[l2]", *words]
    monkeypatch.setenv("FULL", "1")
    with pytest.raises(OSError, match=r"cannot write in the temporary folder .* set TMPDIR"):
        run_study(words, tmp_path / "run", config_dir=tmp_path, progress=False)
    monkeypatch.delenv("FULL")
    result = run_study(words, tmp_path / "run", config_dir=tmp_path, progress=False)
    assert (result.computed, load_results(result)["error"].count()) == (4, 0)
