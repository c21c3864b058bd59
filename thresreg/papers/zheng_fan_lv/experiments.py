"""The experiments on the paper's practical claims, and their tables."""

import numpy as np

from thresreg.evidence.agreement import compare
from thresreg.evidence.intervals import Estimate, mean_of, moments, ratio_of, share_of
from thresreg.evidence.matching import Matcher
from thresreg.evidence.published import read_published
from thresreg.evidence.settings import value_text
from thresreg.papers.zheng_fan_lv.evidence import Evidence, NoEvidence, section
from thresreg.render.names import measure_label, method_label
from thresreg.render.page import Block
from thresreg.render.table import Table
from thresreg.simulation.setting import REFIT
from thresreg.study.config.groups import BUNDLED

INFERRED = ("grid.", "method.sica.")
CHOICES = {
    "truth": "Per replicate, knowing the truth (the paper's tables)",
    "validation": "On the validation set",
    "plugin": "By the plug-in estimate",
    "single": "One value for all replicates",
}


def refit_ratio(evidence: Evidence, choice: str, method: str, measure: str) -> Estimate:
    """The mean loss after the refit over the mean loss before it."""
    wanted = {} if choice == "single" else {"ridge.tuning": choice}
    setting = evidence.settings("refit_gain", wanted)[0]
    if choice != "single":
        after = evidence.values(setting, method + REFIT, measure)
        return ratio_of(after, evidence.values(setting, method, measure))
    # Each half of the replicates picks the value for the other, so that none scores its own pick.
    losses = evidence.curves(setting, method, measure)[1]
    if len(losses) < 2:
        raise NoEvidence
    picks = np.array([losses[half::2].mean(axis=0).argmin() for half in (1, 0)])
    rows = np.arange(len(losses))
    return ratio_of(losses[rows, picks[rows % 2]], losses[:, 0])


@section
def refit_gain(evidence: Evidence) -> list[Block]:
    columns = [(method, measure) for measure in ("l2", "pe") for method in ("hard", "oracle")]
    rows = []
    for choice, label in CHOICES.items():
        ratios = [refit_ratio(evidence, choice, *column) for column in columns]
        gains = [Estimate(*(100 * (1 - x) for x in (r.value, r.upper, r.lower))) for r in ratios]
        rows.append([label, *(gain.text(".2f") for gain in gains)])
    header = ["λ₁ is chosen", *(f"{method_label(a)}, {measure_label(b)}" for a, b in columns)]
    note = (
        "The paper's first setting. The first row cannot be negative, as λ₁ = 0 is a candidate. "
        "In the last, each half of the replicates picks the value for the other half."
    )
    return [
        Table("refit_gain", "The refit's gain in percent, with 95% intervals", header, rows, note)
    ]


@section
def diabetes_test(evidence: Evidence) -> list[Block]:
    setting, rows = evidence.settings("diabetes_test")[0], []
    summary = evidence.results.summary
    for method in summary.loc[summary["setting"] == setting, "method"].unique():
        rows.append([method_label(method)])
        for measure in ("pe_validation", "pe"):
            own = evidence.values(setting, method, measure)
            gap = mean_of(own - evidence.values(setting, "lasso", measure)).text("+.0f")
            rows[-1] += [mean_of(own).text(".0f"), "–" if method == "lasso" else gap]
    header = ["Method", "Validation rows", "minus Lasso", "Test rows", "minus Lasso"]
    config = evidence.configs[setting]
    note = (
        f"{config['replicates']:,} splits with {config['design.validation']} validation rows, "
        f"which tune, and {config['design.test']} test rows, which do not. Splits of one data set "
        "overlap, so the intervals describe only the splitting, not new patients."
    )
    title = "Diabetes: mean prediction error, with 95% intervals"
    return [Table("diabetes_test", title, header, rows, note)]


@section
def sensitivity(evidence: Evidence) -> list[Block]:
    settings, results = evidence.settings("sensitivity"), evidence.results
    published = read_published(BUNDLED / "published" / "zheng_fan_lv.csv")
    matches = Matcher(results.run.manifest).those_present(published)
    base, variants = evidence.configs[settings[0]], dict[str, list[int]]()
    for setting in settings:
        changed = [
            f"{key}={value_text(value) or 'null'}"
            for key, value in evidence.configs[setting].items()
            if key.startswith(INFERRED) and value != base.get(key)
        ]
        variants.setdefault(" ".join(changed) or "As inferred", []).append(setting)
    shown = [("lasso", "fp"), ("lasso", "pe"), ("hard", "pe"), ("sica", "pe")]
    rows = []
    for label, own in variants.items():
        matched = [match for match in matches if match.setting in own]
        cells = compare(results.summary, matched, results.values, results.unit)
        means = [moments(evidence.values(own[-1], *column))[:2] for column in shown]
        digits = [1 if measure == "fp" else 3 for _, measure in shown]
        rows.append(
            [label, *(f"{m:.{d}f} ({e:.{d}f})" for (m, e), d in zip(means, digits, strict=True))]
        )
        rows[-1] += [f"{cells['z'].abs().max():.1f}", f"{(~cells['agrees']).sum()} of {len(cells)}"]
    header = [f"{method_label(method)} {measure_label(measure)}" for method, measure in shown]
    last = evidence.configs[settings[-1]]
    weak = last.get("signal.weak")
    note = (
        f"Means (standard errors) at p = {last['p']} with weak signals of {weak}. "
        "The last two columns compare both levels of weak signal with the published Table 1, by "
        "the bound for that many cells."
    )
    header = ["Choice", *header, "Largest |z|", "Cells that disagree"]
    return [Table("sensitivity", "Table 1 when one inferred choice changes", header, rows, note)]


@section
def search(evidence: Evidence) -> list[Block]:
    rows: list[list[str]] = []
    rules = []
    for setting in evidence.settings("search"):
        config = evidence.configs[setting]
        rules.append(len(rows))
        for method in config["methods"]:
            lost = Estimate(*(100 * x for x in share_of(evidence.values(setting, method, "lost"))))
            losses = [mean_of(evidence.values(setting, method, m)).text() for m in ("pe", "l2")]
            where = [value_text(config.get("design.rho")), f"{config['replicates']:,}"]
            rows.append([*where, method_label(method), lost.text(".1f"), *losses])
    header = ["ρ", "Data sets", "Method", "Strong signal lost (%)", "PE", "L₂-loss"]
    note = "Hard and Hard (swap) minimise the same objective, on the same data and grid."
    title = "Search against estimator, with 95% intervals"
    return [Table("search", title, header, rows, note, labels=3, rules=rules)]
