"""An analysis as sentences: the verdict, and the notes."""

from shlex import quote

import numpy as np

from thresreg.analysis.accuracy import accuracy_text, digits, dispersion
from thresreg.analysis.fitter import FittedModel
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.frame.subjects import Subjects
from thresreg.analysis.frame.target import FollowUp
from thresreg.analysis.influence import Influence
from thresreg.analysis.output.coefficients import thin_terms
from thresreg.estimators.tuned import TunedFit
from thresreg.phrases import counted, listed, shortened
from thresreg.reading.notes import Note

OVERDISPERSED = 1.5  # times the variance that the family implies
# The Lasso is clearly better when it gains this share of the error, and so many standard errors.
CLEAR_GAIN, CLEAR_EVIDENCE = 0.05, 1.5


def chosen_alpha(result: FittedModel) -> float | None:
    """None for a model that was chosen by its size."""
    model = result.model
    if isinstance(model, TunedFit):
        return model.alpha_ if model.tuned_by_ == "alpha" else None
    return result.method.alpha


def _lasso_advice(analysis: Analysis) -> list[str]:
    first = analysis.results[0]
    lasso = next(result for result in analysis.scored if result.method.penalty == "lasso")
    gain, error = first.held_out.mean_with_error(first.held_out.losses - lasso.held_out.losses)
    loss, null = first.held_out.mean_loss, analysis.baseline.mean_loss
    data = first.held_out.data
    if data.target.follow_up:  # a gain for each event is like a share of a mean squared error
        loss = float(np.average(data.labels, weights=data.weights))
    if gain <= max(CLEAR_GAIN * loss, CLEAR_EVIDENCE * error, 1e-12 * null):
        return []
    is_shrunken = first.method.shrinkage == "cv"
    advice = "try --penalty lasso" if is_shrunken else "try --shrinkage cv, or --penalty lasso"
    if first.method.alpha is not None or first.method.size is not None:
        advice = f"leave out --{'size' if first.method.alpha is None else 'alpha'}, or {advice}"
    how = "a lower partial deviance" if data.target.follow_up else f"{gain / loss:.0%} less error"
    return [
        f"The Lasso predicts clearly better, with {how} from "
        f"{counted(lasso.predictors, 'predictor')}; {advice}."
    ]


def _influence_warning(data: ModelFrame, first: FittedModel, influence: Influence) -> str:
    places, refit = influence.places, influence.result
    before, after = first.model.coef_, refit.model.coef_
    verb, them = ("lies", "it") if len(places) == 1 else ("lie", "them")
    accuracy = accuracy_text(refit.held_out, influence.baseline)
    text = (
        f"{data.name_rows(places)} {verb} far from what the rest of the table predicts. "
        f"Without {them}, the model has {counted(refit.predictors, 'predictor')} and "
        f"held-out {accuracy}"
    )
    if len(terms := np.flatnonzero(before != after)):
        scales = [data.sd(data.X[:, j]) for j in terms]
        j = terms[np.argmax(np.abs(after - before)[terms] * scales)]
        text += (
            f", and the coefficient of {shortened(data.terms[j])} is {digits(after[j], 4)} in "
            f"place of {digits(before[j], 4)}"
        )
    numbers = " ".join(map(str, data.rows[places]))
    return f"{text}. Check {them} in the file; --drop-rows {numbers} leaves {them} out."


def _subjects_warning(subjects: Subjects) -> str:
    name = subjects.column
    return (
        f"{shortened(name)} looks like a subject's identifier, with {subjects.subjects:,} values "
        f"in {subjects.rows:,} rows. A subject's rows fall in different folds, so the held-out "
        f"accuracy may be far too high for new subjects; --groups {quote(name)} keeps them "
        "together."
    )


def _separation_warning(data: ModelFrame, result: FittedModel) -> list[str]:
    in_folds = list(filter(None, result.fold_separations))
    if not (found := [result.separation] if result.separation else in_folds):
        return []
    kept = [own for own in found if own.are_kept]
    terms = list(dict.fromkeys(term for own in kept or found for term in own.terms))
    cause = "several terms together"
    if terms:
        cause = f"the {'kept ' if kept else ''}term{'s' if terms[1:] else ''} {listed(terms)}"
    words, advice = data.target.family.words, "--shrinkage cv keeps selected coefficients finite"
    if kept:
        advice = (
            "Nothing shrinks a kept term: merge rare categories in the file, or let the column be "
            "selected"
        )
    accuracy = (
        f"The held-out {words.error} may be far too high, and the calibration slope far too low"
    )
    if result.separation:
        effect = f"Their coefficients and {words.ratio}s mean nothing"
        if len(terms) == 1:
            effect = f"Its coefficient and {words.ratio} mean nothing"
        return [f"{words.separated}, through {cause}. {effect}. {accuracy}. {advice}."]
    return [
        f"when {len(in_folds)} of the {len(result.fold_separations)} folds "
        f"{'is' if len(in_folds) == 1 else 'are'} held out, {words.separated}, through {cause}. "
        f"So a coefficient rests on a few rows. {accuracy}. {advice}."
    ]


def warnings(data: ModelFrame, analysis: Analysis) -> list[str]:
    found = [_subjects_warning(data.subjects)] if data.subjects else []
    if analysis.influence:
        found.append(_influence_warning(data, analysis.results[0], analysis.influence))
    for result in analysis.results:
        has_own = len(analysis.results) > 1 and not any(
            own and own.are_kept for own in [result.separation, *result.fold_separations]
        )
        label = f"with {result.method.label}, " if has_own else ""
        found += [label + text for text in _separation_warning(data, result)]
    return [f"Warning: {text}" for text in dict.fromkeys([*found, *analysis.warnings[:3]])]


def _follow_up_sentence(data: ModelFrame, follow_up: FollowUp) -> str:
    events, strata = data.labels @ data.repeats, ""
    if follow_up.strata:
        count = len(follow_up.stratum_names)
        strata = f", with a baseline hazard for each of the {count:,} values of {follow_up.strata}"
    censored = "no time is censored"
    if follow_up.censored:
        others = listed(list(map(shortened, follow_up.censored)))
        censored = f"those with {others} are censored ({data.repeats.sum() - events:,.0f})"
    return (
        f"It is a Cox model of the hazard{strata}. Rows with {follow_up.event} = "
        f"{shortened(follow_up.positive)} are events ({events:,.0f}), and {censored}; --positive "
        "chooses the event."
    )


def _family_sentence(data: ModelFrame) -> list[str]:
    target = data.target
    if target.follow_up:
        return [_follow_up_sentence(data, target.follow_up)]
    if target.trials and data.weights is not None:
        successes, trials = data.y @ data.weights, data.weights.sum()
        return [
            f"It is a logistic model of the proportion {target.name}, with {successes:,.0f} "
            f"successes in the {trials:,.0f} trials of {target.trials}."
        ]
    if target.classes:
        other, positive = map(shortened, target.classes)
        count = data.y @ data.repeats
        return [
            f"It is a {target.family.words.model} model. The positive class is {positive} "
            f"({count:,.0f} rows), against {other}; --positive chooses the class."
        ]
    if not target.family.has_counts:
        return []
    per = f" per unit of {target.exposure}" if target.exposure else ""
    return [f"It is a {target.family.words.model} model of the mean of {target.name}{per}."]


def _dispersion_note(data: ModelFrame, result: FittedModel) -> Note:
    ratio = dispersion(data, data.linear(result.model), len(result.model.support_))
    name = data.target.family.words.model
    fact = f"The counts have {ratio:.3g} times the variance that the {name} model implies"
    if ratio <= OVERDISPERSED:
        return Note(f"{fact}, so there is little or no overdispersion.", True)
    effect = "The predicted means still hold, but bic and ebic would select too many predictors."
    return Note(f"{fact}, which is overdispersion. {effect}", True)


def verdict(data: ModelFrame, analysis: Analysis) -> list[str]:
    first = analysis.results[0]
    model, alpha = first.model, chosen_alpha(first)
    available = data.count_predictors(range(len(data.terms)))
    sentence = (
        f"{first.method.label} selects {first.predictors} of {available:,} predictors "
        f"of {data.target.name}, from {data.row_count:,} rows"
    )
    if alpha is not None:
        sentence += f", at alpha {alpha:.4g}"
    if first.method.shrinkage:
        sentence += f", with shrinkage {model.shrinkage_:.3g}"
    if model.ridge_:
        sentence += f" and refitted with ridge {model.ridge_:.3g}"
    sentence += f". On held-out rows: {accuracy_text(first.held_out, analysis.baseline)}."
    whole = [
        "Each categorical column counts as one predictor, and is selected with all its levels."
    ]
    described = [*_family_sentence(data), *(whole if data.whole_factors else [])]
    if kept := data.count_predictors(data.unpenalised.intersection(model.support_.tolist())):
        described.append(f"The predictors include {kept:,} that you kept.")
    return [sentence, *described, *_lasso_advice(analysis), *warnings(data, analysis)]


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
    if isinstance(model, TunedFit) and first.method.alpha is None:
        if not model.path_.sizes.any():
            found.append(Note(f"Nothing can be selected: {model.path_.stop_reason}.", True))
        elif model.at_size_limit_:
            doubt = "No larger model was tried, so this one may be too small, or overfitted."
            found.append(Note(doubt, True))
    # One event at most, after a time at risk, has no variance of its own to be too large.
    if data.target.family.has_counts and data.y.max() > 1:
        found.append(_dispersion_note(data, first))
    return found + data.notes.in_order()


def brief(all_notes: list[Note], room: int = 4) -> tuple[list[str], int]:
    """Every doubt, and remarks while there is room; and the number of notes left over."""
    shown = [note for place, note in enumerate(all_notes) if note.is_doubt or place < room]
    return [note.text() for note in shown], len(all_notes) - len(shown)
