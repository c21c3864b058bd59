"""The tables of claims, with a verdict on each."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from thresreg.papers.zheng_fan_lv.claims import FURTHER, PAPER
from thresreg.papers.zheng_fan_lv.evidence import Evidence, NoEvidence, section
from thresreg.papers.zheng_fan_lv.logistic import LOGISTIC
from thresreg.render.table import Cell, Table
from thresreg.report.sections import Finding

RULE = (
    "A claim holds if the whole 95% interval lies in its range, does not hold if none of it does, "
    "and is otherwise undecided. Where several settings bear on a claim, the least favourable is "
    "shown. The ranges are our reading of the paper's words. Every simulated row rests on our "
    "inferred grid and size cap."
)
FEW_REPLICATES = 30  # the losses are skewed, so below this Student's intervals are too narrow
GROUPS = {
    "claims": ("The paper's claims", PAPER),
    "further_claims": ("Further claims, which the paper does not make", FURTHER),
    "logistic_claims": ("The same questions with a logistic response", LOGISTIC),
}


def _claim_tables(evidence: Evidence) -> list[Table]:
    tables = []
    for name, (title, claims) in GROUPS.items():
        rows: list[list[Cell | str]] = []
        for claim in claims:
            with suppress(NoEvidence):
                estimate = min(claim.estimates(evidence), key=claim.slack)
                verdict = claim.verdict(estimate)
                cell = Cell(verdict, bold=True, flagged=verdict == "does not hold")
                quantity = f"{claim.quantity}. {claim.caveat}".strip()
                rows.append([claim.statement, cell, estimate.text(".4f"), claim.range, quantity])
        header = ["Claim", "Verdict", "Estimate [95% interval]", "Range", "What is estimated"]
        if rows:
            tables.append(Table(name, title, header, rows, RULE, len(header), range(len(rows))))
    return tables


def _tally(table: Table) -> Finding:
    counts = Counter(row[1].text for row in table.cells)
    sentences = [
        f"{table.title}: {counts['holds']} of {len(table.rows)} hold "
        f"({counts['undecided']} undecided).",
        *(f"Does not hold: “{row[0].text}”." for row in table.cells if row[1].flagged),
    ]
    brief = replace(table, header=table.header[:2], rows=[row[:2] for row in table.rows], note="")
    return Finding(" ".join(sentences), table=brief)


@section
def verdicts(evidence: Evidence) -> list[Table | Finding]:
    tables = _claim_tables(evidence)
    findings = [_tally(table) for table in tables]
    most = max(config["replicates"] for config in evidence.configs.values())
    if tables and most < FEW_REPLICATES:
        warning = f"With fewer than {FEW_REPLICATES} replicates, do not trust these verdicts."
        findings.append(Finding(warning))
    return [*tables, *findings]
