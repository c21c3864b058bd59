"""The paragraph that states a study's design, methods, tuning, measures and replicates."""

import math
from collections.abc import Iterator

from thresreg.evidence.settings import NULL, value_text
from thresreg.phrases import counted, joined
from thresreg.render.table import markdown_text
from thresreg.render.tex import as_prose, with_symbols
from thresreg.report.design.measures import measure_phrase
from thresreg.report.design.methods import (
    CAPPED,
    built_in_name,
    criterion,
    description,
    readable,
    uses_the_grid,
)
from thresreg.report.design.parts import Values, alternatives
from thresreg.report.design.study import Study
from thresreg.report.grouping import axis_label, factors_of, fully_crossed, short_labels
from thresreg.report.results import Results
from thresreg.study.config.terms import entries_in
from thresreg.study.keys import Config

RESPONSES = {
    "binomial": "0 or 1, with log odds xᵀβ",
    "poisson": "a Poisson count, with log mean xᵀβ",
    "cox": "a time to an event, with the constant hazard exp(xᵀβ)",
}
MOST_LISTED = 12  # settings, where they are not all the combinations of some values
RIDGE_CHOICES = {
    "truth": "with knowledge of the truth, for each replicate and loss",
    "validation": "on the validation set",
    "plugin": "by a plug-in estimate of its optimum",
}


def _settings(study: Study) -> Iterator[str]:
    labels, count = study.results.labels, len(study.settings)
    totals = sorted({job["replicates"] for _, job in study.jobs})
    least = f"{totals[0]:,} to " if len(totals) > 1 else ""
    each = f" in each of {count:,} settings" if count > 1 else ""
    if labels.is_observed(study.settings[0]):
        names = joined(study.distinct("design"))
        yield f"We used {least}{counted(totals[-1], 'random split')} of the {names} data{each}."
    else:
        yield f"We simulated {least}{counted(totals[-1], 'data set')}{each}."
    factors = fully_crossed(labels, study.settings, factors_of(labels, study.settings))
    lists = [f"{axis_label(labels, f)} = {joined(short_labels(labels, f), 'or')}" for f in factors]
    is_factorial = math.prod(len(factor.groups) for factor in factors) == count
    is_named = study.distinct("setting.name") != [NULL]
    has_long_tuples = any(len(factor.keys) > 2 for factor in factors)
    if 1 < count <= MOST_LISTED and (is_named or has_long_tuples or not is_factorial):
        keys = [key for key in study.varying if key != "design.terms"]  # it has its own sentence
        named = (
            [labels.label(own, keys, brief=False) for own in study.settings]
            if is_named
            else list(labels.settings(study.settings).values())
        )
        yield f"The settings were {'; '.join(f'({i}) {own}' for i, own in enumerate(named, 1))}."
    elif len(factors) == 1:
        yield f"The settings had {lists[0]}."
    elif factors:
        which = "all" if is_factorial else "some"
        yield f"The settings were {which} combinations of {'; '.join(lists[:-1])}; and {lists[-1]}."


def _observed_data(study: Study) -> Iterator[str]:
    rows = [f"{study.equation('n', 'n')} training rows"]
    for part in ("validation", "test"):
        if counts := [own for own in study.distinct(f"design.{part}") if own not in ("0", NULL)]:
            rows.append(f"{joined(counts, 'or')} {part} rows")
    yield f"Each split had {joined(rows)}, with {study.equation('p', 'p')} predictors."
    if study.distinct("design.test") == ["0"]:
        yield "The validation rows also gave the reported prediction error."


def _terms(study: Study) -> Iterator[str]:
    def clause(entry: Config) -> str:
        columns, terms = (readable(entry[key]).strip("[]") for key in ("columns", "as"))
        subject = "predictor" if columns.isdigit() else "each of the predictors"
        return f"{subject} {columns.replace('-', ' to ')} gave the terms ({terms})"

    designs = (entry["config"]["design"] for entry in study.entries)
    texts = list(dict.fromkeys(", and ".join(map(clause, entries_in(own))) for own in designs))
    for place, text in enumerate(filter(None, texts)):
        where = "" if len(texts) == 1 else "In others, " if place else "In some settings, "
        sentence = f"{where}{text}{'' if place else ', where x is its value'}."
        yield sentence[0].upper() + sentence[1:]


def _predictors(study: Study) -> Iterator[str]:
    sizes = f"{study.equation('n', 'n')} rows and {study.equation('p', 'p')} predictors"
    yield f"Each data set had {sizes}."
    yield f"The predictors were {alternatives('design', study.values)}."
    other_level = "−1" if study.distinct("design.standardise_binary") == ["true"] else "0"
    for key, change in {
        "design.independent": "was replaced by an independent standard normal one",
        "design.binary": f"was set to 1 where negative, and otherwise to {other_level}",
    }.items():
        found = study.distinct(key)
        if lists := [joined(own[1:-1].split(", ")) for own in found if own not in (NULL, "[]")]:
            columns = "; or ".join(lists)
            subject = "column" if columns.isdigit() else "each of the columns"
            subject = subject.capitalize() if len(found) == 1 else f"In some settings, {subject}"
            yield f"{subject} {columns} {change}."
    yield from _terms(study)
    if "true" in (fixed := study.distinct("fixed_design")):
        subject = "One such design" if len(fixed) == 1 else "Where it was fixed, one design"
        yield f"{subject}, with columns of norm √n, served all replicates."


def _response(study: Study) -> Iterator[str]:
    yield f"The coefficient vector β had {alternatives('signal', study.values)}."
    responses = [RESPONSES[name] for name in study.distinct("family") if name in RESPONSES]
    if any("errors" in values for values in study.values):
        sigma = study.equation("σ", "sigma") if study.distinct("snr") == [NULL] else "σ"
        scale = "" if sigma == "σ" else f"{sigma} and "
        errors = alternatives("errors", study.values)
        responses.insert(0, f"y = xᵀβ + σε, where {scale}ε was {errors}")
    yield f"The response was {'; or '.join(responses)}."
    if study.distinct("snr") != [NULL]:
        subject = "Where an SNR is given, we" if NULL in study.distinct("snr") else "We"
        ratio = f"the signal-to-noise ratio, {study.equation('SNR', 'snr')}"
        yield f"{subject} set σ so that Var(xᵀβ)/Var(σε) was {ratio}."


def _censoring(study: Study) -> Iterator[str]:
    def phrase(values: Values) -> str | None:
        if (mean := values.get("censoring.mean", NULL)) != NULL:
            slope = values.get("censoring.slope", NULL)
            multiple = {"1": "", "-1": "−"}.get(slope, slope.replace("-", "−"))
            factor = "" if slope in (NULL, "0") else f"exp({multiple}xᵀβ)"
            if not mean.startswith("["):
                return f"mean {mean} {factor}".strip()
            drawn = f"where U was drawn for each data set uniformly from {mean}"
            return f"mean {f'U {factor}'.strip()}, {drawn}"
        if (share := values.get("censoring", NULL)) not in (NULL, "0"):
            return f"the mean that censors {value_text(100 * float(share))}% of rows on average"
        return None

    if phrases := list(dict.fromkeys(filter(None, map(phrase, study.values)))):
        yield f"Censoring times were exponential, with {'; or '.join(phrases)}."
    elif "cox" in study.distinct("family"):
        yield "No time was censored."


def _methods(study: Study) -> Iterator[str]:
    labels = study.results.labels
    texts = {
        name: description(name, configs, study.varying, labels)
        for name, configs in study.methods.items()
    }
    fitted = [texts.pop(name) for name in study.fitted]
    yield f"We {'compared' if len(fitted) > 1 else 'studied'} {joined(fitted)}."
    if texts:
        yield f"We used {joined(list(texts.values()))} only as a first stage."
    if (intercepts := study.distinct("fit_intercept")) in (["true"], ["false"]):
        yield f"The models had {'an' if intercepts == ['true'] else 'no'} intercept."


def _criteria(study: Study) -> Iterator[str]:
    by_criterion: dict[str, list[str]] = {}
    for name, configs in study.tuned.items():
        criteria = list(dict.fromkeys(criterion(name, own, study.varying) for own in configs))
        by_criterion.setdefault(joined(criteria, "or"), []).append(
            study.results.labels.method(name)
        )
    clauses = [
        f"{'each method' if len(names) == len(study.methods) > 1 else joined(names)} {how}"
        for how, names in by_criterion.items()
    ]
    if clauses:
        yield f"We tuned {'; '.join(clauses)}."


def _grid(study: Study) -> Iterator[str]:
    definitions = [configs[0]["method"][name] for name, configs in study.tuned.items()]
    targets = {built_in_name(own) for own in definitions if own.get("alpha") is None}
    if any(map(uses_the_grid, definitions)):
        points = joined(study.distinct("grid.points"), "or")
        shares = [f"{value_text(100 * float(own))}%" for own in study.distinct("grid.min_ratio")]
        yield (
            f"Penalties acted on standardised columns, at {points} log-spaced thresholds from "
            f"that at which the first column enters down to {joined(shares, 'or')} of it."
        )
    caps = study.distinct("grid.size_cap")
    if targets.intersection(CAPPED) and caps != [NULL]:
        subject = "Where it was capped, a path" if NULL in caps else "A path"
        sizes = joined([f"{cap}n" for cap in caps if cap != NULL], "or")
        yield f"{subject} ended before its first model with more than {sizes} columns."


def _refits(study: Study) -> Iterator[str]:
    names = dict.fromkeys(name for name, job in study.jobs if len(job["rows"]) > 1)
    if names:
        choices = [RIDGE_CHOICES[how] for how in study.distinct("ridge.tuning") if how != "none"]
        yield (
            f"The columns selected by {joined(list(map(study.results.labels.method, names)))} were "
            f"also refitted by ridge regression, with its λ₁ chosen {'; or '.join(choices)}."
        )


def _measures(study: Study) -> Iterator[str]:
    results, labels = study.results, study.results.labels
    definitions = {k: v for entry in study.entries for k, v in entry["config"]["measure"].items()}
    yield f"We recorded {joined([measure_phrase(*own, labels) for own in definitions.items()])}."
    if counts := [rows for rows in study.distinct("test_rows") if rows not in ("0", NULL)]:
        yield f"Prediction was measured on {joined(counts, 'or')} new rows."
    summaries = "means with their Monte Carlo standard errors"
    medians = [labels.in_a_sentence(name) for name in definitions if name in results.medians]
    by_median = "medians with bootstrap standard errors"
    if len(medians) == len(definitions):
        summaries = by_median
    elif medians:
        summaries += f", and for {joined(medians)}, {by_median}"
    yield f"We report {summaries}."
    if len(study.fitted) > 1:
        yield "All methods saw the same data sets."


def _run(study: Study) -> Iterator[str]:
    results = study.results
    rows = results.rows[results.rows["setting"].isin(study.settings)]
    if failed := int(rows["error"].count()):
        yield f"Of {len(rows):,} fits, {failed:,} failed and were left out."
    expected = sum(job["replicates"] * len(job["rows"]) for _, job in study.jobs)
    if expected > len(rows):
        yield f"The run is unfinished: {expected - len(rows):,} of {expected:,} fits are missing."
    version, seeds = results.run.manifest["versions"]["thresreg"], study.distinct("seed")
    yield f"The study was run with thresreg {version}, from seed {joined(seeds, 'or')}."


def design_paragraphs(results: Results) -> list[str]:
    """One for each study of the run. Observed data gets one of its own."""
    labels, groups = results.labels, dict[tuple[str, bool], list[int]]()
    for setting, values in labels.values.items():
        kind = values.get("study", NULL), labels.is_observed(setting)
        groups.setdefault(kind, []).append(setting)
    has_several_studies, paragraphs = len({name for name, _ in groups}) > 1, []
    for (name, is_observed), settings in groups.items():
        data = [_observed_data] if is_observed else [_predictors, _response, _censoring]
        topics = [_settings, *data, _methods, _criteria, _grid, _refits, _measures, _run]
        study = Study(results, settings)
        sentences = [sentence for topic in topics for sentence in topic(study)]
        if has_several_studies:
            sentences.insert(0, f"Study {name}.")
        paragraphs.append(" ".join(sentences))
    return paragraphs


def design_files(paragraphs: list[str]) -> dict[str, str | bytes]:
    markdown = (markdown_text(text).replace(r"\|", "|") for text in paragraphs)  # it is no table
    return {
        "design.md": "\n\n".join(markdown) + "\n",
        "design.tex": "\n\n".join(with_symbols(as_prose(text)) for text in paragraphs) + "\n",
    }
