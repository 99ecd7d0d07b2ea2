"""The bill of each recorded month, on its real dates and at the listed prices, to hold against a real one."""

from dataclasses import dataclass

import numpy as np

from longcycle.envs._model import (
    WEEK,
    YEAR,
    Meter,
    MonthBill,
    Physics,
    Problem,
    bill,
    close_month,
    day_of_year,
    days_apart,
    derived,
    drawn,
    month_of,
    new_totals,
    note_step,
    price_table_of,
    weekday_of,
)
from longcycle.envs._support import kernel
from longcycle.experiments._results.evaluation import Evaluation
from longcycle.experiments._results.replay import (
    Days,
    dropped_in,
    lived_through,
    starts_anywhere,
    usual_battery,
)
from longcycle.experiments._results.week import Series, series_of, typical_rows
from longcycle.policies._core import Policy, Steps, blank_steps
from longcycle.policies._plans import like_day

BILL_PARTS = MonthBill._fields


@dataclass(frozen=True)
class Bill:
    """One recorded month. docs/outputs.md describes the fields, under monthly_bills.csv."""

    days: int
    whole: bool
    import_kwh: float
    export_kwh: float
    peak_kw: float
    peaks_kw: list[float]
    energy: float
    demand: float
    fixed: float
    minimum: float
    total: float


@dataclass(frozen=True)
class BillsAfter:
    """The months throughout which a policy could be given a battery, and the hardest of their days."""

    size_kwh: float
    dropped_in: bool  # or else the policy bought it
    months: dict[str, Bill]
    hard_day: Series | None = None


def _months(problem: Problem) -> list[np.ndarray]:
    """The site's rows, month by month."""
    months = problem.site.dates.astype("datetime64[M]")
    return np.split(np.arange(len(months)), np.flatnonzero(months[1:] != months[:-1]) + 1)


def recorded_days(problem: Problem) -> Days:
    """A month that has gaps is billed on the days that it has."""
    dates, terms = problem.site.dates, derived(problem).terms
    calendar = np.zeros(len(dates), terms.days.dtype)
    calendar["month"] = dates.astype("datetime64[M]").astype(np.int64) % 12
    calendar["weekday"], calendar["growth"] = weekday_of(dates), 1.0
    for rows in _months(problem):
        calendar["gone"][rows], calendar["length"][rows] = np.arange(len(rows)), len(rows)
        calendar["closes"][rows[-1]] = True
    places = day_of_year(dates)
    places -= month_of(places) != calendar["month"]  # 29 February has February's prices
    price, export_price, row = price_table_of(problem.tariff, places, weekday_of(dates), problem.steps, dates)
    return Days(problem.site.net_load.copy(), price[row], export_price[row], terms._replace(days=calendar))


@kernel
def _meter_through(
    physics: Physics, days: Days, charge_kwh: np.ndarray, meter: Meter
) -> tuple[np.ndarray, np.ndarray]:
    """What passes the meter, by day and step; and the bill's parts, on each day that closes a month."""
    grid, parts = np.empty_like(charge_kwh), np.zeros((len(charge_kwh), len(BILL_PARTS)))
    for n in range(len(grid)):
        today = days.terms.days[n]
        for step in range(grid.shape[1]):
            price, export_price = days.price[n, step], days.export_price[n, step]
            grid[n, step] = drawn(physics, days.net_load[n, step], charge_kwh[n, step], export_price)
            note_step(meter, today, step, grid[n, step], bill(grid[n, step], price, export_price))
        if today["closes"]:
            parts[n, 0], parts[n, 1], parts[n, 2], parts[n, 3] = close_month(meter, today)
    return grid, parts


def _daily_peaks(days: Days, grid_kwh: np.ndarray) -> np.ndarray:
    """In kW, by day and demand charge."""
    calendar, charges = days.terms.days, np.arange(len(days.terms.charges))
    applies = days.terms.slots["charges"][calendar["month"], calendar["weekday"], :, None] >> charges & 1
    return (applies * np.maximum(grid_kwh, 0)[..., None]).max(axis=1) * (grid_kwh.shape[1] / 24)


def _metered(problem: Problem, days: Days, charge_kwh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return _meter_through(
        derived(problem).physics, days, charge_kwh, Meter(days.terms, new_totals(days.terms))
    )


def monthly_bills(problem: Problem, charge_kwh: np.ndarray | None = None) -> dict[str, Bill]:
    """By month, such as "2018-01": with no battery, or with this charge in each recorded step."""
    days = recorded_days(problem)
    grid, parts = _metered(problem, days, np.zeros_like(days.net_load) if charge_kwh is None else charge_kwh)
    peaks, bills = _daily_peaks(days, grid), {}
    for rows in _months(problem):
        month = problem.site.dates[rows[0]].astype("datetime64[M]")
        bills[str(month)] = Bill(
            days=len(rows),
            whole=len(rows) == len(np.arange(month, month + 1, dtype="datetime64[D]")),
            import_kwh=float(np.maximum(grid[rows], 0).sum()),
            export_kwh=float(np.maximum(-grid[rows], 0).sum()),
            peak_kw=max(float(grid[rows].max()), 0.0) / problem.step_hours,
            peaks_kw=peaks[rows].max(axis=0).tolist(),
            **dict(zip(BILL_PARTS, parts[rows[-1]].tolist(), strict=True)),
            total=float(parts[rows[-1]].sum()),
        )
    return bills


def _like_days(problem: Problem, bought: int) -> np.ndarray:
    """For each recorded day, a model day of its month and weekday soon after `bought`, or -1."""
    arrays, dates = derived(problem), problem.site.dates
    elapsed = np.minimum(bought + (day_of_year(dates) - arrays.places[bought]) % YEAR, problem.days - 1)
    like = np.array(
        [
            like_day(date, int(day), problem.days, arrays.first_place)
            for date, day in zip(dates.tolist(), elapsed, strict=True)
        ]
    )
    own, found = recorded_days(problem).terms.days, arrays.terms.days[like]
    return np.where((own["month"] == found["month"]) & (own["weekday"] == found["weekday"]), like, -1)


def _days_in_order(problem: Problem, bought: int) -> np.ndarray:
    """The record laid whole into the horizon, where weekdays and seasons fit best; -1 past its end."""
    dates = problem.site.dates
    starts = np.arange(bought, bought + WEEK * YEAR)
    starts = starts[(starts % WEEK == weekday_of(dates[0])) & (starts < problem.days)]
    if not len(starts):
        return np.full(len(dates), -1)
    since, season = (dates - dates[0]).astype(np.int64), day_of_year(dates[0])
    apart = days_apart(derived(problem).places[starts], season)
    lost = np.maximum(starts + since[-1] - problem.days + 1, 0)
    best = np.lexsort((apart, lost, apart > WEEK // 2))[0]
    laid = starts[best] + since
    return np.where((laid < problem.days) & (apart[best] <= WEEK // 2), laid, -1)


def _record_lived_through(policy: Policy, problem: Problem, model_days: np.ndarray) -> Steps:
    site, kept = problem.site, model_days >= 0
    net_load = site.net_load[typical_rows(problem)][np.arange(problem.days) % WEEK]
    net_load[model_days[kept]] = site.net_load[kept]
    return Steps(*(series[model_days] * kept[:, None] for series in lived_through(policy, problem, net_load)))


def through_record(policy: Policy, problem: Problem, evaluation: Evaluation) -> Steps:
    """The policy and its usual battery on the recorded dates. Months that it cannot be given stay 0."""
    size, bought = usual_battery(problem, evaluation)
    anywhere = starts_anywhere(policy)
    model_days = (_like_days if anywhere else _days_in_order)(problem, bought)
    for rows in _months(problem):
        if model_days[rows].min() < 0:
            model_days[rows] = -1
    if not size or model_days.max() < 0:
        return blank_steps(*problem.site.load.shape)
    if anywhere:
        return dropped_in(policy, problem, recorded_days(problem), model_days, size)
    return _record_lived_through(policy, problem, model_days)


def bills_with_battery(policy: Policy, problem: Problem, played: Steps) -> BillsAfter | None:
    """From what `through_record` gave."""
    if not played.capacity_kwh.any():
        return None
    days, bills, hard_day = recorded_days(problem), monthly_bills(problem, played.charge_kwh), None
    if len(days.terms.charges):
        dearness = _daily_peaks(days, days.net_load) @ days.terms.charges["price"]
        row = int(np.where(played.capacity_kwh[:, 0] > 0, dearness, -1).argmax())
        day = slice(row, row + 1)
        hardest = Steps(*(series[day] for series in played))
        hard_day = series_of(hardest, days.net_load[day], days.price[day], problem.site.dates[row])
    months = {
        month: bill
        for (month, bill), rows in zip(bills.items(), _months(problem), strict=True)
        if played.capacity_kwh[rows].any()
    }
    return BillsAfter(float(played.capacity_kwh.max()), starts_anywhere(policy), months, hard_day)


def dispatch_columns(problem: Problem, played: Steps) -> dict[str, np.ndarray]:
    """The columns of `dispatch.csv`, from what `through_record` gave."""
    site, days = problem.site, recorded_days(problem)
    clock = np.arange(problem.steps) * np.timedelta64(problem.step_minutes, "m")
    columns = {
        "time": site.dates[:, None] + clock,
        "load_kwh": site.load,
        "solar_kwh": site.pv,
        "net_load_kwh": days.net_load,
        "price": days.price,
        "export_price": days.export_price,
        "charge_kwh": played.charge_kwh,
        "stored_kwh": played.stored_kwh,
        "capacity_kwh": played.capacity_kwh,
        "grid_kwh": _metered(problem, days, played.charge_kwh)[0],
        "no_battery_grid_kwh": _metered(problem, days, np.zeros_like(days.net_load))[0],
    }
    return {name: values.ravel() for name, values in columns.items()}
