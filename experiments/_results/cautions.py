"""What to warn of before a problem is solved: likely slips, settings with no effect, and doubtful data."""

import numpy as np

from longcycle.envs._model import STEP_NAMES, WEEK, YEAR, Battery, Problem, Site, Tariff, derived
from longcycle.experiments._project import PACK_PRICES, cells_of, prices_of

_WARNING = "Warning: "
_IMPLAUSIBLE_RETURN = 50  # times its price; at ordinary prices a battery's throughput is worth 0.5 to 5
_END_WEEKS = 8  # at each end of a record, to compare
# The change of load that is marked: on the same dates, at the two ends of a year, and at those of less.
_YEAR_ON_YEAR, _OVER_A_YEAR, _OVER_SEASONS = 0.1, 0.2, 0.5


def _slips(problem: Problem) -> list[str]:
    """Settings that can be solved, but are more likely a slip, and would make the advice absurd."""
    battery, forecast, found = problem.battery, derived(problem).forecast, []
    if (rate := problem.discount_rate) >= 1:
        found.append(
            f"discount_rate is {rate:g}, which is {100 * rate:g} % a year: "
            f"for {rate:g} %, set it to {rate / 100:g}."
        )
    mean_price = derived(problem).prices.price.mean(axis=1)[derived(problem).prices.row].mean()
    throughput = min(battery.lifetime_throughput, Battery.lifetime_throughput)  # a long life is no slip
    if mean_price * throughput / 2 > _IMPLAUSIBLE_RETURN * forecast[0]:
        found.append(
            f"Energy costs {mean_price:.3g} per kWh on average, which is very high against a battery at "
            f"{forecast[0]:g} per kWh: check that both are in {problem.tariff.currency}, and not in cents."
        )
    if battery.salvage_per_kwh > forecast[-1]:
        found.append(
            f"battery.salvage_per_kwh is {battery.salvage_per_kwh:g}, above a new battery's price at the "
            f"horizon, {forecast[-1]:.4g}, so buying one just to sell it counts as a saving: lower it."
        )
    return found


def _without_effect(problem: Problem) -> list[str]:
    """Settings that mean something only beside another, which is not set. A sweep may well have them."""
    battery, tariff = problem.battery, problem.tariff
    pairs = {
        ("battery.installed_health", "no battery is in place: set battery.installed_kwh too"): (
            battery.installed_health != 1 and not battery.installed_kwh
        ),
        ("battery.fade_exponent", "the battery does not fade: set battery.end_of_life_capacity too"): (
            battery.fade_exponent != 1 and battery.end_of_life_capacity == 1
        ),
        (
            "connection.curtail",
            "export never earns less than nothing: to limit it, set connection.export_kw",
        ): (
            problem.connection.curtail
            and problem.connection.export_kw is None
            and derived(problem).prices.export_price.min() >= 0
        ),
        ("tariff.demand_minutes", "there are no demand charges: set tariff.demand_charges too"): (
            tariff.demand_minutes is not None and not tariff.demand_charges and not tariff.notes
        ),
    }
    return [f"{key} has no effect, as {why}." for (key, why), idle in pairs.items() if idle]


def _papers_defaults(problem: Problem) -> list[str]:
    """What the benchmark's battery and prices leave out, for someone who may act on the answer."""
    battery, found = problem.battery, []
    if cells_of(problem) == "default":
        found.append(
            "The battery is the paper's: it never fades, keeps for ever when idle, and dies after "
            f"{battery.lifetime_throughput / 2:,.0f} full cycles, far sooner than today's cells. For a real "
            "decision, use experiment=study, battery=warranty or, in Python, typical_problem."
        )
    if prices_of(problem) in PACK_PRICES and not (battery.cost_per_kw or battery.fixed_cost):
        found.append(
            "Battery prices are the paper's: they leave out the inverter and upkeep, which can turn the "
            "verdict. For a real decision, use experiment=study, battery_price=installed or your own quote."
        )
    return found


def _overloads(problem: Problem) -> list[str]:
    limit_kw, load_kw = problem.connection.import_kw, problem.site.net_load / problem.step_hours
    if limit_kw is None or load_kw.max() <= limit_kw:
        return []
    return [
        f"The load alone exceeds connection.import_kw, {limit_kw:g} kW, in {(load_kw > limit_kw).sum():,} "
        f"recorded {STEP_NAMES[problem.step_minutes]}s, and reaches {load_kw.max():.4g} kW. It is still "
        "served: check the limit."
    ]


def _trend(site: Site) -> list[str]:
    """A load that grows or falls markedly. The shorter the record, the more of that may be the season."""
    daily, day = site.load.sum(axis=1), (site.dates - site.dates[0]).astype(np.int64)
    _, then, now = np.intersect1d(day + 52 * WEEK, day, return_indices=True)
    weeks = min(len(daily) // WEEK // 4, _END_WEEKS)
    if len(now) >= 4 * WEEK:
        early, late, marked = daily[then].mean(), daily[now].mean(), _YEAR_ON_YEAR
        compared, doubt = "than on the same days a year before", ""
    elif weeks >= 2:  # medians of weeks, so that a shutdown for a holiday does not count
        ends = (daily[: weeks * WEEK], daily[-weeks * WEEK :])
        early, late = (np.median(end.reshape(weeks, WEEK).sum(axis=1)) for end in ends)
        marked = _OVER_A_YEAR if day[-1] >= YEAR - 4 * WEEK else _OVER_SEASONS
        compared, doubt = (
            f"in the last {weeks} weeks than in the first {weeks}",
            "Unless that is the season, ",
        )
    else:
        return []
    if min(early, late) <= 0 or max(early, late) / min(early, late) < 1 + marked:
        return []
    change = f"{100 * abs(late / early - 1):.0f} % {'higher' if late > early else 'lower'}"
    advice = f"{doubt}the future may differ from the record, which is taken to repeat"
    return [
        f"The load {'grows' if late > early else 'falls'} over the record: it is {change} {compared}. "
        f"{advice[0].upper()}{advice[1:]}: give only the recent part, or set site.scale."
    ]


def cautions(problem: Problem, own_site: bool) -> list[str]:
    """With the readers' own warnings, and those of a default that could pass for the user's own figure."""
    notes = [*problem.site.notes, *problem.tariff.notes]
    read = [note.removeprefix(_WARNING) for note in notes if note.startswith(_WARNING)]
    found = [note[0].upper() + note[1:] for note in read]
    if own_site and problem.tariff.rates == Tariff().rates:
        found.append("The tariff is the built-in example, and the answer turns on it: set your own.")
    if problem.tariff.currency != Tariff.currency and prices_of(problem):
        found.append(
            f"The built-in battery prices are US dollars, here counted as {problem.tariff.currency} "
            "one for one: set your own with battery_price.per_kwh."
        )
    if own_site:
        found += _papers_defaults(problem) + _trend(problem.site)
    return found + _overloads(problem) + _slips(problem) + _without_effect(problem)
