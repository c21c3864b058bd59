"""A study's measures in words."""

from thresreg.phrases import joined
from thresreg.render.names import built_in_measure, coefficient_label
from thresreg.report.design.methods import readable
from thresreg.report.labels import Labels
from thresreg.simulation.estimands import LEVEL
from thresreg.study.config.derived import CHOSEN, is_estimand, is_formula, is_ratio
from thresreg.study.keys import Config

MEANINGS = {
    "pe": "the mean squared error of prediction",
    "pe_validation": "the mean squared error on the validation rows",
    "l2": "the L₂ norm of β̂ − β",
    "l1": "the L₁ norm of β̂ − β",
    "linf": "the largest absolute error in a coefficient",
    "model_error": "the mean squared error in the mean of y at a new row",
    "slope_error": "the variance of xᵀ(β̂ − β) at a new row",
    "in_sample_error": "the mean squared error in the mean of y at the training rows",
    "relative_risk": "the mean squared error in the mean of y, over that mean's variance",
    "relative_test_error": "the prediction error over the errors' variance",
    "deviance": "the mean deviance at a new row",
    "variance_explained": "the share of y's variance that is explained at a new row",
    "sigma_hat": "the estimated SD of the errors",
    "misclassification": "the share of new rows that are misclassified",
    "auc": "the area under the ROC curve at new rows",
    "concordance": "Harrell's concordance at new rows",
    "censored": "the share of the training rows that were censored",
    "tp": "the number of signals selected",
    "fp": "the number of noise variables selected",
    "tn": "the number of noise variables left out",
    "fn": "the number of signals missed",
    "fn_strong": "the number of strong signals missed",
    "fn_weak": "the number of weak signals missed",
    "lost": "whether a strong signal was missed",
    "recovered": "whether exactly the true support was selected",
    "f1": "the F1 score of the selected variables",
    "size": "the number of variables selected",
    "groups": "the number of predictors with any of their terms selected",
    "alpha": "the penalty level that was chosen",
    "seconds": "the time to fit and tune",
}


def _meaning(definition: Config, labels: Labels) -> str:
    """Empty for a user's own measure."""
    target = str(definition.get("_target_"))
    if is_ratio(definition):
        relation = "as a percentage of" if definition.get("percent") else "relative to"
        numerator = _meaning(definition["ratio"], labels) or "a measure"
        return f"{numerator}, {relation} that of {labels.method(definition['baseline'])}"
    if is_formula(definition):
        terms = {name: _meaning(own, labels) for name, own in definition["terms"].items()}
        explained = [
            f"{name} is {text}"
            for name, text in terms.items()
            if text and not is_estimand(definition["terms"][name])
        ]
        return ", where ".join(filter(None, [readable(definition["formula"]), joined(explained)]))
    if is_estimand(definition):
        symbol, level = coefficient_label(definition["coefficient"]), definition.get("level", LEVEL)
        return f"the estimate of {symbol} (with its standard error and {100 * level:g}% interval)"
    if target == CHOSEN:
        return f"the value chosen for {definition['option']}"
    return MEANINGS.get(target.rpartition(".")[2], "") if built_in_measure(target) else ""


def measure_phrase(name: str, definition: Config, labels: Labels) -> str:
    """Such as "FP (the number of noise variables selected)"."""
    label, meaning = labels.in_a_sentence(name), _meaning(definition, labels)
    if is_estimand(definition) or definition.get("_target_") == CHOSEN:
        return meaning
    return f"{label} ({meaning})" if meaning else label
