"""What one battery would save if every year had the prices of one recorded year."""

from dataclasses import dataclass

from longcycle.envs._model import derived, price_years
from longcycle.experiments._project import Project
from longcycle.experiments._results.baseline import example_of
from longcycle.policies import SolverSettings


@dataclass(frozen=True)
class PriceYear:
    """Attributes:
    mean_price: of import, all told.
    saving: the net present value of buying that battery today, and using it until it is worn out.
    """

    year: str
    size_kwh: float
    mean_price: float
    first_year_saving: float
    saving: float


def by_price_year(project: Project, size_kwh: float, settings: SolverSettings, seed: int) -> list[PriceYear]:
    """Each is planned afresh. Empty unless the tariff has several years of prices."""
    found = []
    for year, tariff in price_years(project.problem.tariff).items():
        own = project.with_problem(tariff=tariff)
        prices, bought = derived(own.problem).prices, example_of(own, size_kwh, settings, seed)
        mean_price = float(prices.price.mean(axis=1)[prices.row].mean())
        found.append(PriceYear(year, size_kwh, mean_price, bought.first_year_saving, bought.saving))
    return found
