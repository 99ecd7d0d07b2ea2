"""The decision in words: its headline, and what to know before acting on it."""

from dataclasses import replace

from longcycle.experiments._benchmark import add_scores
from longcycle.experiments._outputs.words import counted, percent, quantity, rounded, span
from longcycle.experiments._results import Decision, Results, RunRecord, Search, Shortfall, Summary, summarise

_MUCH_LARGER = 1.5
_AT_ONCE_DAYS = 7


def _battery(decided: Decision, noun: str, with_power: bool) -> str:
    """What to buy and when, such as "a battery of 200 kWh now"."""
    assert decided.size_kwh and decided.power_kw and decided.first_purchase_day
    text, day = f"{noun} of {quantity(decided.size_kwh)} kWh", decided.first_purchase_day.p50
    text += f" and {quantity(decided.power_kw)} kW" * with_power
    text += " now" if day <= _AT_ONCE_DAYS else f" in about {span(day)}"
    second, larger = decided.second_purchase_day, decided.second_size_kwh or 0.0
    # A small first battery may only bridge the wait for the one that earns most of the saving.
    if second and second.share >= 0.5 and larger > _MUCH_LARGER * decided.size_kwh:
        text += f", then one of {quantity(larger)} kWh in about {span(second.p50)}"
    return text


def headline(decided: Decision, record: RunRecord) -> str:
    noun = "a new battery" if record.problem.battery.installed_kwh else "a battery"
    with_power, no_panels = bool(record.powers or record.is_study), bool(record.solar)
    if decided.solar_kw:
        panels = f"Buy {quantity(decided.solar_kw)} kW of solar panels"
        if not decided.battery_kwh:
            return f"{panels} now, but not {noun}."
        battery = _battery(decided, noun, with_power)
        return f"{panels} and {battery}." if " now" in battery else f"{panels} now, and {battery}."
    if decided.verdict == "do_not_buy":
        if no_panels:
            return f"Do not buy solar panels or {noun}: on these figures neither pays."
        return f"Do not buy {noun}: on these figures it does not pay."
    if decided.verdict == "watch":
        text = f"Do not buy {noun} now: it pays only if prices fall further than forecast."
    elif decided.verdict == "unclear":
        text = f"Too close to call: {noun} about breaks even."
    else:
        text = f"{'Buy' if decided.verdict == 'buy_now' else 'Wait, and plan to buy'} "
        text += f"{_battery(decided, noun, with_power)}."
    return text + " New solar panels do not add to that." * no_panels


def _largest_pays(search: Search, record: RunRecord) -> bool:
    """Whether the planner expects the largest battery that it tried to add anything to the chosen panels."""
    savings = {cell.size_kwh: cell.saving for cell in search.cells if cell.solar_kw == record.solar_kw}
    return savings.get(max(savings, default=0.0), 0.0) > savings.get(0.0, 0.0)


def size_warnings(decided: Decision | None, record: RunRecord) -> list[str]:
    """Where the best size may lie outside those that were tried. One size alone is a quote to check."""
    sizes, search, found = record.problem.battery.sizes_kwh, record.search, []
    searched = search is not None and not search.own_sizes
    smallest, largest = (
        search.sizes_kwh if search and (search.own_sizes or not sizes[1:]) else (sizes[0], sizes[-1])
    )
    if decided and smallest < largest:
        bought = [decided.size_kwh] + [decided.second_size_kwh] * (not searched)
        if decided.battery_verdict != "do_not_buy" and largest in bought:
            remedy = "add some to battery.sizes_kwh"
            if searched and search and search.sizes_kwh[1] > 10 * largest and _largest_pays(search, record):
                remedy = "none was too large to pay, so check the export price and its limit"
            found.append(
                f"The best size, {quantity(largest)} kWh, is the largest offered, so a larger one may do "
                f"better: {remedy}."
            )
        elif not searched and decided.battery_kwh == smallest:
            found.append(
                f"The best size, {quantity(smallest)} kWh, is the smallest offered, so a smaller one may do "
                "better: add some to battery.sizes_kwh."
            )
        elif not searched and not decided.battery_kwh and record.problem.bills:
            found.append(
                f"No battery below {quantity(smallest)} kWh was tried, and a smaller one may pay: add some "
                "to battery.sizes_kwh, or leave the sizes to a study."
            )
    if (
        decided
        and record.solar
        and record.solar.sizes_kw[1:]
        and decided.solar_kw == record.solar.sizes_kw[-1]
    ):
        found.append(
            f"The best size of panels, {quantity(decided.solar_kw)} kW, is the largest offered. If there is "
            "room for more, add some to solar.sizes_kw."
        )
    return found


def _blind_spots(summary: Summary) -> list[str]:
    """What the recommended policy does not plan for."""
    if not summary.decision or not (ignored := summary.about[name := summary.decision.policy].ignores):
        return []
    if not (summary.decision.size_kwh or summary.decision.installed_saving) and "adaptive" in summary.about:
        return []  # it runs no battery, and a policy that plans for more has been tried
    aware = [
        other
        for other, about in summary.about.items()
        if other != "no_battery" and not about.sees_future and not set(ignored) & set(about.ignores or ())
    ]
    rivals = f" It still ranks ahead of {', '.join(aware)} here, or ran on more scenarios." if aware else ""
    return [
        f"The recommended policy, {name}, does not plan for {' or '.join(ignored)}. Its costs are exact, "
        f"but a policy that does may save more.{rivals}"
    ]


def _shortfall(found: Shortfall | None, currency: str) -> list[str]:
    if not found:
        return []
    return [
        "Export sometimes earns more than import costs, and the planners act as if it earned no more. On "
        f"{counted(found.weeks, 'recorded week')} with {quantity(found.size_kwh)} kWh, that misses "
        f"{percent(found.share)} of what the best dispatch saves on energy, net of wear: about "
        f"{rounded(found.per_year)} {currency} a year."
    ]


def summary_of(results: Results) -> Summary:
    """The figures, with the decision put in words."""
    summary, record = add_scores(summarise(results), results), results.record
    if summary.decision:
        summary.decision = replace(summary.decision, headline=headline(summary.decision, record))
    summary.warnings = [
        *record.problem.warnings,
        *(size_warnings(summary.decision, record) if not record.task else ()),
        *_blind_spots(summary),
        *_shortfall(summary.shortfall, summary.currency),
    ]
    return summary
