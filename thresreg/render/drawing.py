"""The look that all figures share, and turning one into files that never vary between runs."""

import io
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from thresreg.render.names import METHODS, method_label
from thresreg.render.page import Picture

# Okabe and Ito's colour-blind-safe colours, then some of Paul Tol's.
COLOURS = ["#E69F00", "#0072B2", "#009E73", "#000000", "#D55E00", "#CC79A7", "#56B4E9"]
COLOURS += ["#332288", "#882255", "#999933"]
OTHER_COLOURS = ("#AA4499", "#117733", "#777777", "#661100", "#44AA99")
DASHES = ("--", "-", "-.", ":")
MARKERS = "so^xDvP"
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


def style_of(method: str) -> dict[str, Any]:
    """A method has the same colour and line style in every figure."""
    known = method in METHODS
    place = list(METHODS).index(method) if known else zlib.crc32(method.encode())
    colours = COLOURS if known else OTHER_COLOURS
    return {
        "color": colours[place % len(colours)],
        "linestyle": DASHES[place % len(DASHES)],
        "marker": MARKERS[place % 7],
        "label": method_label(method).replace("_", " ", method.startswith("_")),
    }


def line_with_band(ax: Axes, method: str, x: Any, y: Any, margin: Any, **changes: Any) -> None:
    style = style_of(method) | changes
    ax.fill_between(x, y - margin, y + margin, color=style["color"], alpha=0.18, linewidth=0)
    ax.plot(x, y, **style)


def plain_ticks(axis: Axis) -> None:
    """For a logarithmic axis, whose usual labels are mathematics."""
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.6g}"))
    axis.set_minor_formatter(NullFormatter())


def shared_legend(figure: Figure) -> None:
    entries: dict[str, Any] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    fitting = figure.get_figwidth() * 11 // (max(map(len, entries), default=0) + 7)  # by characters
    columns = max(1, min(len(entries), int(fitting)))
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
        png, pdf = io.BytesIO(), io.BytesIO()
        figure.savefig(png, format="png", dpi=140, metadata={"Software": None})
        figure.set_layout_engine("none")  # the layout is done
        undated = dict.fromkeys(("CreationDate", "Creator", "Producer"))
        figure.savefig(pdf, format="pdf", metadata=undated)
    return Picture(name, caption, png.getvalue(), pdf.getvalue(), columns > 1)
