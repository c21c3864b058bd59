"""The output of a study of four methods, four SNRs and three correlations."""

import json
import re
from typing import get_args
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from typesetting import needs_latex, overflows

from thresreg import load_results, run_study
from thresreg.errors import InputError
from thresreg.render import drawing
from thresreg.report.declaration import Declaration, FigureDeclaration, TableDeclaration
from thresreg.report.design.measures import MEANINGS
from thresreg.report.design.methods import CRITERIA, built_in_name
from thresreg.report.design.parts import PHRASES
from thresreg.report.figures.declared import declared_figure
from thresreg.report.results import Results
from thresreg.report.tables.cells import declared_table
from thresreg.simulation.setting import Tuning
from thresreg.study.config.compose import Composer
from thresreg.study.config.groups import BUNDLED
from thresreg.study.keys import PARTS
from thresreg.study.storage.results import open_run

METHODS = {"lasso": "Lasso", "hard": "Hard", "relaxed_lasso": "Relaxed Lasso", "oracle": "Oracle"}
SNRS, RHOS = [0.25, 1, 2, 6], [0, 0.35, 0.7]
RISK = {"columns": "snr", "measures": ["relative_risk"], "bold": "best"}
QUICK = {
    "n": 50,
    "p": 12,
    "every_setting": "signal=spaced",
    "n_jobs": 1,
    "ridge": {"tuning": "none"},
}


def study_in(folder, config, **overrides):
    (folder / "study").mkdir(exist_ok=True)
    (folder / "study/mine.yaml").write_text(f"# @package _global_\n{json.dumps(QUICK | config)}")
    study = {"study": "mine"} | overrides
    return run_study(study, folder / "run", config_dir=folder, progress=False)


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    config = {"methods": list(METHODS), "replicates": 15}
    config["measures"] = ["relative_risk", "recovered", "fdp", "size", "b"]
    config["measure"] = {"fdp": {"formula": "100*fp/max(size, 1)"}, "b": {"coefficient": 1}}
    config["report"] = {"tables": {"risk": RISK}, "standard": ["summary", "sweeps"]}
    return study_in(tmp_path_factory.mktemp("paper"), config, **{"design.rho": RHOS, "snr": SNRS})


@pytest.fixture(scope="module")
def results(result):
    return Results(open_run(result.folder), Declaration())


def table_of(results, **declared):
    (table,) = declared_table(results, "t", TableDeclaration(**declared))
    return table


def figures_of(results, **declared):
    with patch.object(drawing, "picture_of", wraps=drawing.picture_of) as spy:
        declared_figure(results, "f", FigureDeclaration(**declared))
    return [call.args[0] for call in spy.call_args_list]


def test_a_setting_as_columns_with_the_best_in_bold(result, results):
    table, rows = table_of(results, **RISK, unranked=["oracle"]), load_results(result)
    assert table.header == ["Method", *(f"SNR = {snr}" for snr in SNRS)]
    assert table.settings == {4 * i: f"ρ = {rho}" for i, rho in enumerate(RHOS)}
    assert table.title.startswith("Relative risk: means")
    risks = rows.set_index(["design.rho", "snr", "method"])["relative_risk"].sort_index()
    for i, line in enumerate(table.cells):
        rho, method = RHOS[i // 4], list(METHODS)[i % 4]
        assert line[0].text == METHODS[method]
        for snr, cell in zip(SNRS, line[1:], strict=True):
            own = risks[rho, snr, method]
            best = min((risks[rho, snr, name] for name in list(METHODS)[:3]), key=np.mean)
            differs = list(own) != list(best) and stats.ttest_rel(own, best).pvalue < 0.05
            assert cell.text == f"{own.mean():.3f} ({stats.sem(own):.3f})"
            assert cell.bold == (method != "oracle" and not differs)
    assert 12 < sum(cell.bold for line in table.cells for cell in line) < 36


def test_which_way_is_better(results):
    assert [results.better(name) for name in ("recovered", "fdp", "size")] == [
        "higher",
        "lower",
        "",
    ]
    assert (
        "Nothing is bold for model size"
        in table_of(results, measures=["fdp", "size"], bold="best").note
    )
    smaller = Results(results.run, Declaration(better={"size": "lower"}, medians=["size"]))
    table = table_of(smaller, measures=["size"], where={"snr": 6}, bold="best")
    assert [[cell.bold for cell in line[1::3]] for line in table.cells] == [[False, True]] * 3
    assert "paired sign test" in table.note


@given(
    st.sampled_from([None, "snr", "design.rho", "n", "signal"]),
    st.sampled_from([None, "methods", "measures"]),
    st.lists(st.sampled_from(["relative_risk", "recovered", "b"]), min_size=1, unique=True),
    st.sampled_from([{}, {"snr": 1}, {"snr": [1, 6], "design.rho": 0}]),
)
def test_any_layout_has_each_cell_once(results, columns, rows, measures, where):
    choice = {"measures": measures, "where": where, "spread": "none", "digits": 6}
    table = table_of(results, columns=columns, rows=rows, bold="best", **choice)
    cells = results.selected(results.estimates, TableDeclaration(**choice))
    texts = [cell.text for line in table.cells for cell in line[1:]]
    assert sorted(texts) == sorted(f"{value:z.6f}" for value in cells["value"])
    assert len(set(table.settings.values())) == len(table.settings)


def test_decimals_are_constant_down_a_column(results):
    table = table_of(results, rows="methods")
    for column in list(zip(*table.cells, strict=True))[1:]:
        numbers = [number for cell in column for number in re.findall(r"[\d.]+", cell.text)]
        assert len({len(number.partition(".")[2]) for number in numbers}) == 1


def test_keys_that_change_together_share_a_column(tmp_path):
    config = {"methods": ["oracle"], "measures": ["l2"], "replicates": 2}
    config["settings"] = ["n=30 sigma=1 errors=gaussian,t", "n=60 sigma=2 errors=gaussian,t"]
    config["report"] = {"tables": {"by_n": {"columns": "n"}, "by_errors": {"columns": "errors"}}}
    folder = study_in(tmp_path, config).folder
    by_n, by_errors = (pd.read_csv(folder / f"tables/by_{key}.csv") for key in ("n", "errors"))
    assert list(by_n)[2:] == ["n = 30, σ = 1", "n = 60, σ = 2"]
    assert list(by_errors)[2:] == ["Gaussian errors", "t errors"]
    assert by_n.iloc[:, 2:].to_numpy().tolist() == by_errors.iloc[:, 2:].to_numpy().T.tolist()
    assert "(n, σ) = (30, 1) or (60, 2)" in (folder / "design.md").read_text()


def test_panels_by_two_keys_share_an_axis_and_show_every_replicate(result, results):
    panels = {"rows": "design.rho", "columns": "snr"}
    (figure,) = figures_of(results, kind="box", measures=["relative_risk"], panels=panels)
    titles = [ax.get_title().replace("\xa0", " ") for ax in figure.axes]
    assert titles == [f"ρ = {rho}, SNR = {snr}" for rho in RHOS for snr in SNRS]
    assert len({ax.get_ylim() for ax in figure.axes}) == 1
    values = load_results(result).query("snr == 1 and `design.rho` == 0.35 and method == 'hard'")
    heights = figure.axes[5].patches[1].get_path().vertices[:, 1]
    assert [min(heights), max(heights)] == pytest.approx(
        values["relative_risk"].quantile([0.25, 0.75]).tolist()
    )


@pytest.mark.parametrize(("measure", "whole"), [("recovered", 1), ("b.covered", 1), ("fdp", 100)])
def test_every_value_has_a_tick_and_a_share_keeps_its_range(results, measure, whole):
    (figure,) = figures_of(results, against="snr", measures=[measure])
    for ax in figure.axes:
        assert list(ax.get_xticks()) == SNRS
        bands = np.concatenate([own.get_paths()[0].vertices[:, 1] for own in ax.collections])
        assert 0 <= bands.min() < bands.max() <= whole


def test_a_nested_loop_has_the_settings_in_the_order_asked_for(result, results):
    loops = {"kind": "nested_loop", "against": ["snr", "design.rho"], "measures": ["size"]}
    (figure,) = figures_of(results, **loops)
    means = result.summary.query("method == 'lasso' and measure == 'size'")
    expected = means.sort_values(["snr", "design.rho"])["mean"]
    assert list(figure.axes[0].lines[0].get_ydata()[:-1]) == pytest.approx(list(expected))
    texts = [text.get_text() for text in figure.axes[0].texts]
    assert texts == ["SNR: 0.25, 1, 2, 6", "ρ: 0, 0.35, 0.7"]


@settings(max_examples=20)
@given(
    st.sampled_from(["line", "box", "nested_loop"]),
    st.permutations([None, None, "measure", "design.rho"]),
    st.booleans(),
)
def test_any_kind_with_any_panels_draws_each_cell_once(results, kind, keys, log):
    declared = {"against": "snr", "methods": ["hard"], "measures": ["relative_risk", "size"]}
    panels = {"rows": keys[0], "columns": keys[1]}
    figures = figures_of(results, kind=kind, panels=panels, log=log, **declared)
    axes = [ax for figure in figures for ax in figure.axes]
    if kind == "box":
        drawn = sum(len(ax.patches) for ax in axes)
    else:
        drawn = sum(len(ax.lines[0].get_ydata()) - (kind == "nested_loop") for ax in axes)
    assert drawn == 2 * 12


def test_the_verdict_counts_settings(result):
    paired = pd.read_csv(result.folder / "differences.csv")
    own = paired.query("method == 'oracle' and versus == 'lasso' and measure == 'relative_risk'")
    assert f"lower in {(own['upper'] < 0).sum()} of 12 settings for" in result.verdict
    assert "some" not in result.verdict


def test_the_paragraph_and_captions_state_the_design(result):
    text = (result.folder / "design.md").read_text()
    facts = ["15 data sets in each of 12 settings", "all combinations of ρ = 0, 0.35 or 0.7"]
    facts += ["n = 50 rows and p = 12", "ρ^|i − j|", "5 equally spaced nonzero coefficients of 1"]
    facts += ["tuned Lasso, Hard and Relaxed Lasso on a separate validation set", "seed 0"]
    assert [fact for fact in facts if fact not in text] == []
    assert "5 equally spaced" in (result.folder / "tables/risk.tex").read_text()


@needs_latex
def test_the_tables_and_the_paragraph_compile(result, tmp_path):
    assert overflows(result.folder / "tables", tmp_path) == []
    text = (result.folder / "design.tex").read_text()
    page = rf"\documentclass{{article}}\begin{{document}}{text}\end{{document}}"
    (tmp_path / "all.tex").write_text(page)
    overflows(tmp_path, tmp_path)


def test_every_bundled_part_method_measure_and_criterion_is_put_in_words():
    config = Composer([]).base([])
    assert [name for name, own in config["method"].items() if not built_in_name(own)] == []
    assert set(config["measure"]) == set(MEANINGS)
    assert set(get_args(Tuning)) == set(CRITERIA)
    files = (file for part in PARTS for file in (BUNDLED / part).glob("*.yaml"))
    targets = {re.search(r"thresreg\.builtin\.(\w+)", file.read_text())[1] for file in files}
    assert targets - {"Diabetes"} == set(PHRASES)


@pytest.mark.parametrize(
    ("report", "sentence"),
    [
        ({"tables": {"t": {"columns": "snrr"}}}, "names the key 'snrr', which this run lacks"),
        ({"tables": {"t": {"bold": "best", "measures": ["size"]}}}, "set report.better"),
        ({"figures": {"f": {"against": "signal"}}}, "not a number that is swept: try kind: box"),
        ({"figures": {"f": {"kind": "box", "panels": {"rows": "rho"}}}}, "names the key 'rho'"),
        ({"figures": {"f": {"kind": "box", "log": True}}}, "fp is not always positive"),
    ],
)
def test_what_cannot_be_done_as_declared_is_said(tmp_path, report, sentence):
    config = {"methods": ["oracle"], "measures": ["size", "fp"], "replicates": 2, "report": report}
    assert sentence in study_in(tmp_path, config).verdict


@pytest.mark.parametrize(
    ("figure", "message"),
    [
        ({"kind": "violin"}, "should be 'line', 'box' or 'nested_loop'"),
        ({"against": ["n", "p"]}, "only kind: nested_loop"),
        ({"against": "n", "panels": {"rows": "n"}}, "n is used twice"),
        ({"risk": "pe", "panels": {"rows": "n"}}, "take no kind, panels or log"),
    ],
)
def test_a_contradictory_figure_is_refused(tmp_path, figure, message):
    with pytest.raises(InputError, match=message):
        study_in(tmp_path, {"report": {"figures": {"f": figure}}})


def test_a_line_never_hides_what_else_changes_along_it(tmp_path):
    config = {"methods": ["oracle"], "measures": ["l2"], "replicates": 2}
    config["settings"] = ["n=30 sigma=0.5,1", "n=300 sigma=2"]
    results = Results(open_run(study_in(tmp_path, config).folder), Declaration())
    (figure,) = figures_of(results, against="sigma")
    assert [list(ax.lines[0].get_xdata()) for ax in figure.axes] == [[0.5, 1], [2]]
    in_step = FigureDeclaration(against="sigma", where={"sigma": [1, 2]})
    assert (
        "From left to right, n is 30 and 300." in declared_figure(results, "f", in_step)[0].caption
    )


def test_the_paragraph_says_which_combinations_were_run(tmp_path):
    config = {"methods": ["oracle"], "measures": ["l2"], "replicates": 1}
    config["settings"] = ["n=30 p=6,9", "n=60 p=9"]
    text = (study_in(tmp_path, config, sigma=[1, 2]).folder / "design.md").read_text()
    facts = ["all combinations of", "(n, p) = (30, 6), (30, 9) or (60, 9)", "σ = 1 or 2"]
    assert [fact for fact in facts if fact not in text] == []


def test_names_stand_for_what_changes_together(tmp_path):
    config = {"methods": ["oracle"], "measures": ["l2"], "replicates": 2}
    config["settings"] = [{"Linear": "sigma=1"}, {"Counts": "family=poisson signal.size=0.2"}]
    folder = study_in(tmp_path, config).folder
    results = Results(open_run(folder), Declaration())
    header = table_of(results, columns="family").header
    assert header == ["Method", "Linear: Gaussian family", "Counts: Poisson family"]
    (figure,) = figures_of(results, kind="box", against="family")
    assert [tick.get_text() for tick in figure.axes[0].get_xticklabels()] == ["Linear", "Counts"]
    assert "(2) Counts: Poisson family" in (folder / "design.md").read_text()


@pytest.mark.usefixtures("rendered_figures")
def test_the_steps_of_many_loops_lie_between_the_plot_and_the_legend(tmp_path):
    sweeps = {"snr": [1, 3], "n": [30, 50], "p": [6, 9], "design.rho": [0, 0.5], "seed": [0, 1]}
    config = {"methods": ["oracle"], "measures": ["l2"], "replicates": 1}
    folder = study_in(tmp_path, config | {"report": {"standard": []}}, **sweeps).folder
    (figure,) = figures_of(Results(open_run(folder), Declaration()), kind="nested_loop")
    ax, lowest = figure.axes[0], figure.axes[0].lines[-1].get_window_extent()
    assert len(ax.texts) == 5
    assert figure.legends[0].get_window_extent().y1 < lowest.y0 < ax.get_window_extent().y0


@pytest.mark.parametrize(
    ("changes", "verdict", "bold"),
    [({"sigma": 0}, "not significantly different", 3), ({"replicates": 1}, "cannot tell", 0)],
)
def test_nothing_is_ranked_by_rounding_or_by_one_replicate(tmp_path, changes, verdict, bold):
    config = {"methods": ["least_squares", "oracle", "best_subset"], "measures": ["l2"]}
    config |= {"replicates": 10, "report": {"tables": {"t": {"bold": "best"}}}}
    result = study_in(tmp_path, config | changes)
    assert verdict in result.verdict
    assert (result.folder / "tables/t.tex").read_text().count("textbf") == bold
