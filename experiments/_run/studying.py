"""A study as a function: from a problem to a decision, with no configuration and no folder."""

import inspect
import os
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field, fields, replace
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from longcycle import policies
from longcycle.envs._model import YEAR, Problem, check_problem
from longcycle.envs._support import InputError, flag, integer, listed, number
from longcycle.experiments._outputs import (
    Sheet,
    Terminal,
    bill_sheet,
    cards,
    cash_sheet,
    dispatch_sheet,
    draw_decision,
    option_sheet,
    sensitivity_sheet,
    size_sheet,
    summary_of,
    write_all,
)
from longcycle.experiments._project import (
    Finance,
    Incentives,
    Project,
    Solar,
    Tax,
    has_suggested_sizes,
    laid_on,
)
from longcycle.experiments._results import (
    BACKUP_LOAD_SHARE,
    MOST_SCENARIOS,
    PriceYear,
    Summary,
    forget_entry,
    plain,
    save_entry,
)
from longcycle.experiments._run.agenda import SUPPLIED, Agenda, Recipe, usual_policies
from longcycle.experiments._run.folders import made_ready
from longcycle.experiments._run.making import save_policy
from longcycle.experiments._run.runner import Runner
from longcycle.experiments._run.storage import Storage
from longcycle.policies import Solution, SolverSettings
from longcycle.policies._core import settings_for

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Study:
    """What `study` advises. Money is in the tariff's currency, and is set against buying nothing.

    Attributes:
        verdict: "buy_now", "wait", "unclear", "watch" or "do_not_buy".
        headline: the same in a sentence, with the sizes.
        size_kwh, power_kw: of the battery to buy, or 0.
        solar_kw: of the new panels to buy, or 0.
        purchase_day: the usual day on which the battery is bought, or None.
        cost: what is paid for these, less grants. With panels, a battery that comes later is left out.
        saving: the net present value, after tax and after every replacement.
        first_year_saving: the fall in the bills of the first year after the purchase, before tax.
        payback_years: until the cash flows, as they are paid, have repaid the purchase; None if never.
        rate_of_return: the internal one, if there is exactly one.
        baseline_cost: the present cost, after tax, of buying nothing.
        warnings: what to know before acting on the advice.
        policy: the recommended one, with `decide` and `save`.
        problem: the one that `policy` is made for, with the chosen panels, power and sizes. Tax and
            incentives are folded into its battery's price.
    """

    verdict: str
    headline: str
    size_kwh: float
    power_kw: float
    solar_kw: float
    purchase_day: float | None
    cost: float
    saving: float
    first_year_saving: float
    payback_years: float | None
    rate_of_return: float | None
    baseline_cost: float
    warnings: list[str] = field(repr=False)
    policy: Solution = field(repr=False)
    problem: Problem = field(repr=False)
    _runner: Runner = field(repr=False)
    _summary: Summary = field(repr=False)

    def __str__(self) -> str:
        shown = cards(self._summary, self._runner.record)
        lines = [f"  {card.title}: {card.figure}" for card in shown]
        return "\n".join([self.headline, *lines, *(f"Warning: {text}" for text in self.warnings)]).replace(
            "\u00a0", " "
        )

    @property
    def sizes(self) -> "pd.DataFrame":
        """The planner's estimate of the `saving` of each `solar_kw` and `size_kwh` that it tried."""
        return _frame(size_sheet(self._runner.results, self._summary))

    @property
    def options(self) -> "pd.DataFrame":
        """Side by side: nothing, a battery alone and, with `solar`, panels alone and both."""
        return _frame(option_sheet(self._summary))

    @property
    def cash_flows(self) -> "pd.DataFrame":
        """A row for each year, as in `cash_flows.csv`."""
        return _frame(cash_sheet(self._runner.results, self._summary))

    @property
    def bills(self) -> "pd.DataFrame":
        """A row for each recorded month, before and after, as in `monthly_bills.csv`."""
        return _frame(bill_sheet(self._runner.results, self._summary))

    @property
    def sensitivity(self) -> "pd.DataFrame":
        """The verdict and the saving with one `input` changed to a `value`. Empty unless asked for."""
        return _frame(sensitivity_sheet(self._summary))

    @property
    def price_years(self) -> "pd.DataFrame":
        """The `first_year_saving` and `saving` under each `year` of prices, if there are several."""
        header = [item.name for item in fields(PriceYear)]
        return _frame(Sheet(header, [list(astuple(own)) for own in self._summary.price_years or ()]))

    @property
    def backup(self) -> "pd.DataFrame":
        """By `reserve` and `outage_hours`: the share `ridden_through`, and the `yearly_cost`."""
        found, header = self._summary.backup, ["reserve", "outage_hours", "ridden_through", "yearly_cost"]
        if found is None:
            return _frame(Sheet(header, []))
        rows: list[list[Any]] = [
            [cover.reserve, hours, share, found.reserve_cost * bool(cover.reserve)]
            for cover in found.covers
            for hours, share in zip(found.outage_hours, cover.ridden_through, strict=True)
        ]
        return _frame(Sheet(header, rows))

    @property
    def dispatch(self) -> "pd.DataFrame":
        """What the policy does in each recorded step, as in `dispatch.csv`."""
        return _frame(dispatch_sheet(self._runner.results, self._summary)).astype({"time": "datetime64[s]"})

    def plot(self, ax: Any = None) -> Any:
        """Draw the report's first picture on these matplotlib axes, or on new ones, and return them."""
        if ax is None:
            from matplotlib import pyplot

            ax = pyplot.subplots(layout="constrained")[1]
        draw_decision(ax, self._runner.results, self._summary)
        ax.set_title(self.headline, wrap=True, parse_math=False)
        ax.legend()
        return ax

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write the folder that `longcycle experiment=study` writes, with its report."""
        folder, runner = Path(folder).expanduser(), self._runner
        if folder.is_file():
            raise InputError(f"folder is {folder}, which is a file: give a folder")
        with made_ready(folder, runner.agenda, runner.record.provenance.problem_sha256, "folder"):
            for entry in runner.results.entries:
                forget_entry(folder, entry.about.name, None)
                save_policy(runner.policies[entry.about.name], entry.about, folder)
                save_entry(folder, entry)
            write_all(folder, runner.results)


def _frame(sheet: Sheet) -> "pd.DataFrame":
    import pandas as pd  # which is slow to import

    return pd.DataFrame(sheet.rows, columns=sheet.header)


def _recipe(name: str, ranges: dict[str, range]) -> Recipe:
    factory = getattr(policies, name)
    supplied = tuple(word for word in SUPPLIED if word in inspect.signature(factory).parameters)
    target = f"longcycle.policies.{name}"
    return Recipe(name=name, target=target, factory=factory, supplied=supplied, ranges=ranges)


def study(
    problem: Problem,
    solar: Solar | None = None,
    tax: Tax | None = None,
    n: int = 500,
    sensitivity: bool = True,
    *,
    c_rates: Sequence[float] | None = None,
    search_sizes: bool | None = None,
    battery_incentive: Incentives = None,
    inflation: float = 0.0,
    year_end: bool = False,
    backup_load_share: float = BACKUP_LOAD_SHARE,
    settings: SolverSettings | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Study:
    """Decide whether to buy a battery and panels, how large and when, and what that is worth.

    Args:
        problem: it is taken as it is given. `typical_problem` sets one up as the command does.
        solar: new panels that could be bought.
        tax: on the owner's profit.
        n: how many futures to simulate.
        sensitivity: also plan afresh with each doubtful input changed.
        c_rates: power ratings to choose from, such as `[1, 0.5, 0.25]`; by default the battery's own.
        search_sizes: look for the best size of battery, wherever it lies, in place of those on offer.
            By default that is done if they are `Battery`'s default ones or those of `typical_problem`.
        battery_incentive: an `Incentive` or a list of them, for each battery that is bought.
        inflation: with it, the discount rate and the tariff's escalation are nominal, as lenders give
            them, and so are the cash flows. Battery prices and upkeep are in today's money, and rise with it.
        year_end: count each year's bills and upkeep at its end and at its end's prices, as REopt does.
        backup_load_share: of the load, that is to be served in an outage.
        settings: of the solver.
        seed: of the futures.
        progress: print each step as it is done.
    """
    check_problem(problem)
    ranges = {"true": range(integer("n", n, least=1, most=MOST_SCENARIOS))}
    given: Any = problem.battery.c_rate if c_rates is None else c_rates
    rates: Any = [given] if isinstance(given, Real) else listed("c_rates", given, "[0.5, 0.25]")
    rates = list(dict.fromkeys(replace(problem.battery, c_rate=rate).c_rate for rate in rates))
    searches = has_suggested_sizes(problem) if search_sizes is None else flag("search_sizes", search_sizes)
    finance = Finance(tax, battery_incentive, inflation, year_end)  # type: ignore[arg-type]
    if solar is not None:
        solar, site = laid_on(solar, problem.site)
        problem = replace(problem, site=site)
    settings = settings_for(problem, settings)
    recipes = [_recipe(name, ranges) for name in usual_policies(problem.tariff)]
    config = {
        "study": True,
        "seed": integer("seed", seed),
        "scenarios": {"n_true": len(ranges["true"]), "holdout": problem.holdout, "shards": 1, "shard": 0},
        "solver": plain(settings),
        "policy": {recipe.name: {"_target_": recipe.target} for recipe in recipes},
    }
    agenda = Agenda(
        config=config,
        project=Project(problem, finance, solar).with_battery(c_rate=rates[0]),
        settings=settings,
        seed=int(seed),
        ranges=ranges,
        recipes=recipes,
        c_rates=rates,
        own_sizes=not searches,
        own_site=True,
        study=True,
        sensitivity=flag("sensitivity", sensitivity),
        backup_load_share=number("backup_load_share", backup_load_share, above=0, most=1),
        warnings=[],
        true_scenarios=len(ranges["true"]),
    )
    runner = Runner(agenda, Storage(), Terminal(quiet=not flag("progress", progress)), None)
    runner.carry_out()
    return _study_of(runner)


def _study_of(runner: Runner) -> Study:
    summary = summary_of(runner.results)
    if (decided := summary.decision) is None or runner.faults:
        raise InputError(f"the study cannot be made: {next(iter(summary.skipped.values()))}")
    first, payback = decided.first_purchase_day, decided.simple_payback_days
    policy: Any = runner.policies[decided.policy]
    return Study(
        verdict=decided.verdict,
        headline=decided.headline,
        size_kwh=decided.battery_kwh,
        power_kw=(decided.battery_kwh and decided.power_kw) or 0.0,
        solar_kw=decided.solar_kw,
        purchase_day=first.p50 if first and decided.battery_kwh else None,
        cost=decided.cost,
        saving=decided.saving,
        first_year_saving=decided.first_year_saving or 0.0,
        payback_years=payback / YEAR if payback and decided.cost else None,
        rate_of_return=decided.rate_of_return,
        baseline_cost=summary.baseline_cost or 0.0,
        warnings=summary.warnings,
        policy=policy,
        problem=runner.agenda.problem,
        _runner=runner,
        _summary=summary,
    )
