"""Hydra's habits, a user's own names, and overrides given as a dict. Nothing is fitted."""

from datetime import datetime
from functools import partial

import numpy as np
import pytest
import yaml
from sklearn.linear_model import Ridge

from thresreg.errors import InputError
from thresreg.study.config.groups import BUNDLED
from thresreg.study.plan import make_plan

GLOBAL = "# @package _global_\n"
FILES = {
    "experiment/wide": f"{GLOBAL}defaults: [override /errors: t]\nrho: 0.2\np: 70\n"
    "design: {rho: '${rho}'}\nhydra: {run: {dir: wide_run}}",
    "experiment/narrow": f"{GLOBAL}p: 40",
    "experiment/headless": "p: 40",
    "size/large": "rows: 77",
    "bare": "n: 33",
    "extending": "defaults: [config, override errors: t, _self_]\nn: 33",
    "choosing": "defaults: [errors: t, _self_]\nn: 33",
    "overriding": "defaults: [override errors: t]\nn: 33",
    "signal/given": "_target_: thresreg.builtin.leading\ns: 2\nsize: 1",
    "method/least_squares": "_target_: sklearn.linear_model.LinearRegression",
    "study/first": f"{GLOBAL}methods: [scad, ridge]\nmeasures: [tn]\n"
    "method: {scad: {a: 3.0}, ridge: {like: lasso}}\nmeasure: {tn: {like: fp}}",
    "study/second": f"{GLOBAL}defaults: [first, _self_]\n"
    "method: {scad: {_target_: thresreg.builtin.Oracle}}",
    "study/windows": GLOBAL + r"settings: ['design=matrix design.file=C:\data\x.csv']",
}


@pytest.fixture(scope="module")
def conf(tmp_path_factory):
    folder = tmp_path_factory.mktemp("conf")
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / f"{name}.yaml").write_text(text)
    return folder


def configs(given, *folders, **options):
    given = given.split() if isinstance(given, str) else given
    return [e["config"] for e in make_plan(given, folders, **options).description["settings"]]


def test_hydras_folders_serve_as_out(conf):
    def out(words, multirun):
        return make_plan(words.split(), [conf], multirun=multirun).options.out

    assert out(r"hydra.run.dir=C:\runs\a", True) == r"C:\runs\a"
    both = "out=a hydra.run.dir=b hydra.sweep.dir=c/${n}/${now:%Y}"
    assert (out(both, False), out(both, True)) == ("b", f"c/100/{datetime.now().year}")
    assert out("+experiment=wide", False) == "wide_run"


def test_groups_of_the_users_own(conf):
    plan = make_plan(["+experiment=wide,narrow", "+size=large", "n=${size.rows}"], [conf])
    columns = [entry["columns"] for entry in plan.description["settings"]]
    found = [(c["experiment"], c["n"], c["p"], c["errors"], c["design.rho"]) for c in columns]
    assert found == [("wide", 77, 70, "t", 0.2), ("narrow", 77, 40, "gaussian", 0.5)]


@pytest.mark.parametrize("name", ["bare", "extending", "choosing", "overriding"])
def test_a_config_of_the_users_own(conf, name):
    (config,) = configs("design=block", conf, config_name=name)
    assert (config["n"], config["p"], config["names"]["design"]) == (33, 1000, "block")
    assert config["names"]["errors"] == ("gaussian" if name == "bare" else "t")


def test_a_printed_config_runs_the_same_study(cli, tmp_path):
    words = ["signal=leading", "sigma=0.3", "design.rho=${sigma}", "methods=[hard]"]
    text = cli("run", "--cfg", "job", "--resolve", *words)[1]
    assert yaml.safe_load(text)["design"]["rho"] == 0.3
    (tmp_path / "config.yaml").write_text(text)
    assert make_plan([], [tmp_path], "config").jobs[0].key == make_plan(words, []).jobs[0].key


def test_globs_helpers_and_the_environment(monkeypatch):
    found = configs("errors=glob(*,exclude=t) +rho=0.1,0.3 design.rho=${rho} seed=${oc.env:X_Y,3}")
    names = sorted({file.stem for file in (BUNDLED / "errors").glob("*.yaml")} - {"t"})
    expected = [(name, rho, 3) for name in names for rho in (0.1, 0.3)]
    assert [(c["names"]["errors"], c["design"]["rho"], c["seed"]) for c in found] == expected
    monkeypatch.setenv("X_Y", "12")
    plan = make_plan(["seed='${oc.env:X_Y,3}'", "out=${oc.env:X_Y}"], [])
    assert (plan.description["seed"], plan.options.out) == (12, "12")


def test_an_item_of_a_list_can_be_set():
    assert configs("method.sica.pilots.1=0.5")[0]["method"]["sica"]["pilots"] == [1, 0.5, 0.1]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("+rep=3 n=${replicates}", "unknown key rep; did you mean"),
        ("+rho=0.3 sigma=${design.rho}", "unknown key rho"),
        ("+desgin.rho=0.3", "unknown key desgin"),
        ("n=${absent}", "absent"),
        ("hydra/launcher=submitit_slurm", "n_jobs=N .* backend=dask or shard=I/K"),
        ("+experiment=absent", "choose from headless, narrow, wide"),
        ("+experiment=headless", "@package _global_"),
        ("experiment=wide", r"\+experiment=wide"),
        ("study=windows", r"C:\\data\\x.csv does not exist"),
        ("shard=0/4", "I from 1 to K"),
        ("timeout=0", "timeout=0"),
    ],
)
def test_what_is_refused(conf, words, message):
    with pytest.raises(InputError, match=message):
        configs(words, conf)


def test_a_users_definition_of_a_bundled_name_inherits_nothing(conf):
    words = "signal=given methods=[least_squares,mcp] +method.mcp._target_=thresreg.builtin.Oracle"
    (config,) = configs(words, conf)
    assert config["signal"] == yaml.safe_load(FILES["signal/given"])
    assert config["method"]["least_squares"] == yaml.safe_load(FILES["method/least_squares"])
    assert config["method"]["mcp"] == {"_target_": "thresreg.builtin.Oracle"}
    first, second = configs("study=first", conf) + configs("study=second", conf)
    assert (first["method"]["scad"]["penalty"], first["method"]["scad"]["a"]) == ("scad", 3)
    assert first["method"]["ridge"]["penalty"] == "lasso"
    assert first["measure"]["tn"]["_target_"].endswith(".fp")
    assert second["method"]["scad"] == {"_target_": "thresreg.builtin.Oracle"}


def test_a_dict_gives_the_study_that_its_words_would():
    given = {
        "p": np.array([50, 60]),
        "errors": ["t", "gaussian"],
        "design": {"rho": (0.1, 0.2)},
        "signal": "given",
        "signal.beta": [3, 0, 1.5],
        "methods": ["sica", "hard"],
        "method.sica.pilots": [1.0],
        "seed": range(2),
        "grid.size_cap": None,
    }
    words = (
        "p=50,60 errors=t,gaussian design.rho=0.1,0.2 signal=given signal.beta=[3,0,1.5] "
        "methods=[sica,hard] method.sica.pilots=[1.0] seed=0,1 grid.size_cap=null"
    )
    assert configs(given) == configs(words)
    assert make_plan(given, []).description["overrides"] == words.split()
    with pytest.raises(InputError, match=r"did you mean 'design\.rho'"):
        configs({"design": {"roh": 0.1}})


def test_objects_are_named_after_themselves():
    def scaled(data, by=1):
        return by * data.beta

    (config,) = configs({"methods": ["hard", partial(scaled, by=2), Ridge(), {"β": scaled}]})
    assert config["methods"] == ["hard", "scaled", "Ridge", "β"]
    with pytest.raises(InputError, match="names a method twice"):
        configs({"methods": [Ridge(1), Ridge(2)]})
