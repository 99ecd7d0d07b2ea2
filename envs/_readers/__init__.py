"""Readers for meter files and price files.

A file passes through a room for each stage: `bytes` (to rows), `tables` (to named columns), `time` (stamps to
intervals and days), `formats` (every layout to channels) and `roles` (which channel is what). `tariffs` reads
prices from the same channels. A stage that cannot decide asks, and `offers` tries each answer first.
"""

from longcycle.envs._readers.bytes.source import read_text
from longcycle.envs._readers.meter import MeterRecord, read_meter, read_record
from longcycle.envs._readers.roles.survey import table_of
from longcycle.envs._readers.solar import read_solar
from longcycle.envs._readers.tariffs.file import read_tariff
from longcycle.envs._readers.tariffs.prices import read_prices
from longcycle.envs._readers.tariffs.terms import tariff_from_terms

__all__ = [
    "MeterRecord",
    "read_meter",
    "read_prices",
    "read_record",
    "read_solar",
    "read_tariff",
    "read_text",
    "table_of",
    "tariff_from_terms",
]
