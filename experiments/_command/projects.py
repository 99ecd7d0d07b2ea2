"""The settings that say what is to be decided: site, tariff, battery, panels and finances."""

import inspect
from collections.abc import Callable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, NamedTuple

from longcycle import envs
from longcycle.envs._model import (
    Battery,
    BatteryPrice,
    Connection,
    Problem,
    Site,
    Tariff,
    sizes_for,
    steps_of,
    warranted,
)
from longcycle.envs._support import InputError, listed, number
from longcycle.experiments._command.defaults import FILLED_BY_SITE, fill_holdout, fill_prices
from longcycle.experiments._command.sections import fields_of, given_of, section
from longcycle.experiments._outputs import legible
from longcycle.experiments._project import Finance, Project, Solar, Tax, laid_on, preset, site_for_study

_BUNDLED_MINUTES = 30
_WARRANTY = ("cycles", "years", "capacity")
_AGEING_REPLACED = ("lifetime_throughput", "calendar_life_years", "end_of_life_capacity")


class Readings(NamedTuple):
    """A site before its step is chosen."""

    at_step: Callable[[int], Site]
    finest_minutes: int
    timezone: str | None = None


class Stated(NamedTuple):
    project: Project  # with the first power rating
    c_rates: list[float]
    own_sizes: bool
    warnings: list[str]


def _keywords(function: Callable[..., Any]) -> list[str]:
    return [p.name for p in inspect.signature(function).parameters.values() if p.kind == p.KEYWORD_ONLY]


def _site(config: dict[str, Any], tariff: Tariff, read: dict[str, Readings]) -> tuple[Site, str | None]:
    """The site, and its time zone if that is known."""
    own = "path" in section("site", config["site"])
    known = ["path", *_keywords(envs.read_meter)] if own else ["name", "resolution"]
    options = section("site", config["site"], dict.fromkeys([*known, "scale"]))
    scale, minutes = number("site.scale", options.pop("scale", 1), above=0), options.pop("resolution", None)
    if minutes is not None:
        steps_of("site.resolution", minutes)
    if (asked := repr(options)) not in read and own:
        from longcycle.envs._readers import read_record  # it imports pandas, which is slow

        record = read_record(str(options.pop("path")), **given_of(options))
        read[asked] = Readings(record.site, record.finest_minutes, record.timezone)
    elif not own:
        read[asked] = Readings(envs.bundled_site(options["name"]).resampled, _BUNDLED_MINUTES)
    at_step, finest_minutes, zone = read[asked]
    if minutes is None and config["study"] and not config.get("task"):
        return site_for_study(at_step, finest_minutes, tariff).scaled(scale), zone
    return at_step(minutes or _BUNDLED_MINUTES).scaled(scale), zone


def tariff_from(config: dict[str, Any], zone: str | None = None) -> Tariff:
    """A table of prices is put on the site's clock: that of `zone`, or else of `site.timezone`."""
    from longcycle.envs._readers import tariff_from_terms  # it imports pandas, which is slow

    options = section("tariff", config["tariff"])
    if "path" not in options:
        return tariff_from_terms(legible(options))
    given = options.pop("path")
    path = (
        [Path(str(own)).expanduser() for own in given]
        if isinstance(given, list)
        else Path(str(given)).expanduser()
    )
    zone = zone or section("site", config["site"]).get("timezone")
    return Tariff.from_file(path, site_timezone=zone, **given_of(options))


def _batteries(config: object) -> list[Battery]:
    """One for each power rating. Sizes that are null, and costs, stay the default until the site is known."""
    options = section("battery", config, [*(item.name for item in fields(Battery)), "warranty"])
    warranty = section("battery.warranty", options.pop("warranty", None) or {}, _WARRANTY)
    if warranty.get("capacity") is None and any(warranty.get(key) is not None for key in _WARRANTY):
        warranty["capacity"] = preset("battery", "warranty")["end_of_life_capacity"]
    options = {key: x for key, x in options.items() if x is not None or key not in FILLED_BY_SITE}
    given = options.pop("c_rate", Battery.c_rate)
    rates = listed("battery.c_rate", given, "[0.5,0.25]") if isinstance(given, list) else [given]
    made = (warranted(Battery(c_rate=rate, **options), *map(warranty.get, _WARRANTY)) for rate in rates)
    return list(dict.fromkeys(made))


def _warranty_warnings(battery: dict[str, Any]) -> list[str]:
    """What a warranty is taken to say, and which of the user's own settings it replaces."""
    warranty = battery.get("warranty") or {}
    if all(warranty.get(key) is None for key in _WARRANTY):
        return []
    presets = [preset("battery", name) for name in ("default", "warranty", "lfp", "nmc")]
    own = [key for key in _AGEING_REPLACED if all(battery.get(key) != known[key] for known in presets)]
    found = [f"battery.{key} has no effect, as battery.warranty replaces it." for key in own]
    if warranty.get("capacity") is None:
        left = preset("battery", "warranty")["end_of_life_capacity"]
        found.append(
            f"The warranty is taken to promise {100 * left:g} % of the capacity, as is typical: "
            "set battery.warranty.capacity to its own figure."
        )
    return found


def _battery_price(config: object) -> BatteryPrice:
    options = fields_of("battery_price", config, BatteryPrice)
    return BatteryPrice(
        **{key: x for key, x in options.items() if x is not None or key not in FILLED_BY_SITE}
    )


def _optional(key: str, config: dict[str, Any], kind: Any, needed: tuple[str, ...]) -> Any:
    """A `Solar` or a `Tax`, if any of its keys is set."""
    given = {name: x for name, x in fields_of(key, config.get(key) or {}, kind).items() if x is not None}
    if given and (missing := [f"{key}.{name}" for name in needed if name not in given]):
        raise InputError(
            f"{key}.{next(iter(given))} is set, but means nothing alone: set {' and '.join(missing)}"
        )
    return kind(**given) if given else None


def project_from(config: dict[str, Any], tariff: Tariff, read: dict[str, Readings]) -> Stated:
    """What `config` leaves to the site is filled in. Calls that share `read` read each meter file once."""
    _batteries(config["battery"])  # refuse a wrong number before reading a large file
    _battery_price(config["battery_price"])
    connection = Connection(**fields_of("connection", config["connection"], Connection))
    solar = _optional("solar", config, Solar, ("output_per_kw", "sizes_kw", "cost_per_kw"))
    finance = Finance(
        _optional("tax", config, Tax, ("rate",)),
        config.get("battery_incentive", ()),
        config.get("inflation", 0.0),
        config.get("year_end", False),
    )
    site, zone = _site(config, tariff, read)
    if zone != config["site"].get("timezone") and not tariff.rates:  # the meter file has stated it
        tariff = tariff_from(config, zone)
    if solar:
        solar, site = laid_on(replace(solar, timezone=solar.timezone or zone), site)
    asked = config["battery"].get("sizes_kwh")
    household = preset("battery_price", "residential")
    is_presets = (
        asked == household["battery"]["sizes_kwh"] and config["battery_price"] == household["battery_price"]
    )
    fill_prices(config, site)
    warnings = fill_holdout(config, site, tariff) + _warranty_warnings(config["battery"])
    battery, *others = _batteries(config["battery"])
    as_bundled = "path" not in config["site"] and config["site"]["scale"] == 1
    if config["battery"].get("sizes_kwh") is None and not as_bundled:
        battery = replace(battery, sizes_kwh=sizes_for(site))
    numbers = {key: config[key] for key in ("days", "discount_rate", "load_atoms", "quote_atoms", "start")}
    numbers |= {"holdout": config["scenarios"]["holdout"], "connection": connection}
    problem = Problem(site, battery, tariff, _battery_price(config["battery_price"]), **numbers)
    searches = (asked is None or is_presets) and (config["study"] or solar is not None)
    c_rates = [own.c_rate for own in (battery, *others)]
    return Stated(Project(problem, finance, solar), c_rates, not searches, warnings)
