"""Write the study's two files."""

import shlex
from pathlib import Path

from longcycle.envs._model import Problem
from longcycle.experiments._outputs import Terminal, render
from longcycle.experiments._paper.figures import figures
from longcycle.experiments._paper.study import study
from longcycle.experiments._paper.tables import solver_names, tables
from longcycle.experiments._results import Results, write_json, writes
from longcycle.policies import SolverSettings


@writes("paper.json", "paper.html")
def write_paper(problem: Problem, settings: SolverSettings, results: Results, folder: Path) -> None:
    """Write `paper.json`, and `paper.html` from it."""
    terminal, numbers, page = Terminal("paper: "), folder / "paper.json", folder / "paper.html"
    terminal.note("measuring the counterparts of its tables and figures")
    found = study(problem, settings, results, terminal)
    write_json(numbers, found)
    render(
        page,
        Path(__file__).with_name("paper.html"),
        study=found,
        names=solver_names(found),
        tables=tables(found),
        figures=figures(found),
        record=results.record,
        command=shlex.join(["longcycle", *results.record.overrides]),
    )
    terminal.say(str(page))
