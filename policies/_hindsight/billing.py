"""A bill that is never above the real one, and is linear in each step's cost and each month's peaks:

    constant + Σ_d weight_d · (day d's energy at the listed prices) + Σ_m,k price_mk · peak_mk + early peaks.

It is in present value, and demand is in kWh a step. `docs/hindsight.md` proves each step.
"""

from typing import NamedTuple

import numpy as np

from longcycle.envs._model import (
    NO_LIMIT,
    PriceTable,
    Problem,
    Terms,
    battery_export_limit,
    bills,
    derived,
    power_limit,
    tiered,
)
from longcycle.policies._core import UnsuitedError
from longcycle.policies._dispatch import broken_assumption


class KnownDays(NamedTuple):
    """A future that is known in advance."""

    net_load: np.ndarray
    prices: PriceTable
    weights: np.ndarray  # by day
    windows: np.ndarray  # by day and step, a bit for each demand charge that applies
    import_kwh: float
    export_kwh: float
    battery_export_kwh: float = NO_LIMIT


class Months(NamedTuple):
    """The peaks' part of the bill. Tables are by month and demand charge."""

    edges: np.ndarray  # month m has the days edges[m]:edges[m + 1]
    price: np.ndarray
    peak_kwh: np.ndarray  # with no battery
    peak_day: np.ndarray
    early: np.ndarray  # by day: the price of those running peaks that it sets, with no battery


class Billing(NamedTuple):
    known: KnownDays
    months: Months
    no_battery: float


def check_provable(problem: Problem, name: str) -> None:
    """Decline a problem that the proofs do not cover."""
    reason = broken_assumption(problem)
    if len(derived(problem).terms.ladders):
        reason = "the tariff has energy tiers, so a kWh's price depends on the whole month"
    if reason:
        raise UnsuitedError(f"no {name} is proven, as {reason}: compare policies by their savings")


def daily_bills(known: KnownDays, grid_kwh: np.ndarray, start: int = 0) -> np.ndarray:
    """What the energy of the days from `start` costs at the listed prices."""
    row = known.prices.row[start : start + len(grid_kwh)]
    passed = np.maximum(grid_kwh, -known.export_kwh)
    return bills(passed, known.prices.price[row], known.prices.export_price[row]).sum(axis=1)


def daily_peaks(known: KnownDays, grid_kwh: np.ndarray, charges: int, start: int = 0) -> np.ndarray:
    """By day from `start` and demand charge, the highest import."""
    windows, peaks = known.windows[start : start + len(grid_kwh)], np.empty((len(grid_kwh), charges))
    for k in range(charges):
        peaks[:, k] = (grid_kwh * (windows >> k & 1)).max(axis=1, initial=0.0)
    return peaks


def billing_of(problem: Problem, net_load: np.ndarray) -> Billing:
    arrays = derived(problem)
    terms, physics, days = arrays.terms, arrays.physics, arrays.terms.days[:-1]
    edges = np.append(0, np.flatnonzero(days["closes"]) + 1)
    known = KnownDays(
        net_load,
        arrays.prices._replace(export_price=np.maximum(arrays.prices.export_price, 0)),
        arrays.price_weights[:-1].copy(),
        terms.slots["charges"][days["month"], days["weekday"]],
        physics.import_kwh,
        physics.export_kwh,
        battery_export_limit(physics),
    )
    energy, peaks = daily_bills(known, net_load), daily_peaks(known, net_load, len(terms.charges))
    closing, last = arrays.discounts[edges[1:] - 1], days[edges[1:] - 1]
    at_minimum, energy_worth = _settlements(terms, edges, closing, energy * days["growth"], peaks)

    def weights(worth: np.ndarray) -> np.ndarray:
        """Of what is paid day by day, if a month's total is counted at `worth` and not at `closing`."""
        return known.weights - np.repeat(closing - worth, np.diff(edges)) * days["growth"]

    power_kwh = power_limit(physics, arrays.capacities.max())
    rises = np.maximum(weights(closing * ~at_minimum), 0)
    months, demand = _priced_peaks(terms, edges, rises, peaks, power_kwh)
    known = known._replace(weights=np.maximum(weights(energy_worth), 0))
    constant = (closing * last["growth"] * np.where(at_minimum, terms.minimum, terms.fixed)).sum()
    return Billing(known, months, float((energy * known.weights).sum() + (demand + constant)))


def _settlements(
    terms: Terms, edges: np.ndarray, closing: np.ndarray, energy: np.ndarray, peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The months to count at the minimum bill, and what a unit of each month's energy cost counts for.

    Both follow what happens with no battery.
    """
    last, paid, worth = terms.days[edges[1:] - 1], np.add.reduceat(energy, edges[:-1]), closing.copy()
    carries = last["month"] != terms.true_up_month
    if terms.yearly_netting:
        return np.zeros(len(paid), bool), _netted_worth(paid, closing, carries)
    if terms.net_metering:
        credit = 0.0
        for month in range(len(paid)):
            owed = paid[month] - credit
            paid[month], credit = max(owed, 0.0), max(-owed, 0.0) * carries[month]
        later = 0.0
        for month in reversed(range(len(paid))):
            later = worth[month] = closing[month] if paid[month] else later * carries[month]
    demand = np.maximum.reduceat(peaks, edges[:-1]) @ terms.charges["price"] * terms.steps_per_hour
    at_minimum = (paid / last["growth"] + demand + terms.fixed < terms.minimum) & (terms.minimum > 0)
    if terms.net_metering:
        at_minimum &= worth == 0
    return at_minimum, worth * ~at_minimum


def _netted_worth(energy: np.ndarray, closing: np.ndarray, carries: np.ndarray) -> np.ndarray:
    """Under yearly netting, a year has paid max(its energy so far, 0) as each month closes.

    That is at least the energy so far, and at least 0: take whichever holds with no battery. The minimum
    bill only adds to it, and is left out.
    """
    worth, waits = np.zeros(len(energy)), closing - np.append(closing[1:], 0) * carries
    for year in np.split(np.arange(len(energy)), np.flatnonzero(~carries) + 1):
        worth[year] = np.cumsum((waits[year] * (np.cumsum(energy[year]) > 0))[::-1])[::-1]
    return worth


def _priced_peaks(
    terms: Terms, edges: np.ndarray, rises: np.ndarray, peaks: np.ndarray, power_kwh: float
) -> tuple[Months, float]:
    """The peaks' prices, and all that they cost with no battery. `rises` weighs a rise on each day."""
    top = np.maximum.reduceat(peaks, edges[:-1])
    months = Months(edges, np.zeros(top.shape), top, np.zeros(top.shape, np.int64), np.zeros(len(peaks)))
    month_of_year, cost = terms.days["month"][edges[:-1]], 0.0
    for month, k in np.ndindex(top.shape):
        charge, start, end = terms.charges[k], edges[month], edges[month + 1]
        if not charge["months"] >> month_of_year[month] & 1:
            continue
        price, falling = charge["price"] * terms.steps_per_hour, np.minimum.accumulate(rises[start:end])
        running = np.maximum.accumulate(peaks[start:end, k])
        set_on, drops = start + np.searchsorted(running, running), -price * np.diff(falling)
        months.peak_day[month, k] = set_on[-1]
        np.add.at(months.early, set_on[:-1], drops * (running[:-1] > 0))
        billed, share = _billed_peak(charge, top[: month + 1, k], month_of_year)
        intercept, slope = _line_under(
            charge["tiers"], share * top[billed, k], share * power_kwh, 1 / terms.steps_per_hour
        )
        months.price[month, k] += (falling[-1] - rises[end - 1]) * price
        months.price[billed, k] += rises[end - 1] * slope * share
        cost += drops @ running[:-1] + rises[end - 1] * intercept
    cost += (months.price * np.where(months.price < 0, top + power_kwh, top)).sum()
    return months._replace(price=np.maximum(months.price, 0)), cost


def _billed_peak(charge: np.record, peaks: np.ndarray, month_of_year: np.ndarray) -> tuple[int, float]:
    """Whose peak the last of these months is billed for, and what share of it."""
    billed, share = len(peaks) - 1, 1.0
    for earlier in range(max(billed - charge["lookback"], 0), billed):
        counts = charge["ratchet_months"] >> month_of_year[earlier] & 1
        if counts and charge["ratchet"] * peaks[earlier] > share * peaks[billed]:
            billed, share = earlier, charge["ratchet"]
    return billed, share


def _line_under(
    tiers: np.ndarray, peak_kwh: float, reach_kwh: float, step_hours: float
) -> tuple[float, float]:
    """A line, by its intercept and slope, that is under the tiers' cost within reach of the peak."""
    if np.isinf(tiers[1, 0]):
        return 0.0, tiers[0, 1] / step_hours
    low, high = max(peak_kwh - reach_kwh, 0.0), peak_kwh + reach_kwh
    corners = np.append([low, peak_kwh], np.clip([*tiers[:, 0] * step_hours, high], low, high))
    costs = np.array([tiered(tiers, corner / step_hours, 1.0) for corner in corners])
    slope = (costs[1] - costs[0]) / (peak_kwh - low) if peak_kwh > low else 0.0
    return (costs - slope * corners).min(), slope
