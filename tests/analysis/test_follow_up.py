"""`fit --event` and `predict --at`."""

import io
import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from sklearn.model_selection import StratifiedKFold
from survival_cases import concordance, likeliest, log_likelihood, survival
from tables import csv, load, notes_of, write

from thresreg import ThresholdedCox
from thresreg.analysis.calibration import kaplan_meier
from thresreg.errors import InputError

X, Y = survival(0, 120, 3)
SITES = np.array(["north", "south"])[np.arange(120) % 2]
TABLE = pd.DataFrame(X, columns=["a", "b", "c"]).assign(y=Y[:, 0], died=Y[:, 1].astype(int))


@pytest.fixture
def fit(cli, tmp_path):
    def run(frame, options):
        path, folder = write(tmp_path / "table", csv(frame)), tmp_path / "m"
        words = ["--target", "y", "--event", "died", "--out", folder, *options.split()]
        code, out, err = cli("fit", path, *words)
        assert code == 0, err
        return out, pd.read_csv(folder / "coefficients.csv")

    return run


@pytest.mark.usefixtures("rendered_figures")
def test_hazard_ratios_and_held_out_accuracy(fit, tmp_path):
    out, written = fit(TABLE, "--size 3")
    assert written["hazard_ratio"].tolist() == pytest.approx(np.exp(likeliest(X, Y).params))
    assert f"Rows with died = 1 are events ({Y[:, 1].sum():.0f})" in out
    assert (tmp_path / "m/figures/risk_groups.png").exists()

    held_out, folds, added = np.empty(120), np.empty(120), 0.0
    splits = StratifiedKFold(5, shuffle=True, random_state=0).split(X, Y[:, 1])
    for fold, (train, test) in enumerate(splits):
        eta = X @ likeliest(X[train], Y[train]).params
        held_out[test], folds[test] = eta[test], fold
        added += log_likelihood(Y, eta)[0] - log_likelihood(Y[train], eta[train])[0]
    errors = pd.read_csv(tmp_path / "m/tables/errors.csv", dtype=str)
    assert errors["Model"].tolist() == ["Hard", "Lasso", "No predictors"]
    expected = f"{concordance(Y, held_out, strata=folds):.3f}"
    assert errors["Concordance"][[0, 2]].tolist() == [expected, "0.500"]
    assert errors["Partial deviance (SE)"][0].startswith(f"{-2 * added / 120:.4g} (")


def test_survival_at_chosen_times(fit, cli, tmp_path):
    fit(TABLE.assign(site=SITES), "--size 3 --strata site")
    words = ["predict", tmp_path / "m", tmp_path / "table"]
    _, out, err = cli(*words, "--at", "0.5,1", "500")
    predicted = pd.read_csv(io.StringIO(out))
    model = ThresholdedCox(size=3).fit(X, Y, strata=SITES)
    assert predicted["prediction"].tolist() == pytest.approx(model.predict(X))
    expected = model.predict_survival(X, [0.5, 1], strata=SITES)
    assert predicted[["survival_0.5", "survival_1"]].to_numpy() == pytest.approx(expected)
    assert predicted["survival_500"].isna().all()
    assert f"follow-up ended: at {Y[::2, 0].max():g} for site = north" in err
    for times in ("1", "2"):  # the second replaces the first
        assert cli(*words, "--at", times, "--out", tmp_path / "new.csv")[0] == 0

    write(tmp_path / "table", csv(TABLE.assign(site="east")))
    assert cli(*words)[0] == 0
    assert "'east' is not one of the model's strata" in cli(*words, "--at", "1")[2]
    assert "--at takes times" in cli(*words, "--at", "soon")[2]
    write(tmp_path / "table", csv(TABLE))
    assert "no column 'site'" in cli(*words, "--at", "1")[2]


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--penalty mcp --criterion bic --keep b",
        "--compare scad --ridge cv --folds 3",
        "--weights w --weighting counts --splits 2",
        "--weights w --weighting relative --groups site --strata site --folds 2 --size 2",
    ],
)
def test_other_options_work_with_times(fit, tmp_path, options):
    table = TABLE.assign(w=1 + np.arange(120) % 3, site=np.arange(120) % 8)
    assert {"a", "c"} <= set(fit(table, options)[1]["term"])
    shrinkage = json.loads((tmp_path / "m/model.json").read_text())["shrinkage"]
    assert (shrinkage > 0) == ("mcp" not in options and "--size" not in options)


@pytest.mark.parametrize(
    ("censored", "event"),
    [(0, 1), (1, 2), ("No", "Yes"), ("alive", "dead"), ("Living", "Deceased"), (False, True)],
)
def test_the_usual_codes_of_an_event(tmp_path, censored, event):
    data = load(tmp_path, csv(TABLE.assign(died=np.where(Y[:, 1], event, censored))), event="died")
    assert data.y[:, :2] == pytest.approx(Y)
    assert data.terms == ["a", "b", "c"]


@pytest.mark.parametrize("positive", [None, "Dead"])
def test_letter_case_does_not_censor_an_event(tmp_path, positive):
    status = np.where(Y[:, 1], np.resize(["dead", "DEAD", "Dead"], 120), "alive")
    data = load(tmp_path, csv(TABLE.assign(died=status)), event="died", positive=positive)
    assert data.y[:, :2] == pytest.approx(Y)


def test_three_values_need_the_event_to_be_named(tmp_path):
    status = np.where(Y[:, 1], 2, np.arange(120) % 2)
    with pytest.raises(InputError, match=r"'2' \(\d+\); give --positive"):
        load(tmp_path, csv(TABLE.assign(died=status)), event="died")
    data = load(tmp_path, csv(TABLE.assign(died=status)), event="died", positive="2")
    assert data.y[:, :2] == pytest.approx(Y)
    assert "competing event" in notes_of(data)


@pytest.mark.parametrize(
    ("changes", "roles", "message"),
    [
        ({"died": 0}, {}, "needs events"),
        ({"died": 2}, {}, "give --positive"),
        ({"died": np.arange(120) < 2}, {}, "needs 3 events"),
        ({"y": Y[:, 0] - 0.1}, {}, "is negative"),
        ({}, {"event": None, "family": "cox"}, "needs --event"),
        ({}, {"event": None, "strata": "died"}, "--strata is for Cox's model"),
        ({}, {"family": "poisson"}, "--event is for Cox's model"),
        ({}, {"exposure": "a"}, "--exposure is for counts"),
        ({}, {"strata": "died"}, "two roles"),
        ({}, {"positive": "dead"}, "--positive must be '0' or '1'"),
    ],
)
def test_what_cannot_be_fitted_is_named(tmp_path, changes, roles, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, csv(TABLE.assign(**changes)), **{"event": "died"} | roles)


def test_the_curves_are_those_of_statsmodels():
    y, counts = survival(1, tied=True)[1], 1.0 + np.arange(120) % 3
    expected = sm.SurvfuncRight(*np.repeat(y, counts.astype(int), axis=0).T)
    times, chances, variances = kaplan_meier(y, counts)
    at_events = np.isin(times, expected.surv_times)
    assert chances[at_events] == pytest.approx(expected.surv_prob)
    errors = chances[at_events][:-1] * np.sqrt(variances[at_events][:-1])
    assert errors == pytest.approx(expected.surv_prob_se[:-1])
