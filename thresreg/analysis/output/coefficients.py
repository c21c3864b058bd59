"""The model's terms, as a table for reading and as a file of numbers."""

import math

import numpy as np

from thresreg.analysis.accuracy import digits, three_digits
from thresreg.analysis.choices import Estimator
from thresreg.analysis.fitter import FittedModel
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.phrases import counted, joined, listed, shortened
from thresreg.render.table import Cell, Table, csv_text
from thresreg.solver.penalties import make_penalty

INTERCEPT = "(intercept)"
HANDFUL = 5  # rows
LEVELS_NAMED = 6
LEGIBLE = 0.01, 5  # the sizes of coefficient whose ratios read well in three digits


def _ratio(coefficient: float) -> float:
    """The odds, rate or hazard ratio."""
    with np.errstate(over="ignore"):
        return float(np.exp(coefficient))


def _terms_in(data: ModelFrame, model: Estimator) -> list[int]:
    """A whole factor is in the model with all its levels, even one whose coefficient is 0."""
    if not data.whole_factors:
        return list(model.support_.tolist())
    selected = {data.owners[j] for j in model.support_}
    return [j for j, owner in enumerate(data.owners) if owner in selected]


def _reference_terms(data: ModelFrame) -> dict[int, str]:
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


def _compared_levels(data: ModelFrame, model: Estimator) -> dict[int, list[str]]:
    """For each level's term in the model: the reference, and the levels that joined it."""
    shown, found = set(_terms_in(data, model)), dict[int, list[str]]()
    for variable, span in data.spans:
        places = range(span.start, span.stop)
        if variable.levels and shown.intersection(places):
            pairs = zip(places, variable.levels[1:], strict=True)
            levels = [variable.levels[0], *(level for j, level in pairs if j not in shown)]
            found |= dict.fromkeys(shown.intersection(places), levels)
    return found


def _in_a_usual_step(data: ModelFrame, term: int, coefficient: float) -> list[str]:
    """Where a rise of 1 gives a ratio such as 1.00, that of a power of ten near the term's SD."""
    if not (name := data.target.family.words.ratio) or LEGIBLE[0] <= abs(coefficient) <= LEGIBLE[1]:
        return []
    step = 10.0 ** round(math.log10(data.sd(data.X[:, term]) or 1))
    if (step > 1) != (abs(coefficient) < 1) or step == 1:
        return []
    return [f"{name} {three_digits(_ratio(coefficient * step))} per {step:g}"]


def _remarks(data: ModelFrame, result: FittedModel) -> dict[int, str]:
    thin, compared = thin_terms(data, result), _compared_levels(data, result.model)
    separating = result.separation.terms if result.separation else ()
    found = {}
    for j in _terms_in(data, result.model):
        parts = ["kept"] if j in data.unpenalised else []
        if j not in compared and data.terms[j] not in separating:
            parts += _in_a_usual_step(data, j, result.model.coef_[j])
        elif j in compared and not data.whole_factors:
            parts.append(f"against {listed([shortened(x, 30) for x in compared[j]], LEVELS_NAMED)}")
        parts += [f"rests on {counted(thin[j], 'row')}"] if j in thin else []
        parts += ["separates, so has no finite value"] if data.terms[j] in separating else []
        found[j] = "; ".join(parts)
    return found


def shrunken_by(result: FittedModel) -> list[str]:
    """What draws the selected coefficients towards 0."""
    model, method = result.model, result.method
    if model.ridge_:
        return [f"a ridge refit with parameter {model.ridge_:.3g}"]
    causes = [f"a ridge penalty (shrinkage {model.shrinkage_:.3g})"] if model.shrinkage_ else []
    if not make_penalty(method.penalty).best_subset and method.alpha != 0:
        which = "" if method.penalty == "lasso" else " (least where they are large)"
        causes.append(f"the {method.penalty_label} penalty{which}")
    return causes


def _shrinkage_sentence(data: ModelFrame, result: FittedModel) -> str:
    ratio = data.target.family.words.ratio
    if not set(result.model.support_.tolist()) - data.unpenalised:
        return ""
    if causes := shrunken_by(result):
        ratios = f", and so their {ratio}s towards 1" if ratio else ""
        return f"The selected coefficients are shrunken towards 0 by {joined(causes)}{ratios}."
    return "The coefficients are not shrunken, and selection tends to exaggerate them."


def _note(data: ModelFrame, result: FittedModel) -> str:
    words, compared = data.target.family.words, _compared_levels(data, result.model)
    sentences = [_shrinkage_sentence(data, result)]
    if data.unpenalised:
        sentences.append("Kept terms were put in the model, and neither selected nor shrunken.")
    if any(len(levels) > 1 for levels in compared.values()):
        sentences.append(
            "A level is compared with the reference, which is named first, together with the "
            "levels that were not selected."
        )
    elif compared:
        sentences.append("A level is compared with its column's reference.")
    if words.ratio:
        sentences.append(f"A number's {words.ratio} is for a rise of 1.")
    return " ".join(filter(None, [*sentences, f"Standardised: {words.standardised}."]))


def coefficient_table(data: ModelFrame, analysis: Analysis) -> Table:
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
        rows.append([INTERCEPT, digits(model.intercept_), *blanks, *intercepts, ""])
    thin, remarks = thin_terms(data, first), _remarks(data, first)
    unit = data.sd(data.y) if family.is_least_squares else 1.0
    references = _reference_terms(data)
    shown = [set(_terms_in(data, m)) for m in (model, *compared)]
    for j in sorted(set().union(*shown)):
        if j in references:
            first_cell, *rest = ("reference" if j in terms else "–" for terms in shown)
            rows.append([shortened(references[j], 120), first_cell, *blanks, *rest, ""])
        own, value = ["–"] * (1 + len(blanks)), model.coef_[j]
        if j in shown[0]:
            own = [digits(value), three_digits(value * data.sd(data.X[:, j]) / (unit or 1))]
            own += [three_digits(_ratio(value))] if family.words.ratio else []
        rest = [
            digits(m.coef_[j]) if j in terms else "–"
            for m, terms in zip(compared, shown[1:], strict=True)
        ]
        cell = Cell(own[0], flagged=j in thin)
        rows.append([shortened(data.terms[j], 120), cell, *own[1:], *rest, remarks.get(j, "")])
    rows = rows or [["(none)", *["–"] * (len(header) - 1), ""]]
    if has_remarks := any(remarks.values()):
        header.append("Remarks")
    title, note = "Coefficients, in the data's units", _note(data, first)
    if others:
        note = f"This note, and any remarks, are on {first.method.label}. {note}"
    rows = [row[: len(header)] for row in rows]
    return Table("coefficients", title, header, rows, note, has_remarks=has_remarks)


def coefficients_csv(data: ModelFrame, model: Estimator) -> str:
    pairs, references = list[tuple[str, float]](), _reference_terms(data)
    for j in _terms_in(data, model):
        pairs += [(references[j], 0.0)] if j in references else []
        pairs.append((data.terms[j], model.coef_[j]))
    if not (name := data.target.family.words.ratio):
        return csv_text(["term", "coefficient"], [(INTERCEPT, model.intercept_), *pairs])
    intercept = [] if data.target.follow_up else [(INTERCEPT, model.intercept_, "")]
    rows = [*intercept, *((term, b, _ratio(b)) for term, b in pairs)]
    return csv_text(["term", "coefficient", name.replace(" ", "_")], rows)
