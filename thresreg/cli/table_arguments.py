"""The options of `fit` and `predict`. This imports nothing slow."""

from argparse import ArgumentParser
from pathlib import Path
from typing import Any

NAMES: dict[str, Any] = {"nargs": "+", "action": "extend", "default": [], "metavar": "NAME"}


def _file_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, help="CSV or other text, Excel, Parquet, Stata, SPSS, SAS or R"
    )
    add = parser.add_argument_group("reading the file (each overrides a guess)").add_argument
    add("--sheet", help="a workbook's sheet, or an R file's data frame")
    add("--encoding", help="such as cp1250 or shift_jis")
    add("--separator", metavar="MARK", help="a character, tab or space")
    add("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
    add("--skip", type=int, metavar="N", help="the number of rows above the table")
    add("--no-header", action="store_true", help="the columns are column1, column2 and so on")
    add("--names", **NAMES, help="the columns' names, in place of a header")
    add(
        "--na",
        nargs="*",
        action="extend",
        metavar="MARKER",
        help="what means missing, such as -999 or age=99; with '', NA is a category",
    )
    add("--all-rows", action="store_true", help="take no row for units, a total or a footnote")
    add(
        "--drop-rows",
        nargs="+",
        action="extend",
        default=[],
        metavar="ROW",
        help="rows to leave out, by their numbers in the file: 7, 12-15, or 40- for all from 40",
    )
    add("--short-rows", choices=["drop", "pad"], help="what to do with rows that lack fields")
    add("--transpose", action="store_true", help="each row is a variable, each column a sample")


def _column_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the columns").add_argument
    add("--drop", **NAMES, help="columns to leave out")
    add("--keep", **NAMES, help="columns that stay in the model, unpenalised")
    add("--categorical", **NAMES, help="columns to treat as categories, whatever they hold")
    add("--numeric", **NAMES, help="columns to treat as numbers, whatever they look like")
    add(
        "--reference",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=LEVEL",
        help="the level that a column's others are compared with; by default the commonest",
    )
    add("--weights", metavar="NAME", help="a column of row weights")
    add(
        "--weighting",
        choices=["auto", "counts", "relative"],
        default="auto",
        help="counts: of repeated rows, dealt among the folds; relative: as survey weights are",
    )
    add(
        "--groups",
        metavar="NAME",
        help="a column, such as the patient, whose rows stay in one fold",
    )
    add(
        "--missing",
        choices=["error", "drop", "mean"],
        default="error",
        help="refuse (default), drop rows, or fill numbers with the mean",
    )
    add("--response", type=Path, metavar="FILE", help="a second file, which holds the target")
    add("--id", metavar="NAME", help="the column that names the rows, and joins the two files")


def _target_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("the target").add_argument
    add(
        "--family",
        help="gaussian, binomial, poisson or cox; by default binomial for a text of two classes, "
        "and gaussian for numbers",
    )
    add("--positive", metavar="LABEL", help="the class whose probability is modelled, or the event")
    add("--exposure", metavar="NAME", help="for counts, a column such as the time at risk")
    add(
        "--event", metavar="NAME", help="for Cox's model of the times in --target: which are events"
    )
    add("--strata", metavar="NAME", help="for Cox's model: each value has its own baseline hazard")


def _model_arguments(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("the model")
    add = group.add_argument
    add("--penalty", default="hard", help="hard (default), l0, sica, lasso, mcp or scad")
    add(
        "--shrinkage",
        metavar="AMOUNT",
        help="a number, or cv, which usually predicts best; by default 0, or cv for two classes "
        "and for Cox's model",
    )
    add(
        "--penalty-factors",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=W",
        help="multiplies a column's penalty by W: 0 is no penalty, and the others have 1",
    )
    add(
        "--whole-factors",
        action="store_true",
        help="select each categorical column with all its levels, or not at all",
    )
    fixed = group.add_mutually_exclusive_group().add_argument
    fixed("--size", type=int, metavar="K", help="the best model with K predictors besides --keep")
    fixed("--alpha", type=float, help="fit at this alpha, in place of a tuned one")
    add("--compare", nargs="*", metavar="PENALTY", help="more penalties; all if none is named")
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
        help="selection frequencies over N random splits, each tuned anew (100 if no N)",
    )
    add("--seed", type=int, default=0, help="for folds and splits (default 0)")
    add("--n-jobs", type=int, default=-1, metavar="N", help="threads; by default one on each core")


def fit_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--target", required=True, metavar="NAME", help="the column to predict")
    add("--out", type=Path, metavar="DIR", help="write coefficients, model, plots and a report")
    _target_arguments(parser)
    _model_arguments(parser)
    _column_arguments(parser)
    _file_arguments(parser)


def predict_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", type=Path, help="model.json, or the folder that holds it")
    _file_arguments(parser)
    add("--out", type=Path, metavar="FILE", help="by default, standard output")
    add("--id", metavar="NAME", help="a column that names each prediction, in place of its row")
    add("--exposure", metavar="NAME", help="the exposure's column, if it has another name here")
    add(
        "--at",
        nargs="+",
        action="extend",
        default=[],
        metavar="TIME",
        help="for a Cox model: times at which to give survival",
    )
    add(
        "--unseen",
        choices=["error", "average"],
        default="error",
        help="for a category that the model has not seen: refuse (default), or its average effect",
    )
