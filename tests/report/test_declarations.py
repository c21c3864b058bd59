"""What a study declares under `report`."""

import pandas as pd
import pytest
from commands import SMALL
from typesetting import needs_latex, overflows

from thresreg import load_results, run_study

SECTIONS = """
from matplotlib.figure import Figure

def worst(results, measure):
    figure = Figure()
    figure.subplots().hist(results.rows[measure])
    return ["<b>Plain</b> text.", results.rows.groupby("method")[[measure]].max(), figure]

def broken(results):
    return 1 / 0
"""


def run(folder, report, *overrides):
    (folder / "study").mkdir(exist_ok=True)
    (folder / "own_sections.py").write_text(SECTIONS)
    (folder / "study/mine.yaml").write_text(f"# @package _global_\nreport: {report}\n")
    words = [*SMALL, "study=mine", "methods=[lasso,oracle]", "measures=[pe,fp]", *overrides]
    return run_study(words, folder / "run", config_dir=folder, progress=False)


@pytest.mark.usefixtures("rendered_figures")
def test_tables_and_figures_as_declared(tmp_path):
    table = {"title": "Mine", "where": {"sigma": [0.5, 1]}, "methods": ["oracle", "lasso"]}
    table |= {"rows": "methods", "spread": "sd", "digits": 2}
    report = {"standard": [], "labels": {"pe": "MSE"}, "tables": {"mine": table}}
    report["figures"] = {"noise": {"against": "sigma", "measures": ["pe"]}}
    folder = run(tmp_path, report, "sigma=0.5,1,2", "design.rho=0.1,0.2").folder
    shown = pd.read_csv(folder / "tables/mine.csv")
    values = load_results(folder).query("sigma == 1 and `design.rho` == 0.2 and method == 'lasso'")
    assert list(shown) == ["Setting", "Method", "MSE", "FP"]
    assert len(shown) == 8
    cell = f"{values['pe'].mean():.2f} ({values['pe'].std():.2f})"
    assert list(shown.iloc[-1][:3]) == ["σ = 1, ρ = 0.2", "Lasso", cell]
    assert [file.name for file in folder.glob("figures/*.png")] == ["noise.png"]


def test_own_sections_and_a_faulty_one(tmp_path):
    sections = {
        "Broken": {"_target_": "own_sections.broken"},
        "Worst case": {"_target_": "own_sections.worst", "measure": "pe"},
    }
    result = run(tmp_path, {"sections": sections})
    assert "“Broken” could not be made: ZeroDivisionError" in result.verdict
    assert "&lt;b&gt;Plain" in (result.folder / "report.html").read_text()
    (table,), (_,) = (result.folder.glob(f"*/*worst_case*.{kind}") for kind in ("csv", "pdf"))
    worst = load_results(result).groupby("method")["pe"].max()
    assert list(pd.read_csv(table)["pe"]) == pytest.approx(list(worst), rel=1e-3)


@pytest.mark.parametrize(
    ("report", "message"),
    [
        ({"tables": {"t": {"spred": "sd"}}}, "unknown key report.tables.t.spred"),
        ({"tables": {"../t": {}}}, "should match pattern"),
        ({"tables": {"all": {}}}, "uses the name all"),
        ({"figures": {"f": {}}}, "either against"),
        ({"sections": {"S": {"_target_": "own_sections.absent"}}}, "cannot import"),
        ({"sections": {"S": {"_target_": "own_sections.worst"}}}, "measure"),
        ({"published": "absent.csv"}, "no such file"),
    ],
)
def test_a_faulty_declaration_is_refused_before_any_work(tmp_path, report, message):
    with pytest.raises(ValueError, match=message):
        run(tmp_path, report)
    assert not (tmp_path / "run").exists()


def test_what_a_table_names_in_vain_is_said(tmp_path):
    verdict = run(tmp_path, {"tables": {"t": {"methods": ["laso"]}}}).verdict
    assert "report.tables.t names the method 'laso', which this run lacks; did you" in verdict


@needs_latex
def test_seven_methods_fit_a4_in_one_piece(tmp_path):
    methods = "methods=[lasso,hard,sica,scad,relaxed_lasso,forward_stepwise,oracle]"
    report = {
        "tables": {"seven": {"spread": "sd", "digits": 4}},
        "standard": ["summary", "monte_carlo"],
    }
    folder = run(
        tmp_path, report, methods, "measures=[pe,fp,relative_test_error]", "snr=1,9"
    ).folder
    assert overflows(folder / "tables", tmp_path) == []
    text = (folder / "tables/seven.tex").read_text()
    assert text.count(r"\toprule") == 1
    assert r"\hline" not in text
    assert "over 4 replicates" in text
    assert r"\label{tab:seven}" in text
