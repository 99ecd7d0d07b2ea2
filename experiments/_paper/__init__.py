"""`experiment=paper`: after the run, the counterpart of each table and figure of the paper's case study."""

import shlex
from pathlib import Path

import jinja2

from longcycle.envs._problem import Problem
from longcycle.experiments import _report, _words
from longcycle.experiments._console import Terminal
from longcycle.experiments._paper._figures import figures
from longcycle.experiments._paper._study import study
from longcycle.experiments._paper._tables import solver_names, tables
from longcycle.experiments._store import FORMAT_VERSION, Results, write_json, write_text
from longcycle.policies import SolverSettings


def write_paper(problem: Problem, settings: SolverSettings, results: Results, folder: Path) -> None:
    """Write `paper.json`, and `paper.html` from it."""
    terminal, numbers, page = Terminal("paper: "), folder / "paper.json", folder / "paper.html"
    for stale in (numbers, page):
        stale.unlink(missing_ok=True)
    terminal.note("measuring the counterparts of its tables and figures")
    found = study(problem, settings, results, terminal)
    write_json(numbers, found)
    templates = jinja2.FileSystemLoader([Path(__file__).parent, Path(_report.__file__).parent])
    pages = jinja2.Environment(loader=templates, autoescape=True, undefined=jinja2.StrictUndefined)
    html = pages.get_template("paper.html").render(
        format_version=FORMAT_VERSION,
        study=found,
        names=solver_names(found),
        tables=tables(found),
        figures=figures(found),
        record=results.record,
        command=shlex.join(["longcycle", *results.record["overrides"]]),
        words=_words,
    )
    write_text(page, html)
    terminal.say(str(page))
