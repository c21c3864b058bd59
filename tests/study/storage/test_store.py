"""What is stored, reused and refused."""

import errno
import itertools
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from commands import SMALL

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.study.plan import make_plan
from thresreg.study.storage.folder import claimed
from thresreg.study.storage.manifest import read_manifest, write_manifest
from thresreg.study.storage.store import SMALL_PIECES, Store, StoredRow, by_cell

FIXTURES = Path(__file__).parents[2] / "fixtures"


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


def test_a_second_run_on_a_folder_is_refused(tmp_path):
    with claimed(tmp_path), pytest.raises(InputError, match="another run is using"):
        run(tmp_path)


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_a_file_system_without_locks_is_not_taken_for_another_run(
    tmp_path, monkeypatch, caplog, number
):
    def refuse(*_):
        raise OSError(number, "no locks")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    with claimed(tmp_path):
        assert "has no locks" in caplog.text


def test_a_folder_of_generated_and_harmless_files_is_ours(tmp_path):
    (tmp_path / "claims/tables").mkdir(parents=True)
    for name in (".DS_Store", "README.md", "claims/tables/a.csv"):
        (tmp_path / name).touch()
    (tmp_path / "claims/.generated").write_text("tables/a.csv\n")
    with claimed(tmp_path):
        (tmp_path / "claims/tables/mine.csv").touch()
    with pytest.raises(InputError, match=r"other files .*mine\.csv"), claimed(tmp_path):
        pass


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


def test_a_run_of_format_1_replays_and_resumes(cli, tmp_path):
    folder = shutil.copytree(FIXTURES / "run_v1", tmp_path / "run")
    before, words = load_results(folder), read_manifest(folder)["overrides"]
    replayed = cli("replay", folder, "--method", "oracle", "--replicate", 1)[1]
    stored = before[before["method"] == "oracle"]["pe"].iloc[1]
    assert f"oracle pe={stored:.6g} " in replayed
    with pytest.raises(InputError, match="made by other code"):
        run_study(words, folder)
    assert read_manifest(folder)["format_version"] == 1
    resumed = run_study([*words, "replicates=3", "stale=keep", "n_jobs=1"], folder, progress=False)
    assert resumed.computed == 6
    assert "Stale: 20 of 30" in resumed.verdict
    after = load_results(folder).query("replicate < 2").reset_index(drop=True)
    pd.testing.assert_frame_equal(after, before, check_exact=True)


def test_a_run_of_format_2_opens_whole():
    rows = load_results(FIXTURES / "run_v2", details=True, times=True)
    assert (len(rows), rows["error"].count(), rows["fit_seconds"].count()) == (20, 4, 8)
    assert rows.query("method == 'oracle'")["size"].eq(12).all()  # which was measured later
    assert (rows["ends.first"] - rows["ends.last"]).count() == 16


def test_a_run_of_format_2_resumes(tmp_path):
    folder = shutil.copytree(FIXTURES / "run_v2", tmp_path / "run")
    words = read_manifest(folder)["overrides"][:5]  # without the parts that are not built in
    words += ["methods=[hard,oracle]", "measures=[pe,l2,size]", "n_jobs=1"]
    with pytest.raises(InputError, match="Changed: the version of thresreg or NumPy"):
        run_study(words, folder)
    assert run_study([*words, "replicates=3", "stale=keep"], folder, progress=False).computed == 4
    kept = load_results(folder).query("replicate < 2")["pe"]
    assert list(kept) == list(load_results(FIXTURES / "run_v2")["pe"].dropna())


def test_a_run_of_format_3_opens_whole():
    assert load_results(FIXTURES / "run_v3")["pe"].mean() == pytest.approx(0.259, abs=5e-4)
    files = read_manifest(FIXTURES / "run_v3")["files"]
    assert list(files) == ["fit.R/fit.R"]
    assert [row.files for row in Store(FIXTURES / "run_v3").records()] == [files] * 2


def add_piece(store, replicate):
    store.add([StoredRow("job", replicate, "m", "code", {"l2": replicate / 7})])
    store.flush()


def stored(folder):
    return {cell[1]: row.measures["l2"] for cell, row in by_cell(Store(folder).records()).items()}


def test_small_pieces_are_joined_even_with_two_writers(tmp_path):
    first, second = Store(tmp_path), Store(tmp_path)
    for replicate in range(150):
        add_piece(first if replicate % 3 else second, replicate)
        if replicate % 40 == 0:
            second.records()  # now it too will join the other's pieces
    assert stored(tmp_path) == {replicate: replicate / 7 for replicate in range(150)}
    assert len(list(tmp_path.glob("store/*"))) < 2 * SMALL_PIECES


@pytest.mark.parametrize(
    ("step", "calls"), [("replace", 0), ("replace", 1), ("unlink", 0), ("unlink", 9)]
)
def test_a_kill_while_pieces_are_joined_loses_nothing(tmp_path, monkeypatch, step, calls):
    store, real, count = Store(tmp_path), getattr(Path, step), itertools.count()
    for replicate in range(SMALL_PIECES - 1):
        add_piece(store, replicate)

    def fatal(*arguments, **options):
        if next(count) == calls:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(Path, step, fatal)
    with pytest.raises(KeyboardInterrupt):
        add_piece(store, SMALL_PIECES - 1)
    written = SMALL_PIECES - ((step, calls) == ("replace", 0))
    assert stored(tmp_path) == {replicate: replicate / 7 for replicate in range(written)}


def test_a_piece_that_windows_holds_open_stops_only_a_revision(tmp_path, monkeypatch):
    def refuse(path, missing_ok=False):
        raise PermissionError

    store = Store(tmp_path)
    monkeypatch.setattr(Path, "unlink", refuse)
    monkeypatch.setattr("thresreg.study.storage.store.OPEN_SECONDS", 0.1)
    for replicate in range(SMALL_PIECES + 1):
        add_piece(store, replicate)
    assert sorted(stored(tmp_path)) == list(range(SMALL_PIECES + 1))
    with pytest.raises(ValueError, match="has stale results, and is open in another program"):
        store.revise(lambda record: None)


def test_a_reader_misses_nothing_while_pieces_are_joined(tmp_path, monkeypatch):
    writer, read_bytes = Store(tmp_path), Path.read_bytes
    for replicate in range(SMALL_PIECES - 1):
        add_piece(writer, replicate)

    def overtaken(path):
        monkeypatch.undo()
        add_piece(writer, SMALL_PIECES - 1)
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", overtaken)
    assert sorted(stored(tmp_path)) == list(range(SMALL_PIECES))


def test_the_manifest_has_a_line_for_each_setting_and_loses_nothing(tmp_path):
    description = make_plan(["study=paper"], []).description
    write_manifest(tmp_path, description)
    assert len((tmp_path / "manifest.json").read_text(encoding="utf-8").splitlines()) < 30
    expected = json.loads(json.dumps(description["settings"]))
    assert read_manifest(tmp_path)["settings"] == expected


def test_a_newer_format_is_refused(tmp_path):
    manifest = json.loads((FIXTURES / "run_v1/manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format_version": 4}))
    with pytest.raises(InputError, match="needs a newer thresreg"):
        load_results(tmp_path)
