"""A decision's mean cash flows against buying nothing: by day and by year, their payback and their return."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from longcycle.envs._model import YEAR
from longcycle.experiments._project import Outlay, Project, year_ends

FLOWS = ("lower_bills", "upkeep", "purchases", "salvage", "panels", "tax", "write_offs", "tax_credits")
BILLS, UPKEEP, PURCHASES, SALVAGE, PANELS, TAX, WRITE_OFFS, CREDITS = range(len(FLOWS))
_RATES = np.geomspace(0.5, 11, 80) - 1  # searched for a rate of return: from -50 % to 1,000 % a year


def no_flows(days: int) -> np.ndarray:
    """A row for each of `FLOWS`, discounted, with money in above 0. The horizon has a column of its own."""
    return np.zeros((len(FLOWS), days + 1))


def running_flows(project: Project, bills: np.ndarray, upkeep: np.ndarray, salvage: float) -> np.ndarray:
    """The flows, with their tax, of these discounted daily savings on bills and costs of upkeep."""
    flows = no_flows(len(bills))
    flows[BILLS, :-1], flows[UPKEEP, :-1] = bills * project.delays[0], -upkeep * project.delays[1]
    flows[SALVAGE, -1] = salvage
    if rate := project.finance.tax_rate:
        flows[TAX] = -rate * (flows[BILLS] + flows[UPKEEP] + flows[SALVAGE])
    return flows


def add_purchase(
    flows: np.ndarray, row: int, project: Project, outlay: Outlay, day: int, worth: float
) -> None:
    """Add a purchase on a day whose money has this worth today, and what comes back in the years after it.

    What would come back after the horizon counts there, at its worth on that day.
    """
    credit, write_offs = project.finance.refunds(outlay, project.problem.discount_rate)
    due = np.minimum(day + YEAR * np.arange(1, len(write_offs) + 2) - 1, flows.shape[1] - 1)
    flows[row, day] -= worth * outlay.paid
    flows[CREDITS, due[0]] += worth * credit
    np.add.at(flows[WRITE_OFFS], due[:-1], worth * write_offs)


def payment_years(days: int, year_end: bool) -> np.ndarray:
    """When each of the flows is paid, in years from day 0."""
    years = np.tile(np.arange(days + 1) / YEAR, (len(FLOWS), 1))
    years[[WRITE_OFFS, CREDITS], :-1] += 1 / YEAR  # they close the last day of a year after their purchase
    if year_end:
        years[[BILLS, UPKEEP, TAX]] = year_ends(days)
    return years


def days_to_repay(net: np.ndarray, bought: int) -> float:
    """From a purchase until the daily flows from it on first add up to 0 again. NaN if they never do."""
    repaid = np.flatnonzero(np.cumsum(net[bought:])[1:] >= 0)
    return float(repaid[0] + 1) if len(repaid) else np.nan


@dataclass(frozen=True)
class CashYear:
    """Money in is above 0. Only `discounted` and its running total are not as they are paid."""

    year: int
    lower_bills: float
    upkeep: float
    purchases: float
    salvage: float
    net: float
    discounted: float
    discounted_so_far: float
    panels: float
    tax: float
    write_offs: float
    tax_credits: float


@dataclass(frozen=True, eq=False)
class CashFlows:
    """Mean flows, laid out as by `no_flows`, and how they were discounted."""

    discounted: np.ndarray
    discount_rate: float
    year_end: bool = False

    @property
    def days(self) -> int:
        return self.discounted.shape[1] - 1

    @cached_property
    def _years(self) -> np.ndarray:
        return payment_years(self.days, self.year_end)

    @cached_property
    def paid(self) -> np.ndarray:
        """In the money of the day."""
        return self.discounted * (1 + self.discount_rate) ** self._years

    @property
    def first_year_saving(self) -> float:
        """The fall in the bills of the first year. A shorter horizon counts at its own rate."""
        return float(self.paid[BILLS, : min(YEAR, self.days)].mean() * YEAR)

    def by_year(self) -> list[CashYear]:
        year = np.minimum(np.arange(self.days + 1), self.days - 1) // YEAR
        columns = {name: np.bincount(year, row) for name, row in zip(FLOWS, self.paid, strict=True)}
        columns["net"] = np.sum(list(columns.values()), axis=0)
        columns["discounted"] = np.bincount(year, self.discounted.sum(axis=0))
        columns["discounted_so_far"] = np.cumsum(columns["discounted"])
        return [
            CashYear(n + 1, **{name: float(x[n]) + 0.0 for name, x in columns.items()})
            for n in range(year[-1] + 1)
        ]

    def break_even_day(self) -> int | None:
        """The day from which the discounted total so far, replacements and all, stays above zero."""
        behind = np.cumsum(self.discounted.sum(axis=0)) <= 0
        return None if behind[-1] else min(int(np.flatnonzero(behind).max(initial=-1)) + 1, self.days - 1)

    def rate_of_return(self) -> float | None:
        """The discount rate at which the flows are worth nothing, if there is exactly one."""
        if not self.discounted[[PURCHASES, PANELS]].any():
            return None
        days = np.rint(self._years * YEAR).astype(np.int64).ravel()
        net = np.bincount(days, self.discounted.ravel())
        years = np.arange(len(net)) / YEAR

        def worth(rate: float) -> float:
            exponent = years * (np.log1p(self.discount_rate) - np.log1p(rate))
            return float(net @ np.exp(exponent - exponent.max()))  # scaled, so that it cannot overflow

        gains = np.array([worth(rate) > 0 for rate in _RATES])
        turns = np.flatnonzero(gains[:-1] != gains[1:])
        if len(turns) != 1:
            return None
        # With a battery in place, flows can start with a gain, and then a high rate makes them worth more.
        return float(brentq(worth, _RATES[turns[0]], _RATES[turns[0] + 1])) if gains[0] else None
