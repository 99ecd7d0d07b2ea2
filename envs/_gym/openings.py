"""How episodes open: the options of `reset`, checked, as a record for each sim that starts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from longcycle.envs._model import PeakState, Problem, State, checked_peaks, derived
from longcycle.envs._support import InputError, integer, number

OPTIONS = (
    "scenario",
    "net_load",
    "battery_price",
    "state",
    "start_day",
    "episode_days",
    "capacity_kwh",
    "health_kwh",
    "stored_kwh",
    "peaks_kw",
)
_IN_A_STATE = ("start_day", "capacity_kwh", "health_kwh", "stored_kwh", "peaks_kw")
_ROUNDING = 1 + 1e-12

# `days` is 0 for an episode that runs to the horizon. A net load or a quote that is NaN is the scenario's.
OPENING = np.dtype(
    [(name, np.int64) for name in ("sim", "key", "day", "step", "days", "steps_left")]
    + [(name, np.float64) for name in ("capacity_kwh", "health_kwh", "stored_kwh", "net_load_kwh", "quote")]
)


class Openings:
    """Those of some sims. They begin as the problem does, on day 0 with the battery in place."""

    def __init__(self, problem: Problem, sims: list[int], keys: list[int]) -> None:
        self.problem, self.rows = problem, np.zeros(len(sims), OPENING)
        self.peaks_kw = np.zeros((len(sims), len(problem.tariff.demand_charges)))
        rows = self.rows
        rows["sim"], rows["key"], rows["net_load_kwh"], rows["quote"] = sims, keys, math.nan, math.nan
        rows["capacity_kwh"], rows["health_kwh"] = (
            problem.battery.installed_kwh,
            derived(problem).start_health_kwh,
        )

    def take(self, options: Mapping[str, Any], count: int) -> None:
        """Let the options of a batch of `count` sims replace what is set."""
        if "episode_days" in options:
            days = integer("options.episode_days", options["episode_days"], least=1)
            self.rows["days"] = min(days, self.problem.days)
        if "state" not in options:
            self._set(slice(None), "options", options)
            return
        if clash := [name for name in _IN_A_STATE if name in options]:
            raise InputError(f"options has both state and {clash[0]}: give one of them")
        states = options["state"]
        if isinstance(states, State | PeakState):
            states = [states] * count
        if not isinstance(states, list | tuple) or len(states) != count:
            raise InputError(f"options.state is not usable: give a State, or a list of {count}")
        for place, sim in enumerate(self.rows["sim"].tolist()):
            self._set_state(slice(place, place + 1), states[sim])

    def _set_state(self, at: slice, state: Any) -> None:
        if not isinstance(state, State | PeakState):
            raise InputError(f"options.state holds {state!r}: give a State, such as env.unwrapped.state")
        given = {name: getattr(state, name) for name in _IN_A_STATE[1:]}
        rows, key = self.rows[at], "options.state"
        self._set(at, key, given)
        rows["day"] = integer(f"{key}.day", state.day, most=self.problem.days - 1)
        rows["step"] = integer(f"{key}.step", state.step, most=self.problem.steps - 1)
        rows["net_load_kwh"] = number(f"{key}.net_load_kwh", state.net_load_kwh)
        rows["quote"] = number(f"{key}.quote", state.quote, above=0)

    def _set(self, at: slice, key: str, given: Mapping[str, Any]) -> None:
        rows, problem, battery = self.rows[at], self.problem, self.problem.battery
        if "start_day" in given:
            rows["day"] = integer(f"{key}.start_day", given["start_day"], most=problem.days - 1)
        if "capacity_kwh" in given:  # a new and empty battery, unless more is said
            capacity = number(f"{key}.capacity_kwh", given["capacity_kwh"])
            if capacity and capacity not in derived(problem).capacities:
                raise InputError(f"{key}.capacity_kwh is {capacity:g}: give 0 or one of battery.sizes_kwh")
            rows["capacity_kwh"], rows["stored_kwh"] = capacity, 0.0
            rows["health_kwh"] = capacity * battery.lifetime_throughput
        for name, share in {
            "health_kwh": battery.lifetime_throughput,
            "stored_kwh": derived(problem).physics.usable_fraction,
        }.items():
            if name in given:
                most = rows["capacity_kwh"].min() * share
                rows[name] = min(number(f"{key}.{name}", given[name], least=0, most=most * _ROUNDING), most)
        if "peaks_kw" in given:
            self.peaks_kw[at] = checked_peaks(f"{key}.peaks_kw", given["peaks_kw"], self.peaks_kw.shape[1])
