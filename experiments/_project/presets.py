"""The bundled cells and prices, whose one home is `conf`, and the choices that suit a site."""

import functools
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from importlib.resources import files
from typing import Any

import yaml

from longcycle.envs._model import (
    YEAR,
    Battery,
    BatteryPrice,
    Problem,
    Site,
    Tariff,
    derived,
    sizes_for,
    tariff_minutes,
)
from longcycle.envs._support import InputError, choice

LABORATORY_CELLS = ("lfp", "nmc")
CELLS = ("warranty", *LABORATORY_CELLS)
PACK_PRICES = ("low", "moderate", "high")
INSTALLED_PRICES = ("commercial", "residential")
_AGEING = ("lifetime_throughput", "calendar_life_years", "end_of_life_capacity", "fade_exponent")
_HOUSEHOLD_KWH = 30_000  # a year, at most
_HOLDOUT = 0.4
_FEWEST_TRAINING_WEEKS = 2
_USUAL_MINUTES = 30


@functools.cache
def preset(group: str, name: str) -> dict[str, Any]:
    return yaml.safe_load((files("longcycle.conf") / group / f"{name}.yaml").read_bytes())


def cells_of(problem: Problem) -> str | None:
    """The option of `battery` that ages as the problem's battery does, if any."""
    for name in ("default", *CELLS):
        if all(preset("battery", name)[key] == getattr(problem.battery, key) for key in _AGEING):
            return name
    return None


def prices_of(problem: Problem) -> str | None:
    """The option of `battery_price` that has the problem's forecast, if any."""
    for name in (*PACK_PRICES, *INSTALLED_PRICES):
        own = preset("battery_price", name)
        if tuple(own.get("battery_price", own)["per_kwh"]) == problem.battery_price.per_kwh:
            return name
    return None


def prices_for(site: Site) -> str:
    """The installed prices that suit the site's scale: that of its load or, if larger, half its output."""
    daily_kwh = max(
        site.load.sum(axis=1).mean(), site.pv.sum(axis=1).mean() / 2, -site.load.sum(axis=1).mean()
    )
    return "residential" if daily_kwh * YEAR < _HOUSEHOLD_KWH else "commercial"


def _household_sizes() -> tuple[float, ...]:
    return tuple(preset("battery_price", "residential")["battery"]["sizes_kwh"])


def has_suggested_sizes(problem: Problem) -> bool:
    """Whether the sizes on offer are a default or a preset's, and so not the user's own choice."""
    return problem.battery.sizes_kwh in (Battery.sizes_kwh, _household_sizes(), sizes_for(problem.site))


def smallest_size(problem: Problem) -> float:
    """The least that a search tries. Installed prices would not hold below a small household system."""
    if prices_of(problem) in INSTALLED_PRICES:
        return _household_sizes()[0]
    return min(1.0, sizes_for(problem.site)[0])


def holdout_for(site: Site) -> tuple[float, list[str]]:
    """A policy that is fitted on the weeks that it is scored on flatters itself. Also gives any warning."""
    weeks = len(derived(Problem(site, days=1)).record.training_weeks)
    if weeks - round(_HOLDOUT * weeks) >= _FEWEST_TRAINING_WEEKS:
        return _HOLDOUT, []
    return 0.0, [
        "The record is too short to hold any week out, so policies are tested on the days that they "
        "were fitted on, which flatters them: give at least three whole weeks."
    ]


def _step_for(tariff: Tariff, finest_minutes: int) -> tuple[int, str]:
    """The length of a study's step, and the reason for it."""
    wanted = tariff_minutes(tariff)
    metered = tariff.demand_minutes if tariff.demand_charges else None
    if wanted == metered:
        reason = f"the tariff meters demand over {metered} minutes"
    elif wanted < (metered or _USUAL_MINUTES):
        reason = f"the tariff's prices or windows change every {wanted} minutes"
        reason += f" (demand is then billed on this step too, and not on its own {metered})" * bool(metered)
    else:
        return _USUAL_MINUTES, "nothing in the tariff calls for another"
    if wanted < _USUAL_MINUTES <= finest_minutes:
        return _USUAL_MINUTES, f"the readings are no finer, although {reason}"
    return wanted, reason


def site_for_study(at_step: Callable[[int], Site], finest_minutes: int, tariff: Tariff) -> Site:
    """The site at the step that the tariff calls for, with a note that says which and why."""
    minutes, reason = _step_for(tariff, finest_minutes)
    site = at_step(minutes)
    return replace(site, notes=(*site.notes, f"The study takes steps of {minutes} minutes, as {reason}."))


def typical_problem(
    site: Site | str | os.PathLike[str],
    tariff: Tariff | str | os.PathLike[str],
    *,
    cells: str = "warranty",
    prices: str = "installed",
    meter: Mapping[str, Any] | None = None,
    **options: Any,
) -> Problem:
    """The problem that `longcycle experiment=study` sets up for a site and a tariff.

    It has today's batteries at typical prices, sizes to suit the site, and weeks held out to test on.
    Change any part of it with `dataclasses.replace`.

    Args:
        site: a meter file, which is read at the step that the tariff calls for; or a `Site`, as it is.
        tariff: a `Tariff`, or a file for `Tariff.from_file`.
        cells: how the battery ages: "warranty", "lfp" or "nmc".
        prices: "residential", "commercial", or "installed" for whichever suits the site. "low",
            "moderate" and "high" are for the cells alone.
        meter: options of `read_meter` for the meter file, such as `{"unit": "kW"}`.
        options: further arguments of `Problem`, such as `days` or `discount_rate`.
    """
    choice("cells", cells, CELLS)
    choice("prices", prices, ("installed", *INSTALLED_PRICES, *PACK_PRICES))
    if not isinstance(tariff, Tariff | str | os.PathLike):
        raise InputError(f"tariff is {tariff!r}: give a longcycle.envs.Tariff, or the path of a file")
    if not isinstance(site, Site):
        from longcycle.envs._readers import read_record  # it imports pandas, which is slow

        record = read_record(site, **(meter or {}))
        if not isinstance(tariff, Tariff):
            tariff = Tariff.from_file(tariff, site_timezone=record.timezone)
        minutes = (meter or {}).get("resolution")
        site = record.site(minutes) if minutes else site_for_study(record.site, record.finest_minutes, tariff)
    elif meter:
        raise InputError("meter holds options for a file, but site is a Site already: drop one of the two")
    tariff = tariff if isinstance(tariff, Tariff) else Tariff.from_file(tariff)
    priced = preset("battery_price", prices_for(site) if prices == "installed" else prices)
    ageing = {key: preset("battery", cells)[key] for key in _AGEING}
    typical: dict[str, Any] = {
        "battery": Battery(**{"sizes_kwh": sizes_for(site)} | ageing | priced.get("battery", {})),
        "battery_price": BatteryPrice(**priced.get("battery_price", priced)),
        "holdout": holdout_for(site)[0],
    }
    return Problem(site, tariff=tariff, **typical | options)
