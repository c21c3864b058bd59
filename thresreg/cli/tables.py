"""The commands that work on a user's table."""

import math
import os
import re
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from thresreg.cli.console import KEEP_LETTERS, print_data, printable, spell_out_missing_characters
from thresreg.errors import InputError
from thresreg.files import write_atomically
from thresreg.phrases import counted
from thresreg.reading.record import SEPARATORS, ReadOptions
from thresreg.render.table import as_text, csv_text, one_line

if TYPE_CHECKING:
    from thresreg.analysis.choices import Choices
    from thresreg.solver.families import Family

GRACE = 0.5  # seconds
COMPILING = "Compiling the solver for this machine; later fits start at once."


def _use_system_allocator() -> None:
    """Arrow's own allocator reserves a gigabyte, which counts against a cluster's ulimit -v."""
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _span(word: str) -> range:
    """The rows that 7, 12-15 or 40- names."""
    if found := re.fullmatch(r"(\d{1,12})(-(\d{1,12})?)?", word.strip()):
        last = found[3] or (sys.maxsize - 1 if found[2] else found[1])
        if span := range(int(found[1]), int(last) + 1):
            return span
    raise InputError(f"--drop-rows takes numbers of rows, such as 7, 12-15 or 40-; got {word!r}")


def _reading(arguments: Namespace) -> ReadOptions:
    given = {field.name: getattr(arguments, field.name) for field in fields(ReadOptions)}
    if len(arguments.names) == 1:
        given["names"] = arguments.names[0].split(",")
    if arguments.na is not None:  # "NA,-999" is two markers, and "-99,9" is one
        given["na"] = [marker for word in arguments.na for marker in re.split(r",(?!\d)", word)]
    words = filter(None, ",".join(arguments.drop_rows).split(","))
    given["drop_rows"] = list(map(_span, words))
    spelled = {name: mark for mark, name in SEPARATORS.items()} | {"\\t": "\t"}
    given["separator"] = spelled.get(arguments.separator, arguments.separator)
    return ReadOptions(**given)


def _amount(text: str, flag: str, words: tuple[str, ...]) -> float | str:
    if text in words:
        return text
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text)
    raise InputError(f"{flag} must be {', '.join(words)} or a number, 0 or more; got {text!r}")


def _choices(arguments: Namespace, family: "Family") -> "Choices":
    from thresreg.analysis.choices import Choices, ModelChoice
    from thresreg.solver.penalties import PENALTIES

    named = PENALTIES if arguments.compare == [] else arguments.compare or []
    first, *others = dict.fromkeys(",".join([arguments.penalty, *named]).lower().split(","))
    ridge = _amount(arguments.ridge, "--ridge", ("cv", "plugin"))
    shrinkage = _amount(arguments.shrinkage or "0", "--shrinkage", ("cv",))
    method = partial(ModelChoice, criterion=arguments.criterion, ridge=ridge, shrinkage=shrinkage)
    methods = [method(first, alpha=arguments.alpha, size=arguments.size), *map(method, others)]
    if arguments.shrinkage is None:
        methods = [method.with_default_shrinkage(family) for method in methods]
    return Choices(methods, arguments.folds, arguments.splits, arguments.seed, arguments.n_jobs)


def _exit_unless_ended(workers: set[threading.Thread]) -> None:
    time.sleep(GRACE)
    if any(worker.is_alive() and not worker.daemon for worker in workers):
        os._exit(128 + signal.SIGINT)


@contextmanager
def _promptly_interrupted() -> Iterator[None]:
    """A thread inside the compiler cannot be stopped, and at its exit Python would wait for it."""
    before = set(threading.enumerate())
    try:
        yield
    except KeyboardInterrupt:
        workers = set(threading.enumerate()) - before
        threading.Thread(target=_exit_unless_ended, args=[workers], daemon=True).start()
        raise


def fit(arguments: Namespace) -> None:
    spell_out_missing_characters(KEEP_LETTERS)
    _use_system_allocator()
    from thresreg.analysis.frame.loading import load_model_frame
    from thresreg.analysis.frame.roles import Roles

    roles = Roles(**{field.name: getattr(arguments, field.name) for field in fields(Roles)})
    data = load_model_frame(arguments.file, roles, _reading(arguments))  # before the slow imports

    from thresreg.analysis import fitting
    from thresreg.analysis.output import findings, folder
    from thresreg.analysis.output.result_tables import accuracy_tables, model_tables
    from thresreg.progress import say
    from thresreg.solver.jit.cache import announcing

    choices, out = _choices(arguments, data.target.family), arguments.out
    if out:
        folder.check_folder(out)
    with _promptly_interrupted(), announcing(partial(say, COMPILING)):
        analysis = fitting.analyse(data, choices)
    # Before any printing, which fails if the reader of a pipe has gone.
    unwritten = folder.save(out, arguments.file, data, choices, analysis) if out else []
    print(*map(one_line, findings.verdict(data, analysis)), sep="\n")
    for table in [*accuracy_tables(data, analysis), *model_tables(data, choices, analysis)]:
        print("\n" + as_text(table, len(table.rows), partial(printable, handler=KEEP_LETTERS)))
    print("\n" + one_line(f"Read as {data.record.describe()}."))
    notes, unshown = findings.brief(findings.notes(data, analysis))
    for note in notes:
        print("Note:", one_line(note))
    for name in unwritten:
        print(f"Note: {name} was not written, since {out} has another file of that name.")
    more = f"{counted(unshown, 'more note')} on routine steps"
    if out:
        ending = f", which has {more}" if unshown else ""
        print(f"\nThe output is in {out}; open {out / 'report.html'}{ending}")
    elif unshown:
        print(f"--out writes a report with {more}.")


def _refuse_to_replace(out: Path, source: Path, id_name: str) -> None:
    """Only earlier predictions are ever written over."""
    if out.exists():
        with out.open("rb") as file:
            first = file.readline(10_000).decode(errors="replace").casefold()
        starts = [csv_text([name, "prediction"], []) for name in ("row", "sample", id_name)]
        either = "|".join(re.escape(start.casefold().rstrip()) for start in starts)
        is_ours = re.fullmatch(rf"(({either})(,probability|(,survival_[^,]+)*)\n)?", first)
        if not is_ours or (source.exists() and out.samefile(source)):
            raise InputError(f"{out} exists and does not hold predictions; choose another name")


def _times(words: list[str]) -> dict[str, float]:
    """By their spellings."""
    times = {}
    for text in (part.strip() for word in words for part in word.split(",")):
        with suppress(ValueError):
            times[text] = float(text)
        if not 0 <= times.get(text, -1) < math.inf:
            raise InputError(f"--at takes times, 0 or more; got {text!r}")
    return times


def predict(arguments: Namespace) -> None:
    spell_out_missing_characters(KEEP_LETTERS)
    _use_system_allocator()
    from thresreg.analysis.model import load_model
    from thresreg.analysis.predicting import predict_file

    model, options = load_model(arguments.model), _reading(arguments)
    found = predict_file(
        model,
        arguments.file,
        options,
        arguments.unseen,
        arguments.id,
        arguments.exposure,
        _times(arguments.at),
    )
    if arguments.out:
        _refuse_to_replace(arguments.out, arguments.file, found.key)
    for note in found.notes.texts():
        print("Note:", one_line(note), file=sys.stderr)
    text = csv_text(
        [found.key, *found.columns], zip(found.names, *found.columns.values(), strict=True)
    )
    if arguments.out:
        write_atomically(arguments.out, text)
    else:
        print_data(text)
