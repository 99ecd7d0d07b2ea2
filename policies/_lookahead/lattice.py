"""The battery as a `TwoScaleProblem`.

Stored energy is counted in equal levels of the usable capacity, and a control moves it by whole levels.
In place of health, the state counts the levels that can still be discharged, the wear of charging them
included: (health + stored / charge_efficiency) / (wear of one level in and out). Charging leaves that
unchanged and discharging a level takes one off, so moves stay on the lattice for any efficiencies.

Each day's money is counted in units of that day's escalation, so that days of one class are alike.
The general method takes no discount factor above 1, so where escalation outruns interest no two days are.

The lattice rounds power limits, lifetime and ageing, and shows a day's quote only after its last charge.
Its values guide policies; they are no bounds for the battery problem.
"""

import math
from typing import Any

import numpy as np

from longcycle.envs._model import Problem, bills, check_problem, derived, power_limit, purchase_price
from longcycle.envs._support import integer
from longcycle.policies._core import UnsuitedError
from longcycle.policies.general import Axis, Fast, Noise, Slow, TwoScaleProblem

SNAP = 1e-7  # of a level: nearer than this to a whole number is that number
_DEFAULT_LEVELS = (12, 20)  # within these, the count that loses least power to rounding
_MOST_BYTES = 1e9
_MOST_OPERATIONS = 1e11
_Label = tuple[int, int, float]  # a day's law, its row of the tariff, and a factor on its bill


def _whole(levels: Any) -> Any:
    return np.floor(levels + SNAP)


class Lattice:
    """States have the shape (sizes, levels + 1, most discharges left + 1). No battery is a dead one."""

    def __init__(self, problem: Problem, levels: int | None) -> None:
        check_problem(problem)
        self.problem, self.capacities = problem, derived(problem).capacities
        physics = derived(problem).physics
        usable_kwh = physics.usable_fraction * self.capacities
        power_kwh = np.array([power_limit(physics, capacity) for capacity in self.capacities])
        self.extras = np.array([purchase_price(physics, 0.0, capacity) for capacity in self.capacities])
        per_step = [physics.charge_efficiency, 1 / physics.discharge_efficiency]
        shares = np.minimum(np.outer(per_step, power_kwh / usable_kwh), 1)  # of the store, up and down
        fewest = math.ceil(1 / shares.min() - SNAP)
        if levels is None:
            options = range(max(fewest, _DEFAULT_LEVELS[0]), max(fewest, _DEFAULT_LEVELS[1]) + 1)
            levels = max(options, key=lambda n: round((_whole(n * shares) / (n * shares)).mean(), 6))
        self.levels = integer("levels", levels, least=fewest)
        self.level_kwh = usable_kwh / self.levels
        self.up, self.down = _whole(self.levels * shares)
        self.round_trip = physics.discharge_efficiency + 1 / physics.charge_efficiency
        wear = self.round_trip * physics.usable_fraction / self.levels  # for each kWh of capacity
        self.life, self.ageing = physics.lifetime_throughput / wear, physics.ageing_per_kwh / wear
        self.shape = len(self.capacities), self.levels + 1, max(math.ceil(self.life - SNAP), 1) + 1
        arrays = derived(problem)
        excess = np.maximum(arrays.price_weights, 1.0)  # of escalation over interest
        self.unit = arrays.growth / excess  # of the lattice's money, by day
        labels = arrays.load_class.tolist(), arrays.prices.row.tolist(), excess[:-1].tolist()
        self.classes = list(zip(*labels, strict=True))

    def require_small(self, policy: str, days_solved: int, days_kept: int) -> None:
        """Refuse, before any work, to solve or to keep that many days on the whole lattice."""
        states = math.prod(self.shape)
        controls = self.up.max() + self.down.max() + 1
        operations = days_solved * self.problem.steps * states * controls * self.problem.load_atoms
        needed_bytes = states * (4.0 * self.problem.steps * days_kept + 64.0 * self.problem.days)
        if operations > _MOST_OPERATIONS or needed_bytes > _MOST_BYTES:
            excess = max(operations / _MOST_OPERATIONS, needed_bytes / _MOST_BYTES)
            raise UnsuitedError(
                f"{policy} is for small problems, and {states:,} states over {self.problem.days:,} days are "
                f"{excess:,.1f} times its limit: shrink days, battery.sizes_kwh or "
                "battery.lifetime_throughput (30 days, two sizes and 20 fit), or give it fewer levels"
            )

    def stated(self) -> TwoScaleProblem:
        """The problem in the general method's terms."""
        problem, (sizes, stored, left) = self.problem, self.shape
        battery = problem.battery
        installed = np.flatnonzero(self.capacities == battery.installed_kwh)
        moves = sorted(range(-int(self.down.max()), int(self.up.max()) + 1), key=abs)
        return TwoScaleProblem(
            states={
                "size": Axis(range(sizes), installed.sum(), better="neither"),
                "stored": Axis(range(stored)),
                "left": Axis(range(left), len(installed) * _whole(self.life * battery.installed_health)),
            },
            classes=self.classes,
            fast=Fast(self._dispatch, steps=problem.steps, controls={"levels": moves}, noise=self._load),
            slow=Slow(
                self._renew,
                controls={"size": range(-1, len(battery.sizes_kwh))},
                noise=lambda day: Noise({"quote": derived(problem).quote_laws[day]}),
            ),
            discount=min(derived(problem).price_weights[1], 1.0),
            final_cost=self._salvage,
        )

    def _load(self, label: _Label) -> list[Noise]:
        laws = derived(self.problem).load_laws
        pairs = zip(laws.atoms[label[0]], laws.weights[label[0]], strict=True)
        return [Noise({"net_load_kwh": atoms}, weights) for atoms, weights in pairs]

    def _dispatch(self, label: _Label, step: int, x: Any, u: Any, w: Any) -> tuple[Any, dict]:
        physics, prices, size = (
            derived(self.problem).physics,
            derived(self.problem).prices,
            x.size.astype(int),
        )
        per_level = np.where(u.levels > 0, 1 / physics.charge_efficiency, physics.discharge_efficiency)
        charge_kwh = u.levels * per_level * self.level_kwh[size]
        price, export_price = prices.price[label[1], step], prices.export_price[label[1], step]
        grid_kwh = w.net_load_kwh + charge_kwh
        if physics.curtail and export_price < 0:  # only the battery's own export passes the meter
            grid_kwh = np.maximum(grid_kwh, np.minimum(charge_kwh, 0.0))
        cost = label[2] * bills(grid_kwh, price, export_price)
        allowed = (u.levels <= self.up[size]) & (-u.levels <= self.down[size])
        moved = {"stored": x.stored + u.levels, "left": x.left + np.minimum(u.levels, 0)}
        return np.where(allowed, cost, np.inf), moved

    def _renew(self, day: int, x: Any, u: Any, w: Any) -> tuple[Any, dict]:
        bought = u.size >= 0
        arrays, size = derived(self.problem), u.size.astype(int)
        price = w.quote * arrays.physics.paid_share * self.capacities[size] + self.extras[size]
        cost = bought * price / self.unit[day]
        aged = round((day + 1) * self.ageing) - round(day * self.ageing)
        # Ageing can leave too little health to take out what is in store.
        health = self._health(x) - aged * self.round_trip
        left = np.minimum(x.left - aged, _whole(health / derived(self.problem).physics.discharge_efficiency))
        return cost, {
            "size": np.where(bought, u.size, x.size),
            "stored": np.where(bought, 0, x.stored),
            "left": np.where(bought, _whole(self.life), np.maximum(left, 0)),
        }

    def _health(self, x: Any) -> np.ndarray:
        """In units of a level's kWh. Energy that can never be discharged does not count as stored."""
        return (
            x.left * self.round_trip
            - np.minimum(x.stored, x.left) / derived(self.problem).physics.charge_efficiency
        )

    def _salvage(self, x: Any) -> np.ndarray:
        health_kwh = self._health(x) * self.level_kwh[x.size.astype(int)]
        return -derived(self.problem).physics.salvage_per_health * health_kwh / self.unit[-1]
