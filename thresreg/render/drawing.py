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

# Okabe and Ito's colour-blind-safe colours, then some of Paul Tol's and one of Cynthia Brewer's.
COLOURS = ["#E69F00", "#0072B2", "#009E73", "#000000", "#D55E00", "#CC79A7", "#56B4E9"]
COLOURS += ["#332288", "#882255", "#999933", "#225522", "#AA3377", "#33BBEE", "#555555"]
COLOURS += ["#AA4499", "#117733", "#661100", "#44AA99", "#777777", "#EE7733", "#5E3C99"]
DASHES = ("--", "-", "-.", ":")
MARKERS = "so^xDvP"
DPI, PALETTE = 140, 256  # a palette makes a PNG a third as large
CROWDED_DPI, CROWDED_PANELS = 100, 8  # figures with more panels get this lower resolution
CHARACTER_INCHES, SLANTED_INCHES = 0.072, 0.13  # the room that a tick's label takes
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


def line_with_band(
    ax: Axes,
    x: Any,
    y: Any,
    margin: Any,
    style: dict[str, Any],
    within: tuple[float, float] = (-np.inf, np.inf),
) -> None:
    """The band is cut off at the ends of the range that y can take."""
    lower, upper = np.clip(y - margin, *within), np.clip(y + margin, *within)
    ax.fill_between(x, lower, upper, color=style["color"], alpha=0.18, linewidth=0)
    ax.plot(x, y, **style)


def plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis, whose usual labels are mathematics."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_formatter(NullFormatter())


def logarithmic_y(ax: Axes) -> None:
    """With as many labelled ticks as the range has room for."""
    ax.set_yscale("log")
    least, most = ax.get_ylim()
    decades = np.log10(most / least)
    if decades < 0.7:
        ax.yaxis.set_major_locator(MaxNLocator(4))
    elif decades < 2.5:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if decades < 1.5 else (1, 3)))
    plain_ticks(ax.yaxis)


def labelled_ticks(ax: Axes, places: Any, labels: Sequence[str], spaces: Any) -> None:
    """`spaces` are the ticks' distances from the first, as shares of the axis.

    Crowded labels are slanted. One that would still run into the last is left off its tick.
    """
    inches = np.asarray(spaces) * ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi
    widths = np.array([CHARACTER_INCHES * (len(label) + 1) for label in labels])
    if (np.diff(inches) >= (widths[1:] + widths[:-1]) / 2).all():
        ax.set_xticks(places, labels)
        return
    shown, last = [], -np.inf
    for label, position in zip(labels, inches, strict=True):
        has_room = position - last >= SLANTED_INCHES
        shown.append(label if has_room else "")
        last = position if has_room else last
    ax.set_xticks(places, shown, rotation=55, ha="right", va="center", rotation_mode="anchor")


def ticks_at_values(ax: Axes, values: Any, logarithmic: bool) -> None:
    """With as few digits as tell them apart, and at least three."""
    values = np.unique(values)
    for digits in range(3, 13):
        labels = [f"{float(f'{v:.{digits}g}'):,.12g}" if v % 1 else f"{v:,.12g}" for v in values]
        if len(set(labels)) == len(values):
            break
    if logarithmic:
        ax.set_xscale("log")
        ax.minorticks_off()
    places = np.log(values) if logarithmic else values
    spaces = (places - places[0]) / (1.1 * np.ptp(places) or 1)  # the axis has margins
    labelled_ticks(ax, values, [label.replace("-", "−") for label in labels], spaces)


def shared_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if not entries:
        return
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
    inches: tuple[float, float] | None = None,
) -> Picture:
    """`draw` fills an array of axes with that many rows and columns.

    `margins` are the inches left of, below, right of and above each panel. Giving them saves the
    time of an automatic layout. `inches` are the figure's width and height.
    """
    with _look():
        width = max(2.7 * columns, 4.4 * min(columns, 2), 6.0)
        height = max(2.5 * rows + 0.3, 3.6)
        width, height = inches or (width, height)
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
