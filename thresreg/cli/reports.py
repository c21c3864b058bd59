"""The commands that report on and check run folders. Each imports only what it needs."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from thresreg.cli.console import printable
from thresreg.errors import InputError

if TYPE_CHECKING:
    from thresreg.report.build import Report


def show(report: "Report", folder: Path) -> None:
    from thresreg.render.table import as_text, one_line

    for table in report.headline:
        print(as_text(table, shown=printable), end="\n\n")
    print(*map(one_line, report.verdict), sep="\n")
    print(f"The output is in {folder}; open {folder / 'report.html'}")


def report(arguments: Namespace) -> None:
    from thresreg.report.build import build_report
    from thresreg.study.storage.folder import claimed
    from thresreg.study.storage.manifest import read_manifest

    read_manifest(arguments.folder)
    with claimed(arguments.folder):
        show(build_report(arguments.folder), arguments.folder)


def check(arguments: Namespace) -> int:
    from thresreg.render.table import one_line
    from thresreg.report.published.checks import against_published, against_run

    folder, other = arguments.folder, arguments.against
    if other and arguments.published:
        raise InputError("give --against or --published, not both")
    verdict = (
        against_run(folder, other) if other else against_published(folder, arguments.published)
    )
    print(*map(one_line, [*verdict.lines[:1], *verdict.problems, *verdict.lines[1:]]), sep="\n")
    return 1 if verdict.problems else 0
