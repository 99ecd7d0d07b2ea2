"""Fill the templates."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from longcycle.experiments._outputs import client, contracts, money, words
from longcycle.experiments._outputs.report import assumed, charts, overview, prose
from longcycle.experiments._outputs.report.drawing import style
from longcycle.experiments._outputs.tables import TextTable, ranked_tables
from longcycle.experiments._results import FORMAT_VERSION, Results, Summary, flows_of, write_text

_HERE = Path(__file__).parent


class Job(NamedTuple):
    """One run of a sweep."""

    folder: str  # relative to the sweep's report
    settings: dict[str, str]  # those that differ between the jobs
    summary: Summary


def render(path: Path, template: Path, **values: Any) -> None:
    """Fill in a template, which may build on the reports' own."""
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, _HERE]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update({name: getattr(words, name) for name in ("quantity", "rounded", "span", "percent")})
    pages.filters["change_of"] = client.change_of
    page = pages.get_template(template.name)
    write_text(path, page.render(format_version=FORMAT_VERSION, words=words, **values))


def write_report(path: Path, results: Results, summary: Summary) -> None:
    """The template calls the charts, tables and sentences that it shows, from the modules given here."""
    record, decision = results.record, summary.decision
    evaluations = results.evaluations(results.kinds[0]) if results.kinds else {}
    modules = {
        "overview": overview,
        "charts": charts,
        "tables": money,
        "client": client,
        "contracts": contracts,
    }
    with style():
        render(
            path,
            _HERE / "run.html",
            **modules,
            prose=prose,
            assumed=assumed,
            results=results,
            record=record,
            problem=record.problem,
            summary=summary,
            money=summary.currency,
            decision=decision,
            about=decision and summary.about[decision.policy],
            chosen=decision and evaluations[decision.policy],
            flows=decision and flows_of(results, decision.policy, decision),
            evaluations=evaluations,
            used=any(own.daily["health_kwh"].any() for own in evaluations.values()),
            ranked=ranked_tables(summary),
            command=shlex.join(["longcycle", *record.overrides]),
        )


def _advice(summary: Summary) -> dict[str, str]:
    """A job's row. The total is what tells one tariff or site from another."""
    decision, bill = summary.decision, summary.baseline_cost or 0.0
    if not decision:
        return {"bills if nothing is bought": words.fixed(bill), "currency": summary.currency}
    own = summary.policies[decision.policy][decision.scenario_kind]
    if own.normalised is not None:  # nobody buys a battery for a task
        return {
            "policy": decision.policy,
            "task score": words.plus_minus(own.normalised, own.normalised_ci95, 3),
        }
    first, size, below = decision.first_purchase_day, decision.size_kwh, decision.buy_below
    return {
        "policy": decision.policy,
        "decision": decision.verdict.replace("_", " "),
        "panels, kW": words.quantity(decision.solar_kw) if decision.solar_kw else "",
        "kWh": words.quantity(size) if size else "",
        "first purchase": words.when(first.p50) if first else "",
        "buy today below": words.quantity(below) if below else "",
        "bills if nothing is bought": words.fixed(bill),
        "saving": words.plus_minus(decision.saving, decision.saving_ci95),
        "total cost": words.fixed(bill - decision.saving),
        "currency": summary.currency,
        "score": "" if own.score is None else words.plus_minus(own.score, own.score_ci95, 3),
    }


def sweep_table(jobs: list[Job]) -> TextTable:
    """For each job, the recommended policy and what it says."""
    advice = [_advice(job.summary) for job in jobs]
    every = dict.fromkeys(column for own in sorted(advice, key=len, reverse=True) for column in own)
    columns = [column for column in every if any(own.get(column) for own in advice)]
    rows = [
        [job.folder, *job.settings.values(), *(own.get(column, "") for column in columns)]
        for job, own in zip(jobs, advice, strict=True)
    ]
    notes = ["Money is discounted, over the whole horizon. Compare tariffs by the total cost."]
    header = ["job", *jobs[0].settings, *columns]
    return TextTable("The recommended policy of each job", header, rows, notes * ("total cost" in columns))


def write_sweep_report(path: Path, jobs: list[Job]) -> None:
    labels = [
        ", ".join(f"{key}={value}" for key, value in job.settings.items()) or job.folder for job in jobs
    ]
    with style():
        chart = charts.sweep(
            [" · ".join(job.settings.values()) or job.folder for job in jobs], [job.summary for job in jobs]
        )
    details = [(job, label, ranked_tables(job.summary)) for job, label in zip(jobs, labels, strict=True)]
    render(
        path,
        _HERE / "sweep.html",
        overview=sweep_table(jobs),
        chart=chart,
        details=details,
        labels=len(jobs[0].settings) + 3,
    )
