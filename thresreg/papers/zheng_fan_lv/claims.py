"""The paper's claims, each as a range in which an estimate from the stored results should lie."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from math import inf

import numpy as np

from thresreg.evidence.intervals import Estimate, margin, mean_of, ratio_of, share_of
from thresreg.papers.zheng_fan_lv import experiments, theorems
from thresreg.papers.zheng_fan_lv.evidence import Evidence, NoEvidence
from thresreg.study.keys import Config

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
        """Whether the interval reaches into the range, and its distance inside the nearer end.

        As a sort key, this puts the estimate that is least favourable to the claim first.
        """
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


def coverage(method: str, signal: str) -> Estimator:
    return lambda e: [
        share_of(e.values(setting, method, f"{signal}.covered"))
        for setting in e.settings("coverage")
    ]


def gain(choice: str, *measures: str) -> Estimator:
    return lambda e: [experiments.refit_ratio(e, choice, "hard", m) for m in measures]


def growth(method: str, e: Evidence) -> list[Estimate]:
    settings = theorems.along(e, "p")
    first, last = settings[0], settings[-1]
    return [ratio_of(e.values(last, method, "l2"), e.values(first, method, "l2"))]


def recovery_gain(e: Evidence) -> list[Estimate]:
    settings = theorems.along(e, "n")
    first, last = settings[0], settings[-1]
    return [mean_of(e.values(last, "hard", "recovered") - e.values(first, "hard", "recovered"))]


def exact_risk(e: Evidence) -> list[Estimate]:
    risks = (theorems.simulated_risks(e, "oracle", loss) for loss in ("l2", "prediction"))
    return [mean_of(losses[:, exact.argmin()] / exact.min()) for _, losses, exact in risks]


def dip(e: Evidence) -> list[Estimate]:
    risks = (theorems.simulated_risks(e, "hard", loss) for loss in ("l2", "prediction"))
    return [ratio_of(losses[:, exact.argmin()], losses[:, 0]) for _, losses, exact in risks]


def order_of_optimum(e: Evidence) -> list[Estimate]:
    slopes = []
    for measure in ("optimal_l2", "optimal_prediction"):
        x, y = np.log(theorems.optima(e, measure))
        if len(set(x)) < 3:
            raise NoEvidence
        (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
        half = margin(np.sqrt(covariance[0, 0]), len(x) - 1)
        slopes.append(Estimate(slope, slope - half, slope + half))
    return slopes


WEAK = {"signal.weak": [0.05, 0.1]}
DIABETES = {"design": "diabetes"}
SPLITS = "The interval describes only the splitting."
INFERRED = "Rests on our inference of how λ₁ was chosen."
OUTSIDE = "Outside Condition 2, and tuned for prediction."
PAPER = (
    Claim(
        "Hard and SICA predict better than the Lasso",
        "PE over the Lasso's, in the eight settings",
        ratios("paper", WEAK, "hard sica", "lasso"),
        upper=1,
    ),
    Claim(
        "Hard and SICA select far fewer noise variables",
        "FP over the Lasso's, in the eight settings",
        ratios("paper", WEAK, "hard sica", "lasso", "fp"),
        upper=0.5,
    ),
    Claim(
        "With weak signals of 0.05, both follow the oracle closely, also under t errors",
        "PE over the oracle's",
        ratios("paper", {"signal.weak": 0.05}, "hard sica", "oracle"),
        upper=1.1,
    ),
    Claim(
        "With no weak signals, both almost equal the oracle",
        "PE over the oracle's",
        ratios("paper", {"signal.weak": 0}, "hard sica", "oracle"),
        upper=1.1,
    ),
    Claim(
        "The refit improves Hard, as in Tables 2 and 4",
        "Each loss after over before, with λ₁ chosen knowing the truth",
        gain("truth", "l2", "pe"),
        upper=1,
        caveat=f"{INFERRED} So chosen, it cannot lose.",
    ),
    Claim(
        "The refit brings the Lasso no gain to speak of",
        "PE after over before, in the eight settings",
        ratios("paper", WEAK, "lasso_ridge", "lasso"),
        lower=0.95,
        caveat=INFERRED,
    ),
    Claim(
        "Theorem 2 gives the refit's risks",
        "Simulated over exact risk, at the optimum",
        exact_risk,
        0.95,
        1.05,
    ),
    Claim(
        "On a fixed design, shrinkage lowers both risks of Hard",
        "Risk at Theorem 2's optimum over risk at λ₁ = 0",
        dip,
        upper=1,
    ),
    Claim(
        "The optimal λ₁ is of the order of sσ²/‖β‖²",
        "Slope of one logarithm on the other",
        order_of_optimum,
        0.9,
        1.1,
    ),
    Claim(
        "Hard recovers the true support as n grows",
        "Share recovered at the largest n minus that at the smallest",
        recovery_gain,
        lower=0.5,
        caveat=OUTSIDE,
    ),
    Claim(
        "Hard's loss does not grow with p",
        "L₂-loss at the largest p over that at the smallest",
        partial(growth, "hard"),
        upper=1.25,
        caveat=OUTSIDE,
    ),
    Claim(
        "The Lasso's loss grows with p",
        "L₂-loss at the largest p over that at the smallest",
        partial(growth, "lasso"),
        lower=1.25,
    ),
    Claim(
        "On diabetes, Hard and SICA select smaller models",
        "Model size over the Lasso's",
        ratios("paper", DIABETES, "hard sica", "lasso", "size"),
        upper=1,
        caveat=SPLITS,
    ),
    Claim(
        "On diabetes, they beat the Lasso on the rows that tune",
        "PE over the Lasso's, as the paper measures it",
        ratios("paper", DIABETES, "hard sica", "lasso"),
        upper=1,
        caveat=SPLITS,
    ),
    Claim(
        "On diabetes, they beat the Lasso on test rows",
        "PE over the Lasso's",
        ratios("diabetes_test", {}, "hard sica", "lasso"),
        upper=1,
        caveat=f"Our stricter reading: the paper used no test rows. {SPLITS}",
    ),
)
FURTHER = (
    *(
        Claim(
            f"With λ₁ {how}, the refit lowers Hard's {label}",
            f"{label} after over before",
            gain(choice, measure),
            upper=1,
        )
        for choice, how in {
            "single": "the same in all replicates",
            "validation": "tuned on the validation set",
            "plugin": "from the plug-in",
        }.items()
        for measure, label in {"pe": "PE", "l2": "L₂-loss"}.items()
    ),
    *(
        Claim(
            f"On diabetes, with shrinkage in its objective, Hard {statement}",
            quantity,
            ratios("diabetes_test", {}, "shrunken", versus, measure),
            upper=upper,
            caveat=SPLITS,
        )
        for statement, quantity, versus, measure, upper in [
            ("predicts test rows better than without", "PE over Hard's", "hard", "pe", 1),
            ("is within 2% of the Lasso on test rows", "PE over the Lasso's", "lasso", "pe", 1.02),
            ("selects smaller models than the Lasso", "Size over the Lasso's", "lasso", "size", 1),
        ]
    ),
    Claim(
        "Hard's lead over the Lasso survives other inferred choices",
        "PE over the Lasso's, under each variation",
        ratios("sensitivity", {}, "hard", "lasso"),
        upper=1,
    ),
    *(
        Claim(
            f"{subject} finds the strong signals at ρ = {rho}",
            "Share of data sets in which one is lost",
            losses_of_signal(rho, method),
            upper=0.05,
        )
        for subject, rho, method in [
            ("The paper's algorithm", 0.5, "hard"),
            ("The paper's algorithm", 0.8, "hard"),
            ("The swap search", 0.8, "hard_swap"),
        ]
    ),
    *(
        Claim(
            f"After {subject}, the usual 95% interval covers a {signal} signal",
            "Share of data sets in which it does",
            coverage(method, signal),
            lower=0.925,
        )
        for method, subject in {
            "hard": "Hard",
            "lasso": "the Lasso",
            "lasso_refitted": "the Lasso and least squares",
        }.items()
        for signal in ("strong", "weak")
    ),
)
