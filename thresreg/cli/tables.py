"""The commands that work on a user's table."""

import math
import re
import sys
from argparse import Namespace
from dataclasses import fields
from pathlib import Path

from thresreg.errors import InputError
from thresreg.files import write_atomically
from thresreg.reading.record import SEPARATORS, ReadOptions
from thresreg.render.table import as_text, csv_text, one_line


def _reading(arguments: Namespace) -> ReadOptions:
    given = {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    if len(arguments.names) == 1:
        given["names"] = arguments.names[0].split(",")
    if arguments.na is not None:  # "NA,-999" is two markers, and "-99,9" is one
        given["na"] = [marker for word in arguments.na for marker in re.split(r",(?!\d)", word)]
    spelled = {name: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t"}
    given["separator"] = spelled.get(arguments.separator, arguments.separator)
    return ReadOptions(**given)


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


def _refuse_to_replace(out: Path, source: Path, id_name: str) -> None:
    """Only earlier predictions are ever written over."""
    if out.exists():
        with out.open("rb") as file:
            first = file.readline(10_000).decode(errors="replace").casefold()
        ours = {
            csv_text([name, "prediction"], []).casefold() for name in ("row", "sample", id_name)
        }
        if first not in {"", *ours} or (source.exists() and out.samefile(source)):
            raise InputError(f"{out} exists and does not hold predictions; choose another name")


def predict(arguments: Namespace) -> None:
    from thresreg.analysis.model import load_model
    from thresreg.analysis.predicting import predict_file

    model, options = load_model(arguments.model), _reading(arguments)
    found = predict_file(model, arguments.file, options, arguments.unseen, arguments.id)
    if arguments.out:
        _refuse_to_replace(arguments.out, arguments.file, found.key)
    for note in found.notes.texts():
        print("Note:", one_line(note), file=sys.stderr)
    text = csv_text([found.key, "prediction"], zip(found.names, found.values.tolist(), strict=True))
    if arguments.out:
        write_atomically(arguments.out, text)
    else:
        print(text, end="")
