"""A table of prices is put on the clock of the site, in a run and from Python."""

import numpy as np
import pandas as pd
import pytest
from envs.readers.samples import LOAD, TIMES, csv, frame
from experiments.command.test_configuration import planned

from longcycle.experiments import typical_problem


@pytest.mark.parametrize("is_stated", [False, True], ids=["by the option", "by the meter file"])
def test_the_site_s_zone_reaches_the_prices(tmp_path, is_stated):
    meter, spot, zone = tmp_path / "meter.csv", tmp_path / "spot.csv", "Europe/Helsinki"
    meter.write_text(f"Time zone,{zone}\n\n" * is_stated + csv(frame(time=TIMES, load_kwh=LOAD)))
    spot.write_text(csv(frame(**{"Start (CET)": TIMES - pd.Timedelta("1h"), "EUR/kWh": LOAD / 100})))
    files = ["site=file", f"site.path={meter}", "tariff=file", f"tariff.path={spot}"]
    run = planned(*files, *[f"site.timezone={zone}"] * (not is_stated)).problem
    for problem in (run, typical_problem(meter, spot, meter={} if is_stated else {"timezone": zone})):
        np.testing.assert_allclose(problem.tariff._series.price, LOAD / 100)
