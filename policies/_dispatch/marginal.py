"""The prices to plan on where a tariff has tiers: those of the tier in which a usual month ends."""

import numpy as np

from longcycle.envs._model import (
    MONTH_DAYS,
    MONTH_STARTS,
    PriceTable,
    Problem,
    day_of_year,
    days_apart,
    derived,
    read_only,
    weekday_of,
)


def usual_month(problem: Problem, month: int) -> np.ndarray:
    """The training days nearest in the year, as many as the month has."""
    training = derived(problem).record.training_days
    distance = days_apart(day_of_year(problem.site.dates[training]), MONTH_STARTS[month] + 15)
    return training[np.argsort(distance, kind="stable")[: MONTH_DAYS[month]]]


def _price_at(tiers: np.ndarray, amount: float) -> float:
    return float(tiers[max(int((tiers[:, 0] < amount).sum()) - 1, 0), 1])


def _usual_peaks(problem: Problem) -> np.ndarray:
    """By month and demand charge, the peak in kW with no battery; 0 where the charge is not in force."""
    terms, site = derived(problem).terms, problem.site
    peaks = np.zeros((12, len(terms.charges)))
    for month in range(12):
        rows = usual_month(problem, month)
        applying = terms.slots["charges"][month, weekday_of(site.dates[rows])]
        for k in range(len(terms.charges)):
            peaks[month, k] = (
                site.net_load[rows][applying >> k & 1 == 1].max(initial=0.0) / problem.step_hours
            )
    return peaks


def demand_prices(problem: Problem) -> np.ndarray:
    """By month and demand charge, what a kW more costs; 0 where it is not in force, or is a credit."""
    charges, peaks = derived(problem).terms.charges, _usual_peaks(problem)
    prices = np.zeros_like(peaks)
    for (month, k), peak in np.ndenumerate(peaks):
        prices[month, k] = (charges["months"][k] >> month & 1) * _price_at(charges["tiers"][k], peak)
    return np.maximum(prices, 0)


def tier_surcharges(problem: Problem) -> np.ndarray:
    """By month, weekday and step, what tiers add to the price of a kWh more."""
    terms = derived(problem).terms
    added = np.zeros((12, len(terms.ladders) + 1))  # the last column is for rates without tiers
    for month in range(12):
        net_load = problem.site.net_load[usual_month(problem, month)]
        daily_kwh = (net_load if terms.net_metering else np.maximum(net_load, 0)).sum(axis=1).mean()
        for n, ladder in enumerate(terms.ladders):
            unit = MONTH_DAYS[month] if ladder["per_day"] else 1
            unit *= max(net_load.max() / problem.step_hours, 1e-9) if ladder["per_kw"] else 1
            tiers = ladder["tiers"].copy()
            tiers[:, 0] = np.maximum.accumulate(np.minimum(tiers[:, 0] * unit, terms.above_kwh[n]))
            added[month, n] = _price_at(tiers, abs(daily_kwh) * MONTH_DAYS[month]) - tiers[0, 1]
    return added[np.arange(12)[:, None, None], terms.slots["ladder"]]


def marginal_prices(problem: Problem) -> PriceTable:
    """What a kWh more costs, and earns, in a usual month."""
    prices, terms = derived(problem).prices, derived(problem).terms
    if not len(terms.ladders):
        return prices
    added = tier_surcharges(problem)[terms.days["month"][:-1], terms.days["weekday"][:-1]]
    both = np.hstack(
        [prices.price[prices.row] + added, prices.export_price[prices.row] + added * terms.net_metering]
    )
    both, row = np.unique(both, axis=0, return_inverse=True)
    return read_only(
        PriceTable(both[:, : problem.steps].copy(), both[:, problem.steps :].copy(), row.ravel())
    )
