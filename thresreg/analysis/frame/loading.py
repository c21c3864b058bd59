"""From a user's file, and the roles of its columns, to a model frame."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from thresreg.analysis.frame.follow_up import read_follow_up
from thresreg.analysis.frame.model_frame import ModelFrame, mean_or_zero
from thresreg.analysis.frame.proportions import as_two_classes, has_trials
from thresreg.analysis.frame.roles import Roles, sheet_with, with_the_files_names
from thresreg.analysis.frame.subjects import repeated_subjects
from thresreg.analysis.frame.target import (
    Target,
    as_outcome,
    choose_family,
    read_classes,
    read_numbers,
    suggest_family,
)
from thresreg.analysis.frame.term_options import penalty_factors, with_references
from thresreg.arrays import Bools, Floats
from thresreg.errors import InputError
from thresreg.phrases import counted, listed
from thresreg.reading.cells import ROW_NAMES
from thresreg.reading.columns.column_types import Column
from thresreg.reading.columns.values import Values
from thresreg.reading.context import Context
from thresreg.reading.layout import transposed
from thresreg.reading.notes import Notes
from thresreg.reading.record import Expected, ReadOptions
from thresreg.reading.sheet import Sheet
from thresreg.reading.source import read_sheet
from thresreg.reading.table import typed_table
from thresreg.reading.terms import design, note_indicators, variable_of
from thresreg.solver.families import Family
from thresreg.solver.families.cox import cox_with

MANY_ROWS_LOST = 0.1


def _open(path: Path, roles: Roles, options: ReadOptions) -> tuple[list[Sheet], str | None]:
    """The file and any response file, with the same rows; and the column that names them."""
    expected = Expected([roles.target], target=roles.target)
    if roles.response is None:
        sheet = read_sheet(path, Context(options, expected))
        return [sheet], sheet.find(roles.id) if roles.id else None
    notes, shared = Notes(), ReadOptions(None, options.encoding, options.decimal, na=options.na)
    response = read_sheet(roles.response, Context(shared, expected, notes))
    target = response.find(roles.target)
    expected = Expected(samples=transposed.sample_names(response, roles.id, target))
    main = read_sheet(path, Context(options, expected, notes))
    main, response, key = transposed.join(main, response, roles.id, target)
    return [main, response], key


def _gappiest(columns: list[Column], total: int) -> str:
    counts = sorted(((int(c.missing().sum()), c.name) for c in columns), key=lambda pair: -pair[0])
    worst = [
        f"{name} ({count:,})" for count, name in counts if count and count >= counts[0][0] / 20
    ]
    return (
        f"The columns with the most gaps in {total:,} rows are {listed(worst)}; --drop leaves "
        "columns out, and --missing mean fills them."
    )


def _rows_that_count(columns: dict[str, Column], roles: Roles) -> Bools:
    """A row says nothing if its weight is 0, or if it has neither exposure nor events."""
    target = columns[roles.target]
    counting, reasons = np.ones(len(target.sheet.rows), bool), {}
    if roles.weights:
        reasons["a weight of 0"] = columns[roles.weights].values == 0
    if roles.exposure:
        is_empty = (columns[roles.exposure].values == 0) & (target.values == 0)
        reasons["no exposure and no events"] = is_empty
    for reason, is_empty in reasons.items():
        if rows := target.sheet.rows[is_empty].tolist():
            target.sheet.context.notes.doubt(
                f"Rows left out for {reason} ({len(rows):,}): {{}}.", *rows
            )
        counting &= ~is_empty
    return counting


def _rows_in_use(
    needed: list[Column], predictors: list[Column], counting: Bools, policy: str, notes: Notes
) -> Bools:
    """Refuse gaps, or leave out their rows. A row without a needed value is never filled in."""
    rows = needed[0].sheet.rows if not predictors else predictors[0].sheet.rows
    columns, used = needed if policy == "mean" else needed + predictors, counting.copy()
    for column in columns:
        if not (is_gap := column.missing() & counting).any():
            continue
        if policy == "error":
            advice = "fill it in, or give --missing drop or --missing mean"
            if column.labels and column.labels.markers:
                advice += f", or --na '' if {column.labels.markers[0]} is a category"
            column.refuse(is_gap, f"the value is missing; {advice}")
        used &= ~is_gap
    lost = rows[counting & ~used].tolist()
    cause = f" {_gappiest(columns, len(rows))}" if len(lost) > MANY_ROWS_LOST * len(rows) else ""
    if used.sum() < 3:
        raise InputError(
            f"a fit needs at least 3 complete rows, and there are {used.sum()}.{cause}"
        )
    if lost:
        notes.doubt(f"Rows left out for missing values ({len(lost):,}): {listed(lost)}.{cause}")
    return used


def _fill(X: Floats, repeats: Floats | None, terms: list[str], notes: Notes) -> dict[int, Bools]:
    """Put each column's mean in its gaps, and say where they were."""
    gaps = {}
    for term in np.flatnonzero(np.isnan(X.sum(axis=0))).tolist():
        gaps[term] = is_gap = np.isnan(X[:, term])
        X[is_gap, term] = mean_or_zero(
            X[~is_gap, term], None if repeats is None else repeats[~is_gap]
        )
    if counts := {terms[term]: int(is_gap.sum()) for term, is_gap in gaps.items()}:
        filled = counted(sum(counts.values()), "missing value")
        items = [f"{name} ({counts[name]:,})" for name in sorted(counts, key=lambda n: -counts[n])]
        notes.doubt(f"The column's mean took the place of {filled}, in {{}}.", *items)
    return gaps


def _weighting(column: Column, used: Bools, asked: str) -> str:
    """Settled once for the whole table, so that every fold reads the weights alike."""
    column.refuse(used & (column.values <= 0), "the weight {} is negative")
    is_fraction = used & (column.values % 1 > 0)
    if asked == "counts":
        column.refuse(is_fraction, "the weight {} is not a count; give --weighting relative")
    if asked != "auto":
        return asked
    notes = column.sheet.context.notes
    if is_fraction.any():
        notes.doubt(
            "The weights are not all whole, so they were taken as relative and count as "
            f"{used.sum():,} rows; --weighting counts takes whole numbers for repeated rows."
        )
        return "relative"
    notes.doubt(
        "The weights are whole, so they were taken as counts of repeated rows, "
        f"{column.values[used].sum():,.0f} in all; for survey weights give --weighting relative. "
        "For a table of frequencies give --weighting counts, which deals each count among the "
        "folds: here each row stayed whole, so the model and its held-out error may be far off."
    )
    return "counts"


def _log_exposure(column: Column, used: Bools) -> Floats:
    advice = "correct it, or leave the row out with --drop-rows"
    column.refuse(used & (column.values <= 0), f"the exposure {{}} is not positive; {advice}")
    return np.log(column.values[used])


def _read_target(
    columns: dict[str, Column],
    roles: Roles,
    family: Family,
    used: Bools,
    repeats: Floats | None,
    weighting: str,
) -> tuple[Floats, Target]:
    name, column = roles.target, columns[roles.target]
    if roles.event:
        strata = columns[roles.strata] if roles.strata else None
        events = columns[roles.event]
        y, follow_up = read_follow_up(column, events, strata, used, roles.positive, repeats)
        return y, Target(name, cox_with("efron", weighting == "counts"), follow_up=follow_up)
    if family.has_classes:
        y, classes = read_classes(column, used, roles.positive, repeats)
        return y, Target(name, family, classes)
    y = read_numbers(column, used, family)
    if family.is_least_squares and roles.family is None:
        suggest_family(name, y, column.sheet.context.notes)
    return y, Target(name, family, exposure=roles.exposure)


def load_model_frame(path: Path, roles: Roles, options: ReadOptions) -> ModelFrame:
    if roles.missing == "drop" and options.short_rows is None:
        options = replace(options, short_rows="drop")
    sheets, key = _open(path, roles, options)
    roles, notes = with_the_files_names(roles, sheets), sheets[0].context.notes
    target, weight, group, exposure = roles.target, roles.weights, roles.groups, roles.exposure
    reader = Values(sheet_with(sheets, target), options.na)
    family = choose_family(reader, target, roles.family, roles.positive, exposure, roles.event)

    trials = weight if has_trials(reader, roles, family) else None
    has_classes = family.has_classes and not trials
    asked, special = roles.types(has_classes), roles.special
    table = typed_table(sheets[0], asked, {*roles.drop, *filter(None, [key])} - set(asked))
    columns = {column.name: column for column in table.usable()}
    for response in sheets[1:]:  # its other columns may be outcomes too, so they predict nothing
        others = typed_table(response, asked, set(response.columns) - set(asked)).usable()
        columns |= {column.name: column for column in others}
    predictors = [column for name, column in columns.items() if name not in special]
    if outcome := roles.event or (target if has_classes else None):
        columns[outcome] = as_outcome(columns[outcome], roles.positive)
    needed, counting = [columns[name] for name in special], _rows_that_count(columns, roles)
    used = _rows_in_use(needed, predictors, counting, roles.missing, notes)
    asked_weighting = "counts" if trials and roles.weighting == "auto" else roles.weighting
    weighting = _weighting(columns[weight], used, asked_weighting) if weight else "relative"
    weights = columns[weight].values[used] if weight else None
    deals_counts = bool(weight) and roles.weighting == "counts" and not (group or trials)
    repeats = weights if deals_counts else None
    if trials:
        y = read_numbers(columns[target], used, family)
        described = Target(target, family, trials=trials)
    else:
        y, described = _read_target(columns, roles, family, used, repeats, weighting)

    variables = [variable_of(column, used, repeats) for column in predictors]
    variables = with_references(variables, roles, sheets[0])
    terms = [term for variable in variables for term in variable.terms]
    if not terms:
        reasons = " ".join(notes.texts())
        raise InputError(f"there is no column to predict {target!r} from. {reasons}".strip())
    X = design(predictors, variables, used)
    gaps = _fill(X, repeats, terms, notes)
    note_indicators(variables, notes)
    if roles.whole_factors and all(len(variable.terms) < 2 for variable in variables):
        notes.doubt(
            "--whole-factors changes nothing, since no column has three or more categories."
        )
    alike = np.flatnonzero((X[:50] == X[0]).all(axis=0))
    if constant := [terms[j] for j in alike if not np.ptp(X[:, j])]:
        notes.remark("Constant, and so never selected: {}.", *constant)
    owners = (variable.column for variable in variables for _ in variable.terms)
    ignored = [name for name in special if name != roles.strata]
    subjects = (
        None
        if group
        else repeated_subjects(Values(sheets[0], options.na), table.record, ignored, used)
    )
    frame = ModelFrame(
        target=described,
        variables=variables,
        terms=terms,
        X=X,
        gaps=gaps,
        y=y,
        rows=sheets[0].rows[used],
        offset=_log_exposure(columns[exposure], used) if exposure else None,
        penalty_factors=penalty_factors(roles, sheets, variables),
        keep=[j for j, owner in enumerate(owners) if owner in roles.keep],
        weights=weights,
        weighting=weighting,
        deals_counts=deals_counts,
        groups=_group_numbers(columns[group])[used] if group else None,
        missing=roles.missing,
        record=table.record,
        notes=notes,
        whole_factors=roles.whole_factors,
        grouped_by=group,
        subjects=subjects,
        incomplete_rows=int((counting & ~used).sum()),
        row_names=_row_names(sheets[0], key),
    )
    return as_two_classes(frame) if trials else frame


def _row_names(sheet: Sheet, key: str | None) -> dict[int, str] | None:
    if key is None and not sheet.context.layout.transposed:
        return None
    return dict(zip(sheet.rows.tolist(), sheet.columns[key or ROW_NAMES].texts(), strict=True))


def _group_numbers(column: Column) -> Any:
    """In the order of their names, so that the order of the rows does not change the folds."""
    if column.labels is None:  # it holds the weights too
        return column.values
    return np.argsort(np.argsort(np.array(column.labels.names, dtype=object)))[column.labels.codes]
