"""An analysis as tables: how well the models predict, and then their terms."""

from typing import NamedTuple

import numpy as np

from thresreg.analysis import accuracy, calibration
from thresreg.analysis.accuracy import decimals, digits, three_digits
from thresreg.analysis.choices import Choices
from thresreg.analysis.fitter import LEFT_OUT
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.held_out import HeldOut
from thresreg.analysis.output.coefficients import coefficient_table
from thresreg.arrays import Bools
from thresreg.phrases import counted, shortened
from thresreg.render.selection import selection_table
from thresreg.render.table import Table


class Scored(NamedTuple):
    label: str
    predictors: int
    held_out: HeldOut


def _scored(data: ModelFrame, analysis: Analysis) -> list[Scored]:
    """The models, and then the baselines."""
    models = [Scored(r.method.label, r.predictors, r.held_out) for r in analysis.scored]
    if kept := analysis.kept_alone:
        models.append(Scored("Kept columns alone", kept.predictors, kept.held_out))
    empty = "No predictors" if data.target.follow_up else "Mean alone"
    return [*models, Scored(empty, 0, analysis.baseline)]


def _error_table(data: ModelFrame, analysis: Analysis) -> Table:
    models, rows = _scored(data, analysis), []
    first = models[0]
    for label, size, held_out in models:
        losses, others = held_out.losses, accuracy.measures(held_out, analysis.baseline)
        mean, error = held_out.mean_with_error(losses)
        gap, gap_error = held_out.mean_with_error(losses - first.held_out.losses)
        difference = "–" if label == first.label else f"{digits(gap, 3)} ({digits(gap_error, 3)})"
        shown = f"{digits(mean, 4)} ({digits(error, 3)})"
        rows.append([label, str(size), shown, *others.values(), difference])
    name = data.target.family.words.error
    name = name[0].upper() + name[1:]
    header = ["Model", "Predictors", f"{name} (SE)", *others, f"{name} minus {first.label} (SE)"]
    note = "Nested cross-validation: each row is predicted by a model tuned and fitted without it."
    if data.target.follow_up:
        note += (
            " The partial deviance is what a held-out row adds to −2 times the log partial "
            "likelihood."
        )
    return Table("errors", "Prediction error on held-out rows", header, rows, note)


def _risk_note(data: ModelFrame) -> str:
    interval = (
        "Its interval allows for the sampling of the held-out rows, not for that of the fits, so "
        "with few events it is too narrow."
    )
    if not (follow_up := data.target.follow_up):
        return (
            f"The AUC compares rows of the same fold. {interval} The Brier score is the mean "
            "squared error of the predicted risks."
        )
    return (
        f"The concordance is Harrell's, among rows of the same fold"
        f"{' and stratum' if follow_up.strata else ''}. {interval} The Brier score is the mean "
        "squared error of the predicted risks at the median time of the events, weighted for "
        "censoring."
    )


def _accuracy_table(data: ModelFrame, analysis: Analysis) -> Table:
    ranking, rows = accuracy.ranking_name(data), []
    for label, _, held_out in _scored(data, analysis):
        row = [label]
        if ranking:
            interval = accuracy.concordance_interval(held_out)
            row.append(
                decimals(accuracy.concordance(held_out)) + (f" ({interval})" if interval else "")
            )
            row.append(decimals(calibration.brier_score(held_out), 4))
        rows.append([*row, decimals(calibration.calibration_slope(held_out, analysis.baseline), 2)])
    note = "A calibration slope below 1 means predictions that vary too much; above 1, too little."
    if not ranking:
        header = ["Model", "Calibration slope"]
        return Table("accuracy", "Calibration on held-out rows", header, rows[:-1], note)
    brier = f"Brier score at {data.horizon:g}" if data.target.follow_up else "Brier score"
    header = ["Model", f"{ranking} (95% interval)", brier, "Calibration slope"]
    title = "Discrimination and calibration on held-out rows"
    return Table("accuracy", title, header, rows, f"{_risk_note(data)} {note}")


def _count(value: float) -> str:
    return f"{value:.1f}" if value < 1e6 else digits(value)


def _observed_and_expected(held_out: HeldOut, rows: Bools) -> list[str]:
    weights = held_out.shares[rows]
    observed = float(weights @ held_out.data.labels[held_out.places[rows]])
    expected = float(weights @ held_out.expected[rows])
    return [
        f"{weights.sum():.0f}",
        _count(observed).removesuffix(".0"),
        _count(expected),
        decimals(observed / expected if expected else np.nan, 2),
    ]


def _group_name(held_out: HeldOut, number: int, rows: Bools) -> str:
    if held_out.data.target.follow_up:
        return "Equal" if rows.all() else calibration.THIRDS[number]
    rates = calibration.rates(held_out)[rows]
    return " to ".join(dict.fromkeys(map(three_digits, (rates.min(), rates.max()))))


def _calibration_table(data: ModelFrame, analysis: Analysis) -> Table:
    target, first = data.target, analysis.results[0]
    held_out, groups = first.held_out, calibration.risk_groups(first.held_out)
    is_known, rows = ~np.isnan(held_out.expected), []
    for number in np.unique(groups[is_known]).tolist():
        own = groups == number
        rows.append(
            [_group_name(held_out, number, own), *_observed_and_expected(held_out, own & is_known)]
        )
    rows.append(["All", *_observed_and_expected(held_out, is_known)])
    note = f"The rows are grouped by the held-out predictions of {first.method.label}."
    if target.follow_up:
        what, grouping = "events", "Predicted risk"
        note += " A row's expected events are its predicted cumulative hazard over its follow-up."
    elif target.classes:
        what, grouping = f"counts of {shortened(target.classes[1])}", "Predicted probability"
    else:
        what, grouping = "counts", "Predicted rate" if target.exposure else "Predicted mean"
    if data.weights is not None and data.weighting != "counts":
        note += " The counts are weighted, with weights that average 1."
    if unknown := int(np.count_nonzero(~is_known)):
        note += f" Left out: {counted(unknown, 'row')} whose whole stratum was held out."
    header = [grouping, "Trials" if target.trials else "Rows", "Observed", "Expected", "Ratio"]
    title = f"Observed and expected {what}"
    return Table("calibration", title, header, rows, note, rules=[len(rows) - 1])


def accuracy_tables(data: ModelFrame, analysis: Analysis) -> list[Table]:
    found = [_error_table(data, analysis), _accuracy_table(data, analysis)]
    has_expected = not np.isnan(analysis.results[0].held_out.expected).all()
    if has_expected and not data.target.family.is_least_squares:
        found.append(_calibration_table(data, analysis))
    return found


def model_tables(data: ModelFrame, choices: Choices, analysis: Analysis) -> list[Table]:
    found = [coefficient_table(data, analysis)]
    if analysis.selection is not None:
        title = (
            f"Selection frequencies over {choices.splits:,} random splits, each tuned and fitted "
            f"as the model was, on {1 - LEFT_OUT:.0%} of the rows"
        )
        found.append(selection_table("selection", title, analysis.selection))
    return found
