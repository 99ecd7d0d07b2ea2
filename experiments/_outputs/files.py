"""The files that people open: the CSV tables, `summary.json`, TensorBoard runs and the report."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from longcycle.envs._support import atomic
from longcycle.experiments._outputs.advice import summary_of
from longcycle.experiments._outputs.report.pages import write_report
from longcycle.experiments._outputs.sheets import bill_sheet, cash_sheet, dispatch_sheet
from longcycle.experiments._outputs.tensorboard import write_tensorboard
from longcycle.experiments._results import (
    HINDSIGHT,
    RUN_FILE,
    Costs,
    Entry,
    Results,
    Summary,
    cost_parts,
    plain,
    save_record,
    write_json,
)

_SHEETS = {"monthly_bills.csv": bill_sheet, "cash_flows.csv": cash_sheet, "dispatch.csv": dispatch_sheet}
# A run checks these names before it starts, and clears them when the folder is used again.
RUN_OUTPUTS = (RUN_FILE, "results.csv", "hindsight.csv", *_SHEETS, "summary.json", "report.html")

_TOLD_OF_A_POLICY = (
    "sees_future",
    "notes",
    "decides",
    "ignores",
    "prepare_seconds",
    "evaluate_seconds",
    "gain_on_training_weeks",
)
_COLUMNS = ("scenario", "cost", "energy_cost", "purchase_cost", "purchases", "throughput_kwh")
_HINDSIGHT_COLUMNS = ("scenario", "cost", "saving")


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def _rows(labels: Sequence[str], costs: Costs, columns: Sequence[str]) -> Iterator[list[object]]:
    for values in zip(*(getattr(costs, column) for column in columns), strict=True):
        yield [*labels, *(value.item() for value in values)]


def _summary_json(summary: Summary) -> dict[str, Any]:
    """What `summary.json` holds. A policy's own facts stand beside what the run tells of it."""
    about = {
        name: plain(own.facts | {key: x for key in _TOLD_OF_A_POLICY if (x := getattr(own, key)) is not None})
        for name, own in summary.about.items()
    }
    return plain(replace(summary, about={})) | {"about": about}


def _write_numbers(folder: Path, results: Results) -> Summary:
    save_record(folder, results)
    by_kind = {kind: results.evaluations(kind) for kind in results.kinds}
    columns = (*_COLUMNS, *cost_parts(results))
    rows = (
        row
        for name in results.policies
        for kind, evaluations in by_kind.items()
        if name in evaluations
        for row in _rows((name, kind), evaluations[name], columns)
    )
    write_csv(folder / "results.csv", ("policy", "scenario_kind", *columns), rows)
    if hindsight := results.hindsight:
        rows = (row for kind, costs in hindsight.items() for row in _rows((kind,), costs, _HINDSIGHT_COLUMNS))
        write_csv(folder / "hindsight.csv", ("scenario_kind", *_HINDSIGHT_COLUMNS), rows)
    summary = summary_of(results)
    write_json(folder / "summary.json", _summary_json(summary))
    return summary


def write_progress(folder: Path, results: Results, latest: Entry) -> None:
    summary = _write_numbers(folder, results)
    if latest.about.name != HINDSIGHT:
        write_tensorboard(folder, results, summary, latest.about.name)


def write_all(folder: Path, results: Results) -> Summary:
    """Write every output, and return the summary."""
    summary = _write_numbers(folder, results)
    for name in results.policies:
        write_tensorboard(folder, results, summary, name)
    for name, sheet_of in _SHEETS.items():
        if (sheet := sheet_of(results, summary)).rows:
            write_csv(folder / name, *sheet)
    write_report(folder / "report.html", results, summary)
    return summary
