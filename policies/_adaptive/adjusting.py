"""Tune how each of the months' tables is followed, by what it earns on training weeks.

A table is the best policy for its model of the load, and real loads differ from that model. Three numbers
stretch the policy as far as the rule of thumb that holds every peak and trades nothing, and a fourth hands
the peaks to the advice of similar days.
"""

import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from longcycle.envs._model import WEEK, YEAR, Source, draw_scenario, replay_source
from longcycle.envs._support import threaded
from longcycle.policies._adaptive.trials import Tester, Tried
from longcycle.policies._dispatch import AS_SOLVED, Adjustment, MonthSolver, PeakThresholds, Table

_DAYS = 5 * YEAR
_OPTIONS = {
    "patience": (0.0, 0.4, 0.7, 1.0, 1.3),
    "kept": (0.0, 0.25, 0.5, 1.0),
    "lift": (0.0, 0.1, 0.2, 0.35),
}
_LEAST_GAIN = 0.004  # of the saving. Less is as likely to be the luck of these weeks
_INSURANCE = 0.005  # of the saving: given up to keep more in store, for weeks that are harder than these
_LEAST_GAIN_BY_SIMILAR_DAYS = 0.1  # they are flattered, since the day being played is often among them
_JITTER = 0.05  # the standard deviation of a week's scale, unless the daily peaks themselves vary less


def _climb(
    best: Adjustment, options: Mapping[str, Sequence[float]], saving: Callable[[Adjustment], float]
) -> Adjustment:
    for name in [*options, *options]:
        rival = max((best._replace(**{name: value}) for value in options[name]), key=saving)
        if saving(rival) > saving(best) + _LEAST_GAIN * abs(saving(best)):
            best = rival
    return best


class Adjuster:
    """Solves tables, and remembers how each is best followed."""

    def __init__(self, solver: MonthSolver, tester: Tester) -> None:
        self._solver, self._tester = solver, tester
        self._days = min(tester.problem.days, _DAYS)
        self._depths = functools.cache(solver.depths)
        self._chosen: dict[Table, Adjustment] = {}

    @functools.cached_property
    def _scenarios(self) -> list[tuple[Source, int]]:
        """Training scenarios, each week scaled a little so that knowing the hardest day cannot pay."""
        peaks = [max(month.recorded, key=len).max(axis=1) for month in self._solver.model.months]
        spread = float(np.median([own.std() / (np.abs(own).mean() + 1e-9) for own in peaks]))
        jitter, rng, scenarios = min(spread, _JITTER), np.random.default_rng(0), []
        for source, key in self._tester.scenarios[: math.ceil(_DAYS / self._days)]:
            net_load = draw_scenario(source, key).net_load
            scales = 1 + jitter * rng.standard_normal(len(net_load) // WEEK + 1)
            net_load *= scales[np.arange(len(net_load)) // WEEK, None]
            scenarios.append((replay_source(self._tester.problem, net_load), 0))
        return scenarios

    def _tune(self, thresholds: PeakThresholds, table: Table) -> Adjustment:
        scenarios, wear_price = self._scenarios, thresholds.wear_prices[table.wear_index]

        @functools.cache
        def saving(adjustment: Adjustment) -> float:
            adjusted = thresholds._replace(adjustments=np.tile(adjustment, (len(thresholds.levels), 1)))
            played = self._tester.play(Tried(adjusted, *table, 1.0), scenarios, self._days)
            return float(
                (played.no_battery_cost - played.energy_cost - wear_price * played.throughput_kwh).sum()
            )

        by_reserves = _climb(AS_SOLVED, _OPTIONS, saving)
        affordable = saving(by_reserves) - _INSURANCE * abs(saving(by_reserves))
        for kept in _OPTIONS["kept"]:
            if kept > by_reserves.kept and saving(by_reserves._replace(kept=kept)) >= affordable:
                by_reserves = by_reserves._replace(kept=kept)
        by_days = _climb(Adjustment(similar_days=1.0), {"kept": _OPTIONS["kept"]}, saving)
        lead = saving(by_days) - saving(by_reserves)
        return by_days if lead > _LEAST_GAIN_BY_SIMILAR_DAYS * abs(saving(by_reserves)) else by_reserves

    def thresholds(self, tables: Sequence[Table]) -> PeakThresholds:
        """With these tables. Where there are no peaks, or the model is the truth, nothing is adjusted."""
        thresholds, model = self._solver.thresholds(tables), self._solver.model
        if model.chained or not any(len(month.charges) for month in model.months):
            return thresholds
        thresholds = thresholds._replace(depths=np.array([self._depths(table.size) for table in tables]))
        new = [table for table in tables if table not in self._chosen]
        self._chosen.update(zip(new, threaded(functools.partial(self._tune, thresholds), new), strict=True))
        return thresholds._replace(adjustments=np.array([self._chosen[table] for table in tables]))
