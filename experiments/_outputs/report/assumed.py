"""What the report says of the battery, of the other assumptions, and of the limits of the model."""

import calendar
import datetime
from collections.abc import Sequence

from longcycle.envs._model import YEAR, Battery, Connection
from longcycle.experiments._outputs.words import (
    counted,
    duration,
    fixed,
    offered,
    percent,
    quantity,
    rounded,
    span,
)
from longcycle.experiments._project import INSTALLED_PRICES, LABORATORY_CELLS, Finance, Incentive
from longcycle.experiments._results import Decision, Description, PanelsOffered, RunRecord, power_kw


def first_day(problem: Description) -> str:
    if not problem.start:
        return "1 January"
    date = datetime.date.fromisoformat(problem.start)
    return f"{date.day} {calendar.month_name[date.month]} {date.year}"


def _life(battery: Battery) -> str:
    cycles, idle = (
        battery.lifetime_throughput / 2 / battery.usable_fraction,
        battery.calendar_life_years,
    )
    days = 1 / (1 / cycles + (1 / (idle * YEAR) if idle else 0))
    left = battery.end_of_life_capacity
    ending = f"fading to {percent(left)} of its capacity" if left < 1 else "with no fade"
    return f"At one cycle a day it lasts {span(days)}, {ending}."


def _use(battery: Battery, connection: Connection) -> str:
    charging = "It may charge from the grid" if connection.grid_charging else "It charges only from surplus"
    export = "may export" if connection.battery_export else "never exports"
    reserve = f" It keeps {percent(battery.reserve)} of its usable energy for outages." * bool(
        battery.reserve
    )
    return f"{charging}, and {export}.{reserve}"


def battery_lines(problem: Description, decision: Decision | None) -> list[tuple[str, str]]:
    """The battery, its life and its price today: of the recommended size, or else of the smallest."""
    battery, money, cells = problem.battery, problem.currency, problem.cells
    size, quote = (
        (decision and decision.size_kwh) or battery.sizes_kwh[0],
        problem.forecast.per_kwh[0],
    )
    power = power_kw(battery, size)
    names = {"lfp": "LFP cells", "nmc": "NMC cells", "warranty": "Lithium-ion", "default": "The paper's"}
    kind = names.get(cells or "", "As you set it")
    life = _life(battery) + " That is a cell in a laboratory: a whole system ends sooner." * (
        cells in LABORATORY_CELLS
    )
    life += " That is what a typical warranty promises." * (cells == "warranty")
    parts = [f"{quantity(quote)} {money}/kWh"]
    parts += [f"{quantity(battery.cost_per_kw)} {money}/kW"] * bool(battery.cost_per_kw)
    parts += [f"{quantity(battery.fixed_cost)} {money}"] * bool(battery.fixed_cost)
    total = quote * size + battery.cost_per_kw * power + battery.fixed_cost
    rating = f"{quantity(size)} kWh and {quantity(power)} kW"
    price = f"{' + '.join(parts)} today, so {rounded(total)} {money} for {rating}"
    if battery.incentive:
        price += f", less an incentive of {percent(battery.incentive)}"
    if battery.upkeep_per_kwh_year:
        price += f"; upkeep is {rounded(battery.upkeep_per_kwh_year * size)} {money} a year"
    scale = f" These are typical {problem.prices} prices, and no quote." * (
        problem.prices in INSTALLED_PRICES
    )
    return [
        ("Battery", f"{kind}, {duration(battery.c_rate)}, {percent(battery.usable_fraction)} usable."),
        ("Use", _use(battery, problem.connection)),
        ("Life", life),
        ("Installed price" if parts[1:] else "Price", f"{price}.{scale}"),
    ]


def _connection(connection: Connection) -> str:
    said = [
        f"{way} up to {quantity(kw)} kW"
        for way in ("import", "export")
        if (kw := getattr(connection, f"{way}_kw")) is not None
    ]
    said += ["surplus is held back when export earns less than nothing"] * connection.curtail
    text = "; ".join(said) or "no limit"
    return text[0].upper() + text[1:]


def _incentives(incentives: Sequence[Incentive], money: str) -> str:
    def one(own: Incentive) -> str:
        sums = ((own.amount, ""), (own.per_kw, " a kW"), (own.per_kwh, " a kWh"))
        parts = [percent(own.share)] * bool(own.share) + [f"{x:,g} {money}{per}" for x, per in sums if x]
        cap = "" if own.cap is None else f", up to {own.cap:,.0f} {money}"
        return f"{'a tax credit' if own.tax_credit else 'a grant'} of {' and '.join(parts) or 'nothing'}{cap}"

    text = "; ".join(map(one, incentives)) or "none"
    return text[0].upper() + text[1:]


def _finance(finance: Finance) -> list[tuple[str, str]]:
    tax, lines = finance.tax, [("Tax", "None")]
    if tax:
        shares = tax.written_off
        how = f"written off over {counted(len(shares), 'tax year')}, {percent(shares[0])} in the first"
        how = how if shares.any() else "not written off"
        lines = [("Tax", f"{100 * tax.rate:g}\u00a0%; purchases are {how}")]
    if finance.inflation:
        lines.append(
            ("Inflation", f"{100 * finance.inflation:g}\u00a0% a year, which the two rates above include")
        )
    return lines + [("Bills and upkeep", "Counted at each year's end")] * finance.year_end


def _panels(solar: PanelsOffered | None, money: str) -> list[tuple[str, str]]:
    if not solar:
        return []
    price = f"{solar.cost_per_kw:,g} {money} per kW" + f" and {solar.fixed_cost:,g} {money}" * bool(
        solar.fixed_cost
    )
    price += f"; upkeep is {solar.upkeep_per_kw_year:g} per kW a year" * bool(solar.upkeep_per_kw_year)
    output = f"{fixed(solar.yearly_kwh_per_kw)} kWh a year per kW"
    output += f", falling {100 * solar.degradation:g}\u00a0% a year" * bool(solar.degradation)
    return [
        ("Panels on offer", offered(solar.sizes_kw, "kW")),
        ("Their price", price),
        ("Their incentives", _incentives(solar.incentives, money)),
        ("Their output", output),
    ]


def assumptions(record: RunRecord) -> list[tuple[str, str]]:
    problem = record.problem
    battery, money, forecast = problem.battery, problem.currency, problem.forecast.per_kwh
    lowest, highest = problem.export_price
    export = f"{lowest:g}" if lowest == highest else f"{lowest:g} to {highest:g}"
    cycles = battery.lifetime_throughput / 2 / battery.usable_fraction
    life, installed = battery.calendar_life_years, battery.installed_kwh
    course = "throughout" if len(set(forecast)) == 1 else f"today and {quantity(forecast[-1])} at the end"
    upkeep = battery.upkeep_per_kwh_year
    share = [Incentive(battery.incentive)] * bool(battery.incentive)
    volatility, rules = problem.volatility, problem.connection
    noise = f"with a volatility of {100 * volatility:g}\u00a0% a year" if volatility else "for certain"
    cap = f", and at most {quantity(battery.power_kw)} kW" if battery.power_kw else ""
    return [
        ("Horizon", f"{span(problem.days)} from {first_day(problem)}, in {problem.step_name}s"),
        ("Discount rate", f"{100 * problem.discount_rate:g}\u00a0% a year"),
        (
            "Tariff escalation",
            f"{100 * problem.escalation:g}\u00a0% a year" if problem.escalation else "None",
        ),
        *_finance(record.finance),
        *_panels(record.solar, money),
        ("Connection", _connection(problem.connection)),
        ("Charging from the grid", "Allowed" if rules.grid_charging else "Forbidden: only surplus is stored"),
        (
            "Export from the battery",
            "Allowed" if rules.battery_export else "Forbidden: it only serves the load",
        ),
        ("Export", f"{export} {money} per kWh" if lowest or highest else "Surplus earns nothing"),
        ("Battery price", f"{quantity(forecast[0])} {money}/kWh {course}, {noise}"),
        (
            "Installation",
            f"{quantity(battery.fixed_cost)} {money} each" if battery.fixed_cost else "No fixed cost",
        ),
        (
            "Price of power",
            f"{quantity(battery.cost_per_kw)} {money} per kW" if battery.cost_per_kw else "None",
        ),
        ("Incentives for each battery", _incentives([*share, *record.finance.battery_incentive], money)),
        ("Upkeep", f"{upkeep:g} {money} per kWh a year" if upkeep else "None"),
        ("Sizes on offer", offered(battery.sizes_kwh)),
        (
            "Efficiency",
            f"{100 * battery.charge_efficiency:g}\u00a0% in, "
            f"{100 * battery.discharge_efficiency:g}\u00a0% out",
        ),
        ("Power", f"{battery.c_rate:g} kW for each kWh of capacity{cap}"),
        ("Usable capacity", f"{100 * battery.usable_fraction:g}\u00a0%"),
        ("Reserve for outages", f"{percent(battery.reserve)} of that" if battery.reserve else "None"),
        (
            "Wear",
            f"{fixed(battery.lifetime_throughput)} kWh in or out for each kWh of capacity: "
            f"about {rounded(cycles)} cycles of the usable part",
        ),
        ("Capacity at the end of life", percent(battery.end_of_life_capacity)),
        (
            "Calendar ageing",
            f"An idle battery lasts {counted(life, 'year')}"
            if life
            else "None: an idle battery keeps for ever",
        ),
        (
            "Battery in place",
            f"{quantity(installed)} kWh, with {percent(battery.installed_health)} of its health"
            if installed
            else "None",
        ),
        (
            "Salvage value",
            f"{quantity(battery.salvage_per_kwh)} {money} per unworn kWh"
            if battery.salvage_per_kwh
            else "None",
        ),
    ]


def limits(record: RunRecord) -> list[str]:
    problem, step = record.problem, record.problem.step_name
    lines = [
        "Only the tariff's own terms are billed. Payments for grid services and the worth of backup power "
        "are left out.",
        "The recorded load repeats every year, with no growth. The appendix's ranges cover battery prices "
        "and the order of the weeks, but not the load, tariff, costs or life that were assumed.",
        "A new battery replaces the old, and one whose health has run out is worth nothing.",
        f"The controller knows each {step}'s load as it acts, but nothing of later ones.",
    ]
    if record.finance.tax:
        lines.append("The owner has enough other profit to use every deduction and credit when it falls due.")
    if record.solar:
        lines.append(
            "New panels last the whole horizon, and every year has the same weather. Their ageing is spread "
            "evenly over the years."
        )
    if problem.cells == "warranty":
        lines.append(
            "A battery is retired when it is down to what a typical warranty promises. A real one may well "
            "last longer: enter your own terms as battery.warranty."
        )
    if problem.demand_charges:
        lines.append(
            f"Demand is the mean of one {step}. A future's months are made of recorded weeks, so no peak "
            "exceeds the record's."
        )
    if problem.cells in LABORATORY_CELLS:
        lines.append(
            "Ageing follows NREL's BLAST-Lite for a cell at 25 °C. That leaves out heat, fast charging, "
            "uneven cells, sudden failure and the inverter's life: enter your warranty as battery.warranty."
        )
    if problem.prices in INSTALLED_PRICES:
        lines.append(
            "Installed prices are the defaults of NREL's System Advisor Model 2025, in US dollars and "
            "before any tax credit. The price per kWh then falls as in its Annual Technology Baseline 2024."
        )
    elif problem.prices:
        lines.append(
            "Battery prices are NREL's (Annual Technology Baseline 2024), in 2022 US dollars and for the "
            "energy component alone: check them against a quote for the whole installation."
        )
    if not problem.holdout:
        lines.append(
            "Policies were fitted on the weeks that they are tested on, which flatters them somewhat."
        )
    return lines
