"""The options of `fit` and `predict`. This imports nothing slow."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any


def _file_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="CSV, TSV, Excel or Parquet")
    add = parser.add_argument_group("reading the file").add_argument
    add("--sheet", help="an Excel sheet's name")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")


def fit_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    names: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}
    add("--target", required=True, metavar="NAME", help="the column to predict")
    add("--out", type=Path, metavar="DIR", help="write coefficients, model, plots and a report")
    add("--penalty", default="hard", help="hard (default), l0, sica, lasso, mcp or scad")
    add("--compare", nargs="*", metavar="PENALTY", help="more penalties; all if none is named")
    add("--drop", **names, help="columns to leave out")
    add("--keep", **names, help="columns that stay in the model, unpenalised")
    add("--categorical", **names, help="columns to treat as categories, whatever they hold")
    add("--weights", metavar="NAME", help="a column of row weights")
    add("--groups", metavar="NAME", help="a column whose groups of rows are never split")
    add(
        "--missing",
        choices=["error", "drop", "mean"],
        default="error",
        help="refuse (default), drop rows, or fill numbers with the mean",
    )
    add(
        "--criterion", choices=["cv", "1se", "bic", "ebic"], default="cv", help="how alpha is tuned"
    )
    add("--ridge", default="0", help="the refit's parameter: a number (default 0), cv or plugin")
    add(
        "--folds", type=int, default=5, metavar="K", help="for tuning and for the error (default 5)"
    )
    add(
        "--splits",
        type=int,
        nargs="?",
        const=100,
        default=0,
        metavar="N",
        help="selection frequencies over N random splits (100 if no N)",
    )
    add("--seed", type=int, default=0, help="for folds and splits (default 0)")
    _file_arguments(parser)


def predict_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", type=Path, help="model.json, or the folder that holds it")
    _file_arguments(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="by default, standard output")
