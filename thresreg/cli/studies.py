"""The commands that run and replay studies. Each imports only what it needs."""

import traceback
from argparse import Namespace

from thresreg.cli.reports import show
from thresreg.errors import InputError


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
    show(result._report, result.folder)


def reproduce(arguments: Namespace) -> None:
    run(arguments, ("study=paper", "out=results", "stale=recompute"))


def claims(arguments: Namespace) -> None:
    run(arguments, ("study=claims", "out=results/claims", "stale=recompute"))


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
