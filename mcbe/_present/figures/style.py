"""The look that all figures share.

A figure is one small panel, so that it can be read on a phone. Wrap the function that draws it in `@styled`:
that also keeps a dollar sign in a name from being read as mathematics.
"""

import functools
import io
import textwrap
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import Bbox
from numpy.typing import ArrayLike

from mcbe._results.analysis.quantities import units_of

# Okabe and Ito's colours, which stay apart under each kind of colour blindness. No figure relies on colour alone.
BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"
INK, GREY = "#1A1A1A", "#666666"
_COLOURS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK)
_FILLS = (BLUE, ORANGE, GREEN, "#F0E442", VERMILION, SKY, INK, PURPLE, "#CCCCCC", "#332288", "#DDCC77", GREY)
_DASHES = ("-", "--", "-.", ":")

MEDIAN: dict[str, Any] = {"color": BLUE, "linewidth": 1.8}
BASE: dict[str, Any] = {"color": INK, "linewidth": 1.3, "linestyle": "--"}
LIMIT: dict[str, Any] = {"color": VERMILION, "linewidth": 1.4, "linestyle": ":"}

PANEL_SIZE = (4.3, 3.4)
"""A panel's width and height, in inches."""
_PAD, _FIRST_GUESS = 3, (0.2, 0.25, 0.76, 0.65)
"""Around a panel's labels, in points; and its usual place, as shares of the figure."""
_RULER = RendererSVG(1, 1, io.StringIO())
"""A renderer that only measures text, and remembers the sizes from one figure to the next."""
_TITLE_WIDTH, _X_LABEL_WIDTH, _Y_LABEL_WIDTH, _NAME_WIDTH = 40, 46, 32, 32
_SETTINGS: Any = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "hatch.linewidth": 0.5,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "svg.fonttype": "none",
    "svg.hashsalt": "mcbe",
}

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def styled(draw: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    @functools.wraps(draw)
    def in_style(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with mpl.rc_context(_SETTINGS):
            return draw(*arguments, **keywords)

    return in_style


class _NotebookFigure(Figure):
    """Shows itself in a notebook, where a plain Figure needs pyplot to have been loaded."""

    def _repr_png_(self) -> bytes:
        return render(self, "png", dpi=110)


def new_figure(size: tuple[float, float] = PANEL_SIZE) -> Figure:
    return _NotebookFigure(size, layout="constrained")


def fitted(text: str, width: int, lines: int = 3) -> str:
    """The text wrapped to this width, and cut short if it needs more lines."""
    return textwrap.fill(text, width, max_lines=lines, placeholder="…")


def _tick(value: float, _: object = None) -> str:
    for size, suffix in ((1e15, None), (1e12, " trillion"), (1e9, " billion"), (1e6, " million")):
        if abs(value) >= size:
            return f"{value / size:.6g}{suffix}" if suffix else f"{value:.4g}"
    return f"{value:,.7g}"


def panel(title: str, x_label: str, y_label: str, axes: Axes | None = None) -> Axes:
    """Labelled axes, in a new figure unless some are given. An x label of "Year" gets whole years."""
    axes = axes or new_figure().add_subplot()
    axes.set_title(fitted(title, _TITLE_WIDTH))
    axes.set_xlabel(fitted(x_label, _X_LABEL_WIDTH))
    axes.set_ylabel(fitted(y_label, _Y_LABEL_WIDTH))
    for axis, label in ((axes.xaxis, x_label), (axes.yaxis, y_label)):
        whole = label == "Year" or label.endswith(("(years)", "(number)"))
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10], integer=whole))
        axis.set_major_formatter(FuncFormatter((lambda year, _: f"{year:.0f}") if label == "Year" else _tick))
    return axes


def finish(axes: Axes, columns: int = 3) -> Figure:
    """Gives a panel that has its own figure a legend of whatever is labelled, and returns the figure."""
    figure = axes.figure
    assert isinstance(figure, Figure)
    handles, labels = axes.get_legend_handles_labels()
    if handles and len(figure.axes) == 1:
        labels = [fitted(label, 48) for label in labels]
        columns = max(1, min(columns, 66 // (max(map(len, labels)) + 4)))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
        figure.set_figheight(figure.get_figheight() + 0.2 * ((len(labels) - 1) // columns))
    return figure


def named(name: str) -> str:
    """A user's name as a legend's label. Matplotlib drops labels that start with an underscore."""
    return f" {name}" if name.startswith("_") else name


def series_style(position: int) -> dict[str, Any]:
    """The colour and dashes of one of a panel's lines. Lines differ in both."""
    return {"color": _COLOURS[position % len(_COLOURS)], "linestyle": _DASHES[position % len(_DASHES)]}


def fill_colour(position: int) -> str:
    """The colour of one layer of a stack. Neighbours also differ in lightness, so they stay apart in grey print."""
    return _FILLS[position % len(_FILLS)]


def axis_label(array: xr.DataArray) -> str:
    """An axis's label: the array's `long_name` and units."""
    units = units_of(array) or ("ratio" if "units" in array.attrs else "model's scale")
    return f"{array.attrs['long_name']} ({units.replace(' (', ', ').replace(')', '')})"


def fan(axes: Axes, x: ArrayLike, low: ArrayLike, median: ArrayLike, high: ArrayLike) -> None:
    """The median, within its 5–95% band."""
    axes.fill_between(x, low, high, color=BLUE, alpha=0.2, linewidth=0, label="5–95% of trials")
    axes.plot(x, median, label="Median", **MEDIAN)


def from_zero(axes: Axes) -> None:
    top = axes.dataLim.y1  # It is -inf where nothing could be drawn.
    axes.set_ylim(0, 1.05 * top if top > 0 else None)


def _shortened(name: str) -> str:
    """A long name cut to fit. It keeps its end, where long names differ."""
    while len(name) > _NAME_WIDTH and name.count(".") > 1:
        name = name.partition(".")[2]
    return name if len(name) <= _NAME_WIDTH else f"…{name[1 - _NAME_WIDTH :]}"


def categories(axes: Axes, names: Iterable[str], compact: bool = False) -> range:
    """Lists names down the y axis, and returns their positions. A long list makes the figure taller."""
    labels = [_shortened(name) if compact else fitted(name, 16, 2) for name in names]
    axes.set_yticks(rows := range(len(labels)), labels, fontsize=9 if compact else None)
    axes.set_ylim(len(labels) - 0.4, -0.6)
    if isinstance(figure := axes.figure, Figure):
        figure.set_figheight(max(figure.get_figheight(), 1 + (0.18 if compact else 0.33) * len(labels)))
    return rows


def explain(axes: Axes, text: str) -> None:
    """Says why a panel is empty."""
    axes.text(0.5, 0.5, fitted(text, 34, 5), ha="center", va="center", transform=axes.transAxes, color=GREY)
    axes.set(xticks=[], yticks=[])


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Fits a lone panel to its labels with one measurement. Matplotlib's own layout takes two, and a trial drawing."""
    if len(figure.axes) > 1 or figure.texts:
        yield
        return
    (axes,), engine, dpi = figure.axes, figure.get_layout_engine(), figure.dpi
    try:
        figure.set_layout_engine(None)
        figure.dpi = 72  # As an SVG measures it.
        width, height = figure.bbox.size
        floor = sum(legend.get_window_extent(_RULER).height + 2 * _PAD for legend in figure.legends)
        axes.set_position(_FIRST_GUESS)
        inner, outer = axes.bbox.frozen(), axes.get_tightbbox(_RULER, for_layout_only=True)
        assert outer is not None
        room = np.array([_PAD, floor + _PAD, width - 2 * _PAD, height - _PAD]) + inner.extents - outer.extents
        axes.set_position(Bbox.from_extents(*room / [width, height, width, height]))
        axes.set_in_layout(True)  # Placing it took it out.
        figure.dpi = dpi
        yield
    finally:
        figure.set_layout_engine(engine)


@styled
def render(figure: Figure, format: str, dpi: int = 150) -> bytes:
    """The figure's bytes as "png" or "svg". The same figure always gives the same bytes."""
    buffer = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # An SVG's viewer supplies its own letters.
        with _laid_out(figure):
            figure.savefig(
                buffer, format=format, dpi=dpi, metadata={"Date": None} if format == "svg" else None
            )
    return buffer.getvalue()
