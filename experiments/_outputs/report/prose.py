"""The sentences of the report after its first screen."""

import calendar
from dataclasses import replace

import numpy as np

from longcycle.envs._model import YEAR, day_of_year, month_of
from longcycle.experiments._outputs.client import Card
from longcycle.experiments._outputs.words import (
    KIND_NAMES,
    counted,
    percent,
    quantity,
    rounded,
    span,
    when,
)
from longcycle.experiments._results import Cell, Decision, Description, RunRecord, Series, Spread, Summary

_CLOSE = 0.1
_NEXT_TO_NOTHING = 0.002  # of the bill
_POLICIES = {
    "no_battery": "Never buys or uses a battery. Savings are measured against its bill.",
    "self_consumption": "Stores solar surplus and spends it on the next load; size and dates are tuned.",
    "time_of_use": "Also charges in the cheapest hours and spends in the dearest; tuned likewise.",
    "price": "Puts a price on wear, and plans purchases as if each day's battery quote were independent.",
    "resource": "Gives each day a budget of wear, with the same view of battery quotes.",
    "expectation": "Gives each day a budget of wear that holds on average.",
    "lookahead": "Solves each day against the next day's value.",
    "resource_with_charge": "Gives each day a budget of wear, and a charge to hold at midnight.",
    "price_with_charge": "Puts a price on wear, and one on the charge left at midnight.",
    "adaptive": (
        "Puts a price on wear, and follows the level of battery prices, the weekday and the latest load."
    ),
    "peak_shaving": "Holds the draw to a tuned target, and keeps a reserve for the peaks.",
    "cma_rule": "A rule of 30 weights that takes every decision, tuned by an evolution strategy.",
    "mpc": "Plans the coming hours on a forecast, afresh every step.",
    "ppo": "A reinforcement-learning agent (PPO) that acts every step.",
    "sac": "A reinforcement-learning agent (SAC) that acts every step.",
    "dqn": "A reinforcement-learning agent (DQN) with a few discrete actions.",
    "ppo_daily": "A reinforcement-learning agent (PPO) that acts once a day.",
    "ppo_full": "A reinforcement-learning agent (PPO) with one network to charge and another to buy.",
    "ppo_raw": "A reinforcement-learning agent (PPO) that takes every decision, with no shaped reward.",
}


def findings(summary: Summary, record: RunRecord) -> str:
    """What the simulation adds to the first screen."""
    if (decision := summary.decision) is None:
        return ""
    said = []
    if decision.size_kwh is None:
        said.append("It finds no day on which to buy a battery.")
        hindsight = summary.hindsight.get(decision.scenario_kind)
        if hindsight and summary.policies[decision.policy][decision.scenario_kind].score is None:
            checked = counted(hindsight.n, "future")
            said.append(f"Even perfect foresight would have saved nothing in the {checked} checked.")
    elif decision.n > 1 and decision.saving:
        loss = decision.loss_share
        said.append(f"The advice loses money in {percent(loss) if loss else 'none'} of them.")
    if record.problem.battery.installed_kwh:
        said.append(
            f"Kept and well used, the battery in place saves {rounded(decision.installed_saving)} "
            f"{summary.currency} against having none. That is no part of the net present value."
        )
    if record.solar_kw:
        said.append("Panels need no policy, so they are valued on all the recorded days.")
    return " ".join(said)


def plan_money(record: RunRecord) -> str:
    """How the policies' figures differ from the first screen's, if they do."""
    said = ["All have the new panels, whose own cost and saving are left out."] * bool(record.solar_kw)
    said += ["Savings are against no battery, so they include the one in place."] * bool(
        record.problem.battery.installed_kwh
    )
    if record.baseline and record.baseline.weight != 1:
        said.append(
            "Money is that of the bills before tax, and a battery counts at the price that leads to the same "
            f"choices: multiply by {record.baseline.weight:.3f} for what it is worth to the owner."
        )
    return " ".join(said)


def _futures(share: float) -> str:
    return f"{percent(share)} of the futures" if share < 1 else "every future"


def _dates(
    title: str, spread: Spread | None, size_kwh: float | None = None, start: str | None = None
) -> Card:
    if spread is None:
        return Card(title, "None", "No future has one within the horizon.")
    early, late = (when(day).removeprefix("in ") for day in (spread.p10, spread.p90))
    detail = [] if early == late else [f"P10 to P90: {early.removesuffix(' ' + late.split()[-1])} to {late}."]
    if title == "First purchase" and 1 <= spread.p50 < YEAR:  # so short a wait may be for the season
        place = spread.p50 + (day_of_year(np.array(start, "datetime64[D]")) if start else 0)
        detail.insert(0, f"That is {calendar.month_name[int(month_of(np.array(place))) + 1]}.")
    size = f", typically with {quantity(size_kwh)} kWh" if size_kwh else ""
    detail.append(f"It happens in {_futures(spread.share)}{size}.")
    return Card(title, when(spread.p50).capitalize(), " ".join(detail))


def _size(size_kwh: float, spread: Spread) -> Card:
    detail = f"P10 to P90: {quantity(spread.p10)} to {quantity(spread.p90)} kWh."
    return Card("First battery", f"{quantity(size_kwh)} kWh", detail if spread.p10 != spread.p90 else "")


def _range(decision: Decision, money: str) -> Card:
    if not (spread := decision.saving_range):
        return Card("Range of the value", "Not known", "One future gives no range.")
    detail = f"P10 to P90, in {money}, over battery prices and the order of the weeks."
    if (rate := decision.rate_of_return) is not None:
        detail += f" The internal rate of return is {percent(rate, 1)}."
    return Card("Range of the value", f"{rounded(spread.p10)} to {rounded(spread.p90)}", detail)


def _payback(decision: Decision) -> Card:
    payback, even = decision.payback_days, decision.break_even_day
    detail = ["Of the first battery alone."]
    if payback and payback.share < 1:
        detail.append(f"Reached in {_futures(payback.share)} that have one.")
    if even is not None and decision.second_purchase_day:
        detail.append(f"With replacements, the mean total stays positive from {span(even)} on.")
    figure = span(payback.p50) if payback and payback.p50 is not None else "Not reached"
    return Card("Discounted payback", figure, " ".join(detail))


def _threshold(decision: Decision, money: str, installed: bool) -> Card:
    title, below = "Buy today below", decision.buy_below
    today = (
        f"It is the price of capacity alone, with any price of power unchanged; today's is taken as "
        f"{quantity(decision.price_today)} {money}/kWh."
    )
    if below is None:
        solver = "price" if decision.scenario_kind == "white_noise" else "adaptive"
        return Card(title, "Not given", f"Add {solver} to policies to get this price. {today}")
    if (source := decision.buy_below_policy) != decision.policy:
        differs = not installed and (below >= decision.price_today) != (decision.battery_verdict == "buy_now")
        today += f" This is the plan of '{source}'"
        today += f", which differs from '{decision.policy}' on buying now." if differs else "."
    today += " This is for a site with no working battery." if installed else ""
    if below <= 0:
        return Card(title, "No price", f"No such price is low enough. {today}")
    advice = "" if decision.battery_verdict == "do_not_buy" else "Above that, waiting is better. "
    return Card(title, f"{quantity(below)} {money}/kWh", advice + today)


def details(decision: Decision, problem: Description) -> list[Card]:
    money = problem.currency
    threshold = _threshold(decision, money, bool(problem.battery.installed_kwh))
    if decision.battery_verdict == "do_not_buy" or not (decision.size_kwh and decision.first_purchase_kwh):
        return [threshold]
    return [
        _size(decision.size_kwh, decision.first_purchase_kwh),
        _dates("First purchase", decision.first_purchase_day, start=problem.start),
        _dates("Replacement", decision.second_purchase_day, decision.second_size_kwh),
        _range(decision, money),
        _payback(decision),
        threshold,
    ]


def peak(week: Series, demand_charges: bool) -> str:
    plain, drawn = max(week.net_load_kw), week.peak_kw
    if demand_charges or drawn <= max(1.01 * plain, 0):
        return ""
    return (
        f"Charging lifts this week's peak draw from {quantity(max(plain, 0))} to {quantity(drawn)} kW: "
        "check that against the connection and any demand charge."
    )


def sizes_offered(summary: Summary, record: RunRecord) -> list[Cell]:
    """What each size of battery adds to the chosen panels. If one alone was offered, all that were tried."""
    own = [cell for cell in summary.sizes if cell.solar_kw == record.solar_kw]
    panels, offered = sum(cell.saving for cell in own if not cell.size_kwh), record.problem.battery.sizes_kwh
    shown = [cell for cell in own if cell.size_kwh in offered or (cell.size_kwh and not offered[1:])]
    return (
        [replace(cell, saving=cell.saving - panels) for cell in shown]
        if any(cell.saving > panels for cell in shown)
        else []
    )


def sizes(cells: list[Cell]) -> str:
    most = max(cell.saving for cell in cells)
    near = [cell.size_kwh for cell in cells if cell.saving >= 0.9 * most]
    text = "The curve is an estimate of what each size would be worth, if it were the only one on sale."
    if near[1:]:
        text += (
            f" Any size from {quantity(min(near))} to {quantity(max(near))} kWh comes within a tenth of the "
            "best, so take what suppliers offer in that range."
        )
    return text


def hard_day(day: Series) -> str:
    plain, drawn = max(day.net_load_kw), day.peak_kw
    return (
        f"{day.first_date} has the dearest peaks of the record. The highest draw is {quantity(plain)} kW "
        f"without the battery, and {quantity(drawn)} kW with it."
    )


def own_estimate(decision: Decision, money: str) -> str:
    """How far the planner's figure is from the simulated one and, if that is far, why."""
    if not (own := decision.own_estimate):
        return ""
    expected, simulated = own.saving, own.simulated
    gap = expected - simulated
    if max(abs(expected), abs(simulated)) <= _NEXT_TO_NOTHING * abs(decision.no_battery_cost):
        return "The planner expects a battery to save next to nothing, and the simulation agrees."
    text = f"'{decision.policy}' makes no estimate of its own. " * (own.policy != decision.policy)
    text += f"The planner, '{own.policy}', expects its best size to save {rounded(expected)} {money}"
    text += f", and the simulation gives it {rounded(simulated)}"
    if abs(gap) <= _CLOSE * abs(simulated):
        return f"{text}: they agree to within {percent(_CLOSE)}."
    weeks, luck = own.gain_on_training_weeks, own.simulated_ci95
    text += f": more than {percent(_CLOSE)} apart."
    if weeks:
        text += (
            f" On the weeks that it was fitted on, the policy saves {rounded(abs(weeks))} "
            f"{'more' if weeks > 0 else 'less'} than on the held-out weeks that the simulation uses."
        )
    rest = gap - weeks
    if luck is not None and abs(rest) <= luck:
        text += f" {'The rest' if weeks else 'That'} is within the simulation's own error, ± {rounded(luck)}."
    else:
        part = "The gap of" if not weeks else "The other" if rest * weeks > 0 else "An opposite error of"
        text += (
            f" {part} {rounded(abs(rest))} comes from the planner's simpler "
            "model: it averages the weeks, keeps to one size, and has a coarse grid of health and prices."
        )
    return text + " Go by the simulated figure."


def glossary(summary: Summary) -> list[tuple[str, str]]:
    kinds = {
        "true": (
            "Whole recorded weeks from the same time of year, with a battery price that wanders and persists."
        ),
        "markov": "Days drawn from a chain that is fitted to the record, with a battery price that persists.",
        "white_noise": (
            "Each step and each day's quote drawn independently: the model that the bounds hold for."
        ),
    }
    terms = [(f"{KIND_NAMES[kind]} scenarios", kinds[kind]) for kind in summary.ranking]
    terms += [(name, _POLICIES[name]) for name in summary.policies if name in _POLICIES]
    if summary.hindsight:
        terms.append(
            ("hindsight", "A bound on what anyone could have saved, knowing every load and quote in advance.")
        )
    return terms
