import shutil

import pandas as pd
import pytest
from commands import SMALL

from thresreg import load_results, run_study
from thresreg.study.storage.manifest import read_manifest, write_manifest

STUDY = [*SMALL, "replicates=7", "errors=gaussian,t", "methods=[hard,oracle]", "measures=[pe]"]


@pytest.fixture(scope="module")
def shards(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shards")
    results = [
        run_study([*STUDY, f"shard={i}/3"], folder / str(i), progress=False) for i in (1, 2, 3)
    ]
    assert [result.computed for result in results] == [12, 8, 8]
    return [result.folder for result in results]


def test_merged_shards_are_the_unsharded_run(cli, tmp_path, shards):
    merged, whole = tmp_path / "merged", run_study(STUDY, tmp_path / "whole", progress=False).folder
    code, out, err = cli("merge", merged, shards[0], shards[2])
    assert code == 1
    assert "shards: 2/3\n" in err
    assert "missing or unfinished: 2/3." in out
    assert "8 results are missing. Finish every shard" in out
    assert cli("merge", merged, shards[1], shards[0], shards[1])[0] == 0
    pd.testing.assert_frame_equal(load_results(merged), load_results(whole), check_exact=True)
    for name in ("summary.csv", "differences.csv", "report.html", "manifest.json"):
        assert (merged / name).read_bytes() == (whole / name).read_bytes()
    assert run_study(STUDY, merged).computed == 0


def test_other_seeds_and_other_code_are_refused(cli, tmp_path, shards):
    other = run_study([*STUDY, "seed=1", "shard=8/8"], tmp_path / "seed")
    assert other.verdict == "This shard has no replicates."
    edited = shutil.copytree(shards[1], tmp_path / "code")
    manifest = read_manifest(edited)
    manifest["settings"][1]["jobs"]["hard"]["code"] = "other"
    write_manifest(edited, manifest)
    for folder, message in [
        (other.folder, "seed is 0 in one and 1 in the other"),
        (edited, "different code, for hard"),
        (tmp_path / "absent", "absent is not a run folder"),
    ]:
        code, _, err = cli("merge", tmp_path / "merged", shards[0], folder)
        assert (code, message in err) == (2, True)
    assert not (tmp_path / "merged").exists()
