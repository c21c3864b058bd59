"""Targets, weights and second headers as they come in users' files."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from tables import csv, load, measurements, notes_of, write

from thresreg import ThresholdedClassifier, ThresholdedRegression, ThresholdedRegressionCV
from thresreg.errors import InputError

FRAME = measurements()
IS_HIGH = (FRAME["y"] > 20).to_numpy()
CLASSES = FRAME.assign(
    site=np.resize(["north", "south", "west"], 40), y=np.where(IS_HIGH, "Yes", "No")
)


def with_first(frame, **cells):
    changed = frame.astype(object)
    for name, values in cells.items():
        changed.loc[: len(values) - 1, name] = values
    return csv(changed)


def test_a_class_may_be_spelled_in_any_letter_case(tmp_path):
    data = load(tmp_path, with_first(CLASSES, y=["YES", "no"]))
    assert data.target.classes == ("No", "Yes")
    assert data.y.tolist() == [1, 0, *IS_HIGH[2:]]
    assert "'YES' was read as 'Yes' in y" in notes_of(data)
    only_by_case = load(tmp_path, csv(FRAME.assign(y=np.where(IS_HIGH, "a", "A"))))
    assert only_by_case.y.tolist() == IS_HIGH.tolist()


@pytest.mark.parametrize("third", ["not known", "3"])
def test_a_third_label_is_listed_with_advice_that_works(tmp_path, third):
    text = with_first(CLASSES, y=["Yes", third])
    with pytest.raises(InputError, match=rf"'{third}' \(1\); .*--na '?y={third}'? --missing drop"):
        load(tmp_path, text)
    assert len(load(tmp_path, text, na=[f"y={third}"], missing="drop").y) == 39


def test_blanks_beside_one_mark_are_the_other_class_if_the_mark_is_named(tmp_path):
    ticks = FRAME.assign(y=np.where(IS_HIGH, "x", ""))
    with pytest.raises(InputError, match=r"only 'x' and blanks; .* give --positive x"):
        load(tmp_path, csv(ticks))
    data = load(tmp_path, with_first(ticks, y=["NA"]), positive="x", missing="drop")
    assert data.y.tolist() == IS_HIGH[1:].tolist()
    assert "The blanks in y were taken for the other class" in notes_of(data)
    events = load(tmp_path, csv(ticks), target="x1", event="y", positive="x")
    assert events.y[:, 1].tolist() == IS_HIGH.tolist()


@pytest.mark.parametrize(("usual", "other"), [("+", "-"), ("HER2+", "HER2-"), ("case", "control")])
def test_a_positive_class_that_sounds_negative_is_pointed_out(tmp_path, usual, other):
    text = csv(FRAME.assign(y=np.where(IS_HIGH, usual, other)))
    data = load(tmp_path, text)
    assert data.target.classes == (usual, other)
    assert f"give --positive {usual}." in notes_of(data)
    assert "--positive" not in notes_of(load(tmp_path, text, positive=other))


def test_rows_that_weigh_nothing_or_were_never_at_risk_are_left_out(tmp_path):
    frame = FRAME.assign(y=np.arange(40) % 4, w=2, years=1.5)
    text = with_first(frame, w=[2, 0], years=[0], x1=[1, ""])
    data = load(tmp_path, text, weights="w", exposure="years")
    assert data.rows.tolist() == list(range(4, 42))
    assert "for a weight of 0 (1): 3." in notes_of(data)
    assert "for no exposure and no events (1): 2." in notes_of(data)
    with pytest.raises(InputError, match=r"row 3.*the exposure '0' is not positive"):
        load(tmp_path, with_first(frame, years=[1, 0]), exposure="years")
    with pytest.raises(InputError, match="at least 3 complete rows, and there are 0"):
        load(tmp_path, csv(frame.assign(w=0)), weights="w")


def test_excel_s_errors_are_missing_and_the_filled_values_are_counted(tmp_path):
    text = with_first(FRAME, x1=[1, "#NAME?"], x2=[1, 2, "#SPILL!", "#CALC!"])
    assert "place of 3 missing values, in x2 (2), x1 (1)." in notes_of(
        load(tmp_path, text, missing="mean")
    )


@pytest.mark.parametrize(
    "bands", [["$0 - $29,999", "$80,000+"], ["bis 1.000", "1.000-5.000", ">5.000"]]
)
def test_bands_of_amounts_are_categories(tmp_path, bands):
    frame = FRAME.round().astype(int).assign(income=np.resize(bands, 40))
    assert sorted(load(tmp_path, csv(frame, sep=";")).variables[-1].levels) == sorted(bands)


@pytest.mark.parametrize("second", [",,Response,Response", "-,-,,", ",,(yes or no),"])
def test_a_second_header_above_a_target_of_text_is_passed_over(cli, tmp_path, second):
    header, rows = csv(CLASSES).split("\n", 1)
    path = write(tmp_path / "survey", f"{header}\n{second}\n{rows}")
    code, out, _ = cli("fit", path, "--target", "y", "--alpha", 0.3, "--out", tmp_path / "m")
    assert (code, "Passed over as units or labels: row 2" in out) == (0, True)
    predicted = pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", path)[1]))
    assert predicted["row"].tolist() == list(range(3, 43))


def test_a_first_row_with_a_known_class_is_data_though_its_numbers_are_missing(tmp_path):
    data = load(tmp_path, with_first(CLASSES, x1=[""], x2=[""], site=["east"]), missing="mean")
    assert len(data.y) == 40


TRIALS = 5 + np.arange(40)
SUCCESSES = np.random.default_rng(0).binomial(TRIALS, 1 / (1 + np.exp(10 - FRAME["x1"])))
SHARES = FRAME.assign(y=SUCCESSES / TRIALS, tested=TRIALS)
GLM = sm.GLM(
    np.c_[SUCCESSES, TRIALS - SUCCESSES],
    sm.add_constant(FRAME[["x1", "x2"]]),
    sm.families.Binomial(),
).fit()


@pytest.mark.usefixtures("rendered_figures")
def test_proportions_with_their_trials_give_the_binomial_fit(cli, tmp_path):
    words = ["fit", write(tmp_path / "table", csv(SHARES)), "--target", "y", "--family", "binomial"]
    assert "holds proportions; give --weights" in cli(*words)[2]
    _, out, _ = cli(*words, "--weights", "tested", "--size", 2, "--out", tmp_path / "m")
    assert "from 40 rows" in out
    assert f"{SUCCESSES.sum()} successes in the {TRIALS.sum()} trials" in out
    written = pd.read_csv(tmp_path / "m/coefficients.csv")["coefficient"]
    np.testing.assert_allclose(written, GLM.params, atol=1e-7)
    predicted = pd.read_csv(io.StringIO(cli("predict", tmp_path / "m", tmp_path / "table")[1]))
    np.testing.assert_allclose(predicted["probability"], GLM.fittedvalues, atol=1e-7)
    with pytest.raises(InputError, match=r"row 2.*'1.5' is not possible with --family binomial"):
        load(tmp_path, with_first(SHARES, y=[1.5]), family="binomial", weights="tested")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weighting", ["auto", "counts"])
def test_proportions_from_python_are_scored_on_whole_rows(weighting):
    X, y = FRAME[["x1", "x2"]], SHARES["y"]
    model = ThresholdedRegressionCV(family="binomial", size=2, cv=2, weighting=weighting)
    np.testing.assert_allclose(model.fit(X, y, TRIALS).predict(X), GLM.fittedvalues, atol=1e-7)
    first_fold = model.mse_path_[-1, 0]
    trained = ThresholdedRegression(family="binomial", size=2).fit(X[20:], y[20:], TRIALS[20:])
    deviance = sm.families.Binomial().deviance(y[:20], trained.predict(X[:20]), TRIALS[:20])
    assert first_fold == pytest.approx(deviance / TRIALS[:20].sum())
    with pytest.raises(InputError, match="with their numbers of trials as sample_weight"):
        model.fit(X, y)
    with pytest.raises(InputError, match=r"use ThresholdedRegression\(family"):
        ThresholdedClassifier().fit(X, y, TRIALS)


def test_person_time_with_one_event_at_most_is_not_called_overdispersed(cli, tmp_path):
    years = np.random.default_rng(0).exponential(1, 40)
    table = FRAME.assign(y=1 * (years < 2), years=np.minimum(years, 2))
    words = ["--target", "y", "--exposure", "years", "--size", 1]
    code, out, _ = cli("fit", write(tmp_path / "table", csv(table)), *words)
    assert (code, "dispersion" in out) == (0, False)


def test_the_empty_model_s_auc_is_a_half_and_splits_show_no_ratio(cli, tmp_path):
    table = CLASSES.assign(y=np.where(np.arange(40) % 6, "No", "Yes"))
    words = ["--target", "y", "--alpha", 10, "--splits", 2, "--out", tmp_path / "m"]
    _, out, _ = cli("fit", write(tmp_path / "table", csv(table)), *words)
    assert pd.read_csv(tmp_path / "m/tables/errors.csv")["AUC"][[0, 2]].tolist() == [0.5, 0.5]
    assert "Selection frequencies" in out
    assert "divided by its SD" not in out
