"""What is to be decided: a problem, new panels and the owner's finances; and the presets that fill them."""

from longcycle.experiments._project.finance import Finance, Incentive, Incentives, Outlay, Tax, incentives_of
from longcycle.experiments._project.presets import (
    CELLS,
    INSTALLED_PRICES,
    LABORATORY_CELLS,
    PACK_PRICES,
    cells_of,
    has_suggested_sizes,
    holdout_for,
    preset,
    prices_for,
    prices_of,
    site_for_study,
    smallest_size,
    typical_problem,
)
from longcycle.experiments._project.project import Project, year_ends
from longcycle.experiments._project.solar import Solar, laid_on

__all__ = [
    "CELLS",
    "INSTALLED_PRICES",
    "LABORATORY_CELLS",
    "PACK_PRICES",
    "Finance",
    "Incentive",
    "Incentives",
    "Outlay",
    "Project",
    "Solar",
    "Tax",
    "cells_of",
    "has_suggested_sizes",
    "holdout_for",
    "incentives_of",
    "laid_on",
    "preset",
    "prices_for",
    "prices_of",
    "site_for_study",
    "smallest_size",
    "typical_problem",
    "year_ends",
]
