"""The figures that a study declares."""

from dataclasses import replace

import pandas as pd

from thresreg.evidence.summary import CELL, split_refits
from thresreg.render.page import Picture
from thresreg.report.declaration import MEASURE, FigureDeclaration
from thresreg.report.figures import curves
from thresreg.report.figures.boxes import boxes
from thresreg.report.figures.lines import lines
from thresreg.report.figures.nested_loops import nested_loops
from thresreg.report.figures.panels import Kind, laid_out, pictures_of
from thresreg.report.grouping import factor_of, factors_of, one_to_one
from thresreg.report.results import Results
from thresreg.report.sweeps import sweep_of


def _cells(results: Results, figure: FigureDeclaration) -> pd.DataFrame:
    cells = results.estimates if figure.methods else split_refits(results.estimates)[0]
    return results.selected(cells[cells["replicates"] > 0], figure)


def _has_lines(results: Results, figure: FigureDeclaration) -> bool:
    """They need a number that takes several values."""
    values = results.parameters.loc[figure.settings(results.labels.values)]
    return figure.along[0] in values and values[figure.along[0]].nunique() > 1


def _not_positive(results: Results, figure: FigureDeclaration, cells: pd.DataFrame) -> set[str]:
    """The measures of which the figure would have to draw 0 or less."""
    if figure.kind != "box":
        return set(cells.loc[cells["value"] <= 0, "measure"])
    places = cells[CELL].itertuples(index=False)
    return {place.measure for place in places if results.values(*place).min() <= 0}


def unmet_by_figure(results: Results, figure: FigureDeclaration) -> list[str]:
    """Each completes a sentence that begins "report.figures.NAME names"."""
    if figure.kind == "line" and figure.along and not _has_lines(results, figure):
        return [f"{figure.along[0]}, which is not a number that is swept: try kind: box"]
    linear = _not_positive(results, figure, _cells(results, figure)) if figure.log else set()
    return [
        f"log, but {name} is not always positive and keeps a linear axis" for name in sorted(linear)
    ]


def _kind(results: Results, figure: FigureDeclaration, cells: pd.DataFrame) -> Kind:
    labels, settings = results.labels, list(cells["setting"].unique())
    if figure.kind == "nested_loop":
        first = [key for key in (*figure.across, *figure.along) if key != MEASURE]
        factors = factors_of(labels, settings, first)
        loops = [factor for factor in factors if factor.keys[0] not in figure.across]
        return nested_loops(results, loops)
    factor = factor_of(labels, settings, figure.along[0]) if figure.along else None
    if figure.kind == "box" or factor is None:
        return boxes(results, cells, factor)
    return lines(results, sweep_of(results, figure.along[0], settings), one_to_one(labels, factor))


def declared_figure(results: Results, name: str, figure: FigureDeclaration) -> list[Picture]:
    """Nothing, if the run lacks what it needs. The report then says what that is."""
    if figure.risk:
        return curves.declared_figure(results, name, figure)
    cells, known = _cells(results, figure), results.labels.keys
    keys = {*figure.along, *figure.across} - {MEASURE}
    if cells.empty or not keys <= known:
        return []
    if figure.kind == "line":
        if not _has_lines(results, figure):
            return []
        cells = cells[results.parameters.loc[cells["setting"], figure.along[0]].notna().to_numpy()]
    kind = _kind(results, figure, cells)
    if figure.log:
        positive = set(cells["measure"]) - _not_positive(results, figure, cells)
        kind = replace(kind, logarithmic=positive)
    pictures = pictures_of(
        results, kind, cells, laid_out(results, cells, kind, figure.panels), name
    )
    if len(pictures) == 1:
        pictures = [replace(pictures[0], name=name)]
    title = f"{figure.title}. " if figure.title else ""
    return [replace(own, caption=title + own.caption) for own in pictures]
