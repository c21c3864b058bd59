"""The paper's claims, each as a range in which an estimate from the stored results should lie."""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from math import inf

import numpy as np

from thresreg.report import experiments
from thresreg.report.evidence import Evidence, NoEvidence
from thresreg.report.intervals import Estimate, margin, mean_of, ratio_of, share_of
from thresreg.report.table import Cell, Table
from thresreg.study.keys import Config
from thresreg.study.results import Run

RULE = (
    "A claim holds if the whole 95% interval lies in its range, does not hold if none of it does, "
    "and is otherwise undecided. Where several settings bear on a claim, the least favourable is "
    "shown. The ranges are our reading of the paper's words. Every simulated row rests on our "
    "inferred grid and size cap."
)
Estimator = Callable[[Evidence], list[Estimate]]


@dataclass(frozen=True)
class Claim:
    statement: str
    quantity: str
    estimates: Estimator
    lower: float = -inf
    upper: float = inf
    caveat: str = ""

    def slack(self, estimate: Estimate) -> tuple[bool, float]:
        """Orders estimates from the least favourable."""
        refutes = estimate.upper < self.lower or estimate.lower > self.upper
        return not refutes, min(estimate.lower - self.lower, self.upper - estimate.upper)

    def verdict(self, estimate: Estimate) -> str:
        possible, slack = self.slack(estimate)
        return "does not hold" if not possible else "holds" if slack > 0 else "undecided"

    @property
    def range(self) -> str:
        if self.lower == -inf:
            return f"below {self.upper:g}"
        return f"above {self.lower:g}" if self.upper == inf else f"{self.lower:g} to {self.upper:g}"


def ratios(study: str, wanted: Config, tops: str, bottom: str, measure: str = "pe") -> Estimator:
    return lambda e: [
        ratio_of(e.values(setting, top, measure), e.values(setting, bottom, measure))
        for setting in e.settings(study, wanted)
        for top in tops.split()
    ]


def losses_of_signal(rho: float, method: str) -> Estimator:
    return lambda e: [
        share_of(e.values(setting, method, "lost"))
        for setting in e.settings("search", {"design.rho": rho})
    ]


def gain(choice: str) -> Estimator:
    return lambda e: [experiments.refit_ratio(e, choice, "hard", m) for m in ("l2", "pe")]


def growth(method: str, e: Evidence) -> list[Estimate]:
    first, *_, last = experiments.along(e, "p") * 2
    return [ratio_of(e.values(last, method, "l2"), e.values(first, method, "l2"))]


def recovery_gain(e: Evidence) -> list[Estimate]:
    first, *_, last = experiments.along(e, "n") * 2
    return [mean_of(e.values(last, "hard", "recovered") - e.values(first, "hard", "recovered"))]


def exact_risk(e: Evidence) -> list[Estimate]:
    risks = (experiments.simulated_risks(e, "oracle", loss) for loss in ("l2", "prediction"))
    return [mean_of(losses[:, exact.argmin()] / exact.min()) for _, losses, exact in risks]


def dip(e: Evidence) -> list[Estimate]:
    risks = (experiments.simulated_risks(e, "hard", loss) for loss in ("l2", "prediction"))
    return [ratio_of(losses[:, exact.argmin()], losses[:, 0]) for _, losses, exact in risks]


def order_of_optimum(e: Evidence) -> list[Estimate]:
    slopes = []
    for measure in ("optimal_l2", "optimal_prediction"):
        x, y = np.log(experiments.optima(e, measure))
        if len(set(x)) < 3:
            raise NoEvidence
        (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
        half = margin(np.sqrt(covariance[0, 0]), len(x) - 1)
        slopes.append(Estimate(slope, slope - half, slope + half))
    return slopes


WEAK = {"signal.weak": [0.05, 0.1]}
DIABETES = {"names.design": "diabetes"}
SPLITS = "The interval describes only the splitting."
OURS = "Our extension; the paper does not claim it."
CLAIMS = (
    Claim("Hard and SICA predict better than the Lasso", "PE over the Lasso's, in the eight settings", ratios("paper", WEAK, "hard sica", "lasso"), upper=1),
    Claim("Hard and SICA select far fewer noise variables", "FP over the Lasso's, in the eight settings", ratios("paper", WEAK, "hard sica", "lasso", "fp"), upper=0.5),
    Claim("With weak signals of 0.05, both follow the oracle closely, also under t errors", "PE over the oracle's", ratios("paper", {"signal.weak": 0.05}, "hard sica", "oracle"), upper=1.1, caveat="One rare failure of the search widens the interval."),
    Claim("With no weak signals, both almost equal the oracle", "PE over the oracle's", ratios("paper", {"signal.weak": 0}, "hard sica", "oracle"), upper=1.1, caveat="The paper does not print this table."),
    Claim("The refit does not improve the Lasso", "PE after over before, in the eight settings", ratios("paper", WEAK, "lasso_ridge", "lasso"), lower=0.95, caveat="Rests on our inference of how λ₁ was chosen."),
    Claim("Theorem 2 gives the refit's risks", "Simulated over exact risk at the optimum", exact_risk, 0.95, 1.05),
    Claim("Shrinkage lowers both risks of Hard", "Risk at Theorem 2's optimum over risk at λ₁ = 0", dip, upper=1),
    Claim("The optimal λ₁ is of the order of sσ²/‖β‖²", "Slope of one logarithm on the other", order_of_optimum, 0.9, 1.1),
    Claim("The refit improves Hard, as in Tables 2 and 4", "Loss after over before, λ₁ chosen knowing the truth", gain("truth"), upper=1, caveat="Rests on our inference of how λ₁ was chosen, under which it cannot lose."),
    Claim("The refit improves Hard with one λ₁ for all replicates", "Loss after over before", gain("single"), upper=1, caveat="Theorem 2's sense, on random designs."),
    Claim("The refit improves Hard when tuned on the validation set", "Loss after over before", gain("validation"), upper=1, caveat=OURS),
    Claim("The refit improves Hard with the plug-in λ₁", "Loss after over before", gain("plugin"), upper=1, caveat=OURS),
    Claim("Hard recovers the true support as n grows", "Share recovered at the largest n minus the smallest", recovery_gain, lower=0.5, caveat="Outside Condition 2, and tuned for prediction."),
    Claim("Hard's loss does not grow with p", "L₂-loss at the largest p over the smallest", partial(growth, "hard"), 0.8, 1.25, "Outside Condition 2."),
    Claim("The Lasso's loss grows with p", "L₂-loss at the largest p over the smallest", partial(growth, "lasso"), lower=1.25),
    Claim("On diabetes, Hard and SICA select smaller models", "Model size over the Lasso's", ratios("paper", DIABETES, "hard sica", "lasso", "size"), upper=1, caveat=SPLITS),
    Claim("On diabetes, they beat the Lasso on the rows that tune", "PE over the Lasso's, as the paper measures it", ratios("paper", DIABETES, "hard sica", "lasso"), upper=1, caveat=SPLITS),
    Claim("On diabetes, they beat the Lasso on test rows", "PE over the Lasso's", ratios("diabetes_test", {}, "hard sica", "lasso"), upper=1, caveat=f"The paper used no test rows. {SPLITS}"),
    Claim("Hard's lead does not rest on the inferred choices", "PE over the Lasso's, under each variation", ratios("sensitivity", {}, "hard", "lasso"), upper=1, caveat=OURS),
    Claim("The paper's algorithm finds the strong signals at rho = 0.5", "Share of data sets that lose one", losses_of_signal(0.5, "hard"), upper=0.05),
    Claim("The paper's algorithm finds them at rho = 0.8", "Share of data sets that lose one", losses_of_signal(0.8, "hard"), upper=0.05, caveat=OURS),
    Claim("A better search of the same objective finds them at rho = 0.8", "Share of data sets that lose one, with search=swap", losses_of_signal(0.8, "hard_swap"), upper=0.05, caveat="The theorems concern the global minimiser."),
)


def claims_table(run: Run) -> list[Table]:
    evidence = Evidence(run)
    rows: list[list[Cell | str]] = []
    for claim in CLAIMS:
        with suppress(NoEvidence):
            estimate = min(claim.estimates(evidence), key=claim.slack)
            verdict = claim.verdict(estimate)
            cell = Cell(verdict, bold=True, flagged=verdict == "does not hold")
            measured = [claim.quantity, claim.range, estimate.text(".4f")]
            rows.append([claim.statement, cell, *measured, claim.caveat])
    header = ["Claim", "Verdict", "Quantity", "Range", "Estimate [95% interval]", "Caveat"]
    table = Table("claims", "The claims", header, rows, RULE, len(header), range(len(rows)))
    return [table] if rows else []


def tally(tables: list[Table]) -> list[str]:
    rows = [row for table in tables for row in table.cells]
    counts = Counter(row[1].text for row in rows)
    lines = [
        f"Of {len(rows)} claims, {counts['holds']} hold, {counts['does not hold']} do not and "
        f"{counts['undecided']} are undecided."
    ]
    lines += [f"Does not hold: {row[0].text}. {row[-1].text}" for row in rows if row[1].flagged]
    return lines if rows else []


def in_brief(tables: list[Table]) -> list[Table]:
    return [replace(t, header=t.header[:2], rows=[row[:2] for row in t.rows], note="") for t in tables]
