"""The markov scenarios, their bound and the tasks of the suite v1.

python benchmarks/markov.py days [FIGURE]     the chains' days beside the recorded ones
python benchmarks/markov.py exact [COUNT]     the bound against exact optima of small problems; 500 by default
python benchmarks/markov.py daily [TASK...]   the score of the reference's choices in a daily form
"""

import sys
from dataclasses import replace
from pathlib import Path

import gymnasium
import numpy as np

from longcycle.envs import SUITES, Scenarios
from longcycle.envs._gym import batches_of, form_of, task_named
from longcycle.envs._model import WEEK, chain_classes, day_of_year, derived, weekday_of
from longcycle.experiments import benchmark, evaluate
from longcycle.policies import State, adaptive, batched
from longcycle.policies._core import rules_of
from longcycle.policies._dispatch import nearest
from longcycle.policies._plans.plan import wear_price

LAGS = np.arange(1, 13)
SHORT = [form_of(task_id, "Short") for task_id in SUITES["v1"]]


def autocorrelation(days: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """By lag in steps, of what is left once each class's mean day is taken off."""
    left = days - np.array([days[classes == own].mean(axis=0) for own in range(36)])[classes]
    return np.array([np.corrcoef(left[:, :-lag].ravel(), left[:, lag:].ravel())[0, 1] for lag in LAGS])


def monthly_peaks(days: np.ndarray, classes: np.ndarray) -> np.ndarray:
    """In kW, by month of the year: the mean over the years."""
    starts = np.flatnonzero(np.diff(classes // 3, prepend=-1))
    return 2 * np.maximum.reduceat(days.max(axis=1), starts).reshape(-1, 12).mean(axis=0)


def compare_days(figure: str = "markov-days.png") -> None:
    import matplotlib.pyplot as plt

    _, axes = plt.subplots(3, len(SHORT), figsize=(16, 6.5), layout="constrained")
    print(
        "| Site | A day's energy, kWh | Its deviation | Correlation over 2 h | Monthly peak, kW "
        "| A year's saving, USD | Days that recur |"
    )
    for column, task_id in zip(axes.T, SUITES["v1"], strict=True):
        problem, cells = task_named("task", task_id).problem, []
        dates, drawn = problem.site.dates, Scenarios(problem, "markov")[0].net_load
        recorded = problem.site.net_load, chain_classes(day_of_year(dates), weekday_of(dates))
        size = task_named("task", task_id).reference["best_size_kwh"]
        kept = replace(
            problem.battery, sizes_kwh=[size], installed_kwh=size, end_of_life_capacity=1, fixed_cost=1e9
        )
        year = replace(problem, battery=kept, days=52 * WEEK, discount_rate=0)
        policy = adaptive(year)
        for label, kind, (days, classes) in (
            ("recorded", "true", recorded),
            ("markov", "markov", (drawn, derived(problem).chain_class)),
        ):
            energy, correlation, peaks = (
                days.sum(axis=1),
                autocorrelation(days, classes),
                monthly_peaks(days, classes),
            )
            saving = evaluate(policy, year, kind, 50).saving.mean()
            cells.append(
                [
                    f"{energy.mean():,.0f}",
                    f"{energy.std():,.0f}",
                    f"{correlation[3]:.2f}",
                    f"{peaks.mean():,.0f}",
                    f"{saving:,.0f}",
                ]
            )
            column[0].plot(np.sort(energy) / 1000, np.linspace(0, 1, len(energy)), label=label)
            column[1].plot(LAGS / 2, correlation)
            column[2].plot(np.arange(1, 13), peaks)
        column[0].set(title=problem.site.name, xlabel="a day's net energy, MWh")
        column[1].set(xlabel="lag, hours", ylim=(0, 1))
        column[2].set(xlabel="month", ylim=(0, 1.15 * peaks.max()))
        recurring = len(drawn) - len(np.unique(drawn, axis=0))
        print(
            f"| `{problem.site.name}` |",
            *(f"{a} / {b} |" for a, b in zip(*cells, strict=True)),
            f"{recurring} |",
            flush=True,
        )
    for axis, label in zip(
        axes[:, 0], ("share of days below", "autocorrelation", "peak import, kW"), strict=True
    ):
        axis.set_ylabel(label)
    axes[0, 0].legend()
    plt.savefig(figure, dpi=75)


def against_exact(count: str = "500") -> None:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from policies.hindsight.programme import optimum
    from policies.markov import trees, whole_kwh

    margins = []
    for seed in range(int(count)):
        problem, case, _ = trees.chain_instance(seed)
        margins.append(optimum(case) - trees.highest_bound(problem, *case.moves))
    print(
        f"{count} trees: {np.sum(np.less(margins, -1e-6))} broken. Least {min(margins):.2g}, quartiles",
        np.quantile(margins, [0.25, 0.5, 0.75]).round(3),
        flush=True,
    )
    margins = []
    for seed in range(int(count) // 5):
        problem, case = whole_kwh.whole_instance(seed, 8)
        margins.append(whole_kwh.best_cost(case) - trees.highest_bound(problem, whole_kwh.UP, whole_kwh.DOWN))
    print(f"{len(margins)} in whole kWh: {np.sum(np.less(margins, -1e-6))} broken. Least {min(margins):.2g}")


class AsTheReference:
    """An agent for a daily form, which picks the wear price and the purchase that `adaptive` would."""

    def __init__(self, task_id: str) -> None:
        self.problem = task_named("task", task_id).problem
        self.policy = adaptive(self.problem)
        self.tables = rules_of(self.policy).dispatch

    def watch(self, envs: gymnasium.vector.VectorEnv) -> gymnasium.vector.VectorEnv:
        (self.batch,) = batches_of(envs)
        return envs

    def _action(self, number: int) -> tuple[float, float]:
        state, tables, battery = self.batch.state(number), self.tables, self.problem.battery
        bought, prices = self.policy.act(state).purchase_kwh, tables.thresholds.wear_prices
        state = State(*(getattr(state, name) for name in State._fields))
        state = state._replace(day=min(state.day + 1, self.problem.days - 1))
        if bought:
            state = state._replace(capacity_kwh=bought, health_kwh=bought * battery.lifetime_throughput)
        if state.health_kwh <= 0:
            return 0.0, -1.0
        size = nearest(tables.plan.capacities, state.capacity_kwh)
        worth = wear_price(tables.plan, size, state)
        if hasattr(tables, "costs"):  # months: the table that costs least at that price
            month = tables.thresholds.layout.month[tables.thresholds.layout.page_of_day[state.day]]
            worth = prices[(tables.costs[size, month] + worth * tables.wears[size, month]).argmin()]
        return 2 * np.sqrt(min(worth / prices[-1], 1)) - 1, (size + 0.5) / len(
            battery.sizes_kwh
        ) if bought else -1

    def __call__(self, seen: np.ndarray) -> np.ndarray:
        return np.array([self._action(number) for number in range(len(seen))])


def through_daily_forms(*names: str) -> None:
    for name in names or SHORT:
        agent = AsTheReference(name)
        result = benchmark(
            batched(agent.problem, agent, vector_wrappers=[agent.watch], daily=True), name, n=20
        )
        print(f"{result.task}: {result.normalised:.3f} ± {result.ci95:.3f}", flush=True)


if __name__ == "__main__":
    modes = {"days": compare_days, "exact": against_exact, "daily": through_daily_forms}
    if len(sys.argv) < 2 or sys.argv[1] not in modes:
        sys.exit(__doc__)
    modes[sys.argv[1]](*sys.argv[2:])
