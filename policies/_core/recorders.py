"""What a rollout keeps: sums by day, single steps, both or neither. Row 0 is the first day played."""

from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model import Outcome, Physics, State, drawn
from longcycle.envs._support import lean_kernel


class Rollout(NamedTuple):
    """One value for each day. Costs are discounted; the battery is as the day leaves it."""

    energy_cost: np.ndarray
    purchase_cost: np.ndarray
    final_cost: np.ndarray  # zero but on the horizon's last day
    no_battery_cost: np.ndarray
    throughput_kwh: np.ndarray
    purchase_kwh: np.ndarray
    health_kwh: np.ndarray
    capacity_kwh: np.ndarray
    demand_cost: np.ndarray  # the part of `energy_cost` that is demand charges
    upkeep_cost: np.ndarray

    @property
    def cost(self) -> np.ndarray:
        return self.energy_cost + self.purchase_cost + self.upkeep_cost + self.final_cost

    @property
    def saving(self) -> float:
        return float((self.no_battery_cost - self.cost).sum())


class Steps(NamedTuple):
    """Arrays by day and step; what is None is not kept. These are the columns of `trace`, in order.

    Costs are not discounted, and the battery is as the step leaves it.
    """

    net_load_kwh: Any = None
    price: Any = None
    export_price: Any = None
    charge_kwh: Any = None
    grid_kwh: Any = None
    stored_kwh: Any = None
    health_kwh: Any = None
    capacity_kwh: Any = None
    energy_cost: Any = None
    demand_cost: Any = None
    upkeep_cost: Any = None
    purchase_cost: Any = None
    no_battery_cost: Any = None
    quote: Any = None


def blank_rollout(*shape: int) -> Rollout:
    return Rollout(*np.zeros((len(Rollout._fields), *shape)))


def blank_steps(days: int, steps: int) -> Steps:
    """A recorder that keeps everything."""
    return Steps(*np.zeros((len(Steps._fields), days, steps)))


@lean_kernel
def _keep(series: np.ndarray | None, at: tuple[int, int], value: float) -> None:
    if series is not None:
        series[at] = value


@lean_kernel
def record_step(
    out: Steps, row: int, physics: Physics, state: State, done: Outcome, no_battery_cost: float
) -> None:
    at = row, state.step
    _keep(out.net_load_kwh, at, state.net_load_kwh)
    _keep(out.price, at, state.price)
    _keep(out.export_price, at, state.export_price)
    _keep(out.charge_kwh, at, done.charge_kwh)
    _keep(out.grid_kwh, at, drawn(physics, state.net_load_kwh, done.charge_kwh, state.export_price))
    _keep(out.stored_kwh, at, done.stored_kwh)
    _keep(out.health_kwh, at, done.health_kwh)
    _keep(out.capacity_kwh, at, done.capacity_kwh)
    _keep(out.energy_cost, at, done.energy_cost)
    _keep(out.demand_cost, at, done.demand_cost)
    _keep(out.upkeep_cost, at, done.upkeep_cost)
    _keep(out.purchase_cost, at, done.purchase_cost)
    _keep(out.no_battery_cost, at, no_battery_cost)
    _keep(out.quote, at, state.quote)


class DaySums(NamedTuple):
    """Of a day's steps so far, not discounted."""

    energy_cost: float
    demand_cost: float
    upkeep_cost: float
    no_battery_cost: float
    throughput_kwh: float


@lean_kernel
def summed(sums: DaySums, done: Outcome, no_battery_cost: float) -> DaySums:
    return DaySums(
        energy_cost=sums.energy_cost + done.energy_cost,
        demand_cost=sums.demand_cost + done.demand_cost,
        upkeep_cost=sums.upkeep_cost + done.upkeep_cost,
        no_battery_cost=sums.no_battery_cost + no_battery_cost,
        throughput_kwh=sums.throughput_kwh + abs(done.charge_kwh),
    )


@lean_kernel
def record_day(
    out: Rollout, at: Any, discount: float, sums: DaySums, last: Outcome, purchase_kwh: float
) -> None:
    """`at` indexes the recorder's arrays, and `last` is what the day's last step did."""
    out.energy_cost[at] = discount * sums.energy_cost
    out.demand_cost[at] = discount * sums.demand_cost
    out.upkeep_cost[at] = discount * sums.upkeep_cost
    out.no_battery_cost[at] = discount * sums.no_battery_cost
    out.purchase_cost[at] = discount * last.purchase_cost
    out.throughput_kwh[at], out.purchase_kwh[at] = sums.throughput_kwh, purchase_kwh
    out.health_kwh[at], out.capacity_kwh[at] = last.health_kwh, last.capacity_kwh
