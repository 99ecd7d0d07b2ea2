"""The least expected cost on known loads and a tree of quotes, as a mixed-integer programme.

Written from the model's description alone: it imports nothing from the package. A day is a few periods in
which nothing changes. The battery's owner may throw away energy and health, and pay a peak early.
"""

from dataclasses import dataclass, field

import highspy
import numpy as np

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_feasibility_tolerance": 1e-8,
    "mip_allow_restart": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}


@dataclass
class Charge:
    price: float  # per kW
    applies: np.ndarray  # by day and period
    tier: tuple | None = None  # (above, price)
    ratchet: float = 0.0


@dataclass
class Case:
    steps: np.ndarray  # half hours in each period
    load: np.ndarray  # kWh a half hour, by day and period
    price: np.ndarray
    export_price: np.ndarray
    month: np.ndarray  # of each day, from 1
    quote: np.ndarray  # the mean of each day; nothing can be bought where it is infinite
    battery: dict
    moves: tuple = (1.0,)  # equally likely factors by which the quote moves each night
    charges: list = field(default_factory=list)
    discount_rate: float = 0.0
    escalation: float = 0.0
    fixed: float = 0.0
    minimum: float = 0.0
    net_metering: bool = False
    import_kw: float = np.inf
    export_kw: float = np.inf
    paths: list | None = (
        None  # by day, (chance, load by period) for each way that it can go; `load` is the highest
    )


@dataclass
class _Month:
    """What a path through the tree has run up."""

    energy: object = 0.0
    demand: object = 0.0
    credit: object = 0.0
    peaks: tuple = ()
    earlier: tuple = ()  # the peaks of each earlier month


class _Programme:
    def __init__(self, case):
        self.case, self.highs, self.costs = case, highspy.Highs(), []
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        battery = case.battery
        self.sizes = sorted({*battery["sizes_kwh"], battery["installed_kwh"]} - {0})
        self.most_kw = 2 * case.load.max(initial=0) + self.power_kw(max(self.sizes))

    def power_kw(self, size):
        return min(self.case.battery["c_rate"] * size, self.case.battery["power_kw"] or np.inf)

    def amount(self, most=np.inf):
        return self.highs.addVariable(0, most)

    def hold(self, *constraints):
        for constraint in constraints:
            columns, values = constraint.unique_elements()
            self.highs.addRow(*constraint.bounds, len(columns), columns, values)

    def pay(self, day, chance, cost):
        self.costs.append(chance * (1 + self.case.discount_rate) ** (-day / 365) * cost)

    def dispatch(self, size, alive, stored, health):
        """The charge in each period, per half hour; and the stored energy and the health after them."""
        battery, charges = self.case.battery, []
        fade = 1 - battery["end_of_life_capacity"]
        for steps in self.case.steps.tolist():
            up, down, after, left = (self.amount() for _ in range(4))
            gained = battery["charge_efficiency"] * up - down * (1 / battery["discharge_efficiency"])
            capacity = (1 - fade) * size * alive + fade / battery["lifetime_throughput"] * left
            self.hold(up + down <= self.power_kw(size) / 2 * alive, left == health - steps * (up + down))
            self.hold(after <= stored + steps * gained, after <= battery["usable_fraction"] * capacity)
            charges.append(up - down)
            stored, health = after, left
        return charges, stored, health

    def bill(self, day, chance, loads, charges, month):
        case, growth, imports, energy = self.case, (1 + self.case.escalation) ** (day / 365), [], 0.0
        for period, (steps, load) in enumerate(zip(case.steps.tolist(), loads.tolist(), strict=True)):
            bought, sold = self.amount(max(case.import_kw / 2, load)), self.amount(case.export_kw / 2)
            self.hold(
                bought - sold - self.amount(max(-load, 0)) - sum(own[period] for own in charges) == load
            )
            price, export_price = float(case.price[day, period]), float(case.export_price[day, period])
            energy = energy + growth * steps * (price * bought - export_price * sold)
            imports.append(bought)
        peaks, demand = [self.amount(self.most_kw) for _ in case.charges], 0.0
        for k, (charge, peak) in enumerate(zip(case.charges, peaks, strict=True)):
            rise = peak - (month.peaks[k] if month.peaks else 0.0)
            self.hold(
                rise >= 0, *(peak >= 2 * imports[period] for period in np.flatnonzero(charge.applies[day]))
            )
            demand = demand + growth * charge.price * rise
        self.pay(day, chance, energy + demand)
        month = _Month(month.energy + energy, month.demand + demand, month.credit, peaks, month.earlier)
        goes_on = day + 1 < len(case.month) and case.month[day + 1] == case.month[day]
        return month if goes_on else self.settle(day, chance, growth, month)

    def tiered(self, charge, billed):
        if charge.tier is None:
            return charge.price * billed
        (above, price), cost = charge.tier, self.amount()
        lines = charge.price * billed, charge.price * above + price * (billed - above)
        if price >= charge.price:
            self.hold(cost >= lines[0], cost >= lines[1])
        else:
            upper, large = self.highs.addBinary(), charge.price * (self.most_kw + above)
            self.hold(cost >= lines[0] - large * upper, cost >= lines[1] - large * (1 - upper))
        return cost

    def settle(self, day, chance, growth, month):
        case, energy, credit, demand = self.case, month.energy, 0.0, month.demand
        if case.net_metering:
            energy, credit = self.amount(), self.amount()
            self.hold(credit == month.credit + energy - month.energy)
        for k, (charge, peak) in enumerate(zip(case.charges, month.peaks, strict=True)):
            billed = self.amount()
            self.hold(billed >= peak, *(billed >= charge.ratchet * peaks[k] for peaks in month.earlier))
            demand = demand + growth * (self.tiered(charge, billed) - charge.price * peak)
        whole = self.highs.addVariable(growth * case.minimum if case.minimum else -np.inf)
        self.hold(whole >= energy + demand + growth * case.fixed)
        self.pay(day, chance, whole - month.energy - month.demand)
        return _Month(credit=credit if case.month[day] < 12 else 0.0, earlier=(*month.earlier, month.peaks))

    def night(self, day, chance, quote, size, alive, stored, health):
        """The battery of this size as the next day opens."""
        battery = self.case.battery
        new, years = battery["lifetime_throughput"] * size, battery["calendar_life_years"]
        ageing = new / (365 * years) if years else 0.0
        bought, lives, opening, left = (
            self.highs.addBinary(),
            self.highs.addBinary(),
            self.amount(),
            self.amount(),
        )
        if size in battery["sizes_kwh"] and quote < np.inf:
            price = quote * size + battery["cost_per_kw"] * self.power_kw(size) + battery["fixed_cost"]
            self.pay(day, chance, (1 - battery["incentive"]) * price * bought)
        else:
            self.hold(bought <= 0)
        self.hold(
            lives <= alive + bought, left <= new * lives, opening <= stored, opening <= size * (1 - bought)
        )
        self.hold(left <= health - ageing * lives + (new + ageing) * bought)
        return lives, opening, left

    def day(self, day, chance, level, batteries, month):
        case, battery, decided = self.case, self.case.battery, {}
        if day == len(case.load):
            worth = battery["salvage_per_kwh"] / battery["lifetime_throughput"]
            return self.pay(day, chance, -worth * sum(health for _, _, health in batteries))
        for share, load in case.paths[day] if case.paths else [(1.0, case.load[day])]:
            closed = [self.dispatch(size, *own) for size, own in zip(self.sizes, batteries, strict=True)]
            for size, period in np.ndindex(
                len(closed), len(load)
            ):  # a charge depends only on the loads so far
                charge = closed[size][0][period]
                if (first := decided.setdefault((size, *load[: period + 1]), charge)) is not charge:
                    self.hold(charge == first)
            billed = self.bill(day, chance * share, load, [own[0] for own in closed], month)
            self.evening(day, chance * share, level, batteries, closed, billed)

    def evening(self, day, chance, level, batteries, closed, month):
        case, battery = self.case, self.case.battery
        for size, (alive, _, _) in zip(self.sizes, batteries, strict=True):
            self.pay(day, chance, battery["upkeep_per_kwh_year"] / 365 * size * alive)
        moves = case.moves if day else (1.0,)
        for move in moves:
            quote = float(case.quote[day] * level * move)
            opened = [
                self.night(day, chance / len(moves), quote, size, before[0], *after[1:])
                for size, before, after in zip(self.sizes, batteries, closed, strict=True)
            ]
            self.hold(sum(alive for alive, _, _ in opened) <= 1)
            self.day(day + 1, chance / len(moves), level * move, opened, month)


def optimum(case):
    programme, battery, batteries = _Programme(case), case.battery, []
    for size in programme.sizes:
        alive, health = programme.highs.addBinary(), programme.amount()
        share = battery["installed_health"] * (size == battery["installed_kwh"])
        programme.hold(
            health <= share * battery["lifetime_throughput"] * size * alive, alive <= np.ceil(share)
        )
        batteries.append((alive, 0.0, health))
    programme.day(0, 1.0, 1.0, batteries, _Month())
    programme.highs.minimize(programme.highs.qsum(programme.costs))
    assert programme.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return programme.highs.getObjectiveValue()
