"""The commands that run, report on and check studies. Each imports only what it needs."""

import traceback
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from thresreg.errors import InputError

if TYPE_CHECKING:
    from thresreg.report.build import Report


def _show(report: "Report", folder: Path) -> None:
    from thresreg.render.table import as_text, one_line

    for table in report.headline:
        print(as_text(table), end="\n\n")
    print(*map(one_line, report.verdict), sep="\n")
    print(f"The output is in {folder}; open {folder / 'report.html'}")


def run(arguments: Namespace, presets: tuple[str, ...] = ()) -> None:
    from thresreg.study.compose import Composer, parse, to_yaml

    texts = [*presets, *arguments.overrides]
    overrides = [parse(text) for text in texts]
    for override in overrides:
        if len(override.values) > 1 and not arguments.multirun:
            raise InputError(
                f"{override.key} has several values: add -m to sweep, or use [a,b] for a list"
            )
    if arguments.cfg:
        composer = Composer(arguments.config_dir)
        composer.settings(overrides)  # refuses unknown keys
        config = composer.apply(composer.base(overrides), overrides)
        print(to_yaml({key: value for key, value in config.items() if key != "names"}), end="")
        return
    from thresreg.api import run_study

    result = run_study(texts, config_dir=arguments.config_dir)
    _show(result._report, result.folder)


def reproduce(arguments: Namespace) -> None:
    run(arguments, ("study=paper", "out=results", "stale=recompute"))


def claims(arguments: Namespace) -> None:
    run(arguments, ("study=claims", "out=results/claims", "stale=recompute"))


def report(arguments: Namespace) -> None:
    from thresreg.report.build import build_report
    from thresreg.study.folder import claimed, read_manifest

    read_manifest(arguments.folder)
    with claimed(arguments.folder):
        _show(build_report(arguments.folder), arguments.folder)


def check(arguments: Namespace) -> int:
    from thresreg.report.checks import against_paper, against_run

    folder, other = arguments.folder, arguments.against
    verdict = against_run(folder, other) if other else against_paper(folder)
    print(*verdict.problems, *verdict.lines, sep="\n")
    return 1 if verdict.problems else 0


def replay(arguments: Namespace) -> int:
    from thresreg.study.replay import prepared_fit

    place = arguments.setting, arguments.method, arguments.replicate
    with prepared_fit(arguments.folder, *place, arguments.config_dir) as fit:
        try:
            outcomes = fit()
        except (Exception, SystemExit):
            traceback.print_exc()
            return 1
    for outcome in outcomes:
        print(outcome.method, *(f"{name}={value:.6g}" for name, value in outcome.measures.items()))
        if outcome.warning:
            print(outcome.warning)
    return 0
