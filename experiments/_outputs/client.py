"""The answer for a client who knows none of our words: a few sentences, four figures and the options."""

from typing import NamedTuple

from longcycle.experiments._outputs.tables import TextTable
from longcycle.experiments._outputs.words import counted, duration, percent, quantity, rounded, span, when
from longcycle.experiments._results import Case, Decision, Purchase, RunRecord, Summary

OPTIONS = {"panels": "Panels alone", "battery": "A battery alone", "both": "Panels and a battery"}
_UNBILLED = (" is not billed", "In the tariff, ")  # the marks of a reader's warning that quotes a raw field


class Card(NamedTuple):
    title: str
    figure: str
    detail: str


def advises(summary: Summary) -> bool:
    """Whether there is anything to buy."""
    return bool(summary.decision and (summary.decision.battery_kwh or summary.decision.solar_kw))


def _cost(decided: Decision, record: RunRecord) -> Card:
    money, outlay, first = record.problem.currency, decided.first_purchase_outlay, decided.first_purchase_day
    incentives = [*record.finance.battery_incentive * bool(decided.battery_kwh)]
    incentives += record.solar.incentives if record.solar and decided.solar_kw else []
    granted = any(not one.tax_credit for one in incentives) or (
        decided.battery_kwh and record.problem.battery.incentive
    )
    detail = "Installed, after grants." if granted else "Installed."
    if decided.battery_kwh and outlay and first:
        later = decided.battery_verdict == "wait"
        if decided.solar_kw and later:
            detail += (
                f" That is the panels. The battery should cost {rounded(outlay.p50)} when its time comes."
            )
        elif decided.solar_kw:
            detail += (
                f" The panels are {rounded(decided.cost - outlay.p50)}, the battery {rounded(outlay.p50)}."
            )
        elif later:
            detail += f" That is the price expected {when(first.p50)}."
    detail += " A tax credit follows." * any(one.tax_credit for one in incentives)
    return Card("What it costs", f"{rounded(decided.cost)} {money}", detail)


def _yearly_bill(record: RunRecord) -> str:
    if not record.baseline:
        return ""
    bill, money = record.baseline.yearly_bill, record.problem.currency
    if bill < 0:
        return f"The site earns {rounded(-bill)} {money} a year without it."
    return f"Without it, a year's bills come to {rounded(bill)} {money}."


def _worth(saving: float, record: RunRecord) -> Card:
    detail = (
        f"What is {'gained' if saving > 0 else 'lost'} over {span(record.problem.days)}, after all costs"
        f"{' and tax' * bool(record.finance.tax)}, in today's money."
    )
    return Card("Net present value", f"{rounded(saving)} {record.problem.currency}", detail)


def cards(summary: Summary, record: RunRecord) -> list[Card]:
    """Of what is advised; or else of an example that shows why nothing is."""
    decided, money, example = summary.decision, summary.currency, record.example
    if decided and advises(summary):
        payback, yearly = decided.simple_payback_days, decided.first_year_saving
        repaid = "Until the savings, less any upkeep, have repaid the cost"
        repaid += ", counting tax" * bool(record.finance.tax)
        if yearly is None:  # an earlier release kept only the discounted payback
            payback, repaid = (
                decided.payback_days.p50 if decided.payback_days else None,
                "With interest on the cost",
            )
        first_year = Card("Saving in the first year", f"{rounded(yearly or 0)} {money}", _yearly_bill(record))
        return [
            _cost(decided, record),
            *[first_year] * (yearly is not None),
            Card("Payback", span(payback) if payback else "Not reached", f"{repaid}."),
            _worth(decided.saving, record),
        ]
    if example:
        rating = f"For {quantity(example.size_kwh)} kWh and {quantity(example.power_kw)} kW, installed today."
        upkeep = record.problem.battery.upkeep_per_kwh_year * example.size_kwh
        yearly_note = f"Upkeep would take {rounded(upkeep)} of that. " * bool(upkeep) + _yearly_bill(record)
        return [
            Card("A battery would cost", f"{rounded(example.cost)} {money}", rating),
            Card("It would save, a year", f"{rounded(example.first_year_saving)} {money}", yearly_note),
            _worth(example.saving, record),
        ]
    if record.baseline:
        title = (
            "The bills of a year" if record.baseline.yearly_bill >= 0 else "Earned from the grid in a year"
        )
        return [Card(title, f"{rounded(abs(record.baseline.yearly_bill))} {money}", "If nothing is bought.")]
    return []


def change_of(case: Case) -> str:
    """What a case of the sensitivity changes, as a label."""
    value = case.value or 0.0
    dearer = f"{percent(abs(value - 1))} {'cheaper' if value < 1 else 'dearer'}"
    lives = {0.25: "a quarter", 0.5: "half", 2.0: "twice"}
    return {
        None: "as assumed",
        "cost": f"batteries {dearer}",
        "solar_cost": f"panels {dearer}",
        "life": f"batteries last {lives.get(value, f'{value:g} times')} as long",
        "escalation": f"tariff {'rises' if value >= 0 else 'falls'} {percent(abs(value), 1)} a year",
        "discount_rate": f"discount rate {percent(value, 1)}",
    }[case.input]


def sensitivity_differs(summary: Summary) -> bool:
    """Whether its quick plan, with nothing changed, disagrees with the decision on having a battery."""
    cases, decided = summary.sensitivity, summary.decision
    return bool(cases and decided and bool(cases[0].battery_kwh) != bool(decided.battery_kwh))


def _what_would_pay(summary: Summary) -> str:
    """The least fall in price that the sensitivity found to be enough."""
    if sensitivity_differs(summary):
        return " It is a close call."
    cheaper = [case for case in summary.sensitivity or () if case.input == "cost" and (case.value or 1) < 1]
    if enough := [case for case in cheaper if (case.battery_verdict or case.verdict) in ("buy_now", "wait")]:
        case = max(enough, key=lambda case: case.value or 0)
        day = case.first_purchase_day.p50 if case.first_purchase_day else 0
        then = "now" if (case.battery_verdict or case.verdict) == "buy_now" else f"in about {span(day)}"
        return (
            f" If batteries were {percent(1 - (case.value or 0))} cheaper, one would be worth buying {then}."
        )
    if cheaper:
        return f" It would not pay even at {percent(min(case.value or 0 for case in cheaper))} of the price."
    return ""


def lead(summary: Summary, record: RunRecord) -> str:
    """The sentences under the headline."""
    if (decided := summary.decision) is None:
        return "No policy that ran can advise on a purchase. Add adaptive to policies to get a decision."
    battery, said = record.problem.battery, []
    if battery.installed_kwh:
        kept = "The figures count only what buying adds to that." if advises(summary) else ""
        until = "it is replaced" if decided.battery_kwh else "it wears out"
        said += [f"Keep using the battery of {quantity(battery.installed_kwh)} kWh until {until}.", kept]
    if decided.battery_kwh and decided.first_purchase_day:
        first, second = decided.first_purchase_day, decided.second_purchase_day
        if decided.battery_verdict == "wait":
            said.append("Waiting for the battery gains more than buying it today would.")
        if second and second.share >= 0.5 and second.p50 > first.p50:
            said.append(
                f"Expect to replace the battery after about {span(second.p50 - first.p50)}. That cost is "
                "counted in the net present value."
            )
        elif not second:
            said.append(f"No second battery is bought within the {span(summary.days)} that were studied.")
    else:
        smallest, largest = (
            record.search.sizes_kwh if record.search else (battery.sizes_kwh[0], battery.sizes_kwh[-1])
        )
        sizes = f"from {quantity(smallest)} to " * (smallest < largest) or "of "
        said.append(
            f"No {'new ' * bool(battery.installed_kwh)}battery {sizes}{quantity(largest)} kWh is expected to "
            f"{'add to the panels more than it costs' if decided.solar_kw else 'earn back its price'}."
            + _what_would_pay(summary)
        )
    if (
        record.solar
        and not decided.solar_kw
        and (panels := summary.options.get("panels"))
        and panels.saving < 0
    ):
        said.append("Nor would new panels alone." if not decided.battery_kwh else "New panels would not pay.")
    if decided.scenario_kind == "white_noise":
        said.append("These are white-noise futures, whose bargains flatter a buyer: rely on true ones.")
    return " ".join(filter(None, said))


def basis(summary: Summary, record: RunRecord) -> str:
    """What the answer rests on, in one line."""
    problem = record.problem
    prices = "typical US battery prices, which are no quote" if problem.prices else "the given prices"
    return (
        f"This rests on {counted(problem.recorded_days, 'day')} of meter readings, the given tariff "
        f"and {prices}. Future money is discounted at {100 * problem.discount_rate:g}\u00a0% a year."
    )


def cautions(summary: Summary) -> list[str]:
    """The warnings, with those that quote a tariff file's raw fields put in one plain sentence."""
    raw = [text for text in summary.warnings if all(mark in text for mark in _UNBILLED)]
    unbilled = (
        f"The tariff file has {counted(len(raw), 'further term')} that this study does not bill. The "
        "appendix quotes the file; check the bill by month against a real one."
    )
    return [text for text in summary.warnings if text not in raw] + [unbilled] * bool(raw)


def _figures(purchase: Purchase) -> list[str]:
    payback = purchase.simple_payback_days
    yearly = rounded(purchase.first_year_saving or 0)
    return [rounded(purchase.cost), yearly, span(payback) if payback else "never", rounded(purchase.saving)]


def _rating(purchase: Purchase) -> str:
    if not (purchase.battery_kwh and purchase.power_kw and purchase.first_purchase_day):
        return ""
    later = f", {when(purchase.first_purchase_day.p50)}" * (purchase.battery_verdict == "wait")
    return f"{quantity(purchase.battery_kwh)} kWh, {quantity(purchase.power_kw)} kW{later}"


def chosen_option(summary: Summary) -> str:
    decided = summary.decision
    if not (decided and advises(summary)):
        return "Nothing"
    return OPTIONS["battery" if not decided.solar_kw else "both" if decided.battery_kwh else "panels"]


def option_table(summary: Summary) -> TextTable:
    rows = [["Nothing", "", "", "0", "0", "", "0"]]
    for name, label in OPTIONS.items():
        own = summary.options[name]
        if name == "panels" or own.battery_kwh:
            rows.append(
                [label, f"{quantity(own.solar_kw)} kW" * bool(own.solar_kw), _rating(own), *_figures(own)]
            )
        else:
            rows.append([label, "", "none pays", "", "", "", ""])
    notes = [
        "Each option is at its own best sizes. A battery that comes later than panels is not in their cost."
    ]
    if summary.baseline_cost is not None:
        notes.append(f"With nothing, the bills have a present cost of {rounded(summary.baseline_cost)}.")
    header = ["option", "panels", "battery", "cost", "first year's saving", "payback", "net present value"]
    return TextTable(f"The options, in {summary.currency}", header, rows, notes)


def power_table(summary: Summary, record: RunRecord) -> TextTable | None:
    """None unless there were several ratings, and one of them pays."""
    powers = summary.powers or []
    if not any(own.battery_kwh for own in powers):
        return None
    rows = []
    for own in powers:
        outlay, first = own.first_purchase_outlay, own.first_purchase_day
        bought = ["does not pay", "", "", "", ""]
        if own.battery_kwh and outlay and first:
            power = own.power_kw or own.battery_kwh * own.c_rate  # format 2 did not keep it
            worth = own.battery_saving if own.battery_verdict else own.saving
            bought = [
                when(first.p50),
                quantity(own.battery_kwh),
                quantity(power),
                rounded(outlay.p50),
                rounded(worth),
            ]
        rows.append([duration(own.c_rate), *bought])
    note = (
        "A 2-hour battery empties in two hours at full power. Each kind is planned afresh and tested on "
        f"{counted(powers[0].n, 'simulated future')}, so its value is rougher than the headline's. "
        f"All other figures are for the {duration(record.problem.battery.c_rate)} battery."
    )
    header = ["battery", "buy", "kWh", "kW", "cost", "value it adds"]
    return TextTable(f"How much power, in {summary.currency}", header, rows, [note])
