"""A site: recorded days of load and solar output, in kWh per step."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from longcycle.envs._model.calendar import DAY_MINUTES, STEP_NAMES, mean_by_step, steps_of
from longcycle.envs._model.frozen import read_only
from longcycle.envs._support import InputError, number

_A_MONDAY_NEW_YEAR = np.datetime64("2018-01-01")
_WANTED = "give kWh as an array of shape (days, 48), or with 24 or 96 columns for hours or quarter hours"


def _frozen_days(key: str, values: object) -> np.ndarray:
    try:
        days = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{key} is not numeric: {_WANTED}") from None
    if days.ndim != 2 or not days.size or DAY_MINUTES / days.shape[1] not in STEP_NAMES:
        raise InputError(f"{key} has shape {days.shape}: {_WANTED}")
    if not np.isfinite(days).all():
        raise InputError(f"{key} holds NaN or infinite values: fill them, or drop those days")
    return read_only(days)


@dataclass(frozen=True, eq=False, init=False)
class Site:
    """Recorded days, in local clock time.

    Attributes:
        load: kWh consumed, with a row for each day and 24, 48 or 96 columns. That sets the length of a step.
        pv: kWh generated, same shape; zero if not given.
        dates: the increasing date of each row, gaps allowed; from Monday 1 January 2018 if not given.
        name: what reports call the site.
        notes: what was understood from the source and what was repaired, one line each.
    """

    load: np.ndarray = field(repr=False)
    pv: np.ndarray = field(repr=False)
    dates: np.ndarray = field(repr=False)
    name: str
    notes: tuple[str, ...] = field(repr=False)

    def __init__(
        self,
        load: np.ndarray,
        pv: np.ndarray | None = None,
        dates: np.ndarray | None = None,
        name: str = "site",
        notes: tuple[str, ...] = (),
    ) -> None:
        load = _frozen_days("site.load", load)
        pv = _frozen_days("site.pv", np.zeros_like(load) if pv is None else pv)
        if dates is None:
            dates = _A_MONDAY_NEW_YEAR + np.arange(len(load))
        try:
            dates = np.array(dates, dtype="datetime64[D]")
        except (TypeError, ValueError):
            raise InputError(
                "site.dates are not dates: give one for each day, such as '2024-03-31'"
            ) from None
        if pv.shape[1] != load.shape[1]:
            raise InputError(
                f"site.load has {load.shape[1]} columns and site.pv {pv.shape[1]}: give both the same steps"
            )
        if pv.shape != load.shape or dates.shape != (len(load),):
            raise InputError("site.load, site.pv and site.dates differ in length: give one row for each day")
        if np.isnat(dates).any() or (np.diff(dates).astype(np.int64) <= 0).any():
            raise InputError("site.dates must increase: sort the days and drop repeated ones")
        vars(self).update(load=load, pv=pv, dates=read_only(dates), name=name, notes=tuple(notes))

    @property
    def steps(self) -> int:
        """The number of steps in a day: 24, 48 or 96."""
        return self.load.shape[1]

    @property
    def step_hours(self) -> float:
        """The length of a step, in hours."""
        return 24 / self.steps

    @property
    def step_minutes(self) -> int:
        """The length of a step: 60, 30 or 15 minutes."""
        return DAY_MINUTES // self.steps

    @cached_property
    def net_load(self) -> np.ndarray:
        """Load less solar output, by day and step, in kWh."""
        return _frozen_days("site.net_load", self.load - self.pv)

    def scaled(self, factor: float) -> "Site":
        """The same site with load and solar output multiplied by `factor`."""
        factor = number("site.scale", factor, above=0)
        if factor == 1:
            return self
        notes = (*self.notes, f"Scaled by {factor:g}: the figures above are the file's own.")
        return replace(self, load=self.load * factor, pv=self.pv * factor, notes=notes)

    def resampled(self, minutes: int) -> "Site":
        """The same site in steps of 15, 30 or 60 minutes.

        Longer steps sum the energy. Shorter ones share it out evenly, so they show no new peak.
        """
        steps = steps_of("site.resolution", minutes)
        if steps == self.steps:
            return self
        load, pv = (mean_by_step(kwh, steps) * (self.steps / steps) for kwh in (self.load, self.pv))
        how = "Summed" if steps < self.steps else "Spread evenly"
        note = f"{how} from steps of {self.step_minutes} minutes to steps of {minutes:g}."
        return replace(self, load=load, pv=pv, notes=(*self.notes, note))
