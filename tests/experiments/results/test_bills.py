"""The recorded months' bills, against a calculation in pandas; and the typical week under monthly terms."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from longcycle.envs import Battery, DemandCharge, Problem, Rate, Site, Tariff, read_meter
from longcycle.experiments import evaluate
from longcycle.experiments._results import bills, describe, through_record, typical_week
from longcycle.experiments._results.bills import monthly_bills
from longcycle.policies._core import CompiledPolicy, Idle, rule

WORKDAYS = ("mon", "tue", "wed", "thu", "fri")
TARIFF = Tariff(
    [Rate(0.1, (0, 12)), Rate(0.2, (12, 24), months=[1, 2]), Rate(0.3, (12, 24), months=range(3, 13))],
    export_price=0.05,
    demand_charges=[DemandCharge(10), DemandCharge(5, (16, 21), WORKDAYS)],
    fixed_per_month=7,
    escalation=0.5,
)
TIMES = pd.date_range("2024-02-01", "2024-03-10 23:30", freq="30min")  # from a Thursday, over a leap day
KWH = pd.Series(np.random.default_rng(0).uniform(-10, 50, len(TIMES)), TIMES)
SITE = Site(KWH.to_numpy().reshape(-1, 48), dates=TIMES[::48].date)
PROBLEM = Problem(SITE, Battery([1000], charge_efficiency=1, discharge_efficiency=1), TARIFF, days=400)


def by_hand(kwh):
    price = np.where(TIMES.hour < 12, 0.1, np.where(TIMES.month == 2, 0.2, 0.3))
    evening = kwh.where((TIMES.hour >= 16) & (TIMES.hour < 21) & (TIMES.day_of_week < 5), 0)
    energy = (kwh * np.where(kwh > 0, price, 0.05)).groupby(TIMES.month).sum()
    demand = 2 * (10 * kwh.groupby(TIMES.month).max() + 5 * evening.groupby(TIMES.month).max())
    return np.column_stack([energy, demand, energy + demand + 7])


def bills_with_battery(policy, problem, evaluation):
    return bills.bills_with_battery(policy, problem, through_record(policy, problem, evaluation))


def parts(months):
    return np.array(
        [[getattr(month, part) for part in ("energy", "demand", "total")] for month in months.values()]
    )


class Capped:
    """Holds the draw at 40 kW, and notes what it is shown."""

    def reset(self):
        self.seen = []

    def act(self, state):
        self.seen.append(state)
        return 20 - state.net_load_kwh, 1000 if state.day == 0 else 0


@pytest.fixture
def bought():
    short = replace(PROBLEM, days=2)
    return evaluate(Capped(), short, n=1)


def test_months_are_billed_on_their_real_dates_at_the_listed_prices():
    months = monthly_bills(PROBLEM)
    assert parts(months) == pytest.approx(by_hand(KWH))
    assert [(name, own.days, own.whole) for name, own in months.items()] == [
        ("2024-02", 29, True),
        ("2024-03", 10, False),
    ]


class Telling(NamedTuple):
    """Holds the draw at 40 kW, or else tells what it is shown by a tiny charge."""

    tells: int


CAP, DAY, PEAK = range(3)


@rule(Telling)
def _tell(telling, memory, state):
    if telling.tells == CAP:
        return 20 - state.net_load_kwh
    return 1e-6 * (state.day if telling.tells == DAY else state.peaks_kw[0])


def compiled(tells):
    return CompiledPolicy(Telling(tells), Idle(), steps=48, charges=2)


def test_a_dropped_in_policy_sees_real_peaks_weekdays_and_months(bought):
    played, days, peaks = (through_record(compiled(tells), PROBLEM, bought) for tells in (CAP, DAY, PEAK))
    after = bills.bills_with_battery(compiled(CAP), PROBLEM, played)
    stored = np.r_[0, played.stored_kwh.ravel()[:-1]]
    assert parts(after.months) == pytest.approx(by_hand(KWH + np.clip(20 - KWH, -stored, 800 - stored)))
    days, peaks = np.rint(1e6 * days.charge_kwh.ravel()), 1e6 * peaks.charge_kwh.ravel()
    assert (days % 7 == TIMES.day_of_week).all()
    assert ((pd.Timestamp("2018-01-01") + pd.to_timedelta(days, "D")).month == TIMES.month).all()
    assert peaks[[29 * 48 - 1, 29 * 48]] == pytest.approx([2 * KWH[: 29 * 48 - 1].max(), 0], abs=0.01)
    assert max(after.hard_day.net_load_kw) > 99


def test_a_users_policy_lives_through_the_record_in_order(bought):
    policy, problem = Capped(), replace(PROBLEM, days=72)
    after = bills_with_battery(policy, problem, bought)
    assert [48 * state.day + state.step for state in policy.seen] == list(range(72 * 48))
    during = policy.seen[31 * 48 :][: len(KWH)]  # the model's 1 February is a Thursday too
    assert [state.net_load_kwh for state in during] == KWH.tolist()
    stored = np.array([state.stored_kwh for state in during])
    assert parts(after.months) == pytest.approx(by_hand(KWH + np.clip(20 - KWH, -stored, 800 - stored)))


def test_a_month_that_the_horizon_lacks_has_no_bill_after(bought):
    problem = replace(PROBLEM, days=62)
    assert list(bills_with_battery(Capped(), problem, bought).months) == ["2024-02"]
    assert bills_with_battery(Capped(), replace(problem, days=20), bought) is None


def test_the_typical_week_keeps_to_the_start_the_escalation_and_the_months_peaks(bought):
    problem = replace(PROBLEM, start="2027-07-01")
    week, peaks = (typical_week(compiled(tells), problem, bought) for tells in (DAY, PEAK))
    monday = round(1e6 * week.charge_kw[0] / 2)
    date = pd.Timestamp("2018-07-01") + pd.Timedelta(days=monday)
    assert abs(date.day_of_year - pd.Timestamp(week.first_date).day_of_year) <= 4
    assert week.price[0] == pytest.approx(0.1 * 1.5 ** (monday / 365))
    assert 1e6 * peaks.charge_kw[0] / 2 >= 40


@pytest.mark.parametrize(("minutes", "said"), [(15, "over 15 min, are 50.0 % higher"), (30, None)])
def test_a_finer_files_own_peaks_are_measured_on_the_net_load(minutes, said):
    times = pd.date_range("2024-01-01", periods=7 * 1440 // minutes, freq=f"{minutes}min")
    rows = pd.DataFrame({"time": times, "load kW": 10.0, "solar kW": 4.0 * (times.hour == 12)})
    rows.loc[times == "2024-01-03 12:00", "load kW"] = 22.0  # a net 18 kW beside 6 kW
    found = describe(Problem(read_meter(rows), tariff=TARIFF, days=7)).own_peaks
    assert found is None if said is None else said in found
