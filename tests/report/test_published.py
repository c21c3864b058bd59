"""A researcher's own published values."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from thresreg import load_results, run_study

STUDY = """# @package _global_
replicates: 40
methods: [least_squares, oracle]
measures: [model_error, relative]
measure:
  relative: {ratio: model_error, baseline: least_squares, percent: true}
ridge: {tuning: none}
every_setting: p=8 signal=given signal.beta=[3,1.5,0,0,2]
settings:
  - Small: n=40 sigma=3
  - Large: n=60 sigma=1
"""
HEADER = "n,method,measure,value\n"
# Least squares on k columns has an expected model error of σ²k / (n - k - 1).
EXACT = HEADER + "40,least_squares,model_error,2.323\n40,oracle,model_error,0.750\n"
EXACT += "60,least_squares,model_error,0.157\n60,oracle,model_error,0.054\n"


def run(folder, *overrides, report=""):
    (folder / "conf/study").mkdir(parents=True, exist_ok=True)
    (folder / "conf/study/mine.yaml").write_text(STUDY + report)
    words = ["study=mine", "n_jobs=1", "report.standard=[summary]", *overrides]
    return run_study(words, folder / "run", config_dir=folder / "conf", progress=False)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return run(tmp_path_factory.mktemp("finished")).folder


@pytest.fixture
def check(cli, finished, tmp_path):
    """Checks a copy of the run, in tmp_path/run, against the text of a CSV."""
    folder = shutil.copytree(finished, tmp_path / "run")

    def against(text, encoding="utf-8"):
        (tmp_path / "theirs.csv").write_text(text, encoding=encoding)
        return cli("check", folder, "--published", tmp_path / "theirs.csv")

    return against


def test_any_run_is_checked_and_keeps_the_values(cli, check, tmp_path):
    assert cli("check", tmp_path / "run")[0] == 2
    code, out, _ = check(EXACT)
    assert (code, out.partition(";")[0]) == (
        0,
        "Agrees with the paper. 4 of 4 published cells agree",
    )
    code, out, _ = check(EXACT.replace("0.157", "0.357"))
    assert code == 1
    assert "Large: n = 60, σ = 1, Least squares, Model error" in out
    (tmp_path / "theirs.csv").unlink()
    assert cli("check", tmp_path / "run")[0] == 1
    assert list(pd.read_csv(tmp_path / "run/comparison.csv")["agrees"]) == [True, True, False, True]
    assert "✗</small>" in (tmp_path / "run/report.html").read_text()
    assert "Disagrees" in run(tmp_path, "replicates=41").verdict


@pytest.mark.parametrize(("theirs", "is_short"), [(80, False), (81, True)])
def test_a_short_run_says_that_its_agreement_shows_little(check, theirs, is_short):
    _, out, _ = check(f"n,method,measure,value,replicates\n40,oracle,model_error,0.750,{theirs}\n")
    assert ("only large differences can show" in out) == is_short


def test_medians_of_ratios_by_named_setting(check, tmp_path, finished):
    errors = load_results(finished).query("n == 60").pivot(index="replicate", columns="method")
    ratios = 100 * errors["model_error", "oracle"] / errors["model_error", "least_squares"]
    rows = "setting,method,measure,statistic,value,se\nLarge,oracle,relative,median,{},2\n"
    assert check(rows.format(80))[0] == 1
    assert check(rows.format(30))[0] == 0
    assert pd.read_csv(tmp_path / "run/comparison.csv")["median"][0] == pytest.approx(
        ratios.median()
    )
    assert f"{ratios.median():.1f} (" in (tmp_path / "run/tables/summary.md").read_text()


def test_sds_and_quantiles_are_cells(check, tmp_path, finished):
    errors = load_results(finished).query("n == 40 and method == 'least_squares'")["model_error"]
    exact = stats.betaprime(4, 16.5, scale=9)  # σ² χ²(k) / χ²(n - k + 1), with k = 8
    cells = {"SD": exact.std(), "q25": exact.ppf(0.25), "q0.75": exact.ppf(0.75), "90%": 4.1}

    def rows(**factors):
        return "n,method,measure,statistic,value,replicates\n" + "".join(
            f"40,least_squares,model_error,{name},{value * factors.get(name, 1):.3f},1000\n"
            for name, value in cells.items()
        )

    code, out, _ = check(rows())
    assert (code, "4 of 4" in out, "For 1 quantile, one side" in out) == (0, True, True)
    compared = pd.read_csv(tmp_path / "run/comparison.csv")
    expected = [errors.std(), *errors.quantile([0.25, 0.75, 0.9])]
    assert list(compared["ours"]) == pytest.approx(expected)
    assert compared["published_mean"].isna().all()
    page = (tmp_path / "run/report.html").read_text()
    assert "90% quantile of Model error" in page
    assert all(f">{z:z.1f}<" in "".join(page.split()) for z in compared["z"])
    code, out, _ = check(rows(SD=0.1, q25=2))
    assert (code, "2 of 4" in out, "SD of Model error" in out) == (1, True, True)


def test_cells_that_agree_and_all_lie_on_one_side(check, finished):
    """Each is 2.6 standard errors off. Those of different settings are hardly correlated."""
    groups = load_results(finished).groupby(["n", "method"])["model_error"]
    shifts = 2.6 * groups.std() * (1 / 40 + 1 / 100) ** 0.5

    def rows(signs):
        cells = zip((groups.mean() + signs * shifts).items(), groups.std(), strict=True)
        lines = (f"{n},{method},model_error,{mean:.4f},{sd}\n" for ((n, method), mean), sd in cells)
        return "n,method,measure,value,sd\n" + "".join(lines)

    code, out, _ = check(rows(-1))
    assert code == 0
    assert "But all 4 values of “Model error” are above the paper's" in out.splitlines()[0]
    assert "But" not in check(rows(np.array([1, -1, 1, -1])))[1]


def test_published_lines_keep_their_zeros_and_show_their_z(tmp_path):
    (tmp_path / "theirs.csv").write_text(HEADER + "40,oracle,fp,0.00\n40,least_squares,fp,5.00\n")
    report = (
        f"report: {{published: '{tmp_path / 'theirs.csv'}', tables: {{t: {{published: true}}}}}}"
    )
    folder = run(tmp_path, "measures=[fp]", "replicates=3", report=report).folder
    assert "| (published) | 5.00 | 0.00 |" in (folder / "tables/t.md").read_text()
    assert "0.00<small>z\xa0=\xa00.0</small>" in (folder / "report.html").read_text()


def test_a_ratio_whose_baseline_failed_is_marked(tmp_path):
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf/flaky.py").write_text(
        "def fit(data):\n    assert data.y[0] > 0\n    return 0 * data.beta\n"
    )
    words = ["+method.flaky={_target_:flaky.fit}", "methods=[oracle,flaky]"]
    result = run(tmp_path, *words, "measure.relative.baseline=flaky")
    rows = load_results(result).query("method == 'flaky'")
    fewest = rows["error"].isna().groupby(rows["n"]).sum().min()
    assert f"as few as {fewest} of 40 replicates" in result.verdict
    table = (result.folder / "tables/summary.md").read_text()
    assert f"§ Over only {fewest} " in table
    assert [line.count("§") for line in table.splitlines() if "| " in line][2:] == [0, 1, 0, 1]


def test_a_file_from_a_spreadsheet(check):
    text = EXACT.replace(",", ";").replace(".", ",").replace("method", "Method")
    assert check(text + ";;;\n", "utf-8-sig")[0] == 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXACT + "50,oracle,model_error,1", "Row 6: no setting has n=50; the run has 40, 60"),
        (EXACT + "40,orcale,model_error,1", "no method 'orcale'; did you mean 'oracle'?"),
        (EXACT + "40,oracle,pe,1", "no measure 'pe'"),
        (EXACT + "40,oracle,model_error,1", "the same cell as row 3"),
        (EXACT + "40,oracle,relative,about 3", "row 6: value is 'about 3'"),
        (EXACT + "40,oracle,relative,", "row 6: it needs a method, a measure and a value"),
        (EXACT + "40,oracle,relative,inf", "not a finite number"),
        ("p,method,measure,value\n8,oracle,relative,1", "fits 2 settings"),
        ("sigm,method,measure,value\n3,oracle,relative,1", "did you mean 'sigma'?"),
        ("n,method,measure,mean\n40,oracle,relative,1", "needs the columns"),
        ("n,method,measure,value,sd,se\n40,oracle,relative,1,1,1", "sd or se, not both"),
        ("n,method,measure,value,sd\n40,oracle,relative,1,-1", "sd is negative"),
        ("n,method,measure,value,statistic\n40,oracle,relative,1,mode", "mean or median"),
        ("n,method,measure,value,statistic\n40,oracle,relative,1,q100", "such as q0.9 or 90%"),
        ("n,method,measure,value,statistic\n40,oracle,relative,1,Q3", "quartile or a percentile"),
        ("n,method,measure,value,statistic\n40,oracle,relative,-1,sd", "cannot be negative"),
        ("n,method,measure,value,replicates\n40,oracle,relative,1,0", "1 or more"),
        (HEADER, "theirs.csv"),
    ],
)
def test_a_row_that_matches_no_cell_is_an_error(check, tmp_path, text, message):
    code, out, err = check(text)
    assert (code, out) == (2, "")
    assert message in err
    assert not (tmp_path / "run/published.csv").exists()


def test_a_study_names_its_values_and_a_bad_row_stops_it_before_any_work(cli, tmp_path):
    file = tmp_path / "conf/published/theirs.csv"
    file.parent.mkdir(parents=True)
    file.write_text(EXACT + "50,oracle,model_error,1\n")
    with pytest.raises(ValueError, match=r"no setting has n=50.*report\.partial=true"):
        run(tmp_path, "report.published=theirs")
    assert not (tmp_path / "run").exists()
    assert (
        "lacks 1 of them" in run(tmp_path, "report.published=theirs", "report.partial=true").verdict
    )
    file.write_text(EXACT)
    assert run(tmp_path, "report.published=theirs").verdict.startswith("Agrees")
    file.write_text(EXACT.replace("0.157", "0.357"))
    assert cli("check", tmp_path / "run", "--published", file)[0] == 1
    file.unlink()
    assert cli("check", tmp_path / "run")[0] == 0
    assert "paper" not in run(tmp_path).verdict


def test_a_cell_without_values_never_passes(cli, tmp_path):
    run(tmp_path, "replicates=1")
    (tmp_path / "theirs.csv").write_text(EXACT)
    code, _, err = cli("check", tmp_path / "run", "--published", tmp_path / "theirs.csv")
    assert code == 2
    assert "4 published cells cannot be judged" in err
