import pytest
import yaml
from commands import SMALL, thresreg

from thresreg.study.config.groups import group_options
from thresreg.study.plan import make_plan


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("sigma=-1", "sigma=-1: should be greater than or equal to 0"),
        ("p=10", "p=10 is too small for this signal"),
        ("errors=t errors.df=0", "errors.df=0: should be greater than 0"),
        ("errors.df=0", "unknown key errors.df"),
        ("study=paper errors.df=0", "errors.df=0"),
        ("replicates=abc", "replicates=abc"),
        ("+rep=3", "unknown key rep; did you mean"),
        ("signal.week=0.1", "did you mean 'signal.weak'"),
        ("+signal.week=0.1", "unknown key signal.week"),
        ("design.rho=1", "design.rho=1"),
        ("errors=cauchy", "choose from cauchy_outliers, contaminated"),
        ("methods=[laso]", "did you mean 'lasso'"),
        ("methods=[]", "methods"),
        ("method.sica.a=0", "method.sica.a=0"),
        ("p=100,200", "add -m"),
        ("sigma=1 snr=1", "not both"),
        ("p=[", "cannot read the override"),
        ("n_jobs=0", "n_jobs=0"),
        ("design=matrix", "design.file needs a value"),
        ("design=matrix design.file=absent.csv", "absent.csv does not exist"),
        ("n=100000 p=100000000", "GB of memory"),
        ("replicates=1000000000000", "GB of memory"),
        ("-m seed=range(100000)", "more than 10,000 settings"),
        ("--config-dir absent", "does not exist"),
        ("+method.mine._target_=absent.f methods=[mine]", "cannot import absent.f"),
    ],
)
def test_one_clear_line_before_any_work(cli, tmp_path, words, message):
    code, _, err = cli("run", *words.split(), f"out={tmp_path / 'run'}")
    assert (code, err.count("\n")) == (2, 1)
    assert message in err
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("study", group_options()["study"])
def test_every_bundled_study_is_valid(study):
    settings = make_plan([f"study={study}"], []).description["settings"]
    assert len(settings) >= {"paper": 11, "best_subset": 480}.get(study, 1)


def test_a_sweep_of_lists_and_ranges_gives_one_summary(cli, tmp_path):
    code, out, _ = cli(
        "run", *SMALL, "-m", "p=range(40,70,10)", "errors=gaussian,t", f"out={tmp_path}"
    )
    assert code == 0
    assert out.count("t errors") == 3
    assert len((tmp_path / "summary.csv").read_text().splitlines()) == 1 + 6 * 4 * 8
    assert (tmp_path / "figures/sweep_1.png").exists()


def test_cfg_shows_the_resolved_config(cli):
    config = yaml.safe_load(cli("run", "--cfg", "job", "errors=t", "n=60", "p=${n}")[1])
    assert (config["p"], config["errors"]["df"]) == (60, 10)


def test_help_lists_the_groups_and_imports_nothing_slow(tmp_path, monkeypatch):
    (tmp_path / "design").mkdir()
    (tmp_path / "design/mine.yaml").touch()
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    done = thresreg("run", "--config-dir", tmp_path, "--help")
    assert "matrix, mine" in done.stdout
    assert "argparse" in done.stderr
    assert "numpy" not in done.stderr


def test_a_file_that_hydra_would_ignore_is_refused(cli, tmp_path):
    (tmp_path / "design").mkdir()
    (tmp_path / "design/ar1.yaml").touch()
    assert "has the name of another config" in cli("run", "--config-dir", tmp_path)[2]
