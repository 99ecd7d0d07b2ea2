"""Files in the layouts of real exports, which are not part of the project, with their right totals."""

from pathlib import Path

import numpy as np
import pytest
from envs.readers.samples import refused

from longcycle.envs import read_meter
from longcycle.envs._readers import read_prices

CASES = Path(__file__).resolve().parents[4] / "shared" / "meter-cases"
pytestmark = pytest.mark.skipif(not CASES.is_dir(), reason="../shared/meter-cases is absent")

AMSTERDAM, KWH, MWH = {"timezone": "Europe/Amsterdam"}, {"unit": "kWh"}, {"unit": "MWh"}
# The load or import, the solar output or export, and what only the owner knows.
METERS = {
    "named_load_drops_export.csv": (198.907, 234.819, {}),
    "texas_surplus_rows.csv": (57.058, 64.782, {"date_order": "mdy"}),
    "identifier_offered_as_load.csv": (147.513, 0, {}),
    "obis_code_rows.csv": (99.453, 113.499, {}),
    "day_rows_decimal_hours.csv": (442.755, 0, {"unit": "kW"}),
    # Neither counter's opening reading is in the file: export lacks its first 0.581, and import's is filled.
    "two_counters_taking_turns.csv": (199.027, 234.819 - 0.581, AMSTERDAM | KWH),
    "daily_total_rows.csv": (84.063, 0, {}),
    "reading_time_is_end.csv": (147.513, 0, KWH),
    "pvgis_utc.csv": (293.761, 329.673, {"timezone": "Europe/Berlin"}),
    "pvwatts.csv": (293.761, 329.673, {}),
    "day_and_night_rows.csv": (99.453, 113.499, {"date_order": "dmy"}),
    "header_for_each_day.csv": (293.761, 0, {}),
    "revision_date_taken_as_time.csv": (1184.402, 0, {}),
    "green_button.xml": (293.761, 0, {}),
    "8760_values.csv": (7709.327, 0, {"unit": "kW", "start": "2025-01-01"}),
    "home_assistant_history.csv": (293.761, 0, AMSTERDAM | KWH),
    "home_assistant_energy.csv": (293.761, 329.673, AMSTERDAM),
    "date_on_a_row_of_its_own.csv": (295.033, 0, {}),
    "weekday_before_date.csv": (293.761, 0, {}),
    "open/delivered_received_net.csv": (73.286, 137.051, {}),
    "open/gb_forward_reverse_net.xml": (73.286, 137.051, {}),
    "open/huawei_battery.csv": (249.32, 232.64, {}),
    "open/victron_flows.csv": (250.65, 235.16, {}),
    "open/gb_one_register_read.xml": (127.5, 0, {}),
    "open/gb_no_time_period.xml": (127.5, 0, {}),
    "open/nem12_stream_ends_early.csv": (509.74, 0, {}),
    "open/bc_hydro.csv": (155.56, 138.88, {}),
    "open/solaredge_battery.csv": (250.65, 235.16, {}),
    "open/homer.csv": (249.32, 232.64, {}),
    "open/emporia_mains.csv": (249.32, 0, {}),
    "open/uk_hh_ai_ae.csv": (158.17, 108.13, KWH),
    "open/eloverblik_unit_column.csv": (249.32, 0, {}),
    "open/compact_hour.csv": (249.32, 0, {"unit": "Wh"}),
    "open/ha_energy_with_power_sensor.csv": (37.7, 58.0, AMSTERDAM),
}
PRICES = {
    "prices_whole_line_quoted.csv": (0.07951, {}),
    "prices_hour_ranges.csv": (0.07951, {}),
    "open/hundredths_by_other_names.csv": (0.15365, {}),
    "open/zone_id_read_as_price.csv": (0.06146, {"meter": "CAPITL"}),
    "open/caiso.csv": (0.06146, MWH | {"timezone": "America/Los_Angeles"}),
    "open/ercot_hour_and_interval.csv": (0.06166, MWH),
    "open/aeso_hour_ending.csv": (0.06146, MWH),
    "open/ieso.csv": (0.06146, MWH),
    "open/epex_hour_3a_3b.csv": (0.06146, {}),
    "open/omie_marginalpdbc.txt": (0.06152, MWH | {"price": 6}),
    "open/period_column_unknown_name.csv": (7.68256, {"encoding": "cp932"}),
    "open/nordpool_elspot.csv": (0.08648, {"price": "DK1"}),
}


def as_stated(figure):
    """Equal to the last digit given."""
    return pytest.approx(figure, abs=10.0 ** -len(f"{round(figure, 5)}.000".split(".")[1]))


@pytest.mark.parametrize("name", METERS)
def test_meter_files(name):
    load, pv, options = METERS[name]
    if name.startswith("pv"):
        name, options = "meter.csv", options | {"pv_path": CASES / name}
    site = read_meter(CASES / name, **options)
    assert (site.load.sum(), site.pv.sum()) == (as_stated(load), as_stated(pv))
    if pv:
        assert site.pv.sum(axis=0) @ np.arange(0.25, 24, 0.5) / site.pv.sum() == pytest.approx(13, abs=0.6)


@pytest.mark.parametrize(
    ("name", "drawn", "sent"),
    [("signed_grid_beside_feed_in.csv", 222.55, 174.85), ("grid_positive_is_export.csv", 155.56, 140.07)],
)
def test_the_solar_output_proves_the_grid_s_sign(name, drawn, sent):
    net = read_meter(CASES / "open" / name).net_load
    assert (net[net > 0].sum(), -net[net < 0].sum()) == (as_stated(drawn), as_stated(sent))


@pytest.mark.parametrize("name", PRICES)
def test_price_files(name):
    mean, options = PRICES[name]
    assert read_prices(CASES / name, **options).price.mean() == as_stated(mean)


@pytest.mark.parametrize("label", [None, "end"])
def test_home_assistant_s_hourly_means(label):
    site = read_meter(CASES / "open/ha_history_power.csv", unit="W", label=label, resolution=60, **AMSTERDAM)
    assert site.load.sum(axis=0).argmax() == 18


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("gb_gas_in_wh.xml", {}, "gas"),
        ("unit_with_unknown_prefix.csv", {}, "prefix"),
        ("unit_with_unknown_prefix.csv", {"encoding": "cp932"}, "prefix"),
        ("week.csv", {"pv_path": CASES / "open/pvgis_no_power_column.csv"}, "no column of solar output"),
        ("ha_energy_month.csv", {}, "History panel"),
    ],
)
def test_refusals_name_the_true_cause(name, options, cause):
    with refused(cause):
        read_meter(CASES / "open" / name, **options)
