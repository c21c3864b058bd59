"""The tables of claims, with a verdict on each."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

from thresreg.render.table import Cell, Table
from thresreg.report.claims import FURTHER, PAPER
from thresreg.report.evidence import Evidence, NoEvidence
from thresreg.study.results import Run

RULE = (
    "A claim holds if the whole 95% interval lies in its range, does not hold if none of it does, "
    "and is otherwise undecided. Where several settings bear on a claim, the least favourable is "
    "shown. The ranges are our reading of the paper's words. Every simulated row rests on our "
    "inferred grid and size cap."
)
GROUPS = {
    "claims": ("The paper's claims", PAPER),
    "further_claims": ("Further claims, which the paper does not make", FURTHER),
}


def claim_tables(run: Run) -> list[Table]:
    evidence, tables = Evidence(run), []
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


def tally(tables: list[Table]) -> list[str]:
    lines = []
    for table in tables:
        counts = Counter(row[1].text for row in table.cells)
        lines.append(
            f"{table.title}: {counts['holds']} of {len(table.rows)} hold "
            f"({counts['undecided']} undecided)."
        )
        lines[-1] += "".join(
            f" Does not hold: “{row[0].text}”." for row in table.cells if row[1].flagged
        )
    return lines


def in_brief(tables: list[Table]) -> list[Table]:
    return [
        replace(t, header=t.header[:2], rows=[row[:2] for row in t.rows], note="") for t in tables
    ]
