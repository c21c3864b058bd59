"""A study's methods, and how they are tuned, in words."""

import re
from collections.abc import Collection, Iterator
from typing import Any

from thresreg.evidence.settings import value_text
from thresreg.phrases import joined
from thresreg.report.labels import Labels
from thresreg.solver.families import GAUSSIAN
from thresreg.study.config.stages import words_in
from thresreg.study.config.terms import entries_in, read_terms
from thresreg.study.keys import Config

PENALTIES = {
    "lasso": "the Lasso",
    "hard": "the hard-thresholding penalty",
    "l0": "the L₀ penalty",
    "sica": "the SICA penalty",
    "mcp": "the minimax concave penalty",
    "scad": "the SCAD penalty",
    "log": "the logarithmic penalty",
    "bridge": "the bridge penalty",
}
TARGETS = {
    "AdaptiveLasso": "the adaptive Lasso",
    "BestSubset": "best subset selection",
    "ForwardStepwise": "forward stepwise selection",
    "Garrote": "the nonnegative garrote",
    "LeastSquares": "the unpenalised fit",
    "MaximumLikelihood": "the unpenalised fit",
    "OneStep": "the one-step estimator for {penalty}",
    "Oracle": "the unpenalised fit on the true support",
    "Penalised": "{penalty}",
    "RelaxedLasso": "the relaxed Lasso",
    "RidgeRegression": "ridge regression",
    "Shrunken": "the hard-thresholding penalty with a ridge term",
    "ShrunkenCV": "the hard-thresholding penalty with a ridge term, tuned by cross-validation",
    "ThresholdedLasso": "the thresholded Lasso",
}
ON_THE_GRID = ("Penalised", "RelaxedLasso", "AdaptiveLasso", "OneStep", "Garrote")
CAPPED = (*ON_THE_GRID, "BestSubset", "ForwardStepwise", "Shrunken", "ThresholdedLasso")
FROM_INITIAL = ("AdaptiveLasso", "OneStep", "Garrote", "ThresholdedLasso")
OPTIONS = {  # of the built-in methods. The others are details of their algorithms
    "a": "a = {}",
    "alpha": "penalty level {}",
    "blends": "{} blends",
    "max_size": "up to {} columns",
    "power": "weights to the power {}",
    "steps": "up to {} steps",
    "threshold": "threshold {}",
}
SEARCHES = {
    "coordinate": "by coordinate descent",
    "swap": "by a swap search",
    "exact": "by exact search",
}
PLAIN_FITS = {
    "lasso": "the tuned Lasso",
    "ridge": "tuned ridge regression",
    "maximum_likelihood": "the unpenalised fit",
}
NOT_OPTIONS = ("_target_", "tune", "refit", "inputs", "screen", "tuning", "charge", "gamma")
CRITERIA = {
    "validation": "on a separate validation set of {rows} rows",
    "cv": "by {folds}-fold cross-validation",
    "1se": "by {folds}-fold cross-validation with the one-standard-error rule",
    "gcv": "by generalised cross-validation",
    "aic": "by AIC",
    "bic": "by BIC",
    "ebic": "by the extended BIC with γ = {gamma}",
    "gic": "by an information criterion that charges {charge} for each parameter",
    "cp": "by Mallows's Cp",
    "truth": "by the true model error",
}


def readable(value: Any) -> str:
    """An option's value, which may be a formula."""
    if isinstance(value, dict):
        inner = value.get("formula") or value.get("_target_") or ", ".join(value)
        return readable(inner)
    if isinstance(value, list):
        return f"[{', '.join(map(readable, value))}]"
    text = re.sub(r"\bsigma\b", "σ", value_text(value) or "none").replace("sqrt(", "√(")
    return re.sub(r"\s*\*\s*", " × ", text.replace("**", "^"))


def built_in_name(definition: Config) -> str:
    """Empty for a user's method."""
    package, _, name = str(definition["_target_"]).rpartition(".")
    return name if package == "thresreg.builtin" and name in TARGETS else ""


def uses_the_grid(definition: Config) -> bool:
    target = built_in_name(definition)
    has_own_lasso = target == "ThresholdedLasso" and definition.get("initial") is None
    is_fixed = definition.get("alpha") is not None or "alpha" in (definition.get("tune") or {})
    return (target in ON_THE_GRID or has_own_lasso) and not is_fixed


def _built_in_details(options: Config) -> Iterator[str]:
    yield from (
        text.format(readable(options[name])) for name, text in OPTIONS.items() if name in options
    )
    if options.get("penalty", "l0") in ("hard", "l0") and options.get("search"):
        yield SEARCHES[options["search"]]
    if isinstance(amounts := options.get("shrinkage"), list):
        yield f"a ridge term tuned over {joined(list(map(readable, amounts)))}"
    elif amounts:
        yield f"a ridge term of {readable(amounts)}"
    if options.get("grouped"):
        yield "selecting each predictor's terms together"
    if options.get("rescale"):
        yield "rescaled to undo that term's shrinkage"


def first_stages(name: str, config: Config) -> list[str]:
    """The methods of the study that this one builds on, directly or not."""
    found, waiting = list[str](), [name]
    while waiting:
        definition = config["method"][waiting.pop()]
        target, words = built_in_name(definition), words_in(definition, "screen")
        if target in FROM_INITIAL:
            plain = () if target == "ThresholdedLasso" else PLAIN_FITS
            words += [word for word in words_in(definition, "initial") if word not in plain]
        new = [word for word in words if word in config["method"] and word not in found]
        found, waiting = found + new, waiting + new
    return found


def _default_initial(configs: list[Config]) -> str:
    def width(config: Config) -> int:
        terms = read_terms(entries_in(config["design"]))
        return int(config["p"]) + sum(len(formulas) - 1 for formulas in terms.values())

    is_tall = {
        width(own) + own["fit_intercept"] < own["n"] if own.get("p") else None for own in configs
    }
    if is_tall in ({True}, {False}):
        return PLAIN_FITS["maximum_likelihood" if True in is_tall else "lasso"]
    return "the unpenalised fit if p is below n and otherwise the tuned Lasso"


def _first_estimate(definition: Config, configs: list[Config], labels: Labels) -> str:
    initial, target = definition.get("initial"), built_in_name(definition)
    once = " (fitted once, on all rows)" if definition.get("initial_once") else ""
    if target == "ThresholdedLasso":
        lasso = "a tuned Lasso" if definition.get("alpha") is None else "that Lasso"
        source = f"the fit of {labels.method(initial)}" if initial else lasso
        where = " at a tuned value" if definition.get("threshold") is None else ""
        return f"thresholding {source}{once}{where} and refitting without a penalty"
    if initial:
        source = PLAIN_FITS.get(initial) or labels.method(initial)
    else:
        source = _default_initial(configs)
    return f"starting from {source}{once}"


def description(name: str, configs: list[Config], varying: Collection[str], labels: Labels) -> str:
    """Such as "SCAD (the SCAD penalty, a = 3.7)". Options that are swept are left out."""
    config, label = configs[0], labels.method(name)
    definition = config["method"][name]
    target, tune = built_in_name(definition), definition.get("tune") or {}
    fixed = {
        k: v for k, v in definition.items() if f"method.{name}.{k}" not in varying and k not in tune
    }
    options = {k: v for k, v in fixed.items() if v is not None and k not in NOT_OPTIONS}
    if target:
        what = TARGETS[target].format(
            penalty=PENALTIES.get(options.get("penalty", ""), "a penalty")
        )
        what = "the elastic net" if what == "the Lasso" and options.get("shrinkage") else what
        details = list(_built_in_details(options))
        if target in FROM_INITIAL and "initial" in fixed:
            details.append(_first_estimate(definition, configs, labels))
    else:
        what = str(definition["_target_"])
        what = label if what.startswith(("<", "__main__.")) else what
        details = [f"{option} = {readable(value)}" for option, value in options.items()]
    details += [
        f"{option} tuned over {joined(list(map(readable, values)))}"
        for option, values in tune.items()
    ]
    if (screen := fixed.get("screen")) in list(config["method"]):
        details.append(f"on the columns that {labels.method(str(screen))} selects")
    elif screen is not None:
        details.append(f"on the {readable(screen)} columns most correlated with y")
    elif target in ("LeastSquares", "MaximumLikelihood") and "screen" not in definition:
        what += " on all columns"
    if re.fullmatch(rf"(the )?{re.escape(label)}( penalty| regression| selection)?", what, re.I):
        return f"{what} ({', '.join(details)})" if details else what
    return f"{label} ({', '.join([what, *details])})"


def criterion(name: str, config: Config, varying: Collection[str]) -> str:
    """Such as "by 5-fold cross-validation"."""
    definition = config["method"][name]
    rows = config.get("validation_rows") or config["design"].get("validation") or "n"
    own = definition.get("tuning")
    tuning = own if own in list(CRITERIA) else config.get("tuning", "validation")
    if tuning == "cp" and config.get("family", GAUSSIAN.name) != GAUSSIAN.name:
        tuning = "aic"  # the same, where σ is known
    if tuning == "validation" and config.get("fixed_design"):
        return "on a second, independent response at the same rows"
    return CRITERIA[tuning].format(
        rows=rows,
        folds="K" if "folds" in varying else config.get("folds", 5),
        gamma=readable(1 if definition.get("gamma") is None else definition["gamma"]),
        charge=readable(definition.get("charge")),
    )
