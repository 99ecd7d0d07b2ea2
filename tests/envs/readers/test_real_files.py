"""Other people's files, which are not part of the project. The totals are those published with them."""

from pathlib import Path

import numpy as np
import pytest
from envs.readers.samples import noted, refused

from longcycle.envs import read_meter
from longcycle.envs._readers.tariffs.prices import read_prices

DATA = Path(__file__).resolve().parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


@pytest.mark.parametrize(
    ("name", "days", "load", "pv", "slack_kwh"),
    [
        ("aew_2019_B.csv", 365, "132,396.4", "201,704.1", 6),  # an hour at night, for daylight saving
        ("uci_steel_2018.csv", 365, "959,636.7", "0", 0.05),
        ("hisim_tool_manufacturer_2018.csv", 365, "1,000.0", "0", 0.05),
        ("nem12_month_solar.csv", 31, "270.738", "589.172", 0.0005),
        ("emsx_site1_8days.csv.gz", 8, "49,391.3", "26,864.4", 0.05),
    ],
)
def test_totals_without_any_option(name, days, load, pv, slack_kwh):
    site = read_meter(DATA / name)
    assert site.net_load.shape == (days, 48)
    for kwh, total in ((site.load, load), (site.pv, pv)):
        assert kwh.sum() == pytest.approx(float(total.replace(",", "")), abs=slack_kwh)
        assert total == "0" or noted(site, f"add up to {total} kWh")
    assert noted(site, "Warning:") == (days < 365)


def test_the_grid_columns_give_the_metered_load():
    path = DATA / "aew_2019_B.csv"
    from_grid = read_meter(path, grid_import="Grid_Supply_kW", grid_export="Grid_Feed-In_kW")
    np.testing.assert_allclose(from_grid.load, read_meter(path).load, atol=1e-9)


def test_midnight_under_the_same_date_closes_the_day():
    lines = (DATA / "uci_steel_2018.csv").read_text(encoding="utf-8-sig").splitlines()
    first_day = np.array([float(line.split(",")[1]) for line in lines[1:97]])
    site = read_meter(DATA / "uci_steel_2018.csv")
    np.testing.assert_allclose(site.load[0], first_day.reshape(48, 2).sum(axis=1))


def test_the_weekly_tariff():
    prices = read_prices(DATA / "emsx_edf_prices.csv")
    rows = np.loadtxt(DATA / "emsx_edf_prices.csv", delimiter=",", skiprows=1, usecols=(1, 2))
    expected = rows.reshape(7, prices.price.shape[1], -1, 2)
    assert prices.dates is None
    assert (np.stack([prices.price, prices.export_price], axis=2)[:, :, None] == expected).all()


def test_a_table_that_is_no_meter_file():
    with refused("no column of dates"):
        read_meter(DATA / "emsx_metadata.csv")
