"""The commands that work on a user's table."""

import math
import sys
from argparse import Namespace

from thresreg.errors import InputError
from thresreg.files import write_atomically
from thresreg.reading.sheet import ReadOptions
from thresreg.render.table import as_text, csv_text, one_line


def _reading(arguments: Namespace) -> ReadOptions:
    return ReadOptions(arguments.sheet, arguments.encoding, arguments.decimal)


def _ridge(text: str) -> float | str:
    try:
        if text in ("cv", "plugin") or 0 <= float(text) < math.inf:
            return text if text.isalpha() else float(text)
    except ValueError:
        pass
    raise InputError(f"--ridge must be cv, plugin or a number, 0 or more; got {text!r}")


def fit(arguments: Namespace) -> None:
    from thresreg.analysis.dataset import Roles, load_dataset

    roles = Roles(**{name: getattr(arguments, name) for name in Roles.__dataclass_fields__})
    data = load_dataset(arguments.file, roles, _reading(arguments))  # before the slow imports

    from thresreg.analysis import findings, fitting
    from thresreg.solver.penalties import PENALTIES

    others = PENALTIES if arguments.compare == [] else arguments.compare or []
    penalties = list(dict.fromkeys(",".join([arguments.penalty, *others]).lower().split(",")))
    numbers = arguments.folds, arguments.splits, arguments.seed
    choices = fitting.Choices(penalties, arguments.criterion, _ridge(arguments.ridge), *numbers)
    if arguments.out:
        findings.check_folder(arguments.out)
    analysis = fitting.analyse(data, choices)
    print(*map(one_line, findings.verdict(data, choices, analysis)), sep="\n")
    for table in findings.tables(data, choices, analysis):
        print("\n" + as_text(table, len(table.rows)))
    if arguments.out:
        findings.save(arguments.out, arguments.file, data, choices, analysis)
        print(f"\nThe output is in {arguments.out}; open {arguments.out / 'report.html'}")


def predict(arguments: Namespace) -> None:
    from thresreg.analysis.model import load_model, predict_file

    out, header = arguments.out, "row,prediction\n"
    if out and out.exists():
        with out.open("rb") as file:
            if file.read(len(header)) not in (b"", header.encode()):
                raise InputError(f"{out} exists and does not hold predictions; choose another name")
    rows, predictions, notes = predict_file(
        load_model(arguments.model), arguments.file, _reading(arguments)
    )
    for note in notes:
        print("Note:", one_line(note), file=sys.stderr)
    text = csv_text(header.strip().split(","), zip(rows, predictions.tolist(), strict=True))
    if out:
        write_atomically(out, text)
    else:
        print(text, end="")
