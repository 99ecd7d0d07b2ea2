"""Tariffs from tables of prices, from terms in YAML, and from URDB records."""
