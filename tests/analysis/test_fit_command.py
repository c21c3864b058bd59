from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from samples import regression
from sklearn.impute import SimpleImputer
from sklearn.linear_model import ElasticNet, Lasso, LinearRegression, Ridge
from sklearn.model_selection import KFold, ShuffleSplit, cross_val_predict
from sklearn.pipeline import make_pipeline
from tables import csv, load, measurements

from thresreg import ThresholdedRegressionCV
from thresreg.analysis.choices import Choices, ModelChoice
from thresreg.analysis.fitting import analyse
from thresreg.cli import tables
from thresreg.cli.arguments import parse_arguments

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture
def table(tmp_path):
    X, y = regression(0, n=80, p=12)
    frame = pd.DataFrame(X * 10 + 3).add_prefix("g").rename(columns={"g0": "=1+1", "g3": "<b>"})
    frame["site"] = np.resize(["north", "south", "north", "west"], 80)
    frame["y"] = y + 2 * (frame["site"] == "west")
    frame.to_csv(tmp_path / "data.csv", index=False)
    return frame


@pytest.mark.usefixtures("rendered_figures")
def test_fit_and_predict(cli, tmp_path, table):
    code, out, _ = cli("fit", tmp_path / "data.csv", "--target", " Y", "--out", tmp_path / "a")
    assert code == 0
    assert "site became indicators of south, west, against north" in out
    written = pd.read_csv(tmp_path / "a/coefficients.csv")
    assert list(written["term"]) == ["(intercept)", "'=1+1", "<b>", "g6", "g9", "site=west"]
    design = np.c_[np.ones(80), table[["=1+1", "<b>", "g6", "g9"]], table["site"] == "west"]
    expected = np.linalg.lstsq(design, table["y"])[0]
    np.testing.assert_allclose(written["coefficient"], expected)
    assert '<td class="label">&lt;b&gt;' in (tmp_path / "a/report.html").read_text()

    table[["site", "g9", "g6", "<b>", "=1+1"]].to_csv(tmp_path / "new.csv", sep=";", decimal=",")
    assert cli("predict", tmp_path / "a", tmp_path / "new.csv", "--out", tmp_path / "p.csv")[0] == 0
    np.testing.assert_allclose(pd.read_csv(tmp_path / "p.csv")["prediction"], design @ expected)

    cli("fit", tmp_path / "data.csv", "--target", "y", "--out", tmp_path / "b")
    files = [file for file in (tmp_path / "a").rglob("*") if file.is_file()]
    assert {file.stem for file in files if file.suffix == ".png"} == {"held_out", "path", "cv"}
    for file in files:
        assert file.read_bytes() == (tmp_path / "b" / file.relative_to(tmp_path / "a")).read_bytes()


def test_the_error_comes_from_rows_that_did_not_tune(cli, tmp_path):
    """On pure noise no model beats the mean, though the tuning curve's minimum often seems to."""
    explained = []
    for seed in range(6):
        noise = np.random.default_rng(seed).standard_normal((30, 200))
        pd.DataFrame(noise).to_csv(tmp_path / "noise.csv", index=False)
        out = cli("fit", tmp_path / "noise.csv", "--target", "0")[1]
        explained.append(
            float(next(x for x in out.splitlines()[1:] if x.startswith("Hard")).split()[-2])
        )
    assert np.mean(explained) < 0


def test_options(cli, tmp_path, table):
    table.assign(w=np.resize([1, 2], 80), team=np.arange(80) // 4).to_csv(tmp_path / "data.csv")
    options = "--penalty mcp --compare lasso --drop g6,site --keep g11 --splits 10 --ridge cv"
    options += " --weights w --groups team --criterion 1se"
    code, out, _ = cli("fit", tmp_path / "data.csv", "--target", "y", *options.split())
    terms = {line.split()[0]: line.split()[1:] for line in out.splitlines() if line}
    assert code == 0
    assert terms["Term"][::2] == terms["Predictor"] == ["MCP", "Lasso"]
    assert terms["g11"] == ["1.00", "1.00"]
    assert not {"g6", "site=west", "w", "team"} & set(terms)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--target yy", "did you mean 'y'"),
        ("--target y --penalty soft", "penalty must be one of"),
        ("--target y --ridge nan", "--ridge must be"),
        ("--target y --shrinkage -1", "--shrinkage must be cv or a number"),
        ("--target y --alpha nan", "--alpha must be"),
        ("--target y --size 2 --penalty lasso", "needs the penalty hard or l0"),
        ("--target y --size 2 --alpha 1", "not allowed with"),
        ("--target y --size 99", "only 14 predictors"),
        ("--target y --n-jobs 0", "--n-jobs must be"),
        ("--target y --folds 81", "only 80 rows"),
        ("--target y --keep y", "two roles"),
        ("--target y --drop-rows 9-3", "--drop-rows takes numbers"),
        ("--target y --penalty-factors g1=-1", "takes NAME=W"),
        ("--target y --penalty-factors y=2", "not a predictor"),
        ("--target y --penalty-factors g1=2 --keep g1", "two roles"),
        ("", "required: --target"),
    ],
)
def test_bad_options(cli, tmp_path, table, options, message):
    code, _, err = cli("fit", tmp_path / "data.csv", *options.split())
    assert (code, err.count("\n")) == (2, 1)
    assert message in err


def test_nothing_of_the_users_is_overwritten(cli, tmp_path, table):
    (tmp_path / "report.html").write_text("mine")
    assert cli("fit", tmp_path / "data.csv", "--target", "y", "--out", tmp_path)[0] == 2
    model = FIXTURES / "model_v1.json"
    assert cli("predict", model, tmp_path / "data.csv", "--out", tmp_path / "report.html")[0] == 2
    assert (tmp_path / "report.html").read_text() == "mine"


def coefficients_in(folder):
    return pd.read_csv(folder / "coefficients.csv", index_col="term")["coefficient"]


@pytest.mark.parametrize(
    ("options", "reference"),
    [
        ("--penalty lasso --alpha 0.2", Lasso(0.2, tol=1e-12)),
        ("--penalty lasso --alpha 0.2 --shrinkage 0.3", ElasticNet(0.5, l1_ratio=0.4, tol=1e-12)),
        ("--size 12 --shrinkage 0.5", Ridge(80 * 0.5)),
    ],
)
def test_fixed_amounts_against_scikit_learn(cli, tmp_path, table, options, reference):
    words = ["--target", "y", "--drop", "site", "--out", tmp_path / "a", *options.split()]
    assert cli("fit", tmp_path / "data.csv", *words)[0] == 0
    X = table.drop(columns=["site", "y"])
    expected = reference.fit(X / X.std(ddof=0), table["y"]).coef_ / X.std(ddof=0)
    np.testing.assert_allclose(coefficients_in(tmp_path / "a")[1:], expected[expected != 0], 1e-4)


@pytest.mark.parametrize(
    "options", ["--size 2", "--size 2 --shrinkage cv", "--alpha 0.3 --ridge cv"]
)
def test_a_fixed_size_or_alpha_with_splits(cli, tmp_path, table, options):
    words = ["--target", "y", "--splits", "3", *options.split()]
    code, out, _ = cli("fit", tmp_path / "data.csv", *words)
    assert code == 0
    assert ("selects 2 of" if "size" in options else "at alpha 0.3") in out
    assert "Selection frequencies" in out


def test_penalty_factors_are_the_lasso_on_rescaled_columns(cli, tmp_path, table):
    words = ["--target", "y", "--penalty", "lasso", "--alpha", "0.2", "--out", tmp_path / "a"]
    factors = ["--penalty-factors", "=1+1=3", "G6=0.5", "site=inf", "site=west=2"]
    assert cli("fit", tmp_path / "data.csv", *words, *factors)[0] == 0
    X = table.drop(columns=["site", "y"]).assign(west=1.0 * (table["site"] == "west"))
    scales = X.std(ddof=0) * [{"=1+1": 3, "g6": 0.5, "west": 2}.get(name, 1) for name in X]
    expected = Lasso(0.2, tol=1e-12).fit(X / scales, table["y"]).coef_ / scales
    np.testing.assert_allclose(coefficients_in(tmp_path / "a")[1:], expected[expected != 0], 1e-4)


def test_the_standardised_coefficient_of_one_predictor_is_its_correlation(cli, tmp_path, table):
    out = cli("fit", tmp_path / "data.csv", "--target", "y", "--size", "1", "--drop", "site")[1]
    term, _, standardised = out.split("(intercept)")[1].splitlines()[1].split()
    assert float(standardised) == pytest.approx(table[term].corr(table["y"]), abs=1e-3)


def test_the_model_is_saved_though_nobody_reads_the_output(tmp_path, table, monkeypatch):
    monkeypatch.setattr("builtins.print", Mock(side_effect=BrokenPipeError))
    words = ["fit", tmp_path / "data.csv", "--target", "y", "--size", "1", "--out", tmp_path / "a"]
    with pytest.raises(BrokenPipeError):
        tables.fit(parse_arguments(list(map(str, words))))
    assert (tmp_path / "a/model.json").exists()


def test_threads_change_nothing(cli, tmp_path, table):
    words = ["fit", tmp_path / "data.csv", "--target", "y", "--shrinkage", "cv", "--n-jobs"]
    one, several = (cli(*words, count)[1] for count in (1, 3))
    assert one == several
    assert one.startswith("Shrunken Hard selects")


def test_the_lasso_is_named_only_when_it_is_clearly_better(cli, tmp_path, table):
    assert "clearly better" not in cli("fit", tmp_path / "data.csv", "--target", "y")[1]
    rng = np.random.default_rng(0)
    X = rng.standard_normal((80, 60)) + rng.standard_normal((80, 1))
    frame = pd.DataFrame(X).add_prefix("x").assign(y=X.mean(axis=1) + rng.normal(0, 0.3, 80))
    frame.to_csv(tmp_path / "many.csv", index=False)
    advice = cli("fit", tmp_path / "many.csv", "--target", "y")[1].splitlines()[1]
    assert advice.startswith("The Lasso predicts clearly better")
    assert "try --shrinkage cv" in advice


def test_a_coefficient_on_two_rows_is_flagged_and_notes_are_few(cli, tmp_path, table):
    rng = np.random.default_rng(0)
    frame = table.assign(**{f"c{j}": rng.choice(["a", "b"], 80) for j in range(20)})
    frame.loc[[4, 44], ["site", "y"]] = ["island", 100]
    frame.to_csv(tmp_path / "data.csv", index=False)
    out = cli("fit", tmp_path / "data.csv", "--target", "y")[1]
    assert "handful of rows: site=island (2 rows)." in out
    assert out.count("Note:") == 3


def test_the_reading_of_weights_is_stated_and_can_be_chosen(cli, tmp_path, table):
    table.assign(w=np.resize([800, 900], 80)).to_csv(tmp_path / "data.csv", index=False)
    words = ["fit", tmp_path / "data.csv", "--target", "y", "--weights", "w", "--criterion", "bic"]
    counts, relative = cli(*words)[1], cli(*words, "--weighting", "relative")[1]
    assert "counts of repeated rows, 68,000 in all; for survey weights give --weighting" in counts
    assert int(relative.split()[2]) <= 6 < int(counts.split()[2])


def test_held_out_rows_do_not_shape_the_filling(tmp_path):
    frame = measurements()
    frame.loc[::3, "x1"] = np.nan
    data = load(tmp_path, csv(frame), missing="mean")
    analysis = analyse(data, Choices([ModelChoice("hard", size=2)], n_jobs=1))
    pipeline = make_pipeline(SimpleImputer(), LinearRegression())
    folds = KFold(5, shuffle=True, random_state=0)
    expected = cross_val_predict(pipeline, frame[["x1", "x2"]], frame["y"], cv=folds)
    np.testing.assert_allclose(analysis.results[0].held_out.linear, expected)


@pytest.mark.parametrize(
    "options", [{"criterion": "bic"}, {"criterion": "1se"}, {"shrinkage": "cv"}]
)
def test_each_split_is_tuned_by_the_models_own_rule(tmp_path, options):
    X, y = regression(3, n=60, p=12, sigma=1.5)
    data = load(tmp_path, csv(pd.DataFrame(X).add_prefix("x").assign(y=y)))
    analysis = analyse(data, Choices([ModelChoice("hard", **options)], splits=6, n_jobs=1))
    model = ThresholdedRegressionCV(cv=KFold(5, shuffle=True, random_state=0), **options)
    splits = (np.sort(train) for train, _ in ShuffleSplit(6, random_state=0).split(X))
    selected = [model.fit(X[rows], y[rows]).coef_ != 0 for rows in splits]
    assert list(analysis.selection["frequency"]) == list(np.mean(selected, axis=0))


def test_splits_that_lose_a_rare_class_are_counted_and_named(cli, tmp_path):
    frame = measurements(n=12).assign(y=["yes"] * 3 + ["no"] * 9)
    frame.to_csv(tmp_path / "rare.csv", index=False)
    code, out, _ = cli("fit", tmp_path / "rare.csv", "--target", "y", "--splits", "40")
    splits = ShuffleSplit(40, random_state=0).split(frame)
    lost = sum(np.count_nonzero(test < 3) == 2 for _, test in splits)
    assert code == 0
    assert f"Warning: {lost} of the 40 splits could not be fitted" in out
    assert "too few rows or groups hold each class" in out


def test_a_split_whose_folds_have_no_event_does_not_end_the_fit(cli, tmp_path):
    measurements(n=12).assign(y=[1, 2, 1] + [0] * 9).to_csv(tmp_path / "rare.csv", index=False)
    words = ["--target", "y", "--family", "poisson", "--folds", "12", "--splits", "40"]
    code, out, _ = cli("fit", tmp_path / "rare.csv", *words, "--size", "1", "--ridge", "cv")
    assert code == 0
    assert "splits could not be fitted" in out
