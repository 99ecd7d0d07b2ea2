"""Readers for meter files and price files.

A file passes through `source` (bytes to rows), `table` and `reshape` (rows to named columns), `layouts`
(columns to channels, by way of `time_columns` and `registers`), `roles` (which channel is what, by `names`
and `evidence`), `timeline` (stamps to intervals), `power` (readings to kW) and `days` (to whole days).
A stage that cannot decide asks, and `offers` tries each answer before the user sees it.
"""

from longcycle.envs._readers.meter import MeterRecord, read_meter, read_record
from longcycle.envs._readers.prices import read_prices
from longcycle.envs._readers.source import read_text
from longcycle.envs._readers.tariff_file import read_tariff
from longcycle.envs._readers.tariff_terms import tariff_from_terms

__all__ = [
    "MeterRecord",
    "read_meter",
    "read_prices",
    "read_record",
    "read_tariff",
    "read_text",
    "tariff_from_terms",
]
