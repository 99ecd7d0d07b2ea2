"""From a channel's readings to mean power: its unit, its silences, and whether it is a counter."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._readers.formats.channel import Channel, Term
from longcycle.envs._readers.request import Offer, Request, quote
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.balance import OPTIONS, Roles
from longcycle.envs._readers.roles.claims import PARTS
from longcycle.envs._readers.roles.summary import figure
from longcycle.envs._readers.roles.survey import ONE_WAY, Survey
from longcycle.envs._readers.tables.numbers import is_counter, numbers
from longcycle.envs._readers.text.names import UNITS, Unit, has_factor, words
from longcycle.envs._readers.time.days import (
    Days,
    Intervals,
    counter_kind,
    from_counter,
    logs_changes,
    merged,
    nearest,
    whole_days,
    with_idle_zeros,
    with_zeros_around,
)
from longcycle.envs._readers.time.stamps import Stamps
from longcycle.envs._readers.time.timeline import Timeline, timeline

_COUNTER_WORDS = r"today|daily|\bday\b|\btag|cumul|counter|yield|ertrag"
_DOUBTFUL = {"daily": "rise all day and then restart", "slow": "rise now and then but do not fall"}
_TITLES = {role: role.capitalize() for role in OPTIONS} | {"pv": "Solar"}
_LARGEST_READING = 1e12  # kW or kWh


class Power(NamedTuple):
    """Mean kW over intervals. `omits_zeros` if the channel is often silent and never says zero."""

    intervals: Intervals
    omits_zeros: bool


class Series(NamedTuple):
    """One term of a role's sum, in mean kW."""

    role: str
    days: Days


@dataclass
class PowerReader:
    """Turns channels into mean kW. Solar comes last, as its unit may follow the load's."""

    unit: Unit | None
    pv_unit: Unit | None
    cumulative: bool | None
    has_counter: bool = False
    overruled: set[Unit] = field(default_factory=set)
    timelines: dict[Stamps, Timeline] = field(default_factory=dict)

    @classmethod
    def of(cls, options: dict[str, Any], request: Request) -> "PowerReader":
        for option in ("cumulative", "pv_typical"):
            if not isinstance(options.get(option), bool | None):
                raise request.invalid(option, options[option], "set it to true or false")
        unit, pv_unit = (_given_unit(option, options.get(option), request) for option in ("unit", "pv_unit"))
        return cls(unit, pv_unit, options.get("cumulative"))

    def series(self, roles: Roles, survey: Survey) -> list[Series]:
        """The whole days of each term, with its sign. The load or the import comes first."""
        request = survey.request
        used = [
            (role, term) for role in sorted(OPTIONS, key=ONE_WAY.__contains__) for term in roles.get(role, ())
        ]
        powers = {(role, t): self.read(role, t, survey.label_of(t.channel), request) for role, t in used}
        series = []
        for (role, term), (intervals, omits_zeros) in powers.items():
            name, recorded = term.channel.name, intervals
            if others := [
                powers[key].intervals for key in used if _stands_in(key, role, term, roles, survey)
            ]:
                others = [other._replace(means=np.abs(other.means)) for other in others]
                optional = role in ONE_WAY or ">" in (term.channel.role or "")
                intervals = with_idle_zeros(intervals, others, omits_zeros=omits_zeros, is_optional=optional)
            if intervals is not recorded:
                request.note(f"Repair: {quote(name)} is taken as zero while another register has its turn.")
            if re.fullmatch(PARTS, words(name)) and len(roles[role]) > 1:
                whole = max(
                    (powers[role, other].intervals for other in roles[role]),
                    key=lambda own: np.nansum(np.abs(own.means) * own.minutes),
                )
                recorded, intervals = intervals, with_zeros_around(intervals, whole)
                if intervals is not recorded:
                    request.note(
                        f"Warning: {quote(name)} covers only part of the period, and is zero outside it."
                    )
            series.append(
                Series(role, whole_days(intervals, name, request, dark_is_zero=role in ("pv", "export")))
            )
        return series

    def read(self, role: str, term: Term, label: str | None, request: Request) -> Power:
        """`label` is what a counter beside the channel shows its times to mark."""
        channel = term.channel
        if channel.stamps not in self.timelines:
            stamps = channel.stamps
            stamps = replace(stamps, label=label, reason="the counter beside them") if label else stamps
            self.timelines[channel.stamps] = timeline(stamps, request)
        times, name = self.timelines[channel.stamps], channel.name
        rows, in_cells = numbers(channel.column, channel.table, request)
        values = merged(rows, times, name, request)
        unit, origin = self._unit_of(role, channel, in_cells, values, request)
        if times.uneven and unit.is_energy:
            values = nearest(rows, times)
        if np.nanmax(np.abs(values)) * unit.kilo > _LARGEST_READING:
            line = channel.table.lines[np.nanargmax(np.abs(rows))]
            raise request.error(
                f"has an impossibly large value of {quote(name)} on line {line}", "correct or empty it"
            )
        sign = -1 if shapes.negative_share(values) >= 0.95 else 1  # a counter may run downwards
        values = values * sign * unit.kilo
        if counter := self._counter(role, values, times, unit, name, request):
            self.has_counter = True
            intervals = from_counter(values, times, counter == "daily", name, request)
            meaning, omits_zeros = "on a running counter", logs_changes(values)
        else:
            intervals = _per_interval(values, times, unit, request)
            meaning = "per interval" if unit.is_energy else "mean power"
            span = times.elapsed[-1] - times.elapsed[0]
            omits_zeros = not (values == 0).any() and times.minutes[np.isfinite(values)].sum() < 0.9 * span
        intervals = intervals._replace(means=intervals.means * (sign * term.sign))
        total = np.nansum(intervals.means * intervals.minutes) / 60
        what = f"{'minus ' * (term.sign < 0)}{quote(name)}, {unit.name} {meaning} (unit from {origin})"
        request.note(f"{_TITLES[role]}: {what}; its rows add up to {figure(total)} kWh.")
        return Power(intervals, omits_zeros)

    def _unit_of(
        self, role: str, channel: Channel, in_cells: Unit | None, values: np.ndarray, request: Request
    ) -> tuple[Unit, str]:
        stated, origin = (in_cells, "its cells") if in_cells else (channel.unit, channel.unit_source[0])
        option, given = ("pv_unit", self.pv_unit) if role == "pv" and self.pv_unit else ("unit", self.unit)
        if (
            role in ("pv", "charge", "discharge")
            and option == "unit"
            and stated
            and (request.second or stated not in self.overruled)
        ):
            given = None
        if given:
            if stated and stated != given:
                self.overruled.add(stated)
                says = f"{origin} says {stated.name}"
                request.note(
                    f"Warning: {quote(channel.name)} is read in {given.name} by site.{option}, but {says}."
                )
            return given, f"site.{option}"
        option = "pv_unit" if role == "pv" else "unit"
        if has_factor(channel.unit_source[1]):
            cause = f"gives the unit of {quote(channel.name)} with a factor or a prefix that is not known"
            raise request.error(
                cause, f"set site.{option} to NkW for power or NkWh for energy, with the factor as N"
            )
        if stated:
            return stated, origin
        cause = f"does not give the unit of {quote(channel.name)}"
        if is_counter(values[np.isfinite(values)]):
            raise request.ask(f"{cause}, a counter", [Offer({option: "kWh"})], tail=" (or Wh, MWh)")
        offers = [Offer({option: "kW"}, "for mean power"), Offer({option: "kWh"}, "for energy")]
        raise request.ask(cause, offers, tail=" (or W, Wh, MW, MWh)")

    def _counter(
        self, role: str, values: np.ndarray, times: Timeline, unit: Unit, name: str, request: Request
    ) -> str | None:
        if self.cumulative is False:
            return None
        kind = counter_kind(values, times)
        if not unit.is_energy:
            if role != "pv" and (self.cumulative or kind == "lifetime"):
                offers = [
                    Offer({"unit": f"{unit.name}h"}, "if it is one"),
                    Offer({"cumulative": False}, "if not"),
                ]
                raise request.ask(
                    f"has {quote(name)} in {unit.name}, which cannot be a counter's unit", offers
                )
            return None
        changes = np.diff(values[np.isfinite(values)])
        rises, falls = (changes > 0).sum(), (changes < 0).sum()
        if kind in (None, "slow") and (self.cumulative or self.has_counter):
            if falls <= rises / (3 if self.cumulative else 20):
                return "lifetime"
            if self.cumulative and role != "pv":
                raise request.invalid("cumulative", True, f"{quote(name)} often falls, so set it to false")
        if kind in _DOUBTFUL and not self.cumulative and not re.search(_COUNTER_WORDS, words(name)):
            cause = f"has values of {quote(name)} that {_DOUBTFUL[kind]}, as a counter's may"
            raise request.ask(
                cause, [Offer({"cumulative": True}, "if it is one"), Offer({"cumulative": False}, "if not")]
            )
        return kind


def _per_interval(values: np.ndarray, times: Timeline, unit: Unit, request: Request) -> Intervals:
    request.note(times.label_note)
    if times.uneven and unit.is_energy:
        raise request.error(f"has {times.uneven}", "export energy at a fixed step of 1 to 60 minutes")
    if times.uneven:  # a sensor that reports changes says nothing while it stays at zero
        gaps = np.diff(times.wall, append=times.wall[-1] + 1).clip(min=1)
        return Intervals(
            times.starts, np.where((values == 0) & (times.label == "start"), gaps, times.minutes), values
        )
    if not unit.is_energy:
        return Intervals(times.starts, times.minutes, values)
    if times.minutes.max() >= 2 * np.quantile(times.minutes, 0.01):
        request.note("Warning: the step changes; each row is taken to hold its longer step's energy.")
    return Intervals(times.starts, times.minutes, values / (times.minutes / 60))


def _stands_in(other: tuple[str, Term], role: str, term: Term, roles: Roles, survey: Survey) -> bool:
    """Whether `term` may be silent, and zero, because the other term runs."""
    other_role, other_term = other
    if other_term.channel is term.channel:
        return False
    if role in ("export", "charge", "discharge") or ">" in (term.channel.role or ""):
        return other_role != "pv" or role != "export"
    own, its = survey.kw((term,)), survey.kw((other_term,))
    if other_role == role:
        return shapes.take_turns(own, its) or (own == 0).any(axis=1).mean() > 0.5
    return role == "import" and (
        shapes.flow_both_ways(own, its)
        if other_role == "export"
        else "discharge" in roles or "charge" in roles
    )


def _given_unit(option: str, value: object, request: Request) -> Unit | None:
    """A unit, which may have a factor before it, as in `1000kWh`."""
    if value is None:
        return None
    match = re.fullmatch(r"(\d+(?:\.\d+)?)? ?([km]?wh?)", str(value).lower())
    if not match or not (factor := float(match[1] or 1)):
        raise request.invalid(
            option, value, f"set it to one of {', '.join(unit.name for unit in UNITS.values())}"
        )
    unit = UNITS[match[2]]
    return unit if factor == 1 else Unit(f"{match[1]}{unit.name}", unit.kilo * factor, unit.is_energy)
