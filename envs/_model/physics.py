"""The step function. Every environment and the evaluator call this one."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba.core.types import NoneType

from longcycle.envs._model.battery import Battery
from longcycle.envs._model.calendar import YEAR
from longcycle.envs._model.connection import Connection
from longcycle.envs._model.months import PEAKS, Meter, metered
from longcycle.envs._support import by_type, lean_kernel

NO_LIMIT = 1e300


class Physics(NamedTuple):
    """A `Battery` and a `Connection` as kernels read them: rates are per step, ageing and upkeep per day."""

    steps: int  # in a day
    step_hours: float
    charge_efficiency: float
    discharge_efficiency: float
    usable_fraction: float  # of the capacity, less any reserve
    power_share: float
    power_cap_kwh: float
    lifetime_throughput: float
    ageing_per_kwh: float  # health lost at each day's end, for each kWh of capacity
    fixed_cost: float
    salvage_per_health: float
    fade: float  # the share of the capacity that is gone when the health is
    fade_exponent: float
    cost_per_kw: float
    paid_share: float  # of a purchase, after the incentive
    upkeep_per_kwh: float
    import_kwh: float  # the battery may not charge so as to import more; 0 without grid charging
    export_kwh: float
    curtail: bool
    plain: bool  # no fade, upkeep, limits, rules or curtailment, so that a step can skip them all at once
    battery_export: bool = True


class State(NamedTuple):
    """All that is known when a step's decision is taken."""

    day: int
    step: int  # of the day, from 0: half hours run to 47
    net_load_kwh: float  # load less solar output, during this step
    price: float
    export_price: float
    stored_kwh: float
    health_kwh: float  # energy that can still go in or out
    capacity_kwh: float
    quote: float  # the latest battery price per kWh; a day's own first shows at its last step

    @property
    def peaks_kw(self) -> tuple[float, ...]:
        """Empty: only a `PeakState` has any."""
        return ()


class PeakState(NamedTuple):
    """What a policy is given where there are demand charges: the fields of `State`, and the peaks."""

    day: int
    step: int
    net_load_kwh: float
    price: float
    export_price: float
    stored_kwh: float
    health_kwh: float
    capacity_kwh: float
    quote: float
    peaks_kw: tuple[float, ...]  # for each of the tariff's demand charges: this month's, before this step


class Outcome(NamedTuple):
    """What a step did, and the battery after it. Costs are not discounted."""

    charge_kwh: float
    energy_cost: float  # the whole bill
    purchase_cost: float
    stored_kwh: float
    health_kwh: float
    capacity_kwh: float
    demand_cost: float  # the part of the bill that is demand charges
    upkeep_cost: float


def physics_of(battery: Battery, connection: Connection, steps: int) -> Physics:
    life_years, fade, step_hours = battery.calendar_life_years, 1 - battery.end_of_life_capacity, 24 / steps

    def per_step(limit_kw: float | None) -> float:
        return NO_LIMIT if limit_kw is None else limit_kw * step_hours

    return Physics(
        steps=steps,
        step_hours=step_hours,
        charge_efficiency=battery.charge_efficiency,
        discharge_efficiency=battery.discharge_efficiency,
        usable_fraction=battery.usable_fraction * (1 - battery.reserve),
        power_share=battery.c_rate * step_hours,
        power_cap_kwh=per_step(battery.power_kw),
        lifetime_throughput=battery.lifetime_throughput,
        ageing_per_kwh=0.0 if life_years is None else battery.lifetime_throughput / (life_years * YEAR),
        fixed_cost=battery.fixed_cost,
        salvage_per_health=battery.salvage_per_kwh / battery.lifetime_throughput,
        fade=fade,
        fade_exponent=battery.fade_exponent,
        cost_per_kw=battery.cost_per_kw,
        paid_share=1 - battery.incentive,
        upkeep_per_kwh=battery.upkeep_per_kwh_year / YEAR,
        import_kwh=per_step(connection.import_kw) if connection.grid_charging else 0.0,
        export_kwh=per_step(connection.export_kw),
        curtail=connection.curtail,
        plain=not (fade or battery.upkeep_per_kwh_year) and connection == Connection(),
        battery_export=connection.battery_export,
    )


def visible(state: State, meter: Meter | None) -> Any:
    """The state as a policy sees it: a `PeakState` if there are demand charges.

    Compiled rules get one under any meter, with the peaks as an array.
    """
    if meter is None or not len(meter.terms.charges):
        return state
    peaks_kw = tuple(meter.totals[PEAKS : PEAKS + len(meter.terms.charges)].tolist())
    return PeakState(**state._asdict(), peaks_kw=peaks_kw)


@by_type(visible)
def _visible_compiled(state: Any, meter: Any) -> Any:
    if isinstance(meter, NoneType):
        return lambda state, meter: state

    def with_peaks(state: Any, meter: Any) -> PeakState:
        return PeakState(
            day=state.day,
            step=state.step,
            net_load_kwh=state.net_load_kwh,
            price=state.price,
            export_price=state.export_price,
            stored_kwh=state.stored_kwh,
            health_kwh=state.health_kwh,
            capacity_kwh=state.capacity_kwh,
            quote=state.quote,
            peaks_kw=meter.totals[PEAKS : PEAKS + len(meter.terms.charges)],
        )

    return with_peaks


@lean_kernel
def escalated(daily_escalation: float, day: int) -> float:
    """What the day's prices are multiplied by. `daily_escalation` is the logarithm of one day's factor."""
    return math.exp(daily_escalation * day)


@lean_kernel
def power_limit(physics: Physics, capacity_kwh: float) -> float:
    """The most that can go in or out in one step, in kWh."""
    return min(physics.power_share * capacity_kwh, physics.power_cap_kwh)


@lean_kernel
def capacity_share(physics: Physics, health_kwh: float, capacity_kwh: float) -> float:
    """The share of its capacity that fade has left a battery."""
    if physics.fade == 0 or capacity_kwh == 0:
        return 1.0
    gone = max(1.0 - health_kwh / (physics.lifetime_throughput * capacity_kwh), 0.0)
    return 1.0 - physics.fade * gone**physics.fade_exponent


@lean_kernel
def purchase_price(physics: Physics, quote: float, size_kwh: float) -> float:
    """What is paid for a new battery."""
    power_kw = power_limit(physics, size_kwh) * (1.0 / physics.step_hours)
    return physics.paid_share * (quote * size_kwh + (physics.cost_per_kw * power_kw + physics.fixed_cost))


@lean_kernel
def bill(grid_kwh: float, price: float, export_price: float) -> float:
    return price * max(grid_kwh, 0.0) + export_price * min(grid_kwh, 0.0)


def bills(grid_kwh: np.ndarray, price: np.ndarray, export_price: np.ndarray) -> np.ndarray:
    """`bill`, for arrays that broadcast."""
    return np.where(grid_kwh > 0, price, export_price) * grid_kwh


@lean_kernel
def drawn(physics: Physics, net_load_kwh: float, charge_kwh: float, export_price: float) -> float:
    """What passes the meter, negative for export, once the panels have held back what they should."""
    grid_kwh = net_load_kwh + charge_kwh
    if physics.plain:
        return grid_kwh
    if physics.curtail and export_price < 0 and grid_kwh < 0:
        grid_kwh = min(max(grid_kwh, charge_kwh), 0.0)
    return max(grid_kwh, -physics.export_kwh)


@lean_kernel
def billed(physics: Physics, state: State, charge_kwh: float, meter: Meter | None) -> tuple[float, float]:
    """The step's whole bill at this charge, and the part of it that is demand charges."""
    grid_kwh = drawn(physics, state.net_load_kwh, charge_kwh, state.export_price)
    return metered(meter, state.day, state.step, grid_kwh, bill(grid_kwh, state.price, state.export_price))


@lean_kernel
def final_cost(physics: Physics, health_kwh: float) -> float:
    """Paid at the horizon, discounted by the factor of day `days`."""
    return -physics.salvage_per_health * health_kwh


@lean_kernel
def battery_export_limit(physics: Physics) -> float:
    """The battery may not discharge so as to export more than this in a step."""
    return physics.export_kwh if physics.battery_export else 0.0


@lean_kernel
def within_connection(physics: Physics, net_load_kwh: float, request_kwh: float) -> float:
    """The request, cut to what the connection's limits and rules allow."""
    most_in, most_out = physics.import_kwh - net_load_kwh, battery_export_limit(physics) + net_load_kwh
    return min(max(request_kwh, -max(most_out, 0.0)), max(most_in, 0.0))


@lean_kernel
def advance(
    physics: Physics, state: State, request_kwh: float, purchase_kwh: float, meter: Meter | None
) -> Outcome:
    """Clip the request to what is feasible and bill it; on a day's last step, age and renew.

    A tariff with monthly terms needs a `meter`, whose totals this changes.
    """
    capacity, stored, upkeep_cost = state.capacity_kwh, state.stored_kwh, 0.0
    usable = physics.usable_fraction * capacity
    if not physics.plain:
        if stored + max(request_kwh, 0.0) > usable * (1.0 - physics.fade):  # or else fade cannot matter
            usable *= capacity_share(physics, state.health_kwh, capacity)
        stored = min(stored, usable)
        request_kwh = within_connection(physics, state.net_load_kwh, request_kwh)
        if state.step == 0 and state.health_kwh > 0:
            upkeep_cost = physics.upkeep_per_kwh * capacity
    limit = min(power_limit(physics, capacity), state.health_kwh)
    room = (usable - stored) * (1.0 / physics.charge_efficiency)
    charge = min(max(request_kwh, -stored * physics.discharge_efficiency), room)
    charge = min(max(charge, -limit), limit)
    gained = min(charge * physics.charge_efficiency, charge * (1.0 / physics.discharge_efficiency))
    stored = min(max(stored + gained, 0.0), usable)
    health = state.health_kwh - abs(charge)
    energy_cost, demand_cost = billed(physics, state, charge, meter)
    purchase_cost = 0.0
    if state.step == physics.steps - 1:
        health = max(health - physics.ageing_per_kwh * capacity, 0.0)
        if purchase_kwh > 0:
            purchase_cost = purchase_price(physics, state.quote, purchase_kwh)
            stored, health, capacity = 0.0, physics.lifetime_throughput * purchase_kwh, purchase_kwh
    return Outcome(
        charge_kwh=charge,
        energy_cost=energy_cost,
        purchase_cost=purchase_cost,
        stored_kwh=stored,
        health_kwh=health,
        capacity_kwh=capacity,
        demand_cost=demand_cost,
        upkeep_cost=upkeep_cost,
    )
