"""A paragraph for the methods section of a paper, in the words of its readers."""

from thresreg import __version__
from thresreg.analysis.choices import Choices
from thresreg.analysis.fitter import LEFT_OUT, FittedModel
from thresreg.analysis.fitting import Analysis
from thresreg.analysis.frame.model_frame import ModelFrame
from thresreg.analysis.output.coefficients import shrunken_by
from thresreg.estimators.tuned import TunedFit
from thresreg.phrases import counted, joined, listed, shortened
from thresreg.reading.columns.values import NO_LEVEL

MOST_NAMED = 12
BEST_SUBSET = "which searches for the subset of terms that fits best"
PENALTIES = {
    "hard": f"hard thresholding (Zheng, Fan and Lv, arXiv:1605.03306), {BEST_SUBSET}",
    "l0": f"the L0 penalty, {BEST_SUBSET}",
    "lasso": "the lasso",
    "sica": "the SICA penalty, which shrinks large effects less than the lasso does",
    "mcp": "the minimax concave penalty (MCP)",
    "scad": "the smoothly clipped absolute deviation (SCAD) penalty",
}
CRITERIA = {
    "cv": "{folds}-fold cross-validation",
    "1se": "{folds}-fold cross-validation with the one-standard-error rule",
    "bic": "the Bayesian information criterion",
    "ebic": "the extended Bayesian information criterion",
}


def _outcome(data: ModelFrame) -> str:
    target, name = data.target, shortened(data.target.name)
    rows = counted(data.row_count, "observation")
    if follow_up := target.follow_up:
        strata = f", stratified by {follow_up.strata}," if follow_up.strata else ""
        events = counted(round(float(data.labels @ data.repeats)), "event")
        event = f"{follow_up.event} = {shortened(follow_up.positive)}"
        return (
            f"We modelled the time to the event ({event}) by Cox regression{strata} with Efron's "
            f"method for tied times, in {rows} with {events}."
        )
    if target.trials:
        return (
            f"We modelled the proportion {name} by logistic regression, in {rows} whose numbers of "
            f"trials are in {target.trials}."
        )
    if target.classes:
        return (
            f"We modelled the probability of {name} = {shortened(target.classes[1])} by logistic "
            f"regression, in {rows}, of which {data.y @ data.repeats:,.0f} had this outcome."
        )
    if target.family.has_counts:
        offset = f" with the logarithm of {target.exposure} as an offset" if target.exposure else ""
        return f"We modelled {name} by Poisson regression{offset}, in {rows}."
    return f"We modelled {name} by linear regression, in {rows}."


def _preparation(data: ModelFrame) -> list[str]:
    sentences = []
    if data.weights is not None and not (data.deals_counts or data.target.trials):
        kind = "frequency" if data.weighting == "counts" else "sampling"
        sentences.append(f"The observations had {kind} weights.")
    if data.incomplete_rows:
        sentences.append(
            f"We excluded {counted(data.incomplete_rows, 'other row')} for missing values."
        )
    if data.gaps:
        sentences.append("Missing numeric values were replaced by the variable's mean.")
    if any(NO_LEVEL in variable.levels for variable in data.variables):
        sentences.append("Missing categorical values formed a category of their own.")
    candidates = counted(len(data.variables), "candidate variable")
    if not any(variable.levels for variable in data.variables):
        return [*sentences, f"We considered {candidates}, as linear terms."]
    sentences.append(
        f"We considered {candidates}, as {counted(len(data.terms), 'term')}: a number as a linear "
        "term, and a category as an indicator against a reference category."
    )
    if data.whole_factors:
        return [*sentences, "A variable's categories were selected together."]
    return [*sentences, "Categories that were not selected were pooled with the reference."]


def _tuning(result: FittedModel, folds: int) -> list[str]:
    method, model = result.method, result.model
    criterion, chosen, sentences = CRITERIA[method.criterion].format(folds=folds), [], []
    by_size = isinstance(model, TunedFit) and model.tuned_by_ == "size"
    if method.size is not None:
        sentences.append(f"The number to select was fixed at {method.size}.")
    elif method.alpha is not None:
        sentences.append(f"The strength of the penalty was fixed at {method.alpha:g}.")
    else:
        chosen.append("the number of terms" if by_size else "the strength of the penalty")
    chosen += ["the amount of shrinkage"] if method.shrinkage == "cv" else []
    if chosen:
        is_sparing = by_size and method.criterion == "cv" and method.size is None
        rule = ", favouring simpler models that predicted almost as well" if is_sparing else ""
        sentences.append(f"We chose {joined(chosen)} by {criterion}{rule}.")
    if method.ridge == "cv":
        sentences.append("A ridge refit of the selected terms was tuned by cross-validation.")
    return sentences


def _kept_names(data: ModelFrame) -> list[str]:
    """A column by its name, unless only some of its levels are kept."""
    names = []
    for variable, span in data.spans:
        terms = [data.terms[j] for j in range(span.start, span.stop) if j in data.unpenalised]
        names += [variable.column] if terms and terms == variable.terms else terms
    return names


def _selection(data: ModelFrame, result: FittedModel, folds: int) -> list[str]:
    sentences = []
    if kept := _kept_names(data):
        named = joined(kept) if len(kept) <= MOST_NAMED else listed(kept, MOST_NAMED)
        sentences.append(f"Every model included {named}, without penalty.")
    if data.penalty_factors is not None and set(data.penalty_factors.tolist()) - {0, 1}:
        sentences.append("Some terms were penalised more heavily than others.")
    which, penalty = "The other terms" if kept else "Terms", PENALTIES[result.method.penalty]
    sentences += [f"{which} were standardised, and selected by {penalty}.", *_tuning(result, folds)]
    if not set(result.model.support_.tolist()) - data.unpenalised:
        return [*sentences, "None was selected."]
    size = counted(result.predictors, "variable" if data.whole_factors else "term")
    how = f"shrunken by {joined(causes)}" if (causes := shrunken_by(result)) else "not shrunken"
    return [
        *sentences,
        f"The final model has {size}; the selected coefficients were {how}.",
        "We give them no p-values or confidence intervals, because the same data chose the terms.",
    ]


def _measures(data: ModelFrame) -> str:
    groups = "the calibration slope, and observed against expected counts by predicted risk"
    if data.target.follow_up:
        return (
            "Harrell's concordance within folds with a 95% confidence interval (infinitesimal "
            f"jackknife), the Brier score at time {data.horizon:g} with inverse probability of "
            f"censoring weights, {groups}"
        )
    if data.target.classes:
        return (
            "the area under the ROC curve within folds with a 95% confidence interval "
            f"(infinitesimal jackknife), the Brier score, {groups}"
        )
    if data.target.family.has_counts:
        return f"the deviance, {groups}"
    return "the root mean squared error, R² and the calibration slope"


def _validation(data: ModelFrame, choices: Choices, folds: int) -> list[str]:
    steps = "every step, from filling in missing values on," if data.gaps else "every step"
    sentences = [
        f"We validated the model internally by {folds}-fold cross-validation: {steps} was repeated "
        "without each fold, and the result was used to predict that fold."
    ]
    if data.grouped_by:
        sentences.append(f"Observations with the same {data.grouped_by} stayed in the same fold.")
    sentences.append(f"From these predictions we report {_measures(data)}.")
    if choices.splits:
        sentences.append(
            f"To assess its stability, we repeated the selection on {choices.splits:,} random "
            f"subsamples of {1 - LEFT_OUT:.0%}."
        )
    return sentences


def methods_paragraph(data: ModelFrame, choices: Choices, analysis: Analysis) -> str:
    first = analysis.results[0]
    folds = len(first.held_out.rows_by_fold)
    sentences = [
        _outcome(data),
        *_preparation(data),
        *_selection(data, first, folds),
        *_validation(data, choices, folds),
        f"The software was thresreg {__version__}, with random seed {choices.seed}.",
    ]
    return " ".join(sentences)
