"""Draws a result's plots in the house style, as images that can sit inside the HTML."""

import base64
import io
import threading
import warnings
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter, LogFormatterMathtext

from rigs.result import Plot

WIDTH_IN = 7.0  # A4 inside the margins
# A drawing with more detail than this is smaller and quicker to print as pixels.
LARGEST_SVG_BYTES = 500_000
HOUSE_STYLE: dict[Any, Any] = {
    "axes.axisbelow": True,
    "axes.edgecolor": "#5b6570",
    "axes.formatter.limits": (-4, 7),
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.linewidth": 0.7,
    "axes.prop_cycle": cycler(
        color=["#14558f", "#d55e00", "#008a65", "#a8487f", "#c08a00", "#3d9bd1", "#444444"]
    ),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "font.size": 8.5,
    "grid.color": "#dde1e6",
    "grid.linewidth": 0.5,
    "legend.edgecolor": "#dde1e6",
    "legend.fontsize": 8,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "text.parse_math": False,  # a channel may be called "$1 and $2"
}
# Matplotlib's settings are global, so two threads must not draw at once.
_drawing = threading.Lock()


def image_uri(plot: Plot) -> str:
    with _drawing, mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams.update(HOUSE_STYLE)
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure = Figure(figsize=(WIDTH_IN, plot.height_in), layout="constrained")
        plot.draw(figure)
        _label_log_axes_plainly(figure)
        kind, image = "svg+xml", _saved(figure, "svg")
        if len(image) > LARGEST_SVG_BYTES:
            kind, image = "png", _saved(figure, "png")
    return f"data:image/{kind};base64,{base64.b64encode(image).decode()}"


def _saved(figure: Figure, file_format: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, dpi=200)
    return buffer.getvalue()


def _label_log_axes_plainly(figure: Figure) -> None:
    """The stock labels of a log axis are mathtext, which the house style switches off."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
                axis.set_minor_formatter(LogFormatter())
