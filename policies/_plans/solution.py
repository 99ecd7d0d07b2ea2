"""What a solver or a tuned rule returns: a policy that can be saved, and a controller's way to ask it."""

import copy
import datetime
import math
import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from longcycle.envs._model import DAY_MINUTES, PeakState, State, advance, checked_peaks
from longcycle.envs._support import InputError, integer, number
from longcycle.policies._core import CompiledPolicy, Decision, Traits
from longcycle.policies._plans.archive import read_archive, write_archive
from longcycle.policies._plans.day_ahead import DayAhead
from longcycle.policies._plans.plan import Plan, reservation_price, wear_price
from longcycle.policies._plans.replacement import Replacement
from longcycle.policies._plans.scope import Scope, like_day
from longcycle.policies._plans.told_prices import told_prices


class Setpoint(Decision):
    """What `Solution.decide` answers: a `Decision`, which is still a pair, with one more attribute.

    Attributes:
        grid_kw: the power to hold at the meter through the step, negative for export. It is the net load
            that was given plus as much of `charge_kwh` as the battery's limits allow.
    """

    grid_kw: float = math.nan

    def __repr__(self) -> str:
        return f"{super().__repr__()[:-1]}, grid_kw={self.grid_kw!r})"


def _plain(state: PeakState) -> State:
    return State(**{name: getattr(state, name) for name in State._fields})


class Solution(CompiledPolicy):
    """A solved or tuned policy. The solvers, the rules of thumb, `mpc` and `load_solution` make these.

    Attributes:
        method: the name of the function that made it.
        value: the expected cost by the solver's own model. `bounds` says which values are bounds.
            The rules of thumb and `mpc` have no such model, and their value is NaN.
        seconds: how long the solve took when it was first done.
        notes: what the solver had to assume, one line each.
        saving_by_size: the saving that `adaptive` expects if only that size is ever bought.
        settings: what tuning chose; None if nothing was tuned.
        step_minutes: the length of the steps that it was made for.
    """

    def __init__(
        self,
        method: str,
        dispatch: Any,
        value: float,
        seconds: float = 0.0,
        notes: Sequence[str] = (),
        saving_by_size: Mapping[float, float] | None = None,
        *,
        scope: Scope = Scope(),  # noqa: B008
        renewal: Replacement | None = None,
        settings: Mapping[str, float] | None = None,
    ) -> None:
        self._plan: Plan | None = dispatch.plan if renewal is None else None
        days = scope.days if self._plan is None else len(self._plan.forecast)
        super().__init__(
            dispatch,
            renewal or self._plan,
            scope.memory_size,
            days=days,
            steps=scope.steps,
            charges=scope.charges,
        )
        self._scope = scope
        self._day_ahead: DayAhead | None = None
        self.method = method
        self.value = float(value)
        self.seconds = float(seconds)
        self.notes = tuple(notes)
        self.saving_by_size = dict(saving_by_size or {})
        self.settings = None if settings is None else dict(settings)
        self.step_minutes = DAY_MINUTES // scope.steps

    @property
    def traits(self) -> Traits:
        """What it says of itself to tables and reports."""
        facts: dict[str, Any] = {} if self.settings is None else {"tuned": self.settings}
        if not math.isnan(self.value):
            figures = {"value": self.value, "solve_seconds": self.seconds, "buy_below": self.buy_below()}
            facts |= {name: float(x) for name, x in figures.items() if math.isfinite(x)}
        if self.saving_by_size:
            facts["saving_by_size"] = [[float(size), float(x)] for size, x in self.saving_by_size.items()]
        return Traits(ignores=self._scope.ignores, notes=self.notes, saved_as="solution.npz", facts=facts)

    def __repr__(self) -> str:
        value = "" if math.isnan(self.value) else f", value {self.value:.6g}"
        return f"<Solution by {self.method}: {self._rules.days or 'any number of'} days{value}>"

    def buy_below(self, day: int = 0) -> float:
        """The quote per kWh below which a site with no battery buys one on this day; 0 if at none."""
        day = integer("day", day, most=self._rules.days and self._rules.days - 1)
        if self._plan is None:
            rule: Replacement = self._rules.renewal
            return rule.highest_quote if rule.size_kwh and rule.first_day <= day <= rule.last_day else 0.0
        no_battery = State(**dict.fromkeys(State._fields[2:], 0.0), day=day, step=self._scope.steps - 1)
        return max(reservation_price(self._plan, no_battery), 0.0)

    def decide(
        self,
        when: datetime.datetime,
        *,
        start: datetime.date,
        net_load_kwh: float,
        stored_kwh: float,
        health_kwh: float,
        capacity_kwh: float,
        quote: float | None = None,
        peaks_kw: Sequence[float] = (),
        prices: Sequence[float] | None = None,
        export_prices: Sequence[float] | None = None,
    ) -> Setpoint:
        """What to do in the step that holds `when`, on the site's clock. A step lasts `step_minutes`.

        The charge is a request: the battery's own limits may cut it. A controller that cannot know the
        step's net load gives its latest reading, and holds the meter at the answer's `grid_kw`.

        Args:
            start: the real date on which the horizon began.
            net_load_kwh: load less solar output during this step.
            stored_kwh: energy above the battery's own floor, up to usable fraction × capacity. A reserve
                counts in it, and is filled again first if an outage has drawn on it.
            health_kwh: energy that can still go in or out; when new, lifetime throughput × capacity.
            quote: today's battery price per kWh. With it, a day's last step may advise a purchase.
            peaks_kw: for each of the tariff's demand charges, the highest import in its window so far this
                month, as a step's mean; 0 if there has been none.
            prices: what import costs per kWh, all told, for each step from this one on, as far as is known.
                They replace the plan's own, and the charge then comes from a short plan on them.
            export_prices: what export earns, likewise. Without them, export keeps the plan's own prices,
                or moves with `prices` if the tariff ties the two.
        """
        elapsed, scope = self._elapsed_days(when, start), self._scope
        capacity_kwh = number("capacity_kwh", capacity_kwh, least=0)
        stored_kwh = number("stored_kwh", stored_kwh, least=0, most=capacity_kwh)
        health_kwh = number("health_kwh", health_kwh, least=0)
        reserve_kwh = 0.0 if scope.outlook is None else scope.outlook.reserve_kwh(health_kwh, capacity_kwh)
        today = PeakState(
            day=elapsed,
            step=(60 * when.hour + when.minute) // self.step_minutes,
            net_load_kwh=number("net_load_kwh", net_load_kwh),
            price=0.0,  # the tables hold the tariff, so the prices are not read
            export_price=0.0,
            stored_kwh=max(stored_kwh - reserve_kwh, 0.0),
            health_kwh=health_kwh,
            capacity_kwh=capacity_kwh,
            quote=0.0 if quote is None else number("quote", quote, above=0),
            peaks_kw=()
            if scope.charges is None
            else tuple(checked_peaks("peaks_kw", peaks_kw, scope.charges)),
        )
        alike: Any = self._on_like_day(today, when.date())
        if prices is None and export_prices is None:
            charge = self.act(alike).charge_kwh
        else:
            charge = self._on_told_prices(when.date(), today.day, alike, prices, export_prices)
        if stored_kwh < reserve_kwh:
            charge = max(charge, self._refill(when.date(), today, reserve_kwh - stored_kwh))
        bought = 0.0 if quote is None else self._act(today, self._memory.copy()).purchase_kwh  # type: ignore[arg-type]
        setpoint = Setpoint(charge, bought)
        setpoint.grid_kw = (today.net_load_kwh + self._feasible(today, charge)) * 60 / self.step_minutes
        return setpoint

    def _elapsed_days(self, when: object, start: object) -> int:
        if not isinstance(when, datetime.datetime) or not isinstance(start, datetime.date):
            raise InputError(f"when is {when!r} and start is {start!r}: give a datetime and a date")
        elapsed, days = when.toordinal() - start.toordinal(), self._rules.days
        if elapsed < 0:
            raise InputError(f"when is {when}, before start: give the date on which the horizon began")
        if days is not None and elapsed >= days:
            raise InputError(f"when is {elapsed} days from start: solve again, as this covers {days}")
        return elapsed

    def _on_like_day(self, today: PeakState, date: datetime.date) -> PeakState:
        """The state on the model day that stands for the date, with the quote as far from its forecast."""
        if self._rules.days is None:
            return today
        day = like_day(date, today.day, self._rules.days, self._scope.first_place)
        if self._plan is None:
            return today._replace(day=day)
        level = today.quote / self._plan.forecast[today.day] or 1.0
        return today._replace(day=day, quote=level * self._plan.forecast[day])

    def _on_told_prices(
        self, date: datetime.date, elapsed: int, state: Any, prices: object, export_prices: object
    ) -> float:
        outlook = self._scope.outlook
        if outlook is None:
            raise InputError(
                "prices are given, but an earlier release saved this solution: solve and save it again"
            )
        days, first_place = len(outlook.prices.row), self._scope.first_place

        def model_day(ahead: int) -> int:
            return like_day(
                date + datetime.timedelta(ahead), min(elapsed + ahead, days - 1), days, first_place
            )

        told = told_prices(outlook, elapsed, state.step, model_day, prices, export_prices)
        if state.health_kwh <= 0 or state.capacity_kwh == 0:
            return 0.0
        if self._plan is None:  # a rule of thumb makes its timetable for the next 24 hours
            coming = np.roll(told.price[state.step : state.step + self._scope.steps], state.step)
            twin = copy.copy(self)
            tables = self._rules.dispatch.on_prices(coming, outlook.physics, self.settings)
            twin._rules = self._rules._replace(dispatch=tables)
            charge, self._once = twin.act(state).charge_kwh, twin._once
            return charge
        self._day_ahead = self._day_ahead or DayAhead(outlook)
        return self._day_ahead.charge(date, state, told, self._wear_price(self._plan, state))

    @staticmethod
    def _wear_price(plan: Plan, state: Any) -> float:
        """Wear that is quite free would leave pointless cycling in a tie with idling."""
        size = int(np.abs(plan.capacities - state.capacity_kwh).argmin())
        return max(wear_price(plan, size, _plain(state)), 1e-6 * plan.top_wear_price)

    def _refill(self, date: datetime.date, today: PeakState, missing_kwh: float) -> float:
        """The charge that fills the reserve, as far as it sets no new peak."""
        outlook = self._scope.outlook
        assert outlook is not None
        window, hours = (
            outlook.windows[date.month - 1, date.weekday(), today.step],
            outlook.physics.step_hours,
        )
        room = [kw * hours - today.net_load_kwh for k, kw in enumerate(today.peaks_kw) if window >> k & 1]
        return min([missing_kwh / outlook.physics.charge_efficiency, *room])

    def _feasible(self, today: PeakState, charge_kwh: float) -> float:
        """What the battery can do of a request. Files of formats 1 and 2 do not know its limits."""
        if self._scope.outlook is None:
            return charge_kwh
        return advance(self._scope.outlook.physics, _plain(today), charge_kwh, 0.0, None).charge_kwh

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file that `load_solution` opens, in this release and in all later ones."""
        about = {name: getattr(self, name) for name in ("method", "seconds", "notes", "settings")}
        scope = self._scope._asdict()
        parts = {"outlook": scope.pop("outlook"), "renewal": None if self._plan else self._rules.renewal}
        about |= {"value": None if math.isnan(self.value) else self.value, "scope": scope}
        about |= {"saving_by_size": list(self.saving_by_size.items())}
        write_archive(path, self._rules.dispatch, parts, about)


def load_solution(path: str | os.PathLike[str]) -> Solution:
    """Open what `Solution.save` or a run wrote."""

    def build(dispatch: Any, parts: dict[str, Any], about: dict[str, Any]) -> Solution:
        scope = Scope(**about.get("scope", {}), outlook=parts.get("outlook"))  # format 1 has none
        return Solution(
            about["method"],
            dispatch,
            math.nan if about["value"] is None else about["value"],
            about["seconds"],
            about["notes"],
            dict(about["saving_by_size"]),
            scope=scope._replace(ignores=tuple(scope.ignores)),
            renewal=parts.get("renewal"),
            settings=about.get("settings"),
        )

    return read_archive(path, build)
