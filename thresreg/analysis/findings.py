"""An analysis as sentences and tables."""

import numpy as np

from thresreg.analysis.choices import Choices
from thresreg.analysis.fitting import VALIDATION_SHARE, Analysis, FittedModel
from thresreg.analysis.model_frame import ModelFrame
from thresreg.arrays import Floats
from thresreg.estimators.tuned import ThresholdedRegressionCV
from thresreg.phrases import counted, shortened
from thresreg.reading.notes import Note
from thresreg.render.selection import selection_table
from thresreg.render.table import Cell, Table

INTERCEPT = "(intercept)"
HANDFUL = 5  # rows
# The Lasso is clearly better when it gains this share of the error, and so many standard errors.
CLEAR_GAIN, CLEAR_EVIDENCE = 0.05, 1.5


def _digits(value: float, count: int = 6) -> str:
    return f"{value:.0f}" if 10**count <= abs(value) < 1e10 else f"{value:.{count}g}"


def _mean_with_error(data: ModelFrame, values: Floats) -> tuple[float, float]:
    """A weighted mean over rows, and a standard error that takes each group as one draw."""
    weights = np.ones(len(values)) if data.weights is None else data.weights
    mean = float(np.average(values, weights=weights))
    shares = weights * (values - mean) / weights.sum()
    if data.groups is not None:
        shares = np.bincount(np.unique(data.groups, return_inverse=True)[1], shares)
    return mean, float(np.sqrt(shares @ shares * len(shares) / (len(shares) - 1)))


def _scored(analysis: Analysis) -> list[FittedModel]:
    return [*analysis.results, *filter(None, [analysis.yardstick])]


def _error_table(data: ModelFrame, analysis: Analysis) -> Table:
    models = [(r.method.label, len(r.model.support_), r.held_out) for r in _scored(analysis)]
    first, _, first_predictions = models[0]
    null, rows = _mean_with_error(data, (data.y - analysis.baseline) ** 2)[0], []
    for label, size, predictions in [*models, ("Mean alone", 0, analysis.baseline)]:
        squares = (data.y - predictions) ** 2
        mse, error = _mean_with_error(data, squares)
        gap, gap_error = _mean_with_error(data, squares - (data.y - first_predictions) ** 2)
        rows.append(
            [
                label,
                str(size),
                f"{_digits(mse, 4)} ({_digits(error, 3)})",
                _digits(mse**0.5, 4),
                f"{1 - mse / null:.3f}" if np.ptp(data.y) else "–",
                "–" if label == first else f"{_digits(gap, 3)} ({_digits(gap_error, 3)})",
            ]
        )
    header = ["Model", "Predictors", "MSE (SE)", "RMSE", "R²", f"MSE minus {first} (SE)"]
    note = "Nested cross-validation: each row is predicted by a model tuned and fitted without it."
    return Table("errors", "Prediction error on held-out rows", header, rows, note)


def thin_terms(data: ModelFrame, result: FittedModel) -> dict[int, int]:
    """The model's terms that take one value in all but a handful of rows, with that count."""
    thin = {}
    for term in result.model.support_.tolist():
        values = data.known(term)
        count = np.count_nonzero(values != np.median(values))
        if count <= min(HANDFUL, len(values) / 5):
            thin[term] = int(count)
    return thin


def _coefficient_table(data: ModelFrame, analysis: Analysis) -> Table:
    models, thin = [r.model for r in analysis.results], thin_terms(data, analysis.results[0])
    rows: list[list[Cell | str]] = [[INTERCEPT, *(_digits(model.intercept_) for model in models)]]
    for j in np.flatnonzero(np.any([model.coef_ for model in models], axis=0)).tolist():
        first, *others = (_digits(model.coef_[j]) if model.coef_[j] else "–" for model in models)
        aside = f"rests on {counted(thin[j], 'row')}" if j in thin else ""
        rows.append(
            [shortened(data.terms[j], 120), Cell(first, aside=aside, flagged=j in thin), *others]
        )
    header = [r.method.label for r in analysis.results] if models[1:] else ["Coefficient"]
    return Table("coefficients", "Coefficients, in the data's units", ["Term", *header], rows)


def tables(data: ModelFrame, choices: Choices, analysis: Analysis) -> list[Table]:
    found = [_coefficient_table(data, analysis), _error_table(data, analysis)]
    if analysis.selection is not None:
        title = (
            f"Selection frequencies over {choices.splits:,} random splits, each tuned on "
            f"{VALIDATION_SHARE:.0%} of the rows"
        )
        found.append(selection_table("selection", title, analysis.selection))
    return found


def chosen_alpha(result: FittedModel) -> float | None:
    """None for a model that goes by its size."""
    model = result.model
    if isinstance(model, ThresholdedRegressionCV):
        return model.alpha_ if model.tuned_by_ == "alpha" else None
    return result.method.alpha


def _lasso_advice(data: ModelFrame, analysis: Analysis) -> list[str]:
    first = analysis.results[0]
    lasso = next(result for result in _scored(analysis) if result.method.penalty == "lasso")
    squares = (data.y - first.held_out) ** 2
    gain, error = _mean_with_error(data, squares - (data.y - lasso.held_out) ** 2)
    mse = _mean_with_error(data, squares)[0]
    null = _mean_with_error(data, (data.y - analysis.baseline) ** 2)[0]
    if gain <= max(CLEAR_GAIN * mse, CLEAR_EVIDENCE * error, 1e-12 * null):
        return []
    is_shrunken = first.method.shrinkage == "cv"
    advice = "try --penalty lasso" if is_shrunken else "try --shrinkage cv, or --penalty lasso"
    if first.method.alpha is not None or first.method.size is not None:
        advice = f"leave out --{'size' if first.method.alpha is None else 'alpha'}, or {advice}"
    return [
        f"The Lasso predicts clearly better, with {gain / mse:.0%} less error from "
        f"{counted(len(lasso.model.support_), 'predictor')}; {advice}."
    ]


def verdict(data: ModelFrame, analysis: Analysis) -> list[str]:
    first = analysis.results[0]
    model, alpha = first.model, chosen_alpha(first)
    sentence = (
        f"{first.method.label} selects {len(model.support_)} of {len(data.terms):,} predictors "
        f"of {data.target}, from {len(data.y):,} rows"
    )
    if alpha is not None:
        sentence += f", at alpha {alpha:.4g}"
    if first.method.shrinkage:
        sentence += f", with shrinkage {model.shrinkage_:.3g}"
    if model.ridge_:
        sentence += f" and refitted with ridge {model.ridge_:.3g}"
    warnings = [f"Warning: {warning}" for warning in analysis.warnings[:3]]
    return [f"{sentence}.", *_lasso_advice(data, analysis), *warnings]


def notes(data: ModelFrame, analysis: Analysis) -> list[Note]:
    """Those on the model, and then those on the file."""
    first, found = analysis.results[0], []
    model, thin = first.model, thin_terms(data, first)
    if thin:
        order = sorted(thin, key=lambda term: (thin[term], -abs(model.coef_[term])))
        items: list[object] = [
            f"{shortened(data.terms[j])} ({counted(thin[j], 'row')})" for j in order
        ]
        found.append(Note("Coefficients that rest on a handful of rows: {}.", True, items))
    if isinstance(model, ThresholdedRegressionCV) and first.method.alpha is None:
        if not model.path_.sizes.any():
            found.append(Note(f"Nothing can be selected: {model.path_.stop_reason}.", True))
        elif model.at_size_limit_:
            doubt = (
                "This is the largest model that was tried, so it may be too small or overfitted."
            )
            found.append(Note(doubt, True))
    return found + data.notes.in_order()


def brief(all_notes: list[Note], room: int = 4) -> tuple[list[str], int]:
    """Every doubt, and remarks while there is room; and the number of notes left over."""
    shown = [note for place, note in enumerate(all_notes) if note.is_doubt or place < room]
    return [note.text() for note in shown], len(all_notes) - len(shown)
