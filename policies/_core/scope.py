"""The parts that a problem may have beyond the paper's, by the names that `Traits.ignores` uses."""

from longcycle.envs._model import Problem, charges_of, rates_of

DEMAND_CHARGES, TIERS, RATCHETS = "demand charges", "tiers", "ratchets"
MINIMUM, LAPSING_CREDIT = "the minimum bill", "the limit on net metering's credit"
RULES = "the rules on charging and export"
FADE, UPKEEP, LIMITS = "fade", "upkeep", "the connection's limits"


def options_of(problem: Problem, *, but: tuple[str, ...] = ()) -> tuple[str, ...]:
    """Those that this problem has. Left out are the ones that every solver plans for."""
    tariff, battery, connection = problem.tariff, problem.battery, problem.connection
    charges = charges_of(tariff)
    present = {
        DEMAND_CHARGES: charges,
        TIERS: any(rate.tiers for rate in rates_of(tariff)) or any(charge.tiers for charge in charges),
        RATCHETS: any(charge.ratchet for charge in charges),
        MINIMUM: tariff.minimum_per_month,
        LAPSING_CREDIT: tariff.net_metering,
        FADE: battery.end_of_life_capacity < 1,
        UPKEEP: battery.upkeep_per_kwh_year,
        LIMITS: connection.import_kw is not None or connection.export_kw is not None,
        RULES: not (connection.grid_charging and connection.battery_export),
    }
    return tuple(name for name, on in present.items() if on and name not in but)
