"""Cash flows against a calculation by hand."""

import numpy as np
import pytest

from longcycle.envs import Battery, BatteryPrice, DemandCharge, Problem, Rate, Site, Tariff
from longcycle.experiments import Incentive, Tax
from longcycle.experiments._project import Finance, Project
from longcycle.experiments._results import appraised
from longcycle.experiments._results.baseline import cash_flows
from longcycle.experiments._results.cash import no_flows


class OneBattery:
    """Buys 100 kWh on day 0. Then it takes 20 kWh at midnight, and covers the one peak at 18:00."""

    def act(self, state):
        return {0: 20, 36: -20}.get(state.step, 0), 100 if state.day == 0 else 0


def appraise(policy, project):
    found, appraisal = appraised(policy, project, no_flows(project.problem.days), None, "true", range(1), 0)
    return found, appraisal, cash_flows(project, appraisal.battery_flows)


def test_one_batterys_cash_flows_match_a_calculation_by_hand():
    load = np.full((7, 48), 10.0)
    load[:, 36] = 50
    lossless = {"charge_efficiency": 1, "discharge_efficiency": 1}
    costs = {"cost_per_kw": 100, "fixed_cost": 1000, "incentive": 0.3, "upkeep_per_kwh_year": 3.65}
    battery = Battery([100], c_rate=0.5, salvage_per_kwh=10, **lossless, **costs)
    tariff = Tariff(
        [Rate(0.1, (0, 12)), Rate(0.3, (12, 24))], demand_charges=[DemandCharge(10)], escalation=0.02
    )
    problem = Problem(
        Site(load), battery, tariff, BatteryPrice(100, volatility=0), days=730, discount_rate=0.05
    )
    result, _, cash = appraise(OneBattery(), Project(problem))

    day = np.arange(731)
    firsts = np.cumsum([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31] * 2)[:-1]
    # Each day moves 20 kWh from 0.3 to 0.1. From February on, the peak is 60 kW in place of 100.
    bills = (4.0 * (day > 0) * (day < 730) + 10 * 40 * np.isin(day, firsts)) * 1.02 ** (day / 365)
    upkeep = -1.0 * (day > 0) * (day < 730)
    purchase = -0.7 * (100 * 100 + 100 * 50 + 1000) * (day == 0)
    salvage = 10 * 100 * (1 - 729 * 40 / 400_000) * (day == 730)
    net = bills + upkeep + purchase + salvage
    flows = {"lower_bills": bills, "upkeep": upkeep, "purchases": purchase, "salvage": salvage, "net": net}
    flows["discounted"] = net / 1.05 ** (day / 365)
    years = [vars(year) for year in cash.by_year()]
    for name, flow in flows.items():
        assert [year[name] for year in years] == pytest.approx([flow[:365].sum(), flow[365:].sum()], abs=0.01)
    assert years[-1]["discounted_so_far"] == pytest.approx(result.saving[0], abs=0.01)
    assert result.upkeep_cost[0] == pytest.approx(-upkeep @ 1.05 ** (-day / 365))
    paid = 10 * (100 + 60 * ((1.02 / 1.05) ** (firsts / 365)).sum())
    assert (result.demand_cost[0], result.daily["demand_cost"].sum()) == pytest.approx((paid, paid))
    rate = cash.rate_of_return()
    assert net @ (1 + rate) ** (-day / 365) == pytest.approx(0, abs=0.01)
    assert 0.05 < rate < 0.2


class Twice(OneBattery):
    def act(self, state):
        return super().act(state)[0], {0: 100, 730: 50}.get(state.day, 0)


@pytest.mark.parametrize("year_end", [False, True])
def test_cash_flows_after_tax_match_a_calculation_by_hand(year_end):
    """Rates are nominal: 8 % to discount, 3 % on the tariff and 2 % of inflation."""
    battery = Battery([50, 100], 1, 1, 1.0, cost_per_kw=40, upkeep_per_kwh_year=3.65, incentive=0.1)
    tariff = Tariff([Rate(0.1, (0, 12)), Rate(0.3, (12, 24))], escalation=0.03)
    site, price = Site(np.full((7, 48), 30.0)), BatteryPrice(20, volatility=0)
    problem = Problem(site, battery, tariff, price, days=4 * 365, discount_rate=0.08)
    incentives = [Incentive(per_kwh=10, cap=700), Incentive(0.3, tax_credit=True)]
    project = Project(problem, Finance(Tax(0.25, "straight3", bonus=0.4), incentives, 0.02, year_end))
    _, appraisal, cash = appraise(Twice(), project)

    day = np.arange(4 * 365)
    paid_at = day // 365 + 1 if year_end else day / 365
    bills = 4.0 * (day > 0) * 1.03**paid_at
    upkeep = -np.where(day > 730, 0.5, 1.0) * (day > 0) * 1.02**paid_at
    # 6,000 less 10 % and a capped 700; two years on, 3,000 less 10 % and 500, at prices 2 % a year higher.
    first, second = 4700, 2200 * 1.02**2
    written_off = 0.25 * 0.85 * np.array([0.6, 0.2, 0.2])  # half of the 30 % credit is off the basis
    late = written_off[2] * second / 1.08  # it falls due a year after the horizon
    expected = {
        "lower_bills": bills.reshape(4, -1).sum(axis=1),
        "upkeep": upkeep.reshape(4, -1).sum(axis=1),
        "tax": -0.25 * (bills + upkeep).reshape(4, -1).sum(axis=1),
        "purchases": [-first, 0, -second, 0],
        "tax_credits": [0.3 * first, 0, 0.3 * second, 0],
        "write_offs": np.r_[written_off * first, late] + np.r_[0, 0, written_off[:2] * second],
    }
    for name, flow in expected.items():
        assert [getattr(year, name) for year in cash.by_year()] == pytest.approx(flow, abs=0.01), name
    net_price = 1 - 0.3 / 1.08 - written_off @ 1.08 ** -np.arange(1, 4)
    worth = 0.75 * (bills + upkeep) @ 1.08**-paid_at - net_price * (first + second / 1.08**2)
    assert (appraisal.saving[0], cash.by_year()[-1].discounted_so_far) == pytest.approx(
        (worth, worth), abs=0.01
    )
    assert appraisal.outlay[0] == pytest.approx(first)
    assert not project.prices_sizes_alike  # the cap binds on one size only


@pytest.mark.parametrize(
    "finance", [Finance(Tax(0.4, "none")), Finance(Tax(0.3), [Incentive(per_kw=10)], 0.02)]
)
def test_the_plan_weighs_bills_and_purchases_as_the_owner_does(finance):
    battery = Battery(
        [50, 100], 1, 1, 1.0, cost_per_kw=40, fixed_cost=300, upkeep_per_kwh_year=2, salvage_per_kwh=3
    )
    problem = Problem(Site(np.full((7, 48), 30.0)), battery, battery_price=BatteryPrice(20), days=3 * 365)
    project = Project(problem, finance)
    planned, appraisal, _ = appraise(Twice(), project)
    assert project.weight * planned.saving == pytest.approx(appraisal.saving)
