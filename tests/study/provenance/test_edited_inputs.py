"""Each input goes from 1 to 2 between two runs, and so must the result that was made from it."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.study.storage.manifest import read_manifest

PARTS = """
import functools, glob, os, sqlite3, subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path
import pandas as pd
from pyarrow.dataset import dataset

def fit(data, value):
    return data.beta + float(value) * (data.beta == data.beta.max())

def pilot(data):
    return Path("pilot.txt").read_text()

def first(data): return fit(data, data.shared(pilot))
def second(data): return fit(data, data.shared(pilot))
def parquet(data): return fit(data, pd.read_parquet("prior.parquet").v[0])
def arrow(data): return fit(data, dataset("lake").count_rows())
def listed(data): return fit(data, len(glob.glob("batches/*")))
def untouched(data): return fit(data, 2)

def database(data):
    with closing(sqlite3.connect("prior.db")) as connection:
        return fit(data, connection.execute("select max(v) from t").fetchone()[0])

def unseen(data):
    return fit(data, subprocess.check_output("cat hidden/* | wc -l", shell=True))

@functools.cache
def blocks():
    return [float(Path(f"blocks/{i}").read_text()) for i in range(40)]

def design(rng, n, p):
    return 0 * rng.standard_normal((n, p)) + max(blocks())

def largest(fit, data):
    return data.X.max()

@functools.cache
def read_while_it_is_saved():
    value = Path("racing.txt").read_text()
    if value == "1":
        subprocess.run(["sh", "-c", "printf 2 > $NAME"], env=os.environ | {"NAME": "racing.txt"})
    return value

def racing(data): return fit(data, read_while_it_is_saved())

def scratch(data):
    subprocess.run(f"echo {data.rng.random()} > scratch.txt; echo 1 >> history.log", shell=True)
    return fit(data, Path("scratch.txt").read_text())

def outputs(data):
    name = f"out_{data.rng.integers(10**9)}.txt"
    subprocess.run(f"echo {abs(data.y[0])} > {name}", shell=True)
    return fit(data, Path(name).read_text())

@functools.cache
def log():
    return sqlite3.connect("log.db", isolation_level=None)

def logs(data):
    log().executescript("create table if not exists t (v); insert into t values (1)")
    return fit(data, 1)

def globs(data): return fit(data, len(glob.glob("*.dat")))

def threads(data):
    with ThreadPoolExecutor(4) as pool:
        return fit(data, max(pool.map(lambda i: Path(f"blocks/{i}").read_text()[0], range(16))))

def own_option(data, inputs): return fit(data, len(inputs))
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("edited_parts.py").write_text(PARTS)
    for name in ("batches", "lake", "hidden", "blocks"):
        Path(name).mkdir()


def run(names, *words):
    targets = [f"+method.{name}._target_=edited_parts.{name}" for name in names]
    words = [*SMALL, *targets, f"methods=[{','.join(names)}]", "measures=[linf]", *words]
    return run_study([*words, "report.standard=[]"], "run", progress=False)


def test_files_that_libraries_read_folders_shared_results_and_declared_inputs():
    names = ["first", "second", "parquet", "arrow", "listed", "database", "unseen", "untouched"]
    with closing(sqlite3.connect("prior.db", isolation_level=None)) as connection:
        connection.execute("pragma journal_mode=wal")  # so the edits stay out of the file itself
        connection.execute("create table t (v)")
        for value in (1, 2):
            connection.execute("insert into t values (?)", [value])
            Path("pilot.txt").write_text(str(value))
            for name in ("prior.parquet", f"lake/{value}.parquet"):
                pd.DataFrame({"v": [value]}).to_parquet(name)
            for folder in ("batches", "hidden"):
                Path(folder, str(value)).write_text("\n")
            words = ["method.unseen.inputs=[hidden/*]"]
            if value == 2:
                with pytest.raises(
                    InputError, match=r"input hidden/\*, .* the list of files that match batches/\*"
                ):
                    run(names, *words)
            result = run(names, *words, "stale=recompute")
        assert list(load_results(result)["linf"]) == pytest.approx([2] * 4 * len(names))
        assert result.computed == 4 * (len(names) - 1)
        assert run(names, *words).computed == 0


@pytest.mark.parametrize("edited", [0, 20, 39])
def test_every_file_that_a_design_has_read_counts_for_every_method(edited):
    words = [*SMALL, "design={_target_:edited_parts.design}", "methods=[oracle,ridge]"]
    words += ["+measure.largest._target_=edited_parts.largest", "measures=[largest]"]
    for number in range(40):
        Path(f"blocks/{number}").write_text("1")
    for value in (1, 2):
        Path(f"blocks/{edited}").write_text(str(value))
        result = run_study([*words, "stale=recompute", "report.standard=[]"], "run", progress=False)
        assert set(load_results(result)["largest"]) == {value}


@pytest.mark.parametrize("replicates", [1, 3])
def test_a_file_that_is_saved_during_the_first_fit(replicates):
    Path("racing.txt").write_text("1")
    assert "Stale" in run(["racing"], f"replicates={replicates}").verdict
    result = run(["racing"], f"replicates={replicates}", "stale=recompute")
    assert list(load_results(result)["linf"]) == pytest.approx([2] * replicates)


@pytest.mark.parametrize("replicates", [1, 3])
def test_what_the_fits_write_is_no_input(replicates):
    names, words = ["scratch", "outputs", "logs"], [f"replicates={replicates}"]
    assert "Stale" not in run(names, *words).verdict
    assert "Stale" not in run(names, *words, "sigma=1").verdict
    Path("scratch.txt").unlink()
    assert run(names, *words).computed == 0


def test_only_the_files_that_match_a_pattern_count_and_never_the_runs_own():
    Path("a.dat").touch()
    Path("table.csv").touch()
    words = ["method.globs.inputs=[**/*.csv]"]
    run(["globs"], *words)
    Path("slurm-1.out").touch()
    assert run(["globs"], *words).computed == 0
    Path("b.dat").touch()
    with pytest.raises(InputError, match=r"Changed: the list of files that match \*\.dat\. "):
        run(["globs"], *words)


def test_every_file_that_threads_read():
    for number in range(16):
        Path(f"blocks/{number}").write_text("1" * 1_000_000)
    assert len(read_manifest(run(["threads"], "replicates=1").folder)["files"]) == 16


def test_a_dataset_that_was_opened_on_import():
    text = "def method(data): return fit(data, TABLE.to_table()['v'][0].as_py())"
    Path("edited_parts.py").write_text(f"{PARTS}\nTABLE = dataset('prior.parquet')\n{text}")
    for value in (1, 2):
        pd.DataFrame({"v": [value]}).to_parquet("prior.parquet")
        result = run(["method"], "stale=recompute")
        assert list(load_results(result)["linf"]) == pytest.approx([value] * 4)


def test_inputs_that_match_nothing_are_refused_unless_the_option_is_the_parts_own():
    with pytest.raises(InputError, match=r"method\.unseen\.inputs: no file matches hiden/\*"):
        run(["unseen"], "method.unseen.inputs=[hiden/*]")
    result = run(["own_option"], "+method.own_option.inputs=[a,b,c]")
    assert list(load_results(result)["linf"]) == pytest.approx([3] * 4)


def test_a_built_in_part_or_a_measure_may_declare_inputs():
    Path("hidden/a").write_text("1")
    Path("lake/b").write_text("1")
    words = [*SMALL, "methods=[oracle]", "measures=[l2]", "+measure.l2.inputs=[hidden]"]
    words += ["+design.inputs=[lake/b]"]
    assert "design.inputs" not in run_study(words, "run", progress=False).summary
    for name, said in {"hidden/a": "hidden", "lake/b": "lake/b"}.items():
        Path(name).write_text("2")
        with pytest.raises(InputError, match=f"Changed: the input {said}\\."):
            run_study(words, "run", progress=False)
        Path(name).write_text("1")
