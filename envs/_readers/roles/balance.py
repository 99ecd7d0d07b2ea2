"""The balance of a site: import - export = load - solar + charge - discharge.

Where a file has every term, the balance must hold. Where it lacks one, that term follows from the others and
must be possible: a load is not negative, and solar output rests at night.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from longcycle.envs._readers.formats.channel import Sum
from longcycle.envs._readers.request import some
from longcycle.envs._readers.roles import shapes
from longcycle.envs._readers.roles.shapes import above, share_of, total
from longcycle.envs._readers.roles.survey import Survey

Roles = dict[str, Sum]

OPTIONS = {"load": "load", "pv": "pv", "import": "grid_import", "export": "grid_export"}
OPTIONS |= {"charge": "battery_charge", "discharge": "battery_discharge"}
# As shares of load plus solar output. Losses make supply exceed use, so more is allowed on that side.
CLOSED, _MOST_EXCESS, _MOST_DEFICIT = 0.015, 0.08, 0.04


@dataclass
class Said:
    """What the owner has said: the roles that have columns, and those that are `none`."""

    named: Roles = field(default_factory=dict)
    declined: set[str] = field(default_factory=set)
    solar_elsewhere: bool = False

    def __contains__(self, role: str) -> bool:
        return role in self.named or role in self.declined


class Verdict(NamedTuple):
    """`fault` says why a reading is impossible. `gap` is by how much it misses, where that can be checked."""

    fault: str = ""
    gap: float = np.inf
    warning: str = ""


class Flows:
    """One way to read a file: the columns of each role, and the flows that they make, in kW.

    Attributes:
        is_two_way: the grid's flow is known in both directions.
        by_grid: the load is made from the grid's flow. An owner who names the import alone asks for that.
        derives_solar: the solar output is what the load has over the grid's flow.
    """

    def __init__(self, roles: Roles, survey: Survey, said: Said) -> None:
        self.roles, self.survey, self.said = {role: own for role, own in roles.items() if own}, survey, said
        self.kw = kw = {role: survey.kw(terms) for role, terms in self.roles.items()}
        self.channels = [term.channel for terms in self.roles.values() for term in terms]
        self.blocks, zero = survey.blocks(self.channels), np.zeros(survey.shape)
        self.pv, drawn = kw.get("pv", zero), kw.get("import", zero)
        self.grid = drawn - kw.get("export", zero)
        self.battery = kw.get("charge", zero) - kw.get("discharge", zero)
        self.has_battery = "charge" in self or "discharge" in self
        self.has_solar = "pv" in self or said.solar_elsewhere
        if "load" in said.declined and "pv" in self and "import" not in self:
            kw["load"] = zero  # a plant that uses nothing
        self.by_grid = "load" not in kw or ("import" in said.named and "load" not in said.named)
        never_exports = "export" in said.declined and (self.by_grid or "import" in said.named)
        self.is_two_way = "import" in self and ("export" in self or shapes.is_signed(drawn) or never_exports)
        self.load = self.grid - self.battery + self.pv if self.by_grid else kw["load"]
        self.derives_solar = (
            "import" in self
            and not (self.by_grid or self.has_solar)
            and not shapes.same(self.load, self.grid - self.battery, self.blocks)
        )
        self.net = self.grid - self.battery if self.derives_solar else self.load - self.pv

    def __contains__(self, role: str) -> bool:
        return role in self.roles

    def names(self, *roles: str) -> str:
        return some(dict.fromkeys(c.name for role in roles for c, _ in self.roles.get(role, ())), 4)

    def needed(self) -> Roles:
        """The roles from which the site is made. The others only check them."""
        spare = {"load"} if self.by_grid else set() if self.derives_solar else set(OPTIONS) - {"load", "pv"}
        return {role: terms for role, terms in self.roles.items() if role not in spare}

    def verdict(self) -> Verdict:
        if fault := self._shape_fault():
            return Verdict(fault)
        if "load" not in self:
            return self._without_load()
        if not ("import" in self or "export" in self) or self.said.solar_elsewhere:
            return self._without_grid()
        return self._whole() if "pv" in self else self._without_solar()

    def _is_by_day(self, kw: np.ndarray) -> bool:
        return not self.survey.any_clock and shapes.follows_sun(kw, any_clock=False)

    def _is_never_at_night(self, kw: np.ndarray) -> bool:
        day = shapes.mean_day(kw)
        return not self.survey.any_clock and bool(day[6:21].sum() > 0.95 * day.sum())

    @property
    def runs_at_night(self) -> bool:
        return not shapes.rests_at_night(self.pv) or shapes.is_signed(self.pv, 0.05)

    def _is_plainly_solar(self) -> bool:
        """Any generator beside a load gives the right net load. An inverter's output may hold a battery's."""
        own = [term.channel for term in self.roles["pv"]]
        is_alone = self.roles.keys() == {"load", "pv"} and all(channel.has_unit for channel in own)
        return is_alone or all(re.search("pv|solar", channel.name, re.IGNORECASE) for channel in own)

    def _shape_fault(self) -> str:
        """A role that only a name proposes must have that role's shape."""
        guessed, said = self.roles.keys() - self.said.named.keys(), self.said
        if "pv" in guessed and self.runs_at_night and not self._is_plainly_solar():
            return f"has {self.names('pv')}, which is named like solar output but goes on at night"
        if "import" in guessed and len(self.roles) > 1 and self._is_by_day(self.kw["import"]):
            return f"has {self.names('import')}, which is named like an import but follows the sun"
        if "export" in self and (self.grid < 0).any() and "import" in self:
            sent = above(-self.kw["import"])
            if shapes.same(self.kw["export"], sent, self.blocks, 0.25):
                return (
                    f"has {self.names('export')}, which the negative values of {self.names('import')} repeat"
                )
        matters = self.has_battery and (self.by_grid or self.derives_solar)
        if matters and not ("charge" in said and "discharge" in said):
            taken, given = total(above(self.battery)), total(above(-self.battery))
            at_first = np.nansum(above(-self.battery), axis=1).max()  # it may hold a day's discharge
            if not (
                0.5 * taken <= given <= 1.01 * taken + at_first
                or (given and taken and "charge" in said.named)
            ):
                return (
                    f"has a battery ({self.names('charge', 'discharge')}) whose charge and discharge differ"
                )
        return ""

    def _whole(self) -> Verdict:
        load = self.kw["load"]
        own, size = load - self.pv + self.battery, np.abs(load) + self.pv
        excess = self.grid - own
        gap = share_of(excess, size, self.blocks)
        # Without an import nothing is proven, since the solar output used on site closes the balance too.
        if gap == np.inf or (gap < CLOSED and "import" in self):
            return Verdict(gap=gap)
        if not self.is_two_way:  # the other direction is unknown, but cannot be negative
            short = total(own - self.grid) * (1 if "import" in self else -1)
            too_much = total(self.grid - load) if "import" in self else total(-self.grid - self.pv)
            is_load = "import" in self and shapes.same(load, self.grid, self.blocks)
            if max(short, too_much) < _MOST_DEFICIT * total(size) and not (is_load or self.by_grid):
                return self._without_grid()
        elif gap < (_MOST_EXCESS if total(excess) > 0 else _MOST_DEFICIT):
            warning = (
                f"load, solar output and the grid miss their balance by {gap:.0%}, as losses may explain."
            )
            return Verdict(gap=gap, warning=warning * (gap > 2 * CLOSED))
        elif not (self.by_grid or "charge" in self.said.named) and self._shows_battery(load - self.pv):
            return Verdict(warning="the grid shows a battery in place; load and solar are read without it.")
        return Verdict(
            f"fails the balance by {gap:.0%}: the grid ({self.names('import', 'export')}) is not the load "
            f"({self.names('load')}) less the solar output ({self.names('pv')})"
            + f" plus the battery's net charge ({self.names('charge', 'discharge')})"
            * self.has_battery
        )

    def _shows_battery(self, net: np.ndarray) -> bool:
        """Whether what the grid has over `net` is given back, less losses, and lessens the grid's flow."""
        taken, given = total(above(self.grid - net)), total(above(net - self.grid))
        is_solar_export = shapes.is_within(above(-self.grid), self.pv)
        return (
            0.6 * taken <= given <= 1.1 * taken
            and total(np.abs(self.grid) - np.abs(net)) < 0
            and is_solar_export
        )

    def _without_solar(self) -> Verdict:
        if "import" not in self:
            return Verdict(f"has {self.names('load')}, which goes on while {self.names('export')} exports")
        solar = self.kw["load"] - self.grid + self.battery
        if not self.derives_solar:
            return Verdict(gap=share_of(solar, self.load, self.blocks))
        hourly = shapes.in_blocks(solar, 24)
        is_solar = shapes.negative_share(hourly) < 0.03 and shapes.rests_at_night(hourly)
        if is_solar and (self.is_two_way or not (self.grid == 0).any()):
            return Verdict()
        return Verdict(
            f"has a load ({self.names('load')}) that differs from the grid "
            f"({self.names('import', 'export')}), and no solar output, export or battery that explains it"
        )

    def _without_grid(self) -> Verdict:
        """Nothing checks the load, so it must not look like what the grid supplied."""
        load, name, supply = self.kw["load"], self.names("load"), self.pv - self.battery
        if not ("pv" in self or self.has_battery) or shapes.overlap(load, self.pv, 0.01) < 0.08:
            return Verdict()
        if shapes.negative_share(load) > 0.01:
            return Verdict(f"has {name}, which is often negative, as no load is")
        by_name = self.roles["load"][0].channel.role
        if "export" in self.survey.idle and "load" not in self.said.named:
            by_name = None  # beside an export, a utility calls the import consumption
        is_net = shapes.rests_beside(load, supply) or shapes.falls_with(load, supply, surely=bool(by_name))
        doubt = Verdict(warning=f"if {name} is net of solar, name it with site.grid_import.")
        if "load" in self.said.named:
            return doubt if is_net or by_name == "import" else Verdict()
        if is_net or (by_name is None and self.has_battery):
            source = self.names("pv", "charge", "discharge")
            return Verdict(f"has {name}, which may be the whole load, or only what {source} leaves to import")
        return doubt if by_name is None else Verdict()

    def _without_load(self) -> Verdict:
        if "import" not in self:
            hint = " (give solar output beside a meter's file as site.pv_path, or set site.load to none)"
            fault = "has no column that is known to be the load or the import" + hint * ("pv" in self)
            return Verdict(fault * self.by_grid)
        drawn, name = self.kw["import"], self.names("import")
        never_rests = not (drawn == 0).any() and shapes.falls_with(drawn, self.pv - self.battery)
        if self.has_solar and not (
            self.is_two_way or "export" in self.survey.idle or (drawn < 0).any() or never_rests
        ):
            return Verdict(f"has import ({name}) and solar output but no export, so the load is unknown")
        if "pv" in self:
            load = shapes.in_blocks(self.load, self.blocks)
            if total(above(-load)) > 0.02 * min(total(np.abs(load)), total(self.pv)):
                return Verdict(
                    f"fails the balance: the grid ({self.names('import', 'export')}) and the solar output "
                    f"({self.names('pv')}) leave a load that is often negative"
                )
        elif "import" not in self.said.named and shapes.is_signed(drawn):
            sends_by_day = shapes.follows_sun(above(-self.net), self.survey.any_clock)
            if self._is_never_at_night(above(drawn)) or not (
                shapes.negative_share(self.net) < 0.3 or sends_by_day
            ):
                return Verdict(f"has {name}, whose positive values may be export and not import")
        dark = (self.pv == 0) & (self.grid >= 0)
        rests = dark & (self.grid <= 0.01 * shapes.size_of(self.grid))
        if not self.has_battery and (self.grid < 0).any() and rests.sum() > 0.1 * dark.sum():
            return Verdict(
                warning="the grid often rests without sun; a battery in place would count as load."
            )
        return Verdict()
