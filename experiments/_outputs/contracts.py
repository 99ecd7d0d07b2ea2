"""Tables of the saving under each recorded year of prices, and of the outages that a battery covers."""

from longcycle.experiments._outputs.tables import TextTable
from longcycle.experiments._outputs.words import counted, fixed, percent, quantity, rounded
from longcycle.experiments._results import Backup, PriceYear


def price_year_table(years: list[PriceYear], currency: str) -> TextTable:
    header = ["prices of", "mean price per kWh", "lower bills in the first year", "net present value"]
    rows = [
        [own.year, f"{own.mean_price:.3f}", fixed(own.first_year_saving), fixed(own.saving)] for own in years
    ]
    notes = [
        f"A battery of {quantity(years[0].size_kwh)} kWh is bought today and used until it is worn out, and "
        "every year has that year's prices. The advice itself takes the recorded years in turn."
    ]
    return TextTable(f"The saving under each year's prices, in {currency}", header, rows, notes)


def backup_table(backup: Backup, currency: str) -> TextTable:
    header = ["reserve", *(counted(hours, "hour") for hours in backup.outage_hours)]
    rows = [
        [percent(cover.reserve) if cover.reserve else "none", *map(percent, cover.ridden_through)]
        for cover in backup.covers
    ]
    cost = "To keep energy back for outages, set battery.reserve."
    if backup.covers[1:]:
        cost = f"The reserve costs {rounded(max(backup.reserve_cost, 0))} {currency} a year in lost savings."
    notes = [
        f"The share of outages in which a battery of {quantity(backup.size_kwh)} kWh serves "
        f"{percent(backup.load_share)} of the load throughout. An outage may begin at any recorded time, and "
        "any panels go on working. Running without the grid takes equipment that is not priced here.",
        cost,
    ]
    return TextTable("Outages that the site rides through", header, rows, notes)
