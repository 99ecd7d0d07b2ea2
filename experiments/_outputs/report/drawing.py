"""What all charts share: colours, axes and inline SVG. matplotlib is imported when the first is drawn."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from markupsafe import Markup

from longcycle.envs._model import YEAR

INK, GREY, FAINT = "#1c2733", "#66727f", "#e3e8ed"
TEAL, PALE, AMBER, RED = "#0b7a75", "#9fcfcb", "#d98e04", "#c2452d"
OTHERS = ("#2f6db5", AMBER, "#8a5cb8", RED, "#5a9e3a", "#d268a0", "#7a5a3a", "#3cb4d4", "#a3a31f", INK)
_SIZE = (5.0, 3.0)  # inches: half the page on a desk, and still legible across a telephone
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "longcycle",
    "text.parse_math": False,
    "font.size": 10,
    "text.color": INK,
    "axes.labelcolor": GREY,
    "axes.edgecolor": "#b7c0c9",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": FAINT,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "ytick.major.size": 0,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "legend.handlelength": 1.2,
    "legend.columnspacing": 1.0,
    "lines.linewidth": 1.8,
}


@contextmanager
def style() -> Iterator[None]:
    import matplotlib.style

    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser draws the text, in its own fonts
        yield


def new_figure(size: tuple[float, float] = _SIZE) -> Any:
    from matplotlib.figure import Figure

    return Figure(figsize=size, layout="constrained")


def tick(value: float, _: object = None) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e4, "k")):
        if abs(value) >= size:
            return f"{value / (1e3 if suffix == 'k' else size):,.5g}{suffix}"
    return f"{value:z,.5g}"


def new_axes(across: str, up: str, size: tuple[float, float] = _SIZE) -> Any:
    axes = new_figure(size).subplots()
    axes.set(xlabel=across, ylabel=up)
    axes.xaxis.set_major_formatter(tick)
    axes.yaxis.set_major_formatter(tick)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return axes


def as_svg(figure: Any, legend: bool = False) -> Markup:
    if legend:
        figure.legend(loc="outside upper left", ncols=3 if figure.get_figwidth() < 8 else 6)
    drawn = io.StringIO()
    figure.savefig(
        drawn, format="svg", transparent=True, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
    )
    return Markup("<svg" + drawn.getvalue().partition("<svg")[2])  # matplotlib has escaped the text


def over_time(days: int, up: str) -> tuple[Any, float]:
    """Axes over the horizon, and the days in a unit of time."""
    unit = YEAR if days >= 2 * YEAR else 1
    axes = new_axes("years from now" if unit == YEAR else "days from now", up)
    axes.set_xlim(0, days / unit)
    return axes, unit


def sampled_days(days: int) -> np.ndarray:
    return np.unique(np.linspace(0, days - 1, 400).astype(np.int64))


def bar_axes(labels: list[str], across: str, row_inches: float, width: float = _SIZE[0]) -> Any:
    axes = new_axes(across, "", (width, max(row_inches * len(labels) + 1.0, 2.0)))
    axes.set_yticks(
        range(len(labels)), [text if len(text) < 36 else f"…{text[-34:]}" for text in labels], color=INK
    )
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="x")
    axes.grid(axis="y", visible=False)
    axes.axvline(0, color=GREY, linewidth=0.8)
    return axes
