"""The figures of a run, from which `summary.json`, the console, the report and a `Study` are all made.

docs/outputs.md describes each field. One that is None by default is left out of the file while it is None.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from longcycle.experiments._results.backup import Backup
from longcycle.experiments._results.bills import Bill, BillsAfter
from longcycle.experiments._results.evaluation import Costs, Evaluation
from longcycle.experiments._results.expectation import expected_savings, shortfall
from longcycle.experiments._results.price_years import PriceYear
from longcycle.experiments._results.purchase import Purchase
from longcycle.experiments._results.record import HINDSIGHT, About, Results, Shortfall, WhiteNoiseBounds
from longcycle.experiments._results.sizing import Cell
from longcycle.experiments._results.statistics import Estimate, difference, estimate, hindsight_score
from longcycle.experiments._results.variants import Case, Variant
from longcycle.experiments._results.verdict import Decision, decision


@dataclass(frozen=True, kw_only=True)
class Gap:
    """A distance above the lower bound, and its share of that bound and of the saving that it allows."""

    amount: float
    amount_ci95: float | None = None
    share_of_cost: float | None = None
    share_of_cost_ci95: float | None = None
    share_of_saving: float | None = None
    share_of_saving_ci95: float | None = None


@dataclass(frozen=True)
class TrueBound:
    """The mean over the load scenarios that were bounded, or why there is none."""

    saving: float | None
    notes: list[str]
    saving_ci95: float | None = 0.0
    n: int = 0


@dataclass(frozen=True)
class Bounds(WhiteNoiseBounds):
    true: TrueBound | None
    gap: Gap | None = None
    markov: TrueBound | None = None  # nothing is sampled, so it has no interval


@dataclass(kw_only=True)
class Means:
    n: int
    mean: float
    ci95: float | None
    saving: float
    saving_ci95: float | None


@dataclass(frozen=True)
class Versus:
    """How much more one policy costs than another."""

    mean: float
    ci95: float | None
    n: int
    expected: float
    expected_ci95: float | None


@dataclass(kw_only=True)
class Figures(Means):
    """One policy on one kind of scenario."""

    purchases: float
    versus: dict[str, Versus]
    expected_saving: float
    expected_saving_ci95: float | None
    expected_cost: float
    demand_cost: float | None = None
    upkeep_cost: float | None = None
    score: float | None = None
    score_ci95: float | None = field(default=None, metadata={"with": "score"})
    score_n: int | None = None
    gap: Gap | None = None
    saving_by_seed: dict[str, float] | None = None
    saving_sd: float | None = field(default=None, metadata={"with": "saving_by_seed"})
    share_of_bound: float | None = None
    normalised: float | None = None
    normalised_ci95: float | None = field(default=None, metadata={"with": "normalised"})


@dataclass(frozen=True)
class TaskScore:
    normalised: float
    ci95: float | None
    policy: str | None = None
    saving: float | None = None


@dataclass(frozen=True)
class TaskScores:
    """What ships with the run's task."""

    id: str
    reference: str
    rule: TaskScore
    bound: TaskScore


@dataclass(frozen=True)
class Bills:
    """The recorded months with no battery and no new panels, and with what is advised."""

    before: dict[str, Bill]
    after: BillsAfter | None


@dataclass(kw_only=True)
class Summary:
    complete: bool
    site: str
    currency: str
    days: int
    holdout: float
    step_minutes: int
    decision: Decision | None
    baseline_cost: float | None
    options: dict[str, Purchase]
    sizes: list[Cell]
    bills: Bills | None
    powers: list[Variant] | None
    sensitivity: list[Case] | None
    shortfall: Shortfall | None
    folds: int
    bounds: Bounds
    ranking: dict[str, list[str]]
    policies: dict[str, dict[str, Figures]]
    hindsight: dict[str, Means]
    about: dict[str, About]
    skipped: dict[str, str]
    seconds: float
    price_years: list[PriceYear] | None = None
    backup: Backup | None = None
    task: TaskScores | None = None
    warnings: list[str] = field(default_factory=list)


def cost_parts(results: Results) -> list[str]:
    """The further parts of the cost that this run's problem has."""
    problem = results.record.problem
    present = {"demand_cost": problem.demand_charges, "upkeep_cost": problem.battery.upkeep_per_kwh_year}
    return [part for part, on in present.items() if on]


def _bills(results: Results, decided: Decision | None) -> Bills | None:
    record = results.record
    if record.problem.bills is None:
        return None
    after = results.about(decided.policy).bills if decided else None
    if record.solar_kw and not (decided and decided.battery_kwh):
        after = BillsAfter(0.0, False, record.panel_bills) if record.panel_bills else None
    return Bills(record.problem.bills, after and replace(after, hard_day=None))


def _means(costs: Costs) -> Means:
    cost, saving = estimate(costs.cost), estimate(costs.saving)
    return Means(n=cost.n, mean=cost.mean, ci95=cost.ci95, saving=saving.mean, saving_ci95=saving.ci95)


def _gap(amount: float, lower: float, no_battery: float, ci95: float | None = None) -> Gap:
    def share(part: float | None, whole: float) -> float | None:
        return part / whole if part is not None and whole > 1e-9 * abs(no_battery) else None

    return Gap(
        amount=amount,
        amount_ci95=ci95,
        share_of_cost=share(amount, abs(lower)),
        share_of_cost_ci95=share(ci95, abs(lower)),
        share_of_saving=share(amount, no_battery - lower),
        share_of_saving_ci95=share(ci95, no_battery - lower),
    )


def _no_battery_cost(evaluations: dict[str, Evaluation]) -> float:
    fullest = max(evaluations.values(), key=lambda own: len(own.scenario))
    return float(np.mean(fullest.cost + fullest.saving))


def _versus(results: Results, name: str, kind: str, evaluations: dict[str, Evaluation]) -> dict[str, Versus]:
    own, sampling = evaluations[name], results.record.sampling(kind)
    return {
        other: Versus(*difference(own, result), *shortfall(own, result, sampling)[:2])
        for other, result in evaluations.items()
        if other != name
    }


def _figures(
    results: Results,
    name: str,
    kind: str,
    evaluations: dict[str, Evaluation],
    saving: Estimate,
    bounds: Bounds,
) -> Figures:
    own, entries = evaluations[name], results.policies[name]
    found = Figures(
        **vars(_means(own)),
        purchases=float(own.purchases.mean()),
        versus=_versus(results, name, kind, evaluations),
        expected_saving=saving.mean,
        expected_saving_ci95=saving.ci95,
        expected_cost=_no_battery_cost(evaluations) - saving.mean,
    )
    for part in cost_parts(results):
        setattr(found, part, float(getattr(own, part).mean()))
    if kind in results.hindsight and (scored := hindsight_score(own, results.hindsight[kind])):
        found.score, found.score_ci95, found.score_n = scored
    if kind == "white_noise" and bounds.lower is not None and bounds.no_battery is not None:
        # The exact no-battery cost less the paired saving has far less noise than the mean cost.
        above = bounds.no_battery - found.saving - bounds.lower
        found.gap = _gap(above, bounds.lower, bounds.no_battery, found.saving_ci95)
    bound = {"true": bounds.true, "markov": bounds.markov}.get(kind)
    if bound and bound.saving and bound.saving > 0:
        found.share_of_bound = saving.mean / bound.saving
    if entries[0].about.training_seed is not None:
        by_seed = {str(one.about.training_seed): float(one.results[kind].saving.mean()) for one in entries}
        found.saving_by_seed = by_seed
        found.saving_sd = float(np.std(list(by_seed.values()), ddof=1)) if entries[1:] else None
    return found


def _bounds(results: Results) -> Bounds:
    known, true, markov, gap = results.record.bounds, None, None, None
    if known.lower is not None and known.upper is not None and known.no_battery is not None:
        gap = _gap(known.upper - known.lower, known.lower, known.no_battery)
    for about in (entry.about for entry in results.entries if entry.about.name == HINDSIGHT):
        if about.true_bounds:
            found = estimate(np.array(about.true_bounds))
            true = TrueBound(found.mean, [], found.ci95, found.n)
        elif about.no_true_bound:
            true = TrueBound(None, [about.no_true_bound], None)
        if about.markov_bound is not None or about.no_markov_bound:
            markov = TrueBound(about.markov_bound, [about.no_markov_bound] if about.no_markov_bound else [])
    return Bounds(**vars(known), true=true, gap=gap, markov=markov)


def _sizes(results: Results) -> list[Cell]:
    """The search's quick estimates, and in their place those of the run's own plan where it has any."""
    record = results.record
    cells = {(own.solar_kw, own.size_kwh): own for own in (record.search.cells if record.search else ())}
    own = next((x for name in results.policies if (x := results.about(name).saving_by_size)), {})
    weight, kept = (record.baseline.weight, record.baseline.kept_estimate) if record.baseline else (1.0, 0.0)
    panels = cells[record.solar_kw, 0.0].saving if record.solar_kw else 0.0
    for size, saving in own.items():
        added = max(round(weight * (saving - kept), 2), 0.0)  # dust is no saving
        cells[record.solar_kw, size] = Cell(record.solar_kw, size, panels + added)
    return [cells[key] for key in sorted(cells)]


def _options(results: Results, decided: Decision | None) -> dict[str, Purchase]:
    """Side by side. The one that is advised has the decision's figures, from the run's many scenarios."""
    options = dict(results.record.search.options) if results.record.search else {}
    if options and decided and decided.verdict != "do_not_buy":
        options["both" if decided.solar_kw else "battery"] = decided.brief()
    return options


def summarise(results: Results) -> Summary:
    record, problem, bounds = results.record, results.record.problem, _bounds(results)
    policies: dict[str, dict[str, Figures]] = {name: {} for name in results.policies}
    ranked = {}
    for kind in results.kinds:
        evaluations = results.evaluations(kind)
        savings = expected_savings(evaluations, record.sampling(kind))
        ranked[kind] = list(savings)
        for name, saving in savings.items():
            policies[name][kind] = _figures(results, name, kind, evaluations, saving, bounds)
    decided = decision(results)
    simulated = _no_battery_cost(results.evaluations(results.kinds[0])) if results.kinds else None
    return Summary(
        complete=record.complete,
        site=problem.site,
        currency=problem.currency,
        days=problem.days,
        holdout=problem.holdout,
        step_minutes=problem.step_minutes,
        decision=decided,
        baseline_cost=record.baseline.cost if record.baseline else simulated,
        options=_options(results, decided),
        sizes=_sizes(results),
        bills=_bills(results, decided),
        powers=record.powers,
        sensitivity=record.sensitivity,
        price_years=record.price_years,
        backup=record.backup,
        shortfall=record.shortfall,
        folds=record.sampling("true").folds,
        bounds=bounds,
        ranking=ranked,
        policies=policies,
        hindsight={kind: _means(costs) for kind, costs in results.hindsight.items()},
        about={name: results.about(name) for name in results.policies},
        skipped=record.skipped,
        seconds=record.seconds,
    )
