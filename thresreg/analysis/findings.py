"""An analysis as sentences, tables and files."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from thresreg import __version__
from thresreg.analysis.dataset import Dataset
from thresreg.analysis.fitting import VALIDATION_SHARE, Analysis, Choices
from thresreg.analysis.model import FORMAT_VERSION, MODEL, SavedModel, predictors_of
from thresreg.arrays import Floats
from thresreg.errors import InputError
from thresreg.render.names import method_label
from thresreg.render.page import Block, Page, Section, generated_files, page_files, publish
from thresreg.render.selection import selection_table
from thresreg.render.table import Table, csv_text

INTERCEPT = "(intercept)"
OUTPUTS = (MODEL, "coefficients.csv", "report.html", "tables", "figures")


def check_folder(folder: Path) -> None:
    """Only the output of an earlier fit is ever replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, not a folder")
    taken = [name for name in OUTPUTS if (folder / name).exists()]
    if taken and MODEL not in generated_files(folder):
        raise InputError(f"{folder} holds other files ({taken[0]}); choose another folder")


def _digits(value: float, count: int = 6) -> str:
    return f"{value:.0f}" if 10**count <= abs(value) < 1e10 else f"{value:.{count}g}"


def _mean_with_error(data: Dataset, values: Floats) -> tuple[float, float]:
    """A weighted mean over rows, and a standard error that takes each group as one draw."""
    weights = np.ones(len(values)) if data.weights is None else data.weights
    mean = float(np.average(values, weights=weights))
    shares = weights * (values - mean) / weights.sum()
    if data.groups is not None:
        shares = np.bincount(np.unique(data.groups, return_inverse=True)[1], shares)
    return mean, float(np.sqrt(shares @ shares * len(shares) / (len(shares) - 1)))


def _error_table(data: Dataset, analysis: Analysis) -> Table:
    squares = {
        method_label(name): (data.y - r.held_out) ** 2 for name, r in analysis.results.items()
    }
    sizes = [len(result.model.support_) for result in analysis.results.values()]
    first, squares["Mean alone"] = next(iter(squares)), (data.y - analysis.baseline) ** 2
    null, rows = _mean_with_error(data, squares["Mean alone"])[0], []
    for (label, own), size in zip(squares.items(), [*sizes, 0], strict=True):
        mse, error = _mean_with_error(data, own)
        gap = "{} ({})".format(
            *(_digits(x, 3) for x in _mean_with_error(data, own - squares[first]))
        )
        explained = f"{1 - mse / null:.3f}" if np.ptp(data.y) else "–"
        rows.append(
            [
                label,
                str(size),
                f"{_digits(mse, 4)} ({_digits(error, 3)})",
                _digits(mse**0.5, 4),
                explained,
            ]
        )
        rows[-1].append("–" if label == first else gap)
    header = ["Model", "Predictors", "MSE (SE)", "RMSE", "R²", f"MSE minus {first} (SE)"]
    note = "Nested cross-validation: each row is predicted by a model tuned and fitted without it."
    return Table("errors", "Prediction error on held-out rows", header, rows, note)


def tables(data: Dataset, choices: Choices, analysis: Analysis) -> list[Table]:
    models = [result.model for result in analysis.results.values()]
    rows = [[INTERCEPT, *(_digits(model.intercept_) for model in models)]]
    for j in np.flatnonzero(np.any([model.coef_ for model in models], axis=0)):
        rows.append([data.terms[j], *(_digits(m.coef_[j]) if m.coef_[j] else "–" for m in models)])
    header = [method_label(name) for name in analysis.results] if models[1:] else ["Coefficient"]
    found = [
        Table("coefficients", "Coefficients, in the data's units", ["Term", *header], rows),
        _error_table(data, analysis),
    ]
    if analysis.selection is not None:
        title = (
            f"Selection frequencies over {choices.splits:,} random splits, each tuned on "
            f"{VALIDATION_SHARE:.0%} of the rows"
        )
        found.append(selection_table("selection", title, analysis.selection))
    return found


def verdict(data: Dataset, choices: Choices, analysis: Analysis) -> list[str]:
    model = analysis.results[choices.penalties[0]].model
    refit = f" and refitted with ridge {model.ridge_:.3g}" if model.ridge_ else ""
    lines = [
        f"{method_label(model.penalty)} selects {len(model.support_)} of {len(data.terms):,} "
        f"predictors of {data.target}, from {len(data.y):,} rows, at alpha "
        f"{model.alpha_:.4g}{refit}."
    ]
    notes, size = data.notes.texts(), len(model.support_) - len(data.keep)
    if not model.alphas_[0]:
        notes.append(f"Nothing can be selected: {model.path_.stop_reason}.")
    elif "max_size" in model.path_.stop_reason and size == model.path_.sizes[-1]:
        notes.append(
            "This is the largest model that was tried, so it may be too small or overfitted."
        )
    return (
        lines
        + [f"Note: {note}" for note in notes]
        + [f"Warning: {w}" for w in analysis.warnings[:3]]
    )


def _pictures(data: Dataset, model: Any) -> list[Block]:
    from thresreg.render.drawing import picture  # matplotlib is slow to import

    model.feature_names_in_ = np.array(data.terms, dtype=object)
    plots = {
        "path": (model.plot_path, "The coefficient path; the largest selected terms are named."),
        "cv": (model.plot_cv, "The criterion that chose alpha. Its minimum is optimistic."),
    }
    if model.ridge_mse_path_.size:
        plots["ridge"] = (model.plot_ridge, "The error of the ridge refit; 0 means no refit.")
    return [
        picture(name, caption, partial(_on_one_axes, draw))
        for name, (draw, caption) in plots.items()
    ]


def _on_one_axes(draw: Any, axes: Any) -> None:
    draw(axes[0, 0])


def save(folder: Path, source: Path, data: Dataset, choices: Choices, analysis: Analysis) -> None:
    model = analysis.results[choices.penalties[0]].model
    saved = SavedModel(
        format_version=FORMAT_VERSION,
        target=data.target,
        penalty=model.penalty,
        alpha=model.alpha_,
        ridge=model.ridge_,
        intercept=model.intercept_,
        predictors=predictors_of(data, model.coef_),
        missing=data.missing,
        reading=data.record,
    )
    method = (
        f"Criterion {choices.criterion}, {choices.folds} folds, ridge {choices.ridge}, seed "
        f"{choices.seed}; thresreg {__version__}. The coefficients carry no p-values, because "
        "the same rows chose the terms."
    )
    sections = [
        Section("Model", tables(data, choices, analysis)),
        Section("Plots", _pictures(data, model)),
        Section("Method", [method]),
    ]
    page = Page(
        f"{data.target} in {source.name}",
        verdict(data, choices, analysis),
        bool(analysis.warnings),
        sections,
    )
    rows = [
        (INTERCEPT, model.intercept_),
        *((data.terms[j], model.coef_[j]) for j in model.support_),
    ]
    files = page_files(page)
    files["coefficients.csv"] = csv_text(["term", "coefficient"], rows)
    publish(folder, files | {MODEL: saved.model_dump_json(indent=1) + "\n"})
