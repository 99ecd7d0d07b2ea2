"""A role is proven or asked for, and the owner can say anything."""

import numpy as np
import pytest
from envs.readers import exports
from envs.readers.awkward import HOURLY_PV, pvwatts_in_standard_time
from envs.readers.samples import (
    ENDS,
    EXPORT,
    IMPORT,
    LOAD,
    PV,
    TIMES,
    assert_is_sample,
    frame,
    noted,
    refused,
)

from longcycle.envs import read_meter
from longcycle.envs._readers import read_record, read_solar

NET = LOAD - PV
CHARGE = 0.4 * EXPORT
DISCHARGE = np.where(np.arange(48) >= 38, LOAD, 0)
DISCHARGE *= 0.9 * CHARGE.sum() / DISCHARGE.sum()
GRID = NET + CHARGE - DISCHARGE
LOSSLESS = CHARGE - DISCHARGE / 0.9
DRAWN, SENT = GRID.clip(min=0), (-GRID).clip(min=0)


def table(**kwh):
    return frame(time=TIMES, **{f"{name} (kWh)": values for name, values in kwh.items()})


def test_random_exports_are_read_rightly_or_asked_about():
    """`exports.py` runs any number of them."""
    once_wrong = [10580, 10784, 10886, 11304, 11374, 14595, 16774, 16864, 17125, 17731, 19738, 19861]
    found = dict(exports.outcomes([*range(200), *once_wrong]))
    assert {seed: outcome for seed, outcome in found.items() if not outcome.endswith("right")} == {}
    assert list(found.values()).count("right") > 100


@pytest.mark.parametrize(
    "columns",
    [
        {"Import": IMPORT, "Export": EXPORT, "Net": NET, "Solar": PV},
        {"Grid": -NET, "Solar": PV},
        {"Grid": -NET, "Feed-in": EXPORT, "Solar": PV},
        {"Import": DRAWN, "Export": SENT, "Solar": PV, "Charge": CHARGE, "Discharge": -DISCHARGE},
        {"Grid": GRID, "Solar": PV, "Battery": DISCHARGE - CHARGE},
        {"Grid": -GRID, "Solar": PV, "Battery": CHARGE - DISCHARGE},
        {"Load": LOAD, "Grid": GRID, "Battery in": CHARGE, "Battery out": DISCHARGE},
        {"Load": LOAD, "Solar": PV, "Grid": GRID},
        {"Load": LOAD, "Load served": LOAD + EXPORT, "Solar": PV, "Import": IMPORT, "Export": EXPORT},
        {"Load": LOAD, "PV 1": 0.4 * PV, "PV 2": 0.6 * PV, "Grid": NET},
        {"Mains A": NET / 3, "Mains B": NET * 2 / 3, "Oven": LOAD / 9, "Solar": PV},
        {"a": EXPORT, "b": LOAD, "c": IMPORT, "d": PV},
    ],
    ids=" ".join,
)
def test_what_the_file_proves_needs_no_option(columns):
    assert_is_sample(read_meter(table(**columns)))


def test_a_column_for_each_flow_with_blanks_for_zero():
    flows = {
        "Grid to consumers": DRAWN,
        "Grid to battery": 0 * DRAWN,
        "PV to consumers": PV - EXPORT,
        "PV to battery": CHARGE,
        "PV to grid": SENT,
        "Battery to consumers": DISCHARGE,
    }
    blanked = {name: np.where(kwh > 0, kwh, np.nan) for name, kwh in flows.items()}
    assert_is_sample(read_meter(table(**blanked)))
    unknown = table(**dict(zip("abcdef", blanked.values(), strict=True)))
    assert_is_sample(read_meter(unknown, load="a+c+f", pv="c+d+e"))


@pytest.mark.parametrize(
    ("columns", "cause", "answer"),
    [
        ({"Grid": -NET}, "positive values may be export", {"grid_import": "-Grid"}),
        ({"Usage": IMPORT, "Solar": PV, "x": EXPORT}, "may be the whole load", {"grid_import": "Usage-x"}),
        ({"Usage": NET + 40, "Solar": PV, "y": 40.0}, "may be the whole load", {"grid_import": "2-4"}),
        ({"Grid": NET + LOSSLESS, "Battery": -LOSSLESS}, "sign of 'Battery", {"battery_charge": "-Battery"}),
        (
            {"Import": DRAWN, "Export": SENT, "Solar": PV, "x": CHARGE, "y": DISCHARGE},
            "suggests a battery",
            {"battery_charge": "x", "battery_discharge": "y"},
        ),
        (
            {"Grid": GRID, "Battery charge": CHARGE, "y": DISCHARGE},
            "charge and discharge differ",
            {"battery_discharge": "y"},
        ),
        (
            {"Load": LOAD / 2, "Hall": LOAD / 2 + 1e-9 * PV, "Solar": PV, "Grid": NET},
            "fails the balance",
            {"load": "Load+Hall"},
        ),
        ({"Load": LOAD, "Solar": PV, "Grid": NET + 5}, "fails the balance", {"grid_import": "none"}),
        (
            {"Import": IMPORT, "Export": EXPORT, "Solar": PV / 9},
            "load that is often negative",
            {"pv": "none"},
        ),
        ({"Load": LOAD, "Production": PV - CHARGE + DISCHARGE, "Grid": GRID, "x": PV}, "at night", None),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_what_it_does_not_prove_is_asked_without_an_offer(columns, cause, answer):
    with refused(cause, ": say which column is which", "Mean day", "site.battery_charge=COLUMN"):
        read_meter(table(**columns))
    site = read_meter(table(**columns), **answer or {"pv": "x"})
    np.testing.assert_allclose(site.net_load, NET, atol=1e-6)


def test_the_table_gives_each_column_s_unit_total_and_shape():
    columns = {"Load (kW)": 2 * LOAD, "Solar (Wh)": 1000 * PV, "Grid (kWh)": NET, "Hour no": TIMES.hour}
    load, solar, grid, hour = read_record(frame(time=TIMES, **columns)).columns
    assert (load.unit, load.total, load.use) == ("kW", pytest.approx(LOAD.sum()), "load")
    assert (solar.option, solar.total, solar.shape) == (
        "solar_wh",
        pytest.approx(PV.sum()),
        "follows the sun",
    )
    assert solar.mean_day == pytest.approx(PV.reshape(-1, 24, 2).sum(axis=2).mean(axis=0))
    assert (grid.shape[:10], grid.use, hour.use) == ("both signs", "import (as a check)", "a label")


def test_a_wrong_sign_is_refused_with_the_right_one_on_offer():
    with refused("fails the balance", ": set site.grid_import=-grid_kwh"):
        read_meter(table(Grid=-NET, Solar=PV), grid_import="Grid")
    assert_is_sample(read_meter(table(Grid=-NET, Solar=PV), grid_import="-grid_kwh"))


def test_a_named_net_column_does_not_lose_its_export_twice():
    assert_is_sample(read_meter(table(Net=NET, Export=EXPORT), grid_import="Net"), IMPORT, EXPORT)
    with refused("the negative values of 'Net (kWh)' repeat", "site.grid_export=null"):
        read_meter(table(Net=NET, Export=EXPORT), grid_import="Net", grid_export="Export")


@pytest.mark.parametrize("option", ["Feed-in-A-", "-A-+Feed-in", "2-3", " feed_in - 3 "])
def test_signs_within_names(option):
    columns = frame(time=TIMES, **{"Feed-in": LOAD + PV, "A-": PV})
    assert_is_sample(read_meter(columns, load=option, pv="A-", unit="kWh", grid_import="none"))


def test_losses_pass_with_a_warning():
    site = read_meter(table(Load=LOAD, Solar=PV, Grid=NET + 0.1 * PV))
    assert_is_sample(site)
    assert noted(site, "Warning:", "miss their balance by 4%")


@pytest.mark.parametrize(
    "name", ["(万kW)", "Load (10,000 kW)", "Load [kW x 10000]", "Load (GW)", "(tys. kW)"]
)
def test_a_unit_with_a_factor_is_asked_for(name):
    columns = frame(time=TIMES, **{name: LOAD / 5000})
    with refused("a factor or a prefix"):
        read_meter(columns)
    assert_is_sample(read_meter(columns, unit="10000kW"), pv=0)


@pytest.mark.parametrize("name", ["Hall M (Wh)", "Energy (Wh, 30 min)", "Block 100 (Wh)", "使用量 Wh"])
def test_what_is_no_factor(name):
    assert_is_sample(read_meter(frame(time=TIMES, **{name: LOAD * 1000})), pv=0)


@pytest.mark.parametrize("minutes", [15, 60])
def test_a_solar_file_for_new_panels(write, minutes):
    site = read_meter(table(Load=LOAD), resolution=minutes)
    found = read_solar(write(pvwatts_in_standard_time().solar), site, timezone="Europe/Berlin")
    assert found.rated_kw == 4
    np.testing.assert_allclose(found.kwh, HOURLY_PV.repeat(60 // minutes, axis=1) * minutes / 30)


@pytest.mark.parametrize("names", [("PV 1", "PV 2"), ("PV east", "PV west")])
def test_twins_are_not_taken_for_copies(names):
    with refused("several columns that may be the solar output"):
        read_meter(table(Load=LOAD, **dict.fromkeys(names, PV / 2)))
    assert_is_sample(read_meter(table(Load=LOAD, **dict.fromkeys(("Solar", "Generation"), PV))))


def test_a_column_that_is_taken_to_be_a_circuit_is_named():
    assert noted(read_meter(table(Usage=LOAD, Pump=LOAD[::-1] / 20)), "Warning:", "to include 'Pump (kWh)'")


def test_another_generator_or_a_plant_without_load():
    site = read_meter(table(Load=LOAD, Generation=LOAD[::-1]))
    assert_is_sample(site, pv=LOAD[::-1])
    assert noted(site, "Warning:", "goes on at night")
    assert_is_sample(read_meter(table(Load=0.0, Solar=PV)), 0)
    with refused("site.pv_path", "set site.load to none"):
        read_meter(table(Solar=PV))
    assert_is_sample(read_meter(table(Solar=PV), load="none"), 0)


def test_samples_of_power_beside_a_counter():
    samples = np.append(2 * LOAD * np.random.default_rng(0).lognormal(0, 0.3, LOAD.shape), 0)
    columns = frame(time=TIMES.union(ENDS), import_kwh=np.cumsum([9, *LOAD.ravel()]), power_kw=samples)
    assert_is_sample(read_meter(columns), pv=0)
