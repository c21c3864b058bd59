import json
import shutil

import numpy as np
import pandas as pd
import pytest
from shortcuts import rendering
from sklearn.datasets import load_diabetes
from typesetting import needs_latex, overflows

from thresreg import load_results, run_study
from thresreg.evidence.intervals import Estimate
from thresreg.papers.zheng_fan_lv.claims import FURTHER, PAPER, Claim
from thresreg.papers.zheng_fan_lv.diabetes import raw_diabetes


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    with rendering():
        words = ["study=paper", "replicates=5", "n_jobs=1"]
        return run_study(words, tmp_path_factory.mktemp("paper")).folder


@pytest.mark.usefixtures("rendered_figures")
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


def test_table_1_shows_that_sigma_falls_as_p_grows(paper):
    settings = pd.read_csv(paper / "tables/table1.csv")["Setting"].unique()
    assert list(settings[[0, -1]]) == [
        "p = 1000, σ = 0.4, weak signal = 0.05",
        "p = 5000, σ = 0.3, weak signal = 0.1",
    ]
    page = (paper / "report.html").read_text()
    assert page.index("published cells against ours") < page.index("<table")


@needs_latex
def test_the_papers_tables_fit_a4(paper, tmp_path):
    assert overflows(paper / "tables", tmp_path) == []


@pytest.mark.slow
def test_a_folder_that_declares_no_report_gets_its_studys(cli, paper, tmp_path):
    """As those of the first release do."""
    old = shutil.copytree(paper, tmp_path / "old", ignore=shutil.ignore_patterns("*.csv", "*.md"))
    manifest = json.loads((old / "manifest.json").read_bytes())
    del manifest["report"]
    (old / "manifest.json").write_text(json.dumps(manifest))
    assert cli("report", old)[0] == 0
    for name in ("comparison.csv", "selection.csv", "tables/table3.md", "tables/table6.md"):
        assert (old / name).read_bytes() == (paper / name).read_bytes()


def test_the_diabetes_data_is_scikit_learns():
    for ours, theirs in zip(
        raw_diabetes(), load_diabetes(return_X_y=True, scaled=False), strict=True
    ):
        assert np.array_equal(ours, theirs)


def test_verdicts_follow_the_stated_rule():
    claim = Claim("", "", list, 1, 2)
    intervals = [(1.1, 1.9), (0.9, 1.5), (0, 3), (2.1, 3), (0, 0.9), (np.nan, np.nan)]
    verdicts = [claim.verdict(Estimate(0, *interval)) for interval in intervals]
    assert verdicts == ["holds", *["undecided"] * 2, *["does not hold"] * 2, "undecided"]


def test_cells_that_several_settings_share_are_counted_once_against_the_paper(tmp_path):
    verdict = run_study(["study=refit_gain", "replicates=3", "n_jobs=1"], tmp_path).verdict
    assert "of 24 published cells" in verdict
    assert "the different ones number 8. The paper has 390 cells in all" in verdict


@pytest.mark.slow
def test_every_claim_and_experiment_is_reported(cli, tmp_path):
    code, out, _ = cli("claims", "replicates=3", "n_jobs=1", f"out={tmp_path}")
    assert code == 0
    assert all(claim.statement in out for claim in PAPER + FURTHER)
    assert "With fewer than 30 replicates, do not trust these verdicts." in out
    figures = {"agreement", "shrinkage", "recovery"}
    tables = {"refit_gain", "diabetes_test", "sensitivity", "search", "claims", "further_claims"}
    tables |= {"estimands"}
    assert {file.stem for file in tmp_path.glob("tables/*.md")} - {"limits"} == tables
    assert {file.stem for file in tmp_path.glob("figures/*.png")} == figures
