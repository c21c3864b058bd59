"""The commands and their options. This imports nothing slow, so that --help answers at once."""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from thresreg import __version__
from thresreg.cli.table_arguments import fit_arguments, predict_arguments
from thresreg.errors import InputError
from thresreg.study.config.groups import group_options

KEYS = """\
common keys (--cfg job shows all):
  n=100 p=1000 sigma=0.4 (or snr=2) design.rho=0.5 signal.weak=0.05 errors.df=10
  methods=[lasso,hard] replicates=100 seed=0 n_jobs=-1 backend=dask out=DIR
  timeout=60 shard=1/4 stale=recompute retry=all

examples:
  thresreg run p=2000 errors=t signal.weak=0.1
  thresreg run -m p=1000,5000 errors=gaussian,t"""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def _config_dir(parser: Parser) -> None:
    options: dict[str, Any] = {"type": Path, "action": "append", "default": [], "metavar": "DIR"}
    flags = "--config-dir", "-cd", "--config-path", "-cp"
    parser.add_argument(*flags, **options, help="a folder of your own configs")


def _study_arguments(parser: Parser, argv: Sequence[str]) -> None:
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="as in Hydra")
    parser.add_argument("-m", "--multirun", action="store_true", help="sweep lists and ranges")
    parser.add_argument("--cfg", "-c", choices=["job"], help="show the config and do not run")
    parser.add_argument("--resolve", action="store_true", help="as in Hydra; --cfg always does")
    _config_dir(parser)
    parser.add_argument(
        "--config-name", "-cn", metavar="NAME", help="a file in that folder, laid over our config"
    )
    if {"-h", "--help"} & set(argv):
        folders = Parser(add_help=False)
        _config_dir(folders)
        groups = group_options(folders.parse_known_args(argv)[0].config_dir)
        lines = [f"  {group}: {', '.join(names)}" for group, names in groups.items()]
        parser.epilog = "\n".join(["config groups:", *lines, "", KEYS]).replace("%", "%%")


def parse_arguments(argv: Sequence[str]) -> argparse.Namespace:
    parser = Parser(prog="thresreg", description="Thresholded regression: studies and fits.")
    parser.add_argument("--version", action="version", version=f"thresreg {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands = {}

    def command(name: str, module: str, about: str) -> Parser:
        layout = argparse.RawDescriptionHelpFormatter
        own = subparsers.add_parser(
            name, help=about, description=about, formatter_class=layout, allow_abbrev=False
        )
        own.set_defaults(handler=f"{module}:{name}")
        commands[name] = own
        return own

    _study_arguments(command("reproduce", "studies", "rebuild the paper, into results/"), argv)
    _study_arguments(command("claims", "studies", "test its claims, into results/claims/"), argv)
    _study_arguments(command("run", "studies", "run any study"), argv)
    merge = command("merge", "studies", "join the folders of shards; exit 1 if some are missing")
    merge.add_argument("out", type=Path, metavar="OUT")
    merge.add_argument("folders", type=Path, nargs="+", metavar="DIR")
    command("report", "reports", "rebuild a run's report").add_argument("folder", type=Path)
    check = command(
        "check", "reports", "compare a run with published values; exit 1 if they differ"
    )
    check.add_argument("folder", type=Path)
    check.add_argument("--against", type=Path, metavar="OTHER", help="compare with another run")
    check.add_argument("--published", type=Path, metavar="FILE", help="a CSV of published values")
    replay = command("replay", "studies", "run one fit again, with its traceback")
    replay.add_argument("folder", type=Path)
    replay.add_argument("--setting", type=int, default=1, help="its number, from 1")
    replay.add_argument("--method", required=True)
    replay.add_argument("--replicate", type=int, required=True, help="its number, from 0")
    _config_dir(replay)
    fit_arguments(command("fit", "tables", "fit your own table"))
    predict_arguments(command("predict", "tables", "apply a saved model to new rows"))
    if argv and argv[0] in commands:  # options and overrides may come in any order
        return commands[argv[0]].parse_intermixed_args(argv[1:])
    return parser.parse_args(argv)
