"""What the command shows: progress on standard error, results on standard output."""

import shlex
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

import rich.box
import rich.table
from rich.console import Console, JustifyMethod
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

from longcycle.experiments._outputs.client import cards, option_table, power_table
from longcycle.experiments._outputs.contracts import backup_table, price_year_table
from longcycle.experiments._outputs.money import bill_table
from longcycle.experiments._outputs.tables import TextTable, ranked_tables
from longcycle.experiments._outputs.words import legible, offered
from longcycle.experiments._results import Description, RunRecord, Summary

_PIPED_WIDTH = 200


class Task:
    """One progress bar. `seconds` is set when it ends, unless it has been."""

    def __init__(self, progress: Progress, label: str, total: int | None) -> None:
        self._progress = progress
        self._id = progress.add_task(label, total=total)
        self.seconds = 0.0

    def add(self, count: int) -> None:
        self._progress.advance(self._id, count)

    def reach(self, share: float) -> None:
        self._progress.update(self._id, total=1, completed=share)


def _console(stderr: bool) -> Console:
    console = Console(stderr=stderr, markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = _PIPED_WIDTH
    return console


def _blocks(table: TextTable, width: int) -> list[list[int]]:
    """The columns in groups that fit the width, each led by the first, so that no number is folded."""
    widths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    blocks = [[0]]
    for place in range(1, len(widths)):
        if blocks[-1][1:] and sum(widths[other] + 2 for other in blocks[-1]) + widths[place] > width:
            blocks.append([0])
        blocks[-1].append(place)
    return blocks


class Terminal:
    """Jobs that share a terminal give a `prefix`, and get plain lines, with no bars or tables."""

    def __init__(self, prefix: str = "", quiet: bool = False) -> None:
        self._prefix = prefix
        self._out, self._err = _console(stderr=False), _console(stderr=True)
        self._out.quiet = self._err.quiet = quiet

    def _print(self, console: Console, text: str, style: str | None = None) -> None:
        text = (
            legible(text).replace("\u00a0", " ").encode(console.encoding, "replace").decode(console.encoding)
        )
        console.print(self._prefix + text if text else "", style=style, soft_wrap=True)

    def say(self, text: str = "", style: str | None = None) -> None:
        self._print(self._out, text, style)

    def note(self, text: str) -> None:
        self._print(self._err, text, "dim")

    def warn(self, text: str) -> None:
        self._print(self._err, f"Warning: {text}", "yellow")

    @contextmanager
    def task(self, label: str, total: int | None = None) -> Iterator[Task]:
        columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
        hidden = bool(self._prefix) or self._err.quiet or not self._err.is_terminal
        progress = Progress(
            *columns, console=self._err, transient=True, disable=hidden, redirect_stdout=False
        )
        started, task = time.perf_counter(), Task(progress, label, total)
        with nullcontext() if hidden else progress:
            yield task
        task.seconds = task.seconds or time.perf_counter() - started
        self.note(f"{label} took {task.seconds:.1f} s")

    def opening(self, problem: Description, own_sizes: bool) -> None:
        if self._prefix:
            return
        sections = {f"Site: {problem.site}": problem.site_notes, "Tariff:": problem.tariff_notes}
        for title, lines in sections.items():
            self.say(title, "bold")
            for line in lines:
                self.say(f"  {line}")
        if own_sizes:
            self.say(f"Sizes on offer: {offered(problem.battery.sizes_kwh)}")

    def table(self, table: TextTable, labels: int = 1) -> None:
        """The first `labels` columns are words; the rest are numbers."""
        self.say()
        self.say(table.title, "bold")
        for number, places in enumerate(_blocks(table, self._out.width)):
            drawn = rich.table.Table(
                box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
            )
            for place in places:
                justify: JustifyMethod = "left" if place < labels else "right"
                drawn.add_column(table.header[place], justify=justify, overflow="fold")
            for row in table.rows:
                drawn.add_row(*(row[place] for place in places))
            with self._out.capture() as captured:
                self._out.print(drawn)
            text, encoding = "\n" * bool(number) + captured.get(), self._out.encoding
            self._out.file.write(text.encode(encoding, "replace").decode(encoding))
        for note in table.notes:
            self.say(note, "dim")

    def closing(self, summary: Summary, record: RunRecord, folder: Path) -> None:
        decided = summary.decision
        if not self._prefix:
            if summary.bills:
                self.table(bill_table(summary, record))
            is_idle = not any(own.saving for kinds in summary.policies.values() for own in kinds.values())
            for table in () if is_idle and record.is_study else ranked_tables(summary).values():
                self.table(table)
            if powers := power_table(summary, record):
                self.table(powers, labels=2)
            if summary.price_years:
                self.table(price_year_table(summary.price_years, summary.currency))
            if summary.backup:
                self.table(backup_table(summary.backup, summary.currency))
            if summary.options:
                self.table(option_table(summary), labels=3)
            self.say()
        if decided:
            self.say(f"{decided.headline} (policy: {decided.policy})", "bold")
            for card in cards(summary, record) if record.baseline and not self._prefix else ():
                self.say(f"  {card.title}: {card.figure}")
        for warning in summary.warnings:
            self.warn(warning)
        self.say(f"Report: {folder / 'report.html'}")
        if not self._prefix:
            self.say(f"Curves: tensorboard --logdir {shlex.quote(str(folder / 'tensorboard'))}")
