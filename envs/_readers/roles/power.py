"""From a channel's readings to mean power: its unit, its sign, and whether it is a counter."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from longcycle.envs._readers.formats.channel import Channel
from longcycle.envs._readers.request import Offer, Request, quote
from longcycle.envs._readers.roles.search import NOUNS
from longcycle.envs._readers.roles.summary import figure
from longcycle.envs._readers.text.names import Unit, unit_in, words
from longcycle.envs._readers.time.days import (
    Intervals,
    counter_kind,
    from_counter,
    logs_changes,
    merged,
    nearest,
)
from longcycle.envs._readers.time.stamps import Stamps
from longcycle.envs._readers.time.timeline import Timeline, timeline

_COUNTER_WORDS = r"today|daily|\bday\b|\btag|cumul|counter|yield|ertrag"
_DOUBTFUL = {"daily": "rise all day and then restart", "slow": "rise now and then but do not fall"}
_LARGEST_READING = 1e12  # kW or kWh


class Power(NamedTuple):
    """Mean kW over intervals. `omits_zeros` if the channel is often silent and never says zero."""

    intervals: Intervals
    omits_zeros: bool


@dataclass
class PowerReader:
    """Turns channels into mean kW. Solar comes last, as its unit may follow the load's."""

    unit: Unit | None
    pv_unit: Unit | None
    cumulative: bool | None
    has_counter: bool = False
    overruled: set[Unit] = field(default_factory=set)
    timelines: dict[Stamps, Timeline] = field(default_factory=dict)

    def read(self, role: str, channel: Channel, label: str | None, request: Request) -> Power:
        """`label` is what a counter beside the channel shows its times to mark."""
        if channel.stamps not in self.timelines:
            stamps = channel.stamps
            stamps = replace(stamps, label=label, reason="the counter beside them") if label else stamps
            self.timelines[channel.stamps] = timeline(stamps, request)
        times, name = self.timelines[channel.stamps], channel.name
        rows, in_cells = channel.numbers(request)
        values = merged(rows, times, name, request)
        unit, origin = self._unit_of(role, channel, in_cells, request)
        if times.uneven and unit.is_energy:
            values = nearest(rows, times)
        if np.nanmax(np.abs(values)) * unit.kilo > _LARGEST_READING:
            line = channel.table.lines[np.nanargmax(np.abs(rows))]
            raise request.error(
                f"has an impossibly large value of {quote(name)} on line {line}", "correct or empty it"
            )
        sign = _sign(role, values, name, request)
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
        total = np.nansum(intervals.means * intervals.minutes) / 60
        what = f"{quote(name)}, {unit.name} {meaning} (unit from {origin})"
        request.note(f"{NOUNS[role].capitalize()}: {what}; its rows add up to {figure(total)} kWh.")
        return Power(intervals, omits_zeros)

    def _unit_of(
        self, role: str, channel: Channel, in_cells: Unit | None, request: Request
    ) -> tuple[Unit, str]:
        found = [(in_cells, "its cells"), *((unit_in(text), where) for where, text in channel.hints.items())]
        stated, origin = next(((unit, where) for unit, where in found if unit), (None, ""))
        option, given = ("pv_unit", self.pv_unit) if role == "pv" and self.pv_unit else ("unit", self.unit)
        if role == "pv" and option == "unit" and stated and (request.second or stated not in self.overruled):
            given = None
        if given:
            if stated and stated != given:
                self.overruled.add(stated)
                says = f"{origin} says {stated.name}"
                request.note(
                    f"Warning: {quote(channel.name)} is read in {given.name} by site.{option}, but {says}."
                )
            return given, f"site.{option}"
        if stated:
            return stated, origin
        option = "pv_unit" if role == "pv" else "unit"
        cause = f"does not give the unit of {quote(channel.name)}"
        if channel.evidence.is_counter:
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
        return Intervals(times.starts, np.where(values == 0, gaps, times.minutes), values)
    if not unit.is_energy:
        return Intervals(times.starts, times.minutes, values)
    if times.minutes.max() >= 2 * np.quantile(times.minutes, 0.01):
        request.note("Warning: the step changes; each row is taken to hold its longer step's energy.")
    return Intervals(times.starts, times.minutes, values / (times.minutes / 60))


def _sign(role: str, values: np.ndarray, name: str, request: Request) -> int:
    """-1 for a column that the meter writes as negative throughout."""
    above, below = np.nansum(np.maximum(values, 0)), np.nansum(np.maximum(-values, 0))
    if below > 0 and above <= (below / 20 if role in ("pv", "export") else 0):
        request.note(f"Warning: {quote(name)} is written as negative; its sign was reversed.")
        return -1
    return 1
