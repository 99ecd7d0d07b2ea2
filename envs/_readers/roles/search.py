"""Which channels are the load, the solar output and the exchange with the grid.

Names propose and values confirm. Whatever is left over and looks like export or solar stops the read.
"""

import re
from dataclasses import dataclass, field
from itertools import combinations
from typing import NoReturn

from longcycle.envs._readers.formats.channel import Channel, option_for, select
from longcycle.envs._readers.formats.evidence import (
    flow_both_ways,
    is_multiple,
    is_sum,
    is_within,
    label_by_counter,
    often_equal,
    overlap,
    take_turns,
)
from longcycle.envs._readers.request import Offer, Request, quote, some
from longcycle.envs._readers.text.names import words

OPTIONS = {"load": "load", "pv": "pv", "import": "grid_import", "export": "grid_export"}
NOUNS = {"load": "load", "pv": "solar", "import": "import", "export": "export"}
_PARTS = r"gc|cl|[eb]\d"  # Ausgrid's and NEM12's registers, which add up
_BAND = (
    r"\b([hn]t|h[pc]|[tf] ?[1-3]|day|night|dag|nacht|tag|(off ?|on ?)?peak|shoulder|tarif\w*|dal|normaal)\b"
)
_GENERIC = r"total|mains?|electric\w*|energy|power|active|real|site|building|facility|meter|[km]?wh?"
_WHOLE = r"total|gesamt|totaal|overall|\bsum|\bmains?\b"
_REACTIVE = r"[kq]\d"  # NEM12's
_MOST_COMPARED = 12  # columns that are compared in pairs


def is_none(value: object) -> bool:
    """Whether an option says that the file has no such column."""
    return value is False or (isinstance(value, str) and value.lower() == "none")


def counter_label(channel: Channel, channels: list[Channel]) -> str | None:
    """The `start` or `end` label that a counter beside `channel` shows it to have."""
    others = [c for c in channels if c.column.kind == "number" and c.role != "other"][:_MOST_COMPARED]
    labels = (label_by_counter(other.evidence, channel.evidence) for other in others if other is not channel)
    return next(filter(None, labels), None)


def solar_of(channels: list[Channel], wanted: object, request: Request) -> list[Channel]:
    """The solar output in a file of its own."""
    if wanted is not None:
        return select("pv", wanted, channels, request)
    search = _Search(channels, {}, request)
    unnamed = search.unnamed()
    found = search.candidates("pv") or [c for c in unnamed if c.evidence.is_midday] or unnamed
    if not found:
        cause = f"has no solar column among {some(c.name for c in channels)}"
        raise request.error(cause, "name it with site.pv=NAME")
    return search.choose("pv", found)


def assign(
    channels: list[Channel], wanted: dict[str, object], request: Request, *, solar_elsewhere: bool
) -> dict[str, list[Channel]]:
    """The channels for each role needed: those that the user named, then those that the file settles."""
    named = {role: value for role, value in wanted.items() if value is not None and not is_none(value)}
    if "load" in named and "import" in named:
        raise request.invalid("load", named["load"], "give either it or site.grid_import")
    roles = {role: select(OPTIONS[role], value, channels, request) for role, value in named.items()}
    taken = [channel for found in roles.values() for channel in found]
    if len(set(taken)) < len(taken):
        raise request.error("has one column named for two roles", "give each role a column of its own")
    search = _Search(channels, wanted, request, roles, solar_elsewhere)
    search.guess("pv")
    search.find_main()
    search.find_export()
    search.account_for_the_rest()
    return roles


@dataclass
class _Search:
    """Fills `roles`. `wanted` holds the user's option for each role, or None."""

    channels: list[Channel]
    wanted: dict[str, object]
    request: Request
    roles: dict[str, list[Channel]] = field(default_factory=dict)
    solar_elsewhere: bool = False

    @property
    def main(self) -> str:
        return "load" if "load" in self.roles else "import"

    @property
    def has_solar(self) -> bool:
        return "pv" in self.roles or self.solar_elsewhere

    def unused(self) -> list[Channel]:
        used = {channel for found in self.roles.values() for channel in found}
        return [channel for channel in self.channels if channel not in used]

    def free(self, role: str | None) -> list[Channel]:
        return [c for c in self.unused() if c.column.kind == "number" and c.role == role]

    def live(self, role: str) -> list[Channel]:
        return [channel for channel in self.free(role) if not channel.evidence.is_idle]

    def unnamed(self) -> list[Channel]:
        """Measurements whose names give no role: those with a unit of power or energy, if any has one."""
        found = self.free(None)
        if len(self.channels) == 1:
            return found
        return [c for c in found if c.has_unit] or [c for c in found if not c.evidence.is_label]

    def candidates(self, role: str) -> list[Channel]:
        found = self.live(role) or self.free(role)[:1]
        if found and role == "load":
            return [channel for channel in self.free(None) if _is_whole_site(channel)] + found
        if found and role == "pv":  # a second array may have any name
            others = [c for c in self.free(None) if c.has_unit and c.evidence.is_midday]
            drawn = self.live("import")[:1]
            return found + [c for c in others if not any(take_turns(c.evidence, d.evidence) for d in drawn)]
        return found

    def offer(self, role: str, chosen: list[Channel], when: str = "") -> Offer:
        return Offer({OPTIONS[role]: option_for(chosen, self.channels)}, when)

    def guess(self, role: str) -> None:
        if self.wanted[role] is None and (found := self.candidates(role)):
            self.roles[role] = self.choose(role, found)

    def choose(self, role: str, found: list[Channel]) -> list[Channel]:
        """The one candidate, their total, or registers to add up. Any other choice is the user's."""
        if len(found) == 1 or all(re.fullmatch(_PARTS, words(channel.name)) for channel in found):
            return found
        among_counters = any(channel.evidence.is_counter for channel in found)
        found = [
            c for c in found if not (c.evidence.is_constant if among_counters else c.evidence.is_idle)
        ] or found[:1]
        if any("ac" in words(channel.name).split() for channel in found):
            found = [channel for channel in found if "dc" not in words(channel.name).split()]
        if len(found) > _MOST_COMPARED:
            self.ask_which(role, found, [[channel] for channel in found[:3]])
        found = [a for a in found if not any(label_by_counter(a.evidence, b.evidence) for b in found)]
        for whole in found:
            rest = [channel.evidence for channel in found if channel is not whole]
            if not rest or (is_sum(whole.evidence, rest) and len({c.unit for c in found}) == 1):
                return [whole]
        pairs = list(combinations(found, 2))
        alike = all(c.role == role for c in found) or all(re.search(_BAND, words(c.name)) for c in found)
        if alike and all(take_turns(a.evidence, b.evidence) for a, b in pairs):
            self.request.note(f"Registers that take turns are added up: {some(c.name for c in found)}.")
            return found
        self.ask_which(role, found, _likely_choices(role, found))

    def ask_which(self, role: str, found: list[Channel], choices: list[list[Channel]]) -> NoReturn:
        cause = f"has several columns that may be the {NOUNS[role]}, {some(c.name for c in found)}"
        offers = [self.offer(role, chosen, "to add them up" * (len(chosen) > 1)) for chosen in choices]
        raise self.request.ask(cause, offers)

    def find_main(self) -> None:
        """The load, or else the import."""
        if not self.roles.keys() & {"load", "import", "export"} and (
            self.live("load") or not self.live("import")
        ):
            self.guess("load")
        if "load" not in self.roles:
            self.guess("import")
        if self.roles.keys() & {"load", "import"}:
            return
        unnamed = self.unnamed()
        bands = all(re.search(_BAND, words(channel.name)) for channel in unnamed)
        found = self.free("load") or [c for c in unnamed if bands or not c.evidence.is_midday] or unnamed
        if not found:
            raise self.request.error(*self._why_no_load())
        self.roles["import" if "export" in self.roles else "load"] = self.choose("load", found)

    def _why_no_load(self) -> tuple[str, str]:
        if empty := [
            c.name for c in self.channels if c.column.kind == "blank" and c.role in ("load", "import")
        ]:
            return f"has no values in {some(empty)}", "export it again"
        cause = f"has no column of load among {some(channel.name for channel in self.channels)}"
        if "pv" in self.roles:
            return cause, "give a file of solar output as site.pv_path, beside the meter's file"
        return cause, "name it with site.load=NAME"

    def find_export(self) -> None:
        """The export, unless the load and the solar output make it needless."""
        exports = self.live("export")
        is_idle = all(channel.evidence.is_idle for channel in self.roles.get("pv", ()))
        if (exports or "export" in self.roles) and is_idle and self.wanted["pv"] is None:
            self.roles.pop("pv", None)  # a column of zeros beside an export: solar is not metered
        if self.main == "import":
            self.guess("export")
        elif self.wanted["export"] is not None or not exports:
            return
        elif self.has_solar and self.wanted["load"] is not None:
            if self._is_drawn(exports):
                self.ask_if_import("is idle while the site exports")
        elif not self.live("import"):
            self.guess("export")
            if not self.has_solar and not self._is_drawn(self.roles["export"]):
                self.ask_if_import(f"goes on while {quote(exports[0].name)} exports")
        elif not self.has_solar and self.wanted["pv"] is None:  # the three of them give the solar output
            self.guess("import")
            self.guess("export")

    def _is_drawn(self, exports: list[Channel]) -> bool:
        """Whether the main column behaves as the import that goes with these exports."""
        drawn = self.roles[self.main]
        return any(all(flow_both_ways(d.evidence, export.evidence) for d in drawn) for export in exports)

    def _is_likeliest_export(self, channel: Channel) -> bool:
        """Of solar output and its export, the export is the one that shares less time with the import."""
        drawn = self.roles[self.main][0].evidence
        rivals = [other for other in self.free(None)[:_MOST_COMPARED] if other.evidence.is_midday]
        least = min(overlap(drawn, other.evidence) for other in [channel, *rivals])
        return self._is_drawn([channel]) and overlap(drawn, channel.evidence) <= least

    def ask_if_import(self, behaviour: str) -> NoReturn:
        load = self.roles["load"]
        raise self.request.ask(
            *import_or_load(load, behaviour, self.channels, self.wanted["load"] is not None)
        )

    def account_for_the_rest(self) -> None:
        """Stop at an unused channel that looks like energy which would be lost, and warn of lesser doubts."""
        unused = self.unused()
        if names := [channel.name for channel in unused] + self.channels[0].table.unread:
            self.request.note(f"Not used: {some(names, 5)}.")
        main = self.roles[self.main]
        if self.wanted["load"] is not None and self.has_solar and main[0].role == "import":
            self.request.note(
                f"Warning: if {quote(main[0].name)} is net of solar, name it with site.grid_import."
            )
        for channel in unused:
            role, name = channel.role, quote(channel.name)
            is_sought = role in OPTIONS and role not in self.roles and self.wanted[role] is None
            if channel.column.kind == "blank":
                if is_sought:
                    self.request.note(f"Warning: {name} is empty, and was not used.")
            elif "import" in self.roles and re.search("batter|powerwall", words(channel.name)):
                self.request.note(f"Warning: {name} suggests a battery, whose flows are counted as load.")
            elif channel.column.kind != "number":
                if is_sought and (role == "pv" or (role == "export" and channel.has_unit)):
                    declined = [Offer({OPTIONS[role]: "none"}, "to leave it out")]
                    raise self.request.ask(f"has no numbers in {name}", declined, tail=", or correct them")
            elif role != "other" or channel.looks_generated:
                self._judge_unused(channel, main)

    def _judge_unused(self, channel: Channel, main: list[Channel]) -> None:
        name, values = quote(channel.name), channel.evidence
        if values.is_idle or (values.is_label and not channel.has_own_rows):
            return
        if channel.role in OPTIONS:
            peers = self.roles.get(channel.role, main if channel.role in ("load", "import") else [])
            if peers and all(take_turns(values, peer.evidence) for peer in peers):
                self.request.note(f"Warning: {name} was not used, though it runs while the others rest.")
            return
        lacks_solar = not self.has_solar and self.wanted["pv"] is None
        lacks_export = "export" not in self.roles and self.wanted["export"] is None
        as_export = self.offer("export", [channel], "if it is export")
        if values.is_midday:
            offers = [self.offer("pv", [channel], "if it is solar output")] * lacks_solar
            if lacks_export and not is_none(self.wanted["pv"]) and self._is_likeliest_export(channel):
                offers.insert(0, as_export)
            elif (
                self.wanted["export"] is not None and self._is_drawn([channel]) and "export" not in self.roles
            ):
                return  # declined as export
            if offers:
                declined = Offer({"pv" if lacks_solar else "grid_export": "none"}, "to leave it out")
                raise self.request.ask(
                    f"has {name}, which looks like solar output or export", [*offers, declined]
                )
        elif lacks_export and all(take_turns(values, drawn.evidence) for drawn in main):
            added = self.offer(self.main, [*main, channel], "to add it")
            declined = Offer({"grid_export": "none"}, "to leave it out")
            cause = f"has {name}, which runs while {quote(main[0].name)} rests"
            raise self.request.ask(cause, [added, as_export, declined])
        if channel.has_own_rows and not re.fullmatch(_REACTIVE, words(channel.name)):
            self.request.note(f"Warning: the rows of {name} were not used.")
        elif channel.has_unit and lacks_solar and not any(is_within(values, c.evidence) for c in main):
            self.request.note(f"Warning: {name} was not used.")


def import_or_load(
    load: list[Channel], behaviour: str, channels: list[Channel], is_named: bool
) -> tuple[str, list[Offer]]:
    """The cause and the offers, where the column taken for the load may be what the grid supplied."""
    as_import: dict[str, object] = {"load": None} if is_named else {}
    as_import["grid_import"] = option_for(load, channels)
    offers = [
        Offer(as_import, "if it is what the grid supplied"),
        Offer({"grid_export": "none"}, "if it is the whole load"),
    ]
    return f"has {quote(load[0].name)}, which {behaviour}", offers


def _is_whole_site(channel: Channel) -> bool:
    """Whether a name such as `Main meter (kWh)` has as good a claim to be the load as `Heating load`."""
    return channel.has_unit and all(re.fullmatch(_GENERIC, word) for word in words(channel.name).split())


def _likely_choices(role: str, found: list[Channel]) -> list[list[Channel]]:
    """A column that holds the others comes first, and their parts are left out; else their sum does."""
    for whole in found:
        rest = [channel for channel in found if channel is not whole]
        claims = _is_whole_site(whole) or bool(re.search(_WHOLE, words(whole.name)))
        claims = claims or all(often_equal(channel.evidence, whole.evidence) for channel in rest)
        alone = whole.role == role and not any(channel.role for channel in rest)
        if (claims or alone) and all(is_within(channel.evidence, whole.evidence) for channel in rest):
            return [[whole]] if claims else [[whole], found]
    by_size = sorted(found, key=lambda c: (not (c.unit and c.unit.is_energy), -c.evidence.use.sum()))
    singles = [[channel] for channel in by_size[:3]]
    repeats = role != "pv" and any(is_multiple(a.evidence, b.evidence) for a, b in combinations(found, 2))
    mixed = len({(channel.unit, channel.evidence.is_counter) for channel in found}) > 1
    return singles if repeats or mixed else [found, *singles]
