"""Fill the templates."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

import jinja2

from longcycle.experiments import _words
from longcycle.experiments._report import _charts, _prose
from longcycle.experiments._store import FORMAT_VERSION, Results, write_text
from longcycle.experiments._tables import Table, money_table, ranked_tables


class Job(NamedTuple):
    """One run of a sweep."""

    folder: str  # relative to the sweep's report
    settings: dict[str, str]  # those that differ between the jobs
    summary: dict[str, Any]


def _render(path: Path, template: str, **values: Any) -> None:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update({name: getattr(_words, name) for name in ("quantity", "rounded", "span", "percent")})
    write_text(path, pages.get_template(template).render(format_version=FORMAT_VERSION, **values))


def _decision_charts(results: Results, decision: dict[str, Any]) -> dict[str, Any]:
    problem, name = results.record["problem"], decision["policy"]
    chosen, about = results.evaluations(decision["scenario_kind"])[name], results.policies[name][0].about
    charts = {}
    if decision["size_kwh"] and decision["n"] > 1:
        charts["savings"] = _charts.savings(chosen, problem["currency"])
        charts["purchases"] = _charts.purchases(chosen)
    if decision["size_kwh"] or problem["battery"]["installed_kwh"]:
        charts["health"] = _charts.health(chosen)
    if week := about.get("week"):
        charts["week"] = _charts.week(week, problem["currency"], narrow=False)
        charts["narrow_week"] = _charts.week(week, problem["currency"], narrow=True)
    money = money_table(chosen, problem["currency"]) if "health" in charts else None
    return {"charts": charts, "week": week, "peak": week and _prose.peak(week), "money": money}


def write_report(path: Path, results: Results, summary: dict[str, Any]) -> None:
    record, decision = results.record, summary["decision"]
    problem, currency = record["problem"], summary["currency"]
    by_size = next(
        (own["saving_by_size"] for own in summary["about"].values() if "saving_by_size" in own), None
    )
    with _charts.style():
        drawn = (
            _decision_charts(results, decision) if decision else {"charts": {}, "week": None, "money": None}
        )
        charts = drawn["charts"]
        charts |= {
            "price": _charts.price(problem, decision and decision["buy_below"]),
            "mean_day": _charts.mean_day(problem),
            "recorded": _charts.recorded(problem),
        }
        if by_size and any(saving > 0 for _, saving in by_size):
            charts["sizes"] = _charts.sizes(by_size, currency)
        if results.kinds:
            kind = results.kinds[0]
            evaluations = results.evaluations(kind)
            used = any(evaluation.daily["health_kwh"].any() for evaluation in evaluations.values())
            if used:
                charts["ranking"] = _charts.ranking(summary, kind)
            for trace in ("cost", "saving", "health_kwh") if used else ("cost",):
                charts[trace] = _charts.compared(
                    evaluations, trace, currency, decision and decision["policy"]
                )
    _render(
        path,
        "run.html",
        **drawn,
        problem=problem,
        summary=summary,
        decision=decision,
        explanation=_prose.explanation(summary, problem),
        date=record["started"][:10],
        cards=_prose.cards(decision, problem) if decision else [],
        sizes=_prose.sizes(by_size, currency),
        tables=ranked_tables(summary),
        glossary=_prose.glossary(summary),
        assumptions=_prose.assumptions(problem),
        limits=_prose.limits(problem),
        provenance=record["provenance"],
        command=shlex.join(["longcycle", *record["overrides"]]),
    )


def _advice(summary: dict[str, Any]) -> dict[str, str]:
    if not (decision := summary["decision"]):
        return {}
    figures = summary["policies"][decision["policy"]][decision["scenario_kind"]]
    first, size, below = decision["first_purchase_day"], decision["size_kwh"], decision["buy_below"]
    return {
        "policy": decision["policy"],
        "decision": decision["verdict"].replace("_", " "),
        "kWh": _words.quantity(size) if size else "",
        "first purchase": _words.when(first["p50"]) if first else "",
        "buy today below": _words.quantity(below) if below else "",
        "saving": _words.plus_minus(decision["saving"], decision["saving_ci95"]),
        "currency": summary["currency"],
        "score": _words.plus_minus(figures["score"], figures["score_ci95"], 3) if "score" in figures else "",
    }


def sweep_table(jobs: list[Job]) -> Table:
    """For each job, the recommended policy and what it says."""
    advice = [_advice(job.summary) for job in jobs]
    columns = [column for column in max(advice, key=len) if any(own.get(column) for own in advice)]
    rows = [
        [job.folder, *job.settings.values(), *(own.get(column, "") for column in columns)]
        for job, own in zip(jobs, advice, strict=True)
    ]
    return Table("The recommended policy of each job", ["job", *jobs[0].settings, *columns], rows, [])


def write_sweep_report(path: Path, jobs: list[Job]) -> None:
    labels = [
        ", ".join(f"{key}={value}" for key, value in job.settings.items()) or job.folder for job in jobs
    ]
    with _charts.style():
        chart = _charts.sweep(
            [" · ".join(job.settings.values()) or job.folder for job in jobs], [job.summary for job in jobs]
        )
    details = [(job, label, ranked_tables(job.summary)) for job, label in zip(jobs, labels, strict=True)]
    _render(
        path,
        "sweep.html",
        overview=sweep_table(jobs),
        chart=chart,
        details=details,
        labels=len(jobs[0].settings) + 3,
    )
