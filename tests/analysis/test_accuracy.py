"""The figures of accuracy, worked out again from held_out.csv."""

import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from survival_cases import concordance, likeliest
from tables import family_flags, trial

from thresreg import ThresholdedCox

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]


def numbers(text):
    return [float(number) for number in re.findall(r"-?[\d.]+", text)]


def delong(rows):
    """Within folds, which are weighted by their pairs."""
    areas, variances, pairs = [], [], []
    for _, fold in rows.groupby("fold"):
        no, yes = (own["probability"].to_numpy() for _, own in fold.groupby("observed"))
        wins = (1 + np.sign(yes[:, None] - no)) / 2
        areas.append(wins.mean())
        variances.append(wins.mean(1).var(ddof=1) / len(yes) + wins.mean(0).var(ddof=1) / len(no))
        pairs.append(wins.size)
    shares = np.divide(pairs, sum(pairs))
    return shares @ areas, np.sqrt(shares**2 @ variances)


def test_two_classes(fitted):
    table = trial("binomial", 600)
    result = fitted(table)
    rows, shown = result.held_out, result.table("accuracy").loc["Shrunken Hard"]
    assert rows["row"].tolist() == list(range(2, 602))
    assert rows["observed"].tolist() == table["y"].tolist()
    y, chances = (rows["observed"] == "Yes").astype(float), rows["probability"]

    area, error = delong(rows)
    ends = expit(logit(area) + np.array([-1.96, 1.96]) * error / (area * (1 - area)))
    assert numbers(shown["AUC (95% interval)"]) == pytest.approx([area, *ends], abs=0.001)
    assert shown["Brier score"] == f"{np.mean((y - chances) ** 2):.4f}"
    slope = sm.Logit(y, sm.add_constant(logit(chances))).fit(disp=0).params.iloc[1]
    assert float(shown["Calibration slope"]) == pytest.approx(slope, abs=0.006)

    tenths = (
        pd.DataFrame({"y": y, "chance": chances}).groupby(pd.qcut(chances, 10, labels=False)).sum()
    )
    counts = result.table("calibration").astype(float)
    assert counts["Observed"].tolist() == [*tenths["y"], y.sum()]
    assert counts["Expected"].tolist() == pytest.approx(
        [*tenths["chance"], chances.sum()], abs=0.05
    )


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_the_slope_of_numbers_and_of_counts_with_an_exposure(fitted, family):
    table = trial(family, 600)
    if family == "gaussian":
        rows = (result := fitted(table)).held_out
        slope = np.polyfit(rows["prediction"], table["y"], 1)[0]
    else:
        years = np.resize([1.0, 1.5, 2.0], 600)
        rows = (result := fitted(table.assign(years=years), "--exposure years")).held_out
        rates = sm.add_constant(np.log(rows["prediction"] / years))
        slope = sm.Poisson(table["y"], rates, exposure=years).fit(disp=0).params.iloc[1]
        everyone = result.table("calibration").loc["All"].astype(float).tolist()
        assert everyone[:3] == pytest.approx(
            [600, table["y"].sum(), rows["prediction"].sum()], abs=0.05
        )
    assert float(result.table("accuracy")["Calibration slope"]["Hard"]) == pytest.approx(
        slope, abs=0.02
    )


def brier_by_censoring_weights(time, event, survival, horizon):
    def uncensored(through):
        ends = np.unique(time[(event == 0) & (time <= through)])
        lost = [np.sum((time == t) & (event == 0)) for t in ends]
        return np.prod([1 - k / (k + np.sum(time > t)) for k, t in zip(lost, ends, strict=True)])

    errors = [
        (1 - s) ** 2 / uncensored(horizon) if t > horizon else e * s**2 / uncensored(t - 0.5)
        for t, e, s in zip(time, event, survival, strict=True)
    ]
    return np.mean(errors)


def test_times_to_an_event(fitted):
    table = trial("cox")
    result = fitted(table, "--event died --strata site --size 2")
    rows, shown = result.held_out, result.table("accuracy").loc["Hard"]
    X, y, eta = table.iloc[:, :3], table[["y", "died"]].to_numpy(), rows["prediction"].to_numpy()
    horizon = np.quantile(y[y[:, 1] == 1, 0], 0.5, method="inverted_cdf")
    survival = rows[f"survival_{horizon:g}"]

    test = (rows["fold"] == 1).to_numpy()
    model = ThresholdedCox(size=2).fit(X[~test], y[~test], strata=table["site"][~test])
    early = test & (y[:, 0] < 20)
    curves = model.predict_survival(X[early], np.arange(20), strata=table["site"][early])
    assert survival[early].tolist() == pytest.approx(curves[:, int(horizon)])
    own, is_censored = curves[np.arange(early.sum()), y[early, 0].astype(int)], y[early, 1] == 0
    assert rows["expected"][early][is_censored].tolist() == pytest.approx(-np.log(own[is_censored]))

    brier = brier_by_censoring_weights(*y.T, survival, horizon)
    assert shown[f"Brier score at {horizon:g}"] == f"{brier:.4f}"
    strata = rows.groupby(["fold", "stratum"]).ngroup().to_numpy()
    assert (
        shown["Calibration slope"] == f"{likeliest(eta[:, None], y, strata=strata).params[0]:.2f}"
    )
    share = concordance(y, eta, strata=strata)
    error = np.sqrt(299) * np.std([concordance(y, eta, 1 - one, strata) for one in np.eye(300)])
    ends = expit(logit(share) + np.array([-1.96, 1.96]) * error / (share * (1 - share)))
    assert numbers(shown["Concordance (95% interval)"]) == pytest.approx([share, *ends], abs=0.002)
    assert result.table("calibration").loc["All", "Expected"] == f"{rows['expected'].sum():.1f}"


def test_heavy_ties_do_not_inflate_the_expected_events(fitted):
    table = trial("cox", 3000)
    table = table.assign(y=1 + (table["y"] > 8), died=table["died"] * (table["y"] <= 16))
    ratios = fitted(table, "--event died --size 0").table("calibration")["Ratio"].astype(float)
    assert ratios["All"] == pytest.approx(1, abs=0.02)


def test_strata_that_are_held_out_whole_have_no_expected_events(fitted):
    table = trial("cox", 80).assign(pair=np.arange(80) // 2)
    result = fitted(table, "--event died --size 1 --strata pair --groups pair")
    assert result.held_out["expected"].isna().all()
    assert "Observed and expected" not in result.text


def test_a_frequency_table_has_the_interval_of_its_rows_written_out(fitted):
    table = trial("binomial", 1000)[["site", "y"]]
    counts = table.value_counts().reset_index()
    ends = [
        numbers(fitted(frame, f"--keep site {options}").table("accuracy").iloc[0, 0])
        for frame, options in [(table, ""), (counts, "--weights count --weighting counts")]
    ]
    assert np.diff(ends[1]) == pytest.approx(np.diff(ends[0]), abs=0.002)


def test_copies_of_a_subjects_row_do_not_narrow_the_interval(fitted):
    table = trial("binomial", 150).assign(who=range(150))
    widths = [
        np.ptp(
            numbers(
                fitted(pd.concat([table] * k), "--groups who --size 2").table("accuracy").iloc[0, 0]
            )
        )
        for k in (1, 5)
    ]
    assert widths[1] == pytest.approx(widths[0], rel=0.15)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_kept_columns_alone_are_a_baseline(fitted, family):
    table, flags = trial(family), f"{family_flags(family)} --keep age"
    baseline = fitted(table, flags).table("errors").loc["Kept columns alone"]
    alone = fitted(table, f"{flags} --drop dose noise site").table("errors").iloc[0]
    assert baseline.tolist()[:-1] == alone.tolist()[:-1]
    assert baseline["Predictors"] == "1"


def test_a_model_that_is_empty_in_every_fold_has_no_slope_and_no_interval(fitted):
    result = fitted(trial("binomial", 101), "--size 0")
    assert result.table("accuracy").iloc[0].tolist()[::2] == ["0.500", "–"]


def test_rows_are_named_and_a_file_of_the_users_is_left_alone(fitted, tmp_path):
    table = trial("gaussian", 40).assign(label=[f"=p{k}" for k in range(40)])
    assert fitted(table, "--id label").held_out["id"][3] == "'=p3"
    own = tmp_path / "out/held_out.csv"
    listing = next((tmp_path / "out").glob(".gen*"))
    listing.write_text(listing.read_text().replace("held_out.csv\n", ""))
    own.write_text("mine")
    assert "held_out.csv was not written" in fitted(table).text
    assert own.read_text() == "mine"


OPTIONS = [
    ["", "--weights w", "--weights w --weighting counts", "--weights w --weighting relative"],
    ["", "--groups team"],
    ["", "--keep site", "--keep age", "--penalty-factors site=0 dose=2"],
    ["", "--whole-factors"],
    ["", "--reference site=D"],
    ["", "--size 1", "--penalty lasso", "--penalty mcp --criterion bic", "--alpha 0.1 --ridge 2"],
    ["--missing mean", "--missing drop"],
]


@pytest.mark.parametrize("seed", range(24))
def test_any_options_give_tables_that_agree_with_the_file(fitted, seed):
    rng, family = np.random.default_rng(seed), FAMILIES[seed % 4]
    table = trial(family, 120, seed).assign(w=rng.integers(1, 4, 120), team=np.arange(120) // 3)
    table.loc[rng.choice(120, 5), "dose"] = np.nan
    options = " ".join([family_flags(family), *map(rng.choice, OPTIONS), "--folds 3"])
    unused = [
        name for name, flag in [("w", "--weights"), ("team", "--groups")] if flag not in options
    ]
    result = fitted(table.drop(columns=unused), options)
    rows = result.held_out
    weights = rows.get("weight", pd.Series(1, rows.index))
    used = table.dropna() if "--missing drop" in options else table
    assert weights.sum() == (len(used) if "w" in unused else used["w"].sum())
    assert not re.search(
        r"\b(nan|inf|None)\b(?! was)", result.text + (result.folder / "methods.txt").read_text()
    )
    assert 0.2 < float(result.table("accuracy")["Calibration slope"].iloc[0]) < 5
    if family != "gaussian":
        expected = rows[
            {"binomial": "probability", "poisson": "prediction", "cox": "expected"}[family]
        ]
        counts = result.table("calibration").astype({"Expected": float})["Expected"]
        total = expected @ weights / (weights.mean() if "relative" in options else 1)
        assert counts["All"] == pytest.approx(total, abs=0.05)
        assert counts.drop("All").sum() == pytest.approx(total, abs=0.5)
