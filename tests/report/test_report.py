import html
import os
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from commands import SMALL
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from thresreg import load_results, run_study
from thresreg.evidence.intervals import Estimate, ratio_of, share_of
from thresreg.render.table import Table, as_csv, as_markdown
from thresreg.report.claims import FURTHER, PAPER, Claim

AWKWARD = r"=<script>document.title='x'</script> 5% & $\x_{ é λ 名"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    return run_study(
        ["study=paper", "replicates=5", "n_jobs=1"], tmp_path_factory.mktemp("paper")
    ).folder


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
    return run_study(words, folder / "run", config_dir=folder).folder


def test_the_paper_gets_all_its_tables_and_figures_and_they_never_vary(cli, paper):
    tables = [
        f"tables/table{n}.{kind}" for n in [*"123456", "_no_weak"] for kind in ("md", "tex", "csv")
    ]
    figures = [f"figures/figure{n}.{kind}" for n in "123" for kind in ("png", "pdf")]
    before = {name: (paper / name).read_bytes() for name in [*tables, *figures, "report.html"]}
    assert cli("report", paper)[0] == 0
    assert before == {name: (paper / name).read_bytes() for name in before}
    assert len(pd.read_csv(paper / "comparison.csv")) == 384 + 6
    rows = load_results(paper).query("p == 5000 and errors == 't' and `signal.weak` == 0.1")
    values = rows.query("method == 'sica_ridge'")["linf"]
    cell = pd.read_csv(paper / "tables/table4.csv").iloc[-1]["SICA-L₂"]
    assert cell == f"{values.mean():.4f} ({values.std():.4f})"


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


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("run", ["paper", "sweep"])
def test_latex_compiles(request, tmp_path, run):
    words = [
        "pdflatex",
        "-halt-on-error",
        "-interaction=nonstopmode",
        f"-output-directory={tmp_path}",
    ]
    done = subprocess.run(
        [*words, "all.tex"], cwd=request.getfixturevalue(run) / "tables", capture_output=True
    )
    assert done.returncode == 0, done.stdout[-2000:]


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_in_a_browser_names_stay_text_and_the_page_stands_alone(sweep, tmp_path):
    page = shutil.copy(sweep / "report.html", tmp_path)
    flags = "--headless --disable-gpu --disable-background-networking --disable-component-update"
    flags += " --no-first-run --dump-dom" + " --no-sandbox" * (os.geteuid() == 0)
    words = [CHROMIUM, *flags.split(), f"--user-data-dir={tmp_path / 'profile'}", f"file://{page}"]
    dom = subprocess.run(words, capture_output=True, text=True, timeout=120, check=True).stdout
    assert "<title>Study: mine</title>" in dom
    assert f">{html.escape(AWKWARD, quote=False)}</th>" in dom
    assert dom.index('id="verdict"') < dom.index("<table")
    assert dom.count(" src=") == dom.count(' src="data:image/png') > 0


@given(st.text(max_size=30))
def test_any_name_keeps_a_tables_shape(text):
    table = Table("t", "Title", ["a", "b"], [[text, "1"]])
    row = as_markdown(table).split("\n")[-2]
    assert row.replace("\\\\", "").replace("\\|", "").count("|") == 3
    assert not as_csv(table).removeprefix("a,b\n").lstrip('"').startswith(("=", "+", "@"))


def test_verdicts_follow_the_stated_rule():
    claim = Claim("", "", list, 1, 2)
    intervals = [(1.1, 1.9), (0.9, 1.5), (0, 3), (2.1, 3), (0, 0.9), (np.nan, np.nan)]
    verdicts = [claim.verdict(Estimate(0, *interval)) for interval in intervals]
    assert verdicts == ["holds", *["undecided"] * 2, *["does not hold"] * 2, "undecided"]


def test_intervals_have_their_coverage():
    rng = np.random.default_rng(0)
    shared = rng.gamma(4, size=(2000, 100))
    ratios = [ratio_of(2 * row + rng.normal(size=100), row) for row in shared]
    assert np.mean([r.lower < 2 < r.upper for r in ratios]) == pytest.approx(0.95, abs=0.015)
    assert share_of(1.0 * (np.arange(50) < 3))[1:] == pytest.approx(
        stats.binomtest(3, 50).proportion_ci()
    )


def test_every_claim_and_experiment_is_reported(cli, tmp_path):
    code, out, _ = cli("claims", "replicates=3", "n_jobs=1", f"out={tmp_path}")
    assert code == 0
    assert all(claim.statement in out for claim in PAPER + FURTHER)
    tables = {"refit_gain", "diabetes_test", "sensitivity", "search", "claims", "further_claims"}
    assert {file.stem for file in tmp_path.glob("tables/*.md")} == tables
    assert {file.stem for file in tmp_path.glob("figures/*.png")} == {"shrinkage", "recovery"}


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
