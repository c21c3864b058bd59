"""The look that all figures share, and turning one into files that never vary between runs."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from PIL import Image

from thresreg.render.names import METHODS
from thresreg.render.page import Picture

# Okabe and Ito's colour-blind-safe colours, then some of Paul Tol's.
COLOURS = ["#E69F00", "#0072B2", "#009E73", "#000000", "#D55E00", "#CC79A7", "#56B4E9"]
COLOURS += ["#332288", "#882255", "#999933", "#225522", "#AA3377", "#33BBEE", "#555555"]
COLOURS += ["#AA4499", "#117733", "#661100", "#44AA99", "#777777", "#EE7733"]
DASHES = ("--", "-", "-.", ":")
MARKERS = "so^xDvP"
DPI, PALETTE = 140, 256  # a palette makes a PNG a third as large
CROWDED_DPI, CROWDED_PANELS = 100, 8  # figures with more panels get this lower resolution
LOOK = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "legend.frameon": False,
    "lines.markersize": 3.5,
    "text.parse_math": False,  # a user's $ is a dollar sign
    "pdf.fonttype": 42,
}


def style_of(method: str, label: str, methods: Sequence[str]) -> dict[str, Any]:
    """A built-in method has the same colour and line style in every figure.

    The others among a run's `methods` take, in turn, the styles that its built-in ones leave free.
    """
    places = {name: place for place, name in enumerate(METHODS) if name in (method, *methods)}
    others = [name for name in dict.fromkeys([*methods, method]) if name not in places]
    free = [place for place in range(len(places) + len(others)) if place not in places.values()]
    place = (places | dict(zip(others, free, strict=False)))[method]
    return {
        "color": COLOURS[place % len(COLOURS)],
        "linestyle": DASHES[place % len(DASHES)],
        "marker": MARKERS[place % len(MARKERS)],
        "label": f" {label}" if label.startswith("_") else label,  # a legend would skip it
    }


def line_with_band(ax: Axes, x: Any, y: Any, margin: Any, style: dict[str, Any]) -> None:
    ax.fill_between(x, y - margin, y + margin, color=style["color"], alpha=0.18, linewidth=0)
    ax.plot(x, y, **style)


def plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis, whose usual labels are mathematics."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_formatter(NullFormatter())


def logarithmic_x(ax: Axes, least: float, most: float) -> None:
    """With as many labelled ticks as the range has room for."""
    decades = np.log10(most / least)
    ax.set_xscale("log")
    if decades < 0.7:
        ax.xaxis.set_major_locator(MaxNLocator(4))
    elif decades < 2.5:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1, 3)))
    ax.minorticks_off()
    plain_ticks(ax.xaxis)


def shared_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    room = figure.get_figwidth() * 14  # in characters, of which a sample of the line takes 9
    widths = [len(label) + 9 for label in entries]
    columns = max(1, len(widths) if sum(widths) <= room else int(room // max(widths)))
    figure.legend(entries.values(), list(entries), loc="outside lower center", ncols=columns)


@contextmanager
def _look() -> Iterator[None]:
    with matplotlib.style.context(["default", LOOK]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def picture(
    name: str,
    caption: str,
    draw: Callable[[Any], None],
    rows: int = 1,
    columns: int = 1,
    margins: tuple[float, float, float, float] | None = None,
) -> Picture:
    """`draw` fills an array of axes with that many rows and columns.

    `margins` are the inches left of, below, right of and above each panel. Giving them saves the
    time of an automatic layout.
    """
    with _look():
        width = max(2.7 * columns, 4.4 * min(columns, 2), 6.0)
        height = max(2.5 * rows + 0.3, 3.6)
        figure = Figure((width, height), layout=None if margins else "constrained")
        axes = figure.subplots(rows, columns, squeeze=False)
        if margins:
            left, below, right, above = margins
            for (i, j), ax in np.ndenumerate(axes[::-1]):
                corner = j / columns + left / width, i / rows + below / height
                size = 1 / columns - (left + right) / width, 1 / rows - (below + above) / height
                ax.set_position((*corner, *size))
        draw(axes)
        return picture_of(figure, name, caption)


def picture_of(figure: Figure, name: str, caption: str) -> Picture:
    png, pdf = io.BytesIO(), io.BytesIO()
    figure.set_dpi(CROWDED_DPI if len(figure.axes) > CROWDED_PANELS else DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    # Maximum coverage keeps the colours of thin lines, and k-means then restores pale areas.
    image.quantize(PALETTE, Image.Quantize.MAXCOVERAGE, kmeans=1).save(png, "png")
    figure.set_layout_engine("none")  # the layout is done
    undated = dict.fromkeys(("CreationDate", "Creator", "Producer"))
    figure.savefig(pdf, format="pdf", metadata=undated)
    return Picture(name, caption, png.getvalue(), pdf.getvalue(), wide=figure.get_figwidth() > 7)
