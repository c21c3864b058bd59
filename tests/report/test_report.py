import html
import re
import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from commands import SMALL
from matplotlib.figure import Figure
from scipy import stats
from shortcuts import rendering
from typesetting import needs_latex, overflows

from thresreg import load_results, run_study
from thresreg.report.figures.lines import plot_measure
from thresreg.study.storage.results import open_run

AWKWARD = r"=<script>document.title='x'</script> 5% & $\x_{ é λ 名"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def in_chromium(page):
    flags = "--headless --disable-gpu --disable-background-networking --disable-component-update"
    flags += " --no-first-run --window-size=1300,900 --dump-dom"
    words = [CHROMIUM, *flags.split(), f"--user-data-dir={page.parent / 'profile'}", page.as_uri()]
    run = partial(subprocess.run, capture_output=True, text=True, timeout=120)
    done = run(words)
    # The sandbox cannot start for root, nor for anyone on GitHub's runners. The pages are our own.
    if done.returncode and "sandbox" in done.stderr.lower():
        done = run([*words, "--no-sandbox"])
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    (folder / "study").mkdir()
    name = AWKWARD.replace("'", "''")
    config = (
        f"# @package _global_\nmethods: [lasso, '{name}']\nmethod:\n  '{name}': {{like: hard}}\n"
    )
    (folder / "study/mine.yaml").write_text(config)
    words = [*SMALL, "study=mine", "sigma=0.1,0.5", "replicates=12", "measures=[pe,l2]"]
    with rendering():
        return run_study(words, folder / "run", config_dir=folder).folder


def test_errors_differences_and_precision_against_scipy(sweep):
    rows = load_results(sweep).query("sigma == 0.5")
    lasso, other = (rows[rows["method"] == name]["pe"].to_numpy() for name in ("lasso", AWKWARD))
    summary, paired, needed = (
        pd.read_csv(sweep / f"{name}.csv").query("sigma == 0.5 and measure == 'pe'").iloc[0]
        for name in ("summary", "differences", "precision")
    )
    assert summary["mcse"] == pytest.approx(stats.sem(lasso))
    interval = stats.ttest_rel(other, lasso).confidence_interval()
    assert (paired["lower"], paired["upper"]) == pytest.approx(interval)
    assert needed["needed"] == np.ceil((100 * stats.variation(lasso, ddof=1)) ** 2)
    assert paired["method"] == "'" + AWKWARD


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_in_a_browser_names_stay_text_and_the_page_stands_alone(sweep, tmp_path):
    page = shutil.copy(sweep / "report.html", tmp_path)
    dom = in_chromium(Path(page))
    assert "<title>Study: mine</title>" in dom
    assert f">{html.escape(AWKWARD, quote=False)}</th>" in dom
    assert dom.index('id="verdict"') < dom.index("<table")
    assert dom.count(" src=") == dom.count(' src="data:image/png') > 0


@pytest.fixture(scope="module")
def nine(tmp_path_factory):
    names = "lasso,hard,sica,scad,mcp,relaxed_lasso,forward_stepwise,ridge,oracle"
    words = [*SMALL, f"methods=[{names}]", "report.digits=4", "+report.labels.lasso=Plain"]
    with rendering():
        return run_study(words, tmp_path_factory.mktemp("nine")).folder


def test_the_verdict_on_many_methods_is_alone_and_has_the_studys_labels(nine):
    box = (nine / "report.html").read_text().partition('id="verdict"')[2].partition("</div>")[0]
    assert box.count("<p>") == box.count("Against Plain, mean PE is") == 1
    assert all(name in box for name in ("Forward stepwise", "Oracle", "Lower is better"))


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_nine_methods_fit_a_laptops_screen(nine, tmp_path):
    page = re.sub("<meta http-equiv.*", "", (nine / "report.html").read_text())
    hidden = "[...document.querySelectorAll('.scroll')].filter(e => e.scrollWidth > e.clientWidth)"
    script = f"<script>document.title = 'hidden: ' + {hidden}.length</script>"
    (tmp_path / "measured.html").write_text(page + script)
    assert "<title>hidden: 0</title>" in in_chromium(tmp_path / "measured.html")


@pytest.mark.parametrize(
    ("words", "label"),
    [
        (["+method.lasso.alpha=0.1,0.2,0.4"], "alpha of Lasso"),
        (["+method.lasso.alpha=sigma/4,sigma/2,sigma"], "alpha of Lasso"),
        (["+method.lasso.alpha=0.1,0.2,0.4", "+method.hard.alpha=${method.lasso.alpha}"], "alpha"),
    ],
)
def test_a_sweep_over_alpha_gives_one_figure(tmp_path, words, label):
    result = run_study([*SMALL, "methods=[lasso,hard]", "measures=[size]", *words], tmp_path)
    assert [file.name for file in tmp_path.glob("figures/*.png")] == ["sweep_1.png"]
    assert f"Model size against {label}:" in (tmp_path / "report.html").read_text()
    line = result.plot("size", "method.lasso.alpha", Figure().subplots()).lines[0]
    assert line.get_xdata() == pytest.approx([0.1, 0.2, 0.4])
    assert line.get_ydata() == pytest.approx(result.summary.query("method == 'lasso'")["mean"])


def test_errors_with_no_variance_mark_the_losses_and_not_the_counts(tmp_path):
    words = ["errors=t", "errors.df=1,5", "methods=[lasso,oracle]", "measures=[l2,fp]"]
    result = run_study([*SMALL, *words, "report.standard=[summary]"], tmp_path)
    *rows, _, note = (result.folder / "tables/summary.md").read_text().splitlines()
    assert [row.count("‡") for row in rows[-4:]] == [2, 0, 0, 0]
    assert "‡ The errors have no finite variance" in note


@pytest.mark.slow
def test_a_study_may_vary_many_parameters_one_at_a_time(tmp_path):
    (tmp_path / "study").mkdir()
    (tmp_path / "knobs.py").write_text("def truth(data, **knobs):\n    return data.beta\n")
    knobs = [f"k{i}" for i in range(14)]
    config = {
        "methods": ["truth"],
        "method": {"truth": {"_target_": "knobs.truth", **dict.fromkeys(knobs, 0)}},
        "settings": [f"method.truth.{knob}=0,1" for knob in knobs],
    }
    (tmp_path / "study/many.yaml").write_text(f"# @package _global_\n{config}")
    run_study([*SMALL, "study=many", "measures=[pe]"], tmp_path / "run", config_dir=tmp_path)
    assert len(list(tmp_path.glob("run/figures/sweep*.png"))) == 14


@needs_latex
def test_awkward_names_compile(sweep, tmp_path):
    assert overflows(sweep / "tables", tmp_path) == []


def test_differences_have_no_digits_that_rounding_errors_decide(tmp_path):
    """The same least squares, solved in two ways, differ by 0 and not by 1e-16."""
    (tmp_path / "plain.py").write_text(
        "import numpy as np\ndef fit(data):\n    return np.linalg.lstsq(data.X, data.y)[0]\n"
    )
    words = [*SMALL, "p=12", "signal=leading", "+method.plain={_target_:plain.fit}"]
    words += ["methods=[least_squares,plain]", "measures=[pe,l2]"]
    result = run_study(words, tmp_path / "run", config_dir=tmp_path)
    paired = pd.read_csv(result.folder / "differences.csv")
    assert not paired[["difference", "mcse", "lower", "upper"]].to_numpy().any()
    assert "not significantly different" in result.verdict


@pytest.mark.parametrize(
    ("sweep", "scale", "label"),
    [("snr=1,2,3", "log", "SNR"), ("p=50,100,200", "log", "p"), ("sigma=1,2,3", "linear", "σ")],
)
def test_a_ratio_or_a_geometric_sweep_gets_a_log_axis(tmp_path, sweep, scale, label):
    run_study([*SMALL, sweep, "methods=[oracle]", "measures=[pe]", "report.standard=[]"], tmp_path)
    ax = plot_measure(open_run(tmp_path), "pe", sweep.partition("=")[0], Figure().subplots())
    assert (ax.get_xscale(), ax.get_xlabel()) == (scale, label)
    means = load_results(tmp_path).groupby(sweep.partition("=")[0])["pe"].mean()
    assert ax.lines[0].get_ydata() == pytest.approx(means.to_numpy())


@pytest.mark.parametrize(
    ("sweep", "typical"),
    [(["n=40,41", "sigma=0.1,100"], None), (["sigma=0.1,0.11,100,101"], "σ = 0.1)")],
)
def test_a_typical_value_is_named_only_if_it_sets_the_settings_apart(tmp_path, sweep, typical):
    """The oracle wins under little noise; under much, the Lasso does by selecting little."""
    words = ["p=50", "replicates=20", "n_jobs=1", "ridge.tuning=none", "measures=[pe]", *sweep]
    verdict = run_study([*words, "methods=[lasso,oracle]"], tmp_path).verdict
    assert "significantly lower in 2 of 4 settings" in verdict
    assert typical in verdict if typical else "at n =" not in verdict
