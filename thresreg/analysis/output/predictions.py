"""The held-out predictions, as a file from which every figure of accuracy can be worked out."""

from collections.abc import Sequence
from typing import Any

from thresreg.analysis.held_out import HeldOut
from thresreg.render.table import csv_text
from thresreg.solver.families.cox import EVENT, STRATUM, TIME


def _outcomes_and_predictions(held_out: HeldOut) -> dict[str, Sequence[Any]]:
    """The predictions are named as `predict` names them."""
    target, y = held_out.data.target, held_out.y
    if follow_up := target.follow_up:
        found: dict[str, Sequence[Any]] = {
            "time": y[:, TIME].tolist(),
            "event": y[:, EVENT].astype(int).tolist(),
        }
        if follow_up.strata:
            found["stratum"] = [follow_up.stratum_names[k] for k in y[:, STRATUM].astype(int)]
        return found | {
            "prediction": held_out.linear.tolist(),
            f"survival_{held_out.data.horizon:g}": (1 - held_out.risks).tolist(),
            "expected": held_out.expected.tolist(),
        }
    if target.classes:
        return {
            "observed": [target.classes[k] for k in y.astype(int).tolist()],
            "prediction": [target.classes[k] for k in (held_out.expected > 0.5).tolist()],
            "probability": held_out.expected.tolist(),
        }
    return {"observed": y.tolist(), "prediction": held_out.expected.tolist()}


def held_out_csv(held_out: HeldOut) -> str:
    data = held_out.data
    numbers = data.rows[held_out.places].tolist()
    columns: list[tuple[str, Sequence[Any]]] = [("row", numbers)]
    if names := data.row_names:
        columns.append(("id", [names[number] for number in numbers]))
    columns.append(("fold", (held_out.folds + 1).tolist()))
    if held_out.weights is not None:
        columns.append(("weight", held_out.weights.tolist()))
    header, values = zip(*columns, *_outcomes_and_predictions(held_out).items(), strict=True)
    return csv_text(header, zip(*values, strict=True))
