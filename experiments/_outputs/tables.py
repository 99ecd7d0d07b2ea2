"""Tables and their footnotes, as text for both the terminal and the report."""

from typing import NamedTuple

from longcycle.experiments._outputs.words import KIND_NAMES, counted, fixed, percent, plus_minus, span
from longcycle.experiments._results import About, Bounds, Figures, Gap, Summary
from longcycle.policies._core import DEMAND_CHARGES

SMALL_COST = 1000  # below this, money shows its cents


class TextTable(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]
    notes: list[str]


def _money_decimals(summary: Summary) -> int:
    costs = [abs(figures.mean) for kinds in summary.policies.values() for figures in kinds.values()]
    return 2 if max(costs) < SMALL_COST else 0


def _in_percent(share: float | None, ci95: float | None, decimals: int) -> str:
    return "" if share is None else plus_minus(100 * share, ci95 and 100 * ci95, decimals)


def is_blind(about: About) -> bool:
    return DEMAND_CHARGES in (about.ignores or ())


def _remarks(about: About, figures: Figures, decimals: int) -> list[str]:
    remarks = ["sees ahead, so no site could run it"] if about.sees_future else []
    if about.decides:
        remarks.append(f"decides {about.decides} itself")
    if about.ignores:
        remarks.append(f"does not plan for {' or '.join(about.ignores)}")
    if seeds := figures.saving_by_seed:
        spread = figures.saving_sd
        remarks.append(
            "one training seed"
            if spread is None
            else f"mean of {len(seeds)} training seeds, whose savings have a standard deviation of "
            f"{fixed(spread, decimals)}"
        )
    return remarks


def _bounds_note(bounds: Bounds, decimals: int) -> str:
    lower, upper = bounds.lower, bounds.upper
    if bounds.gap and lower is not None and upper is not None:
        wholes = (("saving", bounds.gap.share_of_saving, 2), ("cost", bounds.gap.share_of_cost, 3))
        shares = [f"{percent(x, places)} of the {whole}" for whole, x, places in wholes if x is not None]
        gap = f": a gap of {', '.join(shares)}" if shares else ""
        return (
            f"The white-noise optimum lies between {fixed(lower, decimals)} "
            f"and {fixed(upper, decimals)}{gap}."
        )
    if lower is not None:
        known = f"The white-noise optimum is at least {fixed(lower, decimals)}; there is no upper bound."
    elif upper is not None:
        known = f"The white-noise optimum is at most {fixed(upper, decimals)}; there is no lower bound."
    else:
        return " ".join(bounds.notes)
    return " ".join([known, *bounds.notes])


def _hindsight_note(summary: Summary, kind: str, scored: bool, decimals: int) -> str:
    hindsight = summary.hindsight[kind]
    subset = f"the first {counted(hindsight.n, 'scenario')}" if hindsight.n > 1 else "the first scenario"
    if not scored:
        return f"No score: hindsight saves nothing on {subset}."
    fewer = any(summary.policies[name][kind].n < hindsight.n for name in summary.ranking[kind])
    return (
        f"Score: saving over hindsight's, on {subset}; hindsight saves "
        f"{fixed(hindsight.saving, decimals)} there." + " A policy with fewer is scored on its own." * fewer
    )


def _solver_notes(about: dict[str, About]) -> list[str]:
    authors: dict[str, list[str]] = {}
    for name, own in about.items():
        for note in own.notes:
            authors.setdefault(note, []).append(name)
    return [f"{', '.join(names)}: {note}" for note, names in authors.items()]


def leader_of(summary: Summary, kind: str) -> str:
    """The yardstick: the best policy that ran on the most scenarios and does not see ahead."""
    return min(
        summary.ranking[kind],
        key=lambda name: (-summary.policies[name][kind].n, summary.about[name].sees_future),
    )


def _row(summary: Summary, kind: str, name: str, starred: bool) -> dict[str, str]:
    """Every figure estimates the same expectation, whatever scenarios the policy ran."""
    leader, decimals = leader_of(summary, kind), _money_decimals(summary)
    own = summary.policies[name][kind]
    versus, gap = own.versus.get(leader), own.gap or Gap(amount=0.0)
    return {
        "policy": name + " *" * starred + " blind to peaks" * is_blind(summary.about[name]),
        "scenarios": fixed(own.n),
        "seeds": fixed(len(own.saving_by_seed)) if own.saving_by_seed else "",
        "saving": plus_minus(own.expected_saving, own.expected_saving_ci95, decimals),
        f"less than {leader}": plus_minus(versus.expected, versus.expected_ci95, decimals) if versus else "",
        "% of bound": _in_percent(own.share_of_bound, None, 1),
        "gap, % of saving": _in_percent(gap.share_of_saving, gap.share_of_saving_ci95, 1),
        "task score": "" if own.normalised is None else plus_minus(own.normalised, own.normalised_ci95, 3),
        "score": "" if own.score is None else plus_minus(own.score, own.score_ci95, 3),
        "cost": fixed(own.expected_cost, decimals),
        "of which demand": "" if own.demand_cost is None else fixed(own.demand_cost, decimals),
        "gap, % of cost": _in_percent(gap.share_of_cost, gap.share_of_cost_ci95, 2),
    }


def _doubts_covered(summary: Summary) -> str:
    """What the intervals on true scenarios count, and what they leave out."""
    if summary.task:
        return "The ± covers battery prices and the order of the weeks. It leaves out training seeds."
    if summary.folds > 1:
        return (
            f"The ± covers battery prices, the order of the weeks and, by {summary.folds} folds, which "
            "weeks were recorded. It leaves out training seeds, and years unlike the recorded one."
        )
    return (
        "The ± covers battery prices and the order of the weeks. It leaves out which weeks were recorded, "
        "which can matter far more (scenarios.folds=5 counts that), and training seeds."
    )


def _true_notes(summary: Summary, decimals: int) -> list[str]:
    holdout, bound = summary.holdout, summary.bounds.true
    notes = [] if bound is None else list(bound.notes)
    if bound and bound.saving is not None:
        notes.append(
            f"Bound: no policy that does not foresee battery prices can expect to save more than "
            f"{plus_minus(bound.saving, bound.saving_ci95, decimals)}, even if told the loads "
            f"(the mean over {counted(bound.n, 'scenario')} of loads)."
        )
    return [
        *notes,
        f"Holdout {holdout:g}: these scenarios use only weeks that the policy was not fitted on."
        if holdout
        else "Holdout 0: policies were fitted on the same recorded weeks that these scenarios use.",
    ]


def _best_simulated(summary: Summary) -> str:
    """It is a second ceiling on the optimum, though only a statistical one."""
    if "white_noise" not in summary.ranking:
        return ""
    name = leader_of(summary, "white_noise")
    own = summary.policies[name]["white_noise"].gap
    gap = own and _in_percent(own.share_of_saving, own.share_of_saving_ci95, 2)
    return (
        f" The best simulated policy, {name}, is {gap}\u00a0% of the saving from the lower bound."
        if gap
        else ""
    )


def _table(summary: Summary, kind: str) -> TextTable:
    names, decimals = summary.ranking[kind], _money_decimals(summary)
    figures = {name: summary.policies[name][kind] for name in names}
    most = max(own.n for own in figures.values())
    notes, cells, starred = [], [], set()
    for name, own in figures.items():
        remarks = _remarks(summary.about[name], own, decimals)
        if remarks:
            starred.add(name)
            told = summary.about[name].notes
            notes.append(" ".join([f"* {name}: {'; '.join(remarks)}.", *told]))
        cells.append(_row(summary, kind, name, bool(remarks)))
    header = [column for column in cells[0] if any(row[column] for row in cells)]
    if any(own.n < most for own in figures.values()):
        notes.append("A policy with fewer scenarios is placed by its paired difference on those that it ran.")
    if "task score" in header and (task := summary.task):
        notes.append(
            f"Task score: saving over that of {task.id}'s reference policy, on the same scenarios. "
            f"The tuned rule scores {task.rule.normalised:.2f}, "
            f"and the bound is {task.bound.normalised:.2f}."
        )
    if kind in summary.hindsight:
        notes.append(_hindsight_note(summary, kind, "score" in header, decimals))
    if kind == "true":
        notes += _true_notes(summary, decimals) + [_doubts_covered(summary)] * (most > 1)
    if kind == "markov" and (bound := summary.bounds.markov):
        notes += bound.notes or [
            "Bound: no policy that does not see ahead can expect to save more than "
            f"{fixed(bound.saving or 0, decimals)}."
        ]
    if kind == "markov" and most > 1:
        notes.append(
            "The ± covers battery prices and the loads that the chain draws, but not training seeds."
        )
    if "gap, % of cost" in header:
        notes.append("Gap: the policy's expected cost above the lower bound.")
    if kind == next(iter(summary.ranking)):
        notes += _solver_notes({name: summary.about[name] for name in names if name not in starred})
    if kind == list(summary.ranking)[-1]:
        notes.append(_bounds_note(summary.bounds, decimals) + _best_simulated(summary))
    title = (
        f"{KIND_NAMES[kind].capitalize()} scenarios: discounted {summary.currency} over {span(summary.days)}"
    )
    title += ", ± 95\u00a0% interval" if most > 1 else ""
    return TextTable(title, header, [[row[column] for column in header] for row in cells], notes)


def ranked_tables(summary: Summary) -> dict[str, TextTable]:
    return {kind: _table(summary, kind) for kind in summary.ranking}
