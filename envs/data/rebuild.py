"""Rebuild simbench_2016.npz from the simbench wheel.

pip download --no-deps simbench==1.6.3
python envs/data/rebuild.py simbench-1.6.3-py3-none-any.whl
"""

import argparse
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = "simbench/networks/1-complete_data-mixed-all-0-sw"
LOADS = ("G0-A", "G1-A", "G1-B", "G3-A", "G4-A", "G4-B", "G5-A", "L0-A")
COLUMNS = {
    "LoadProfile.csv": {f"{name}_pload": name for name in LOADS},
    "RESProfile.csv": {"PV3": "PV3"},
}


def half_hours(table: pd.DataFrame) -> pd.DataFrame:
    """Mean of each half hour on the clock: the repeated hour is averaged, the skipped one interpolated."""
    clock = pd.DatetimeIndex(pd.to_datetime(table.pop("time"), format="%d.%m.%Y %H:%M"))
    return table.set_index(clock).resample("30min").mean().interpolate()


def main() -> None:
    parser = argparse.ArgumentParser(description="Rebuild simbench_2016.npz from the simbench wheel.")
    parser.add_argument("wheel", type=Path)
    profiles: dict = {}
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel:
        for file, names in COLUMNS.items():
            with wheel.open(f"{FOLDER}/{file}") as text:
                table = half_hours(pd.read_csv(text, sep=";", usecols=["time", *names]))
            for column, name in names.items():
                profiles[name] = table[column].to_numpy(np.float32).reshape(366, 48)
    np.savez_compressed(Path(__file__).with_name("simbench_2016.npz"), **profiles)


if __name__ == "__main__":
    main()
