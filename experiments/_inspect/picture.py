"""A heat map of each series by day and hour, beside the mean day."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image

from longcycle.envs._model import weekday_of
from longcycle.envs._support import InputError, atomic
from longcycle.experiments._outputs import AMBER, GREY, TEAL, legible, style

_SIGNATURE = "longcycle inspect"
_COLOURS = ((TEAL, "GnBu"), (AMBER, "YlOrBr"))
_HOURS = range(0, 25, 6)


class Picture(NamedTuple):
    """`series` holds one or two arrays by day and step. `dates` is None for a pattern without dates."""

    title: str
    unit: str
    dates: np.ndarray | None
    series: dict[str, np.ndarray]


def check_destination(path: Path) -> None:
    """Refuse to replace anything but an earlier picture of ours."""
    if path.suffix.lower() != ".png":
        raise InputError(f"--output is {str(path)!r}: give a name that ends in .png")
    if (path.exists() or path.is_symlink()) and not _is_ours(path):
        raise InputError(f"{str(path)!r} exists and is not a picture of ours: name another with --output")


def _is_ours(path: Path) -> bool:
    if path.is_symlink() or not path.is_file():
        return False
    try:
        with Image.open(path, formats=["PNG"]) as image:
            return image.info.get("Software") == _SIGNATURE
    except (OSError, ValueError, Image.DecompressionBombError):
        return False


def write_picture(picture: Picture, path: Path) -> None:
    with style():
        figure = drawn(picture)
        check_destination(path)
        try:
            with atomic(path) as draft:
                figure.savefig(draft, format="png", dpi=110, metadata={"Software": _SIGNATURE})
        except OSError as error:
            cause = f"{str(path)!r} cannot be written ({error.strerror})"
            raise InputError(f"{cause}: name another place with --output") from None


def drawn(picture: Picture) -> Any:
    from matplotlib.figure import Figure

    rows = len(picture.series)
    figure = Figure(figsize=(12, 1.2 + 2.8 * rows), layout="constrained")
    figure.suptitle(legible(picture.title), x=0.01, ha="left", weight="bold")
    grid = figure.add_gridspec(rows, 2, width_ratios=(2, 1))
    mean_day = figure.add_subplot(grid[:, 1])
    for row, ((name, days), (line, shades)) in enumerate(zip(picture.series.items(), _COLOURS, strict=False)):
        _heat_map(figure.add_subplot(grid[row, 0]), name, days, shades, picture)
        _mean_day(mean_day, name, days, line, picture.dates if row == 0 else None)
    mean_day.axvline(12, color=GREY, linewidth=0.6, linestyle=":")
    mean_day.set_title(f"Mean day, {picture.unit}", loc="left")
    mean_day.set(xlim=(0, 24), xlabel="Time of day, on the site's clock")
    mean_day.set_xticks(_HOURS, [f"{hour:02}:00" for hour in _HOURS])
    mean_day.set_ylim(bottom=min(0, mean_day.get_ylim()[0]))
    figure.legend(loc="outside lower right", ncols=3)
    return figure


def _heat_map(axes: Any, name: str, days: np.ndarray, shades: str, picture: Picture) -> None:
    import matplotlib.dates

    dates = picture.dates
    places = np.arange(len(days)) if dates is None else (dates - dates[0]).astype(np.int64)
    cells = np.full((places[-1] + 1, days.shape[1]), np.nan)
    cells[places] = days
    first = 0.5 if dates is None else matplotlib.dates.date2num(dates[0])
    low, high = np.quantile(days, [0.002, 0.998])  # so that one spike does not pale the rest
    image = axes.imshow(
        cells.T,
        cmap=matplotlib.colormaps[shades].with_extremes(bad="#b7c0c9"),
        vmin=min(low, 0),
        vmax=high if high > min(low, 0) else None,
        extent=(first, first + len(cells), 0, 24),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    axes.figure.colorbar(image, pad=0.01).outline.set_visible(False)
    missing = len(cells) - len(days)
    axes.set_title(
        f"{name}, {picture.unit}" + f" (grey: {missing:,} of the days missing)" * (missing > 0), loc="left"
    )
    axes.set_yticks(_HOURS, [f"{hour:02}:00" for hour in _HOURS])
    axes.grid(False)
    axes.axhline(12, color=GREY, linewidth=0.6, linestyle=":")
    if dates is None:
        axes.set_xticks(places + 1, [f"Day {place + 1}" for place in places])
    else:
        locator = (
            matplotlib.dates.AutoDateLocator(minticks=3) if len(cells) > 3 else matplotlib.dates.DayLocator()
        )
        axes.xaxis.set(major_locator=locator, major_formatter=matplotlib.dates.ConciseDateFormatter(locator))


def _mean_day(axes: Any, name: str, days: np.ndarray, colour: str, dates: np.ndarray | None) -> None:
    """With `dates`, weekends get a line of their own, which shows dates that are off by days."""
    edges = np.linspace(0, 24, days.shape[1] + 1)
    weekend = np.zeros(len(days), bool) if dates is None else weekday_of(dates) >= 5
    lines = [(name, days, "-")]
    if 0 < weekend.sum() < len(days):
        lines = [(f"{name}, weekdays", days[~weekend], "-"), (f"{name}, weekends", days[weekend], "--")]
    for label, rows, dashes in lines:
        axes.stairs(
            rows.mean(axis=0),
            edges,
            baseline=None,
            label=label,
            color=colour,
            linestyle=dashes,
            linewidth=1.6,
        )
