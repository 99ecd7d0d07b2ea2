"""Readers for meter files and price files.

A file passes through `_source` (bytes to rows), `_table` (rows to named columns), `_layouts` (columns to
series with time stamps), `_timeline` (stamps to intervals) and `_days` (intervals to half hours).
"""

from longcycle.envs._meter._prices import Prices, read_prices
from longcycle.envs._meter._read import read_meter

__all__ = ["Prices", "read_meter", "read_prices"]
