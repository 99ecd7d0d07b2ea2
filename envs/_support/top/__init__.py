"""A battery's charging and renewal over 20 years: see `longcycle.envs`, `.policies` and `.experiments`."""

# pyproject.toml installs this file as `longcycle/__init__.py`, and reads the version from it.
__version__ = "0.3.0"
