"""Calling a study from a script, from a Hydra application and from a notebook."""

import io
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from commands import SMALL
from nbclient import NotebookClient

from thresreg.cli.main import main

NOTEBOOK = Path(__file__).parents[2] / "experiments/coverage.ipynb"
APPLICATION = """
import argparse, logging, multiprocessing, os, random, signal, sys, warnings
import hydra, matplotlib, numpy as np
from hydra.core.config_store import ConfigStore
from hydra.core.utils import JobRuntime
from thresreg import run_study

def state():
    return repr([
        hydra.version.getbase(), JobRuntime().get("name"), list(ConfigStore.instance().repo),
        os.getcwd(), dict(os.environ), sys.path, sys.dont_write_bytecode, warnings.filters,
        random.getstate(), np.random.get_state(), np.geterr(), dict(matplotlib.rcParams.copy()),
        logging.root.handlers, logging.root.level, signal.getsignal(signal.SIGINT),
        multiprocessing.get_start_method(allow_none=True),
    ])

# Python 3.14 checks help texts, and those of `hydra.main` fail the check.
argparse.ArgumentParser._check_help = lambda parser, action: None
ConfigStore.instance().store("config", {"k": 0})

@hydra.main(config_path=None, config_name="config", version_base="1.1")
def main(config):
    before = state()
    given = {"n": 40, "p": 50, "replicates": 2, "n_jobs": 1, "methods": ["oracle"]}
    given |= {"ridge.tuning": "none", "design": lambda rng, n, p: np.random.normal(size=(n, p))}
    run_study(given, "study")
    assert state() == before

main()
"""
UNGUARDED = """
from thresreg import load_results, run_study

def truth(data):
    return data.beta

words = "n=40 p=50 replicates=2 n_jobs=1 backend=dask +method.m._target_=__main__.truth methods=[m]"
print(load_results(run_study(words, "run"))["l2"].tolist())
"""


def python(*words, **options):
    done = subprocess.run(
        [sys.executable, *words], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_callers_hydra_sweep_goes_on_as_it_would(tmp_path):
    (tmp_path / "application.py").write_text(APPLICATION)
    python("application.py", "-m", "k=1,2", "hydra.sweep.dir=jobs", cwd=tmp_path)
    assert all((tmp_path / f"jobs/{job}/study/summary.csv").exists() for job in (0, 1))


@pytest.mark.slow
def test_a_script_on_standard_input_needs_no_guard_even_for_dask(tmp_path):
    assert python("-", input=UNGUARDED, cwd=tmp_path) == "[0.0, 0.0]\n"


def test_a_console_without_greek_gets_plain_names(tmp_path, monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    monkeypatch.setattr(sys, "stdout", console)
    main(["run", *SMALL, "methods=[oracle]", f"out={tmp_path}"])
    out = console.buffer.getvalue().decode("cp1252")
    assert all(name in out for name in ("L1-loss", "L2-loss", "Linf-loss", "sigma_hat"))
    assert "?" not in out


@pytest.mark.slow
def test_the_example_notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    shown = [out.get("data", {}) for cell in notebook.cells for out in cell.get("outputs", [])]
    assert any("<caption>" in data.get("text/html", "") for data in shown)
    assert any("image/png" in data for data in shown)
