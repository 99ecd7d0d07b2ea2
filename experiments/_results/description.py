"""The problem as plain facts, so that a report can be written without the user's files."""

import calendar
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from longcycle.envs._model import (
    MONTHS,
    STEP_NAMES,
    WEEKDAYS,
    YEAR,
    Battery,
    Connection,
    DemandCharge,
    Problem,
    Rate,
    Tariff,
    Window,
    charges_of,
    derived,
    price_years,
    rates_of,
)
from longcycle.experiments._project import PACK_PRICES, Incentive, Solar, cells_of, incentives_of, prices_of
from longcycle.experiments._results.bills import Bill, monthly_bills
from longcycle.experiments._results.cautions import cautions

_FORECAST_POINTS = 81
_OWN_PEAKS = "Demand: "


@dataclass(frozen=True)
class Forecast:
    """The mean battery price on some days of the horizon."""

    day: list[int]
    per_kwh: list[float]


@dataclass(frozen=True)
class MeanDay:
    load: list[float]
    pv: list[float]


@dataclass(frozen=True)
class DailyTotals:
    date: list[str]
    load: list[float]
    pv: list[float]


@dataclass(frozen=True, kw_only=True)
class Description:
    """The fields that a `Problem` does not explain itself:

    Attributes:
        cells, prices: the presets that the battery's ageing and its price equal, if any.
        demand_charges: how many there are.
        bills: of the recorded months, with no battery.
        own_peaks: a note on the peaks that are shorter than a step.
        export_price: the lowest and the highest.
    """

    site: str
    site_notes: list[str]
    tariff_notes: list[str]
    warnings: list[str]
    cells: str | None
    prices: str | None
    start: str | None
    demand_charges: int
    escalation: float
    connection: Connection
    bills: dict[str, Bill] | None
    own_peaks: str | None
    currency: str
    export_price: tuple[float, float]
    days: int
    discount_rate: float
    holdout: float
    battery: Battery
    volatility: float
    forecast: Forecast
    recorded_days: int
    yearly_load_kwh: float
    yearly_pv_kwh: float
    mean_day_kw: MeanDay
    daily_kwh: DailyTotals
    step_minutes: int = 30
    bundled_forecast: bool = False

    @property
    def step_name(self) -> str:
        return STEP_NAMES[self.step_minutes]


@dataclass(frozen=True)
class PanelsOffered:
    """A `Solar`, without its array."""

    sizes_kw: list[float]
    cost_per_kw: float
    fixed_cost: float
    incentives: list[Incentive]
    upkeep_per_kw_year: float
    degradation: float
    yearly_kwh_per_kw: float


def _clock(hour: float) -> str:
    return f"{int(hour):02}:{int(hour % 1 * 60):02}"


def _ranges(chosen: Sequence[Any], every: Sequence[Any], names: Sequence[str]) -> str:
    """Such as "Jan to Apr, Nov, Dec"."""
    places = np.flatnonzero(np.isin(every, chosen))
    runs = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    return ", ".join(
        f"{names[run[0]]} to {names[run[-1]]}" if len(run) > 2 else ", ".join(names[n] for n in run)
        for run in runs
    )


def _month_names(months: Sequence[int]) -> str:
    return _ranges(months, MONTHS, calendar.month_abbr[1:])


def _when(line: Rate | DemandCharge | Window) -> str:
    start, end = line.hours
    text = "at all hours" if end - start == 24 else f"from {_clock(start)} to {_clock(end)}"
    if set(line.weekdays) != set(WEEKDAYS):
        text += " on " + _ranges(line.weekdays, WEEKDAYS, [name.capitalize() for name in WEEKDAYS])
    return text if set(line.months) == set(MONTHS) else f"{text} in {_month_names(line.months)}"


def _tiers(line: Rate | DemandCharge, unit: str) -> str:
    def start(tier: Any) -> str:
        amounts = {unit: tier.above, "kWh of the month": getattr(tier, "above_kwh", None)}
        return " or ".join(f"{amount:,g} {name}" for name, amount in amounts.items() if amount is not None)

    return "".join(f"; {tier.price:g} above {start(tier)}" for tier in line.tiers)


def _charge_line(number: int, charge: DemandCharge, money: str) -> str:
    windows = ", and ".join(map(_when, (charge, *charge.also)))
    text = f"Demand charge {number}: {charge.price_per_kw:g} {money} per kW of the month's peak {windows}"
    text += _tiers(charge, "kW")
    if charge.ratchet:
        text += (
            f"; at least {100 * charge.ratchet:g} % of the peak of the last {charge.ratchet_lookback} months"
        )
        text += f", counting {_month_names(charge.ratchet_months)}" * (len(set(charge.ratchet_months)) < 12)
    return text + "."


def _fee_line(tariff: Tariff) -> str:
    fees: Any = tariff.fee
    said = (
        f"{fees:g}" if isinstance(fees, float) else "; ".join(f"{own.price:g} {_when(own)}" for own in fees)
    )
    return f"A fee is added to each imported kWh, in {tariff.currency}: {said}."


def _tariff_lines(tariff: Tariff) -> list[str]:
    money, windows = tariff.currency, dict[tuple[float, str], list[str]]()
    for rate in rates_of(tariff):
        export = "" if rate.export_price is None else f" (export earns {rate.export_price:g})"
        windows.setdefault((rate.price, _tiers(rate, rate.tier_unit) + export), []).append(_when(rate))
    lines = [
        f"{price:g} {money} per kWh {', and '.join(own)}{rest}." for (price, rest), own in windows.items()
    ]
    lines += [_charge_line(number, charge, money) for number, charge in enumerate(charges_of(tariff), 1)]
    true_up, years = calendar.month_name[tariff.true_up_month], price_years(tariff)
    terms = (
        (tariff.export_price, f"Export earns {tariff.export_price:g} {money} per kWh."),
        (tariff.fee, _fee_line(tariff)),
        (tariff.vat, f"VAT of {100 * tariff.vat:g} % is added to import and to every monthly charge."),
        (tariff.export_fee, f"Export earns {tariff.export_fee:g} {money} per kWh less, as a fee."),
        (
            tariff.net_metering,
            f"Export is credited at the price of import, and credit lapses with {true_up}.",
        ),
        (tariff.yearly_netting, "A later credit also cancels what energy cost earlier in the same year."),
        (years, f"The simulated years take the prices of {', '.join(years)} in turn."),
        (tariff.fixed_per_month, f"A fixed {tariff.fixed_per_month:,.2f} {money} each month."),
        (tariff.minimum_per_month, f"A month's bill is at least {tariff.minimum_per_month:,.2f} {money}."),
        (tariff.escalation, f"All these prices change by {100 * tariff.escalation:+g} % a year."),
    )
    return [*lines, *(line for on, line in terms if on), *tariff.notes]


def _own_peaks(problem: Problem) -> str | None:
    """The reader's note on peaks that are shorter than a step, where peaks are billed."""
    found = [note.removeprefix(_OWN_PEAKS) for note in problem.site.notes if note.startswith(_OWN_PEAKS)]
    return found[0][0].upper() + found[0][1:] if found and problem.tariff.demand_charges else None


def describe(problem: Problem, own_site: bool = False, with_bills: bool = False) -> Description:
    site, export = problem.site, derived(problem).prices.export_price
    days = np.unique(np.linspace(0, problem.days - 1, _FORECAST_POINTS).astype(np.int64))
    load, pv = (kwh.mean(axis=0) for kwh in (site.load, site.pv))
    return Description(
        site=site.name,
        site_notes=list(site.notes),
        tariff_notes=_tariff_lines(problem.tariff),
        warnings=cautions(problem, own_site),
        cells=cells_of(problem),
        prices=prices_of(problem),
        bundled_forecast=prices_of(problem) in PACK_PRICES,
        start=None if problem.start is None else str(problem.start),
        demand_charges=len(problem.tariff.demand_charges),
        escalation=problem.tariff.escalation,
        connection=problem.connection,
        bills=monthly_bills(problem) if own_site or with_bills or derived(problem).monthly_terms else None,
        own_peaks=_own_peaks(problem),
        currency=problem.tariff.currency,
        export_price=(float(export.min()), float(export.max())),
        days=problem.days,
        discount_rate=problem.discount_rate,
        holdout=problem.holdout,
        battery=problem.battery,
        volatility=problem.battery_price.volatility,
        forecast=Forecast(days.tolist(), derived(problem).forecast[days].tolist()),
        recorded_days=len(site.dates),
        yearly_load_kwh=float(load.sum() * YEAR),
        yearly_pv_kwh=float(pv.sum() * YEAR),
        mean_day_kw=MeanDay((load / site.step_hours).tolist(), (pv / site.step_hours).tolist()),
        daily_kwh=DailyTotals(
            site.dates.astype(str).tolist(), site.load.sum(axis=1).tolist(), site.pv.sum(axis=1).tolist()
        ),
        step_minutes=site.step_minutes,
    )


def panels_offered(solar: Solar) -> PanelsOffered:
    return PanelsOffered(
        list(solar.sizes_kw),
        solar.cost_per_kw,
        solar.fixed_cost,
        list(incentives_of("solar.incentive", solar.incentive)),
        solar.upkeep_per_kw_year,
        solar.degradation,
        float(solar.output_per_kw.sum(axis=1).mean() * YEAR),
    )
