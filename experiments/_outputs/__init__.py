"""Views of a run's results: the console, the CSV tables, `summary.json`, TensorBoard runs and reports."""

from longcycle.experiments._outputs.advice import summary_of
from longcycle.experiments._outputs.client import cards
from longcycle.experiments._outputs.console import Task, Terminal
from longcycle.experiments._outputs.files import RUN_OUTPUTS, write_all, write_csv, write_progress
from longcycle.experiments._outputs.learning import log_score, score_callback
from longcycle.experiments._outputs.report.drawing import (
    AMBER,
    GREY,
    INK,
    OTHERS,
    PALE,
    TEAL,
    as_svg,
    new_axes,
    over_time,
    sampled_days,
    style,
)
from longcycle.experiments._outputs.report.overview import draw_decision
from longcycle.experiments._outputs.report.pages import Job, render, sweep_table, write_sweep_report
from longcycle.experiments._outputs.sheets import (
    Sheet,
    bill_sheet,
    cash_sheet,
    dispatch_sheet,
    option_sheet,
    sensitivity_sheet,
    size_sheet,
)
from longcycle.experiments._outputs.tables import TextTable, ranked_tables
from longcycle.experiments._outputs.tensorboard import flattened, import_tensorboard, remove_curves
from longcycle.experiments._outputs.words import (
    KIND_NAMES,
    fixed,
    legible,
    offered,
    percent,
    plus_minus,
    quantity,
    rounded,
)

__all__ = [
    "AMBER",
    "GREY",
    "INK",
    "KIND_NAMES",
    "OTHERS",
    "PALE",
    "RUN_OUTPUTS",
    "TEAL",
    "Job",
    "Sheet",
    "Task",
    "Terminal",
    "TextTable",
    "as_svg",
    "bill_sheet",
    "cards",
    "cash_sheet",
    "dispatch_sheet",
    "draw_decision",
    "fixed",
    "flattened",
    "import_tensorboard",
    "legible",
    "log_score",
    "new_axes",
    "offered",
    "option_sheet",
    "over_time",
    "percent",
    "plus_minus",
    "quantity",
    "ranked_tables",
    "remove_curves",
    "render",
    "rounded",
    "sampled_days",
    "score_callback",
    "sensitivity_sheet",
    "size_sheet",
    "style",
    "summary_of",
    "sweep_table",
    "write_all",
    "write_csv",
    "write_progress",
    "write_sweep_report",
]
