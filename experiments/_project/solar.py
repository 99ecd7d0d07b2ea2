"""Solar panels that could be bought."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np

from longcycle.envs._model import YEAR, Site, mean_by_step
from longcycle.envs._support import InputError, listed, number
from longcycle.experiments._project.finance import Incentives, incentives_of

_INSTALLED = "installed"
_MOST_SIZES = 200
_MOST_KW = 1.5  # from each rated kW, in any one step
_LEAST_YEARLY_KWH = 100


@dataclass(frozen=True, eq=False)
class Solar:
    """New panels. They are bought on day 0, add to any that are in place, and last the horizon.

    Attributes:
        output_per_kw: what one kW of new panels makes. Give kWh in the shape of the site's arrays; or the
            path of a PVWatts, PVGIS or other solar file; or "installed" for the site's own output.
        sizes_kw: the sizes on offer. Having no new panels is always a candidate too.
        cost_per_kw: the installed price.
        fixed_cost: paid for any size above 0.
        incentive: the share of the price that someone else pays, or an `Incentive`, or a list of them.
        upkeep_per_kw_year: paid day by day.
        degradation: the share of their output that panels lose each year.
        rated_kw: the size of the panels whose output a file or "installed" holds. A PVWatts or PVGIS file
            says it itself.
        timezone: the site's zone, for a file in UTC.
    """

    output_per_kw: Any = field(repr=False)
    sizes_kw: Sequence[float]
    cost_per_kw: float
    fixed_cost: float = 0.0
    incentive: Incentives = 0.0
    upkeep_per_kw_year: float = 0.0
    degradation: float = 0.005
    _: KW_ONLY
    rated_kw: float | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        key, given = "solar.sizes_kw", self.sizes_kw
        sizes = (given,) if isinstance(given, Real) else listed(key, given, "[50,100]")
        offered = sorted({number(key, size, least=0) for size in sizes} - {0.0})
        if not 0 < len(offered) <= _MOST_SIZES:
            raise InputError(f"{key} has {len(offered)} sizes above 0: give from 1 to {_MOST_SIZES}")
        incentives = incentives_of("solar.incentive", self.incentive)
        if any(one.per_kwh for one in incentives):
            raise InputError("solar.incentive has per_kwh, which is for a battery's capacity: give per_kw")
        vars(self).update(
            sizes_kw=tuple(offered),
            incentive=incentives,
            degradation=number("solar.degradation", self.degradation, least=0, below=0.2),
            rated_kw=None if self.rated_kw is None else number("solar.rated_kw", self.rated_kw, above=0),
        )
        for name in ("cost_per_kw", "fixed_cost", "upkeep_per_kw_year"):
            vars(self)[name] = number(f"solar.{name}", getattr(self, name), least=0)


def _rated(kwh: np.ndarray, rated_kw: float | None, source: str) -> np.ndarray:
    if rated_kw is None:
        raise InputError(f"solar.rated_kw is not set: give the size in kW of {source}")
    return kwh / rated_kw


def _output(solar: Solar, site: Site) -> tuple[np.ndarray, Sequence[str]]:
    """For each kW, and what was understood of any file."""
    given, key = solar.output_per_kw, "solar.output_per_kw"
    if isinstance(given, str) and given == _INSTALLED:
        if not site.pv.any():
            raise InputError(f"{key} is 'installed', but the site has no solar output: give a solar file")
        return _rated(site.pv, solar.rated_kw, "the panels in place"), ()
    if isinstance(given, str | os.PathLike):
        from longcycle.envs._readers import read_solar  # it imports pandas, which is slow

        try:
            found = read_solar(given, site, timezone=solar.timezone)
        except InputError as error:
            said = str(error).replace("site.pv_path", key).replace("site.timezone", "solar.timezone")
            raise InputError(said) from None
        return _rated(found.kwh, solar.rated_kw or found.rated_kw, "the panels in that file"), found.notes
    try:
        kwh = np.array(given, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{key} is not numeric: give an array of kWh, a file or 'installed'") from None
    if kwh.ndim != 2 or len(kwh) != len(site.load) or kwh.shape[1] not in (24, 48, 96):
        raise InputError(f"{key} has shape {kwh.shape}: give kWh in the site's shape, {site.load.shape}")
    if not np.isfinite(kwh).all():
        raise InputError(f"{key} holds NaN or infinite values: fill them")
    return mean_by_step(kwh, site.steps) * (kwh.shape[1] / site.steps) / (solar.rated_kw or 1.0), ()


def laid_on(solar: Solar, site: Site) -> tuple[Solar, Site]:
    """The panels with their output as an array for this site; and the site, with notes on that output."""
    if not isinstance(solar, Solar):
        raise InputError(f"solar is {solar!r}: give a longcycle.experiments.Solar")
    kwh, notes = _output(solar, site)
    most_kw, yearly_kwh = kwh.max() / site.step_hours, kwh.sum(axis=1).mean() * YEAR
    if most_kw > _MOST_KW or yearly_kwh < _LEAST_YEARLY_KWH:
        raise InputError(
            f"solar.output_per_kw has one kW of panels make up to {most_kw:.3g} kW, and {yearly_kwh:,.0f} "
            "kWh a year, which no panel does: give kWh for each rated kW, or correct solar.rated_kw"
        )
    said = [note if note.startswith("Warning: ") else f"New panels. {note}" for note in notes]
    said.append(f"New panels: each kW makes {yearly_kwh:,.0f} kWh a year, at the rate of the recorded days.")
    return replace(solar, output_per_kw=kwh, rated_kw=None), replace(site, notes=(*site.notes, *said))
