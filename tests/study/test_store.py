"""What is stored, reused and refused."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.study.folder import claimed

FIXTURES = Path(__file__).parent.parent / "fixtures"


def run(folder, *overrides, **options):
    return run_study([*SMALL, *overrides], folder, progress=False, **options)


def test_only_what_is_new_is_computed(tmp_path):
    steps = [
        (["methods=[lasso,hard]"], 8),
        (["methods=[hard,lasso]", "n_jobs=2"], 0),
        (["methods=[lasso,hard]", "replicates=6"], 4),
        (["methods=[lasso,hard,sica]", "replicates=6"], 6),
        (["methods=[lasso,hard,sica]", "replicates=6", "sigma=0.4,1"], 18),
    ]
    assert [run(tmp_path / "a", *words).computed for words, _ in steps] == [n for _, n in steps]
    run(tmp_path / "b", *steps[-1][0], "n_jobs=2")
    assert (tmp_path / "a/summary.csv").read_bytes() == (tmp_path / "b/summary.csv").read_bytes()
    pd.testing.assert_frame_equal(
        load_results(tmp_path / "a"), load_results(tmp_path / "b"), check_exact=True
    )


def test_a_changed_setting_is_not_mixed_with_old_rows_and_these_are_kept(tmp_path):
    first = run(tmp_path).summary
    assert run(tmp_path, "grid.points=10", "replicates=2").computed == 8
    assert len(load_results(tmp_path)) == 8
    again = run(tmp_path)
    assert again.computed == 0
    pd.testing.assert_frame_equal(again.summary, first)


def test_a_damaged_piece_is_named_and_recomputed(tmp_path, caplog):
    first = run(tmp_path).summary
    piece = next(tmp_path.glob("store/*.parquet"))
    content = bytearray(piece.read_bytes())
    content[len(content) // 3] ^= 1
    piece.write_bytes(content)
    again = run(tmp_path)
    assert piece.name in caplog.text
    assert again.computed > 0
    pd.testing.assert_frame_equal(again.summary, first)


def test_results_of_other_code_are_never_mixed_silently(tmp_path):
    def with_code(value, *more):
        (tmp_path / "changing.py").write_text(f"def f(data):\n    return data.beta * {value}\n")
        sys.modules.pop("changing", None)
        words = [
            "+method.mine._target_=changing.f",
            "methods=[mine,oracle]",
            "measures=[l2]",
            *more,
        ]
        return run(tmp_path / "run", *words, config_dir=tmp_path)

    with_code("1")
    with pytest.raises(InputError, match="mine were made by other code: add stale=recompute"):
        with_code("0.5")
    assert with_code("0.5", "stale=keep").summary["mean"][0] == 0
    result = with_code("0.5", "stale=recompute")
    assert (result.computed, result.summary["mean"][0] > 0) == (4, True)


def test_a_second_run_on_a_folder_is_refused(tmp_path):
    with claimed(tmp_path), pytest.raises(InputError, match="another run is using"):
        run(tmp_path)


def test_runs_without_out_never_collide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run(None).folder != run(None).folder


def test_other_files_are_never_cleared(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        run(tmp_path)
    run(tmp_path / "run", "sigma=0.4,1")
    (tmp_path / "run/figures/mine.png").write_text("mine")
    run(tmp_path / "run")
    assert [file.name for file in (tmp_path / "run/figures").iterdir()] == ["mine.png"]
    assert (tmp_path / "summary.csv").read_text() == "mine"


def test_a_run_of_format_1_opens_whole(cli, tmp_path):
    folder = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    rows = load_results(folder, details=True)
    assert (len(rows), rows["error"].count()) == (20, 4)
    assert len(rows.query("method == 'hard_ridge'")["curves"].iloc[0]["pe"]) == 6
    assert rows.query("method == 'oracle'")["support"].map(len).eq(12).all()
    assert cli("report", folder)[0] == 0
    assert cli("check", folder, "--against", FIXTURES / "run_v1")[0] == 0


def test_a_newer_format_is_refused(tmp_path):
    manifest = json.loads((FIXTURES / "run_v1/manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 3}))
    with pytest.raises(InputError, match="needs a newer thresreg"):
        load_results(tmp_path)
