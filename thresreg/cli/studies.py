"""The commands that run and replay studies. Each imports only what it needs."""

import sys
import traceback
from argparse import Namespace
from typing import TYPE_CHECKING

from thresreg.cli.reports import show

if TYPE_CHECKING:
    from thresreg.api import StudyResult


def _show_config(arguments: Namespace, texts: list[str]) -> None:
    from thresreg.study.config.compose import Composer, to_yaml
    from thresreg.study.plan import read_overrides

    composer = Composer(arguments.config_dir, arguments.config_name, arguments.multirun)
    overrides = read_overrides(texts, composer)
    composer.settings(overrides)  # refuses unknown keys
    config = composer.resolve(composer.top(overrides))
    print(to_yaml({key: value for key, value in config.items() if key != "names"}), end="")


def _show_result(result: "StudyResult") -> None:
    if result.report:
        show(result.report, result.folder)
    else:
        print(result.verdict)


def run(arguments: Namespace, presets: tuple[str, ...] = ()) -> int:
    from thresreg.study.config.plugins import importing_from
    from thresreg.study.execution.monitor import EveryFitFailed
    from thresreg.study.plan import make_plan

    texts, folders = [*presets, *arguments.overrides], arguments.config_dir
    with importing_from(folders):
        if arguments.cfg:
            _show_config(arguments, texts)
            return 0
        plan = make_plan(texts, folders, arguments.config_name, arguments.multirun)
        from thresreg.api import carry_out

        try:
            _show_result(carry_out(plan, None, progress=True))
        except EveryFitFailed as error:
            print(f"{error.traceback}thresreg: {error}", file=sys.stderr)
            return 1
    return 0


def merge(arguments: Namespace) -> int:
    from thresreg.api import merge_runs

    result, missing = merge_runs(arguments.out, arguments.folders)
    _show_result(result)
    if missing:
        print(f"thresreg: missing or unfinished shards: {', '.join(missing)}", file=sys.stderr)
    return 1 if missing else 0


def reproduce(arguments: Namespace) -> int:
    return run(arguments, ("study=paper", "out=results", "stale=recompute"))


def claims(arguments: Namespace) -> int:
    return run(arguments, ("study=claims", "out=results/claims", "stale=recompute"))


def replay(arguments: Namespace) -> int:
    from thresreg.study.execution.replay import prepared_fit
    from thresreg.study.keys import flattened

    place = arguments.setting, arguments.method, arguments.replicate
    with prepared_fit(arguments.folder, *place, arguments.config_dir) as fit:
        try:
            outcomes = fit()
        except (Exception, SystemExit):
            traceback.print_exc()
            return 1
    for outcome in outcomes:
        numbers = flattened(outcome.measures)
        print(outcome.method, *(f"{name}={value:.6g}" for name, value in numbers.items()))
        if outcome.warning:
            print(outcome.warning)
    return 0
