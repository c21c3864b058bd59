"""The files that a part reads: which are recorded, and what an edit of one does."""

import re
import shutil
import sqlite3
import subprocess
import time
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from commands import SMALL

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.study.provenance.input_files import CHANGING
from thresreg.study.provenance.origins import is_installed
from thresreg.study.provenance.recorders import Cached, Recorder
from thresreg.study.provenance.watching import listen

RECIPE = Path(__file__).parents[3] / "docs/other_languages.md"
PARTS = """
import functools, subprocess, threading
from pathlib import Path

HERE = Path(__file__).parent

def shrunk(data):
    return data.beta * float(subprocess.check_output(["cat", HERE / "inputs" / "factor"]))

def declared(data, file):
    return data.beta

def weighted(fit, data):
    return float((HERE / "inputs" / "weight").read_text())
"""
LOCKED = """
LOCK = threading.Lock()

@functools.cache
def factor():
    return float((HERE / "inputs/factor").read_text())

def method(data, name):
    with LOCK:
        return factor() * data.beta
"""
STUDY = [
    *SMALL,
    "+method.shrunk._target_=parts.shrunk",
    "+method.declared={_target_:parts.declared,file:inputs/declared}",
    "+measure.weighted._target_=parts.weighted",
    "methods=[shrunk,declared,oracle]",
    "measures=[l2,weighted]",
]


@pytest.mark.parametrize(
    ("action", "expected"),
    [
        ("open('in put.csv').close()", {"in put.csv"}),
        ("pd.read_csv('in put.csv')", {"in put.csv"}),
        ("subprocess.run(['true', Path('R') / 'fit.R'])", {"fit.R"}),
        ("subprocess.run(['true', '--file=fit.R'], cwd='R')", {"fit.R"}),
        ("""subprocess.run(['true', '-e', 'source("in put.csv")'])""", {"in put.csv"}),
        ("subprocess.run('cat R/fit.R >> log', shell=True)", {"fit.R"}),
        ("__import__('os').system('true <R/fit.R')", {"fit.R"}),
        ("Path('log').write_text('x'), subprocess.run(['true', 'log'])", set()),
        ("subprocess.run('echo > made', shell=True), open('made').close()", set()),
        ("open(pd.__file__).close()", set()),
        ("pd.read_parquet('table.parquet')", {"table.parquet"}),
        ("pq.read_table(source=Path('table.parquet'))", {"table.parquet"}),
        ("pq.ParquetFile('table.parquet').close()", {"table.parquet"}),
        ("pd.read_parquet('parts')", {"parts", "0.parquet", "*"}),
        ("sqlite3.connect('file:log?mode=ro', uri=True).close()", {"log"}),
        ("sqlite3.connect(':memory:').close()", set()),
        ("list(Path('R').glob('*.R'))", {"*.R"}),
        ("list(Path('absent').rglob('*.R'))", {"*.R"}),
        ("__import__('glob').glob('*.csv')", {"*.csv"}),
        ("list(Path('R').iterdir())", {"R"}),
        ("list(__import__('os').walk('R'))", {"R"}),
        ("__import__('importlib').util.find_spec('no_such_module')", set()),
    ],
)
def test_inputs_are_recorded_and_outputs_are_not(tmp_path, monkeypatch, action, expected):
    monkeypatch.chdir(tmp_path)
    Path("R").mkdir()
    for name in ("in put.csv", "R/fit.R", "log"):
        Path(name).write_text("1\n")
    Path("parts").mkdir()
    for name in ("table.parquet", "parts/0.parquet"):
        pd.DataFrame({"v": [1]}).to_parquet(name)
    monkeypatch.syspath_prepend(tmp_path)
    time.sleep(0.05)
    listen()
    recorder = Recorder(Cached())
    with recorder.recording():
        eval(
            action, {"pd": pd, "pq": pq, "sqlite3": sqlite3, "subprocess": subprocess, "Path": Path}
        )
    inputs = [own for own, digest in recorder.latest.items() if CHANGING not in digest]
    assert {Path(getattr(own, "text", own)).name for own in inputs} == expected


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "project"
    (folder / "inputs").mkdir(parents=True)
    (folder / "parts.py").write_text(PARTS)
    for name in ("factor", "declared", "weight"):
        (folder / "inputs" / name).write_text("1")
    return folder


def run(project, *words):
    return run_study([*STUDY, *words], project / "run", config_dir=project, progress=False)


def test_an_edited_file_outdates_what_was_made_from_it(project):
    run(project)
    for name in ("factor", "declared", "weight"):
        (project / "inputs" / name).write_text("2")
        with pytest.raises(InputError, match=rf"Changed: the file inputs/{name}\. "):
            run(project)
        (project / "inputs" / name).write_text("1")
    for name in ("factor", "weight"):
        (project / "inputs" / name).write_text("2")
    assert "Stale: 12 of 12" in run(project, "stale=keep").verdict
    fresh = run(project, "stale=recompute")
    rows = load_results(fresh)
    assert (fresh.computed, "Stale" in fresh.verdict) == (4, False)
    assert (rows["weighted"] == 2).all()
    assert (rows.query("method == 'shrunk'")["l2"] > 1).all()


def test_shards_from_copies_of_a_project_merge_unless_a_file_differs(cli, tmp_path, project):
    copy = shutil.copytree(project, tmp_path / "elsewhere/copy")
    folders = [run(project, "shard=1/2").folder, run(copy, "shard=2/2").folder]
    assert cli("merge", tmp_path / "both", *folders)[0] == 0
    (copy / "inputs/factor").write_text("2")
    run(copy, "shard=2/2", "stale=keep")
    code, _, err = cli("merge", tmp_path / "mixed", *folders)
    assert (code, "different versions of inputs/factor" in err) == (2, True)


def test_a_cached_file_counts_for_all_who_use_it_even_in_a_module_with_a_lock(project):
    (project / "locked.py").write_text(PARTS + LOCKED)
    words = [f"+method.{name}={{_target_:locked.method,name:{name}}}" for name in "ab"]
    words += ["methods=[a,b,oracle]", "measures=[l2]"]
    assert not run(project, *words).summary["failed"].any()
    (project / "inputs/factor").write_text("2")
    assert "Stale: 8 of 12" in run(project, *words, "stale=keep").verdict


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_recipe_for_a_method_in_r(tmp_path):
    blocks = re.findall(r"^```\w+\n# (\S+)\n(.*?)^```", RECIPE.read_text("utf-8"), re.M | re.S)
    for name, text in blocks:
        (tmp_path / name).write_text(text)
    words = [*SMALL, "p=8", "signal=leading", "replicates=2", "fit_intercept=true", "measures=[pe]"]
    words += ["+method.r._target_=r_method.fit", "methods=[r,least_squares]"]
    rows = load_results(run_study(words, tmp_path / "run", config_dir=tmp_path))
    assert list(rows["pe"][:2]) == pytest.approx(list(rows["pe"][2:]), rel=1e-10)
    with (tmp_path / "fit.R").open("a") as script:
        script.write("x <- 1\n")
    with pytest.raises(InputError, match=r"Changed: the file fit\.R\. "):
        run_study(words, tmp_path / "run", config_dir=tmp_path)


def test_a_project_under_share_is_not_installed():
    assert not is_installed(Path("/share/someone/project/parts.py"))
    assert is_installed(Path("/usr/share/fonts/font.ttf"))
