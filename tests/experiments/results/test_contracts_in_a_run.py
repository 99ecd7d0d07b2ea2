"""Price years, the rules and backup, from the command to the report."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from longcycle.envs import Battery, Problem, Site
from longcycle.experiments._outputs.money import shown_months
from longcycle.experiments._results.backup import ridden_through
from longcycle.experiments._results.bills import monthly_bills


def test_outages_by_hand():
    """The site needs 10 kWh an hour, but for six hours of sunshine that fill the battery."""
    pv = np.tile(np.where(np.arange(24) < 6, 50.0, 0.0), (7, 1))
    battery = Battery([100], 1, 1, c_rate=1, usable_fraction=1, reserve=0.2)
    problem, capacity = Problem(Site(np.full((7, 24), 20.0), pv), battery, days=7), np.full((7, 24), 100.0)
    # The reserve lasts two hours. Four must begin in the sunshine, or at most two hours before it.
    assert ridden_through(problem, 0 * capacity, capacity, 0.5) == pytest.approx([1, 8 / 24, 0])
    assert ridden_through(problem, 0 * capacity + 80, capacity, 0.25) == [1, 1, 1]
    weak = Problem(problem.site, Battery([100], c_rate=0.05), days=7)
    assert ridden_through(weak, 0 * capacity + 80, capacity, 0.5)[0] == pytest.approx(6 / 24)


def test_a_year_that_begins_inside_a_month_is_shown_whole():
    for first, days, months in (("2018-01-03", 365, 13), ("2018-01-01", 365, 12), ("2018-01-01", 730, 12)):
        site = Site(np.ones((days, 24)), dates=np.datetime64(first) + np.arange(days))
        bills = monthly_bills(Problem(site, days=7))
        shown = shown_months(SimpleNamespace(before=bills))
        assert (len(shown), sum(bills[month].days for month in shown)) == (months, 365)


def test_a_spot_contract_with_rules_and_a_reserve_reaches_the_report(longcycle, tmp_path):
    for year, spread in ((2020, 0.02), (2024, 0.2)):
        times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
        prices = pd.DataFrame({"time": times, "spot (EUR/kWh)": 0.1 + spread * (times.hour > 16)})
        prices.to_csv(tmp_path / f"{year}.csv", index=False)
    contract = (
        "tariff=file tariff.path=[2020.csv,2024.csv] tariff.export_price=spot tariff.fee=0.05 tariff.vat=0.19"
    )
    battery = (
        "battery.installed_kwh=200 battery.lifetime_throughput=4000 battery.reserve=0.5 battery.c_rate=1"
    )
    rest = "connection.battery_export=false backup_load_share=0.2 policies=[adaptive] site=office"
    run = longcycle(*f"{contract} {battery} {rest}".split(), report=True)
    calm, wild = run.summary["price_years"]
    assert (calm["year"], wild["year"]) == ("2020", "2024")
    assert calm["mean_price"] == pytest.approx(1.19 * (0.15 + 0.02 * 7 / 24))
    assert wild["first_year_saving"] > 5 * calm["first_year_saving"] >= 0
    backup = run.summary["backup"]
    bare, kept = (cover["ridden_through"] for cover in backup["covers"])
    assert kept[0] > bare[0] and kept[1] > bare[1]
    assert backup["reserve_cost"] == pytest.approx(calm["first_year_saving"], rel=0.2)  # half of the store
    page = (run.folder / "report.html").read_text(encoding="utf-8")
    for words in ("each year&#39;s prices", "rides through", "it only serves the load", "VAT of 19"):
        assert words in page
