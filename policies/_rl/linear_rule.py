"""A rule of some thirty weights for any problem, which a search can tune with no model and no solver.

A kWh in store has a worth, which falls as the store fills, and wear has a price. The battery charges and
discharges until the tariff no longer pays against those. Import is held under a ceiling while the store
allows. A worn battery is replaced if the quote is low enough and the horizon far enough. With all weights 0
it is a fair rule of thumb, and a change of 1 in a weight is a large one.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._gym import Levels, ceiling_of, levels_of
from longcycle.envs._model import WEEK, YEAR, Physics, Problem, State, Terms, derived
from longcycle.envs._support import lean_kernel
from longcycle.policies._core import CompiledPolicy, rule
from longcycle.policies._dispatch import steer
from longcycle.policies._rl.recipes import WORN_BELOW

_KNOTS = 8  # of the worth, evenly round the clock
GROUPS = {
    "worth": (
        *(f"worth_at_{24 * k // _KNOTS}" for k in range(_KNOTS)),
        "weekend",
        "winter",
        "spring",
        "load",
        "fall",
    ),
    "wear": ("wear", "wear_by_time", "wear_by_health"),
    "peaks": ("reach", "reach_by_size", "reach_in_winter", "give", "give_by_store", "give_by_clock"),
    "size": ("size", "size_by_time", "size_by_quote", "worn"),
    "dates": ("last_day", "quote", "quote_by_time", "quote_late"),
}
NAMES = tuple(name for group in GROUPS.values() for name in group)
WEIGHTS = np.dtype([(name, np.float64) for name in NAMES])
_DAY, _SIZE, _WORTH, _WEAR, _REACH, _MEMORY_SIZE = range(6)


class Senses(NamedTuple):
    """What the rule knows of the problem: the tariff, and a few figures of the training days."""

    physics: Physics
    days: int
    first_place: int
    sizes_kwh: np.ndarray
    usual_size: float  # an index into them
    first_quote: float
    top_price: np.ndarray  # by day
    usual_load: np.ndarray  # by step
    load_spread: float
    peak_height: float  # of a month's highest load over the mean
    levels: Levels
    terms: Terms | None  # None without demand charges


class _Dispatch(NamedTuple):
    senses: Senses
    weights: np.ndarray  # one record
    worth: np.ndarray  # by step, as a share of the day's top price


class _Renewal(NamedTuple):
    senses: Senses
    weights: np.ndarray


def senses_of(problem: Problem) -> Senses:
    arrays, charged = derived(problem), bool(problem.tariff.demand_charges)
    net_load, levels = problem.site.net_load[arrays.record.training_days], levels_of(problem)
    top_price = np.abs(arrays.prices.price).max(axis=1)[arrays.prices.row] * arrays.growth[:-1]
    return Senses(
        physics=arrays.physics,
        days=problem.days,
        first_place=arrays.first_place,
        sizes_kwh=np.array(problem.battery.sizes_kwh),
        usual_size=(len(problem.battery.sizes_kwh) - 1) / 2,
        first_quote=float(arrays.forecast[0]),
        top_price=np.maximum(top_price, 1e-9),
        usual_load=net_load.mean(axis=0),
        load_spread=float(net_load.std(axis=0).mean()) or 1.0,
        peak_height=float(np.quantile(net_load, 0.995) - net_load.mean()),
        levels=levels,
        terms=arrays.terms if charged else None,
    )


def linear_rule(senses: Senses, weights: np.ndarray) -> CompiledPolicy:
    """`weights` are in the order of `NAMES`."""
    steps, named = senses.physics.steps, np.array(weights, np.float64).view(WEIGHTS)
    worth = 0.6 + 0.15 * np.interp(
        np.arange(steps) * _KNOTS / steps, range(_KNOTS), weights[:_KNOTS], period=_KNOTS
    )
    return CompiledPolicy(
        _Dispatch(senses, named, worth),
        _Renewal(senses, named),
        _MEMORY_SIZE,
        steps=steps,
        days=senses.days,
        charges=None if senses.terms is None else len(senses.terms.charges),
    )


@lean_kernel
def _plan_day(senses: Senses, w: np.record, memory: np.ndarray, state: State) -> None:
    season = 2 * math.pi * (senses.first_place + state.day) / YEAR
    winter, time = math.cos(season), state.day / senses.days - 0.5
    health = state.health_kwh / (senses.physics.lifetime_throughput * state.capacity_kwh) - 0.5
    size = math.log(state.capacity_kwh / senses.sizes_kwh[int(senses.usual_size)])
    memory[_DAY], memory[_SIZE] = state.day + 1, state.capacity_kwh
    memory[_WORTH] = 0.08 * (w["winter"] * winter + w["spring"] * math.sin(season))
    wear = w["wear"] + 2 * (w["wear_by_time"] * time + w["wear_by_health"] * health)
    memory[_WEAR] = 0.15 * senses.top_price[senses.days // 2] * math.exp(0.7 * wear)
    reach = w["reach"] + (1 + w["reach_by_size"]) * size + 0.5 * w["reach_in_winter"] * winter
    memory[_REACH] = 0.5 * senses.peak_height * math.exp(0.4 * reach)


@lean_kernel
def _under_ceiling(
    senses: Senses, terms: Terms | None, w: np.record, reach_kwh: float, fullness: float, state: Any
) -> float:
    """The most that may be charged; negative to shave a peak."""
    if terms is None:
        return np.inf
    room = ceiling_of(senses.levels, terms, state, state.peaks_kw, reach_kwh) - state.net_load_kwh
    if room >= 0:
        return room
    late = state.step / senses.physics.steps - 0.5
    given = 0.3 * (w["give"] + (1 + w["give_by_store"]) * (1 - 2 * fullness) + 3 * w["give_by_clock"] * late)
    return room * (1 - min(max(given, 0.0), 1.0))


@rule(_Dispatch)
def _dispatch(tables: _Dispatch, memory: np.ndarray, state: State) -> float:
    if state.health_kwh <= 0:
        return 0.0
    senses, w, physics = tables.senses, tables.weights[0], tables.senses.physics
    if memory[_DAY] != state.day + 1 or memory[_SIZE] != state.capacity_kwh:
        _plan_day(senses, w, memory, state)
    weekend = (state.day + (8 * state.step >= 7 * physics.steps)) % WEEK >= 5  # from 21:00 the night before
    load = (state.net_load_kwh - senses.usual_load[state.step]) * (1 / senses.load_spread)
    worth = tables.worth[state.step] + memory[_WORTH] + 0.1 * w["weekend"] * weekend + 0.04 * w["load"] * load
    usable_kwh, per_price = physics.usable_fraction * state.capacity_kwh, 1 / senses.top_price[state.day]
    gain, loss, wear = physics.charge_efficiency, physics.discharge_efficiency, memory[_WEAR]
    slope = usable_kwh / max(0.3 + 0.15 * w["fall"], 0.02)
    middle, per_price = usable_kwh / 2 + slope * worth, slope * per_price
    levels = (
        middle - per_price * (state.price + wear) * (1 / gain),
        middle - per_price * (state.export_price + wear) * (1 / gain),
        middle - per_price * (state.price - wear) * loss,
        middle - per_price * (state.export_price - wear) * loss,
    )
    most = _under_ceiling(senses, senses.terms, w, memory[_REACH], state.stored_kwh / usable_kwh, state)
    return min(steer(levels, state, gain, loss), most)


@rule(_Renewal)
def _renew(tables: _Renewal, memory: np.ndarray, state: State) -> float:
    senses, w = tables.senses, tables.weights[0]
    worn_below = max(0.1 * w["worn"], WORN_BELOW) * senses.physics.lifetime_throughput * state.capacity_kwh
    time = state.day / senses.days
    if state.health_kwh > worn_below or time > 0.75 + 0.1 * w["last_day"]:
        return 0.0
    dearness = math.log(max(state.quote, 1e-300) / senses.first_quote)
    if dearness > 0.1 + 0.2 * (w["quote"] + 2 * time * (w["quote_by_time"] + time * w["quote_late"])):
        return 0.0
    size = senses.usual_size + 0.7 * w["size"] + w["size_by_time"] * time + w["size_by_quote"] * dearness
    return senses.sizes_kwh[min(max(round(size), 0), len(senses.sizes_kwh) - 1)]
