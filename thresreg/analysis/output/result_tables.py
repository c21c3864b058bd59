"""An analysis as tables: the coefficients, the held-out error and the selection frequencies."""

import numpy as np

from thresreg.analysis.accuracy import digits, measures
from thresreg.analysis.choices import Choices, Estimator
from thresreg.analysis.fitter import LEFT_OUT, FittedModel
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.phrases import counted, shortened
from thresreg.render.selection import selection_table
from thresreg.render.table import Cell, Table

INTERCEPT = "(intercept)"
HANDFUL = 5  # rows


def ratio(coefficient: float) -> float:
    """The odds, rate or hazard ratio."""
    with np.errstate(over="ignore"):
        return float(np.exp(coefficient))


def terms_in(data: ModelFrame, model: Estimator) -> list[int]:
    """A whole factor is in the model with all its levels, even one whose coefficient is 0."""
    if not data.whole_factors:
        return list(model.support_.tolist())
    selected = {data.owners[j] for j in model.support_}
    return [j for j, owner in enumerate(data.owners) if owner in selected]


def reference_terms(data: ModelFrame) -> dict[int, str]:
    """The name of each whole factor's reference level, by the place of its first term."""
    factors = [(own, terms) for own, terms in data.spans if data.whole_factors and own.levels[1:]]
    return {terms.start: f"{own.column}={own.levels[0]}" for own, terms in factors}


def thin_terms(data: ModelFrame, result: FittedModel) -> dict[int, int]:
    """The model's terms that take one value in all but a handful of rows, with that count."""
    thin = {}
    for term in result.model.support_.tolist():
        values, repeats = data.known(term)
        usual = np.quantile(values, 0.5, weights=repeats, method="inverted_cdf")
        count = repeats[values != usual].sum()
        if count <= min(HANDFUL, repeats.sum() / 5):
            thin[term] = int(count)
    return thin


def _coefficient_table(data: ModelFrame, analysis: Analysis) -> Table:
    family, (first, *others) = data.target.family, analysis.results
    header = ["Term", first.method.label if others else "Coefficient", "Standardised"]
    header += [family.words.ratio.capitalize()] if family.words.ratio else []
    header += [result.method.label for result in others]
    if analysis.influence:
        header.append(f"Without {data.name_rows(analysis.influence.places, 3)}")
        others.append(analysis.influence.result)
    model, compared = first.model, [result.model for result in others]
    blanks = ["", ""] if family.words.ratio else [""]
    rows: list[list[Cell | str]] = []
    if not family.has_times:
        intercepts = [digits(m.intercept_) for m in compared]
        rows.append([INTERCEPT, digits(model.intercept_), *blanks, *intercepts])
    thin = thin_terms(data, first)
    unit = data.sd(data.y) if family.is_least_squares else 1.0
    references, shown = reference_terms(data), [set(terms_in(data, m)) for m in (model, *compared)]
    for j in sorted(set().union(*shown)):
        if j in references:
            first_cell, *rest = ("reference" if j in terms else "–" for terms in shown)
            rows.append([shortened(references[j], 120), first_cell, *blanks, *rest])
        own, value = ["–"] * (1 + len(blanks)), model.coef_[j]
        if j in shown[0]:
            own = [digits(value), f"{value * data.sd(data.X[:, j]) / (unit or 1):#.3g}"]
            own += [digits(ratio(value), 5)] if family.words.ratio else []
        aside = f"rests on {counted(thin[j], 'row')}" if j in thin else ""
        rest = [
            digits(m.coef_[j]) if j in terms else "–"
            for m, terms in zip(compared, shown[1:], strict=True)
        ]
        cell = Cell(own[0], aside=aside, flagged=j in thin)
        rows.append([shortened(data.terms[j], 120), cell, *own[1:], *rest])
    rows = rows or [["(none)", *["–"] * (len(header) - 1)]]
    note = f"Standardised: {family.words.standardised}."
    if family.words.ratio:
        note += f" The {family.words.ratio} is for a rise of 1 in the term."
    return Table("coefficients", "Coefficients, in the data's units", header, rows, note)


def _error_table(data: ModelFrame, analysis: Analysis) -> Table:
    models = [(r.method.label, r.predictors, r.held_out) for r in analysis.scored]
    first, _, first_held_out = models[0]
    rows, empty = [], "No predictors" if data.target.follow_up else "Mean alone"
    for label, size, held_out in [*models, (empty, 0, analysis.baseline)]:
        losses, others = held_out.losses, measures(held_out, analysis.baseline)
        mean, error = held_out.mean_with_error(losses)
        gap, gap_error = held_out.mean_with_error(losses - first_held_out.losses)
        difference = "–" if label == first else f"{digits(gap, 3)} ({digits(gap_error, 3)})"
        shown = f"{digits(mean, 4)} ({digits(error, 3)})"
        rows.append([label, str(size), shown, *others.values(), difference])
    name = data.target.family.words.error
    name = name[0].upper() + name[1:]
    header = ["Model", "Predictors", f"{name} (SE)", *others, f"{name} minus {first} (SE)"]
    note = "Nested cross-validation: each row is predicted by a model tuned and fitted without it."
    if data.target.classes:
        note += " The AUC compares rows of the same fold."
    if data.target.follow_up:
        note += (
            " The partial deviance is what a held-out row adds to −2 times the log partial "
            "likelihood. The concordance is Harrell's, among rows of the same fold"
        )
        note += " and stratum." if data.target.follow_up.strata else "."
    return Table("errors", "Prediction error on held-out rows", header, rows, note)


def result_tables(data: ModelFrame, choices: Choices, analysis: Analysis) -> list[Table]:
    found = [_coefficient_table(data, analysis), _error_table(data, analysis)]
    if analysis.selection is not None:
        title = (
            f"Selection frequencies over {choices.splits:,} random splits, each tuned and fitted "
            f"as the model was, on {1 - LEFT_OUT:.0%} of the rows"
        )
        found.append(selection_table("selection", title, analysis.selection))
    return found
