"""Merge shards into the run that they are parts of, and set a sweep's runs side by side."""

import json
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from longcycle.envs._model import KINDS
from longcycle.envs._support import InputError
from longcycle.experiments._benchmark import leaderboard
from longcycle.experiments._outputs import (
    Job,
    Terminal,
    legible,
    summary_of,
    sweep_table,
    write_all,
    write_csv,
    write_sweep_report,
)
from longcycle.experiments._results import (
    HINDSIGHT,
    RUN_FILE,
    Entry,
    Results,
    Summary,
    claimed,
    copy_files,
    is_superseded,
    joined,
    load_results,
    save_entry,
    write_text,
)
from longcycle.experiments._run import RUN_NAMES, SWEEP_OUTPUTS, clear, holds_own_run

_FIGURES = ("n", "mean", "ci95", "saving", "saving_ci95", "score", "score_ci95")
# Columns keep the order in which they were released.
_LATER_FIGURES = ("expected_saving", "expected_saving_ci95", "share_of_bound", "expected_cost")
_SHARD_KEYS = ("scenarios.shard", "scenarios.shards")


class _Run(NamedTuple):
    folder: Path
    results: Results


def _found(folders: Sequence[Path], terminal: Terminal) -> list[_Run]:
    """The finished runs, in the order of their job numbers. Earlier merges are made afresh."""
    tops = [folder.resolve() for folder in folders]
    found = [(file.parent, top) for top in tops for file in top.rglob(RUN_FILE)]
    current = {place for place, top in found if not is_superseded(place, top)}
    runs = []
    for place in sorted({place for place, _ in found}, key=lambda path: [p.zfill(12) for p in path.parts]):
        if place not in current:
            if holds_own_run(place):
                terminal.warn(f"{place} is left out: it is older than the sweep in that folder.")
            continue
        results = load_results(place)
        if not results.record.complete:
            terminal.warn(f"{place} is left out: it did not finish. Run that job again.")
        elif results.record.merged_from is None:
            runs.append(_Run(place, results))
    if not runs:
        names = ", ".join(map(str, folders))
        raise InputError(f"no finished run under {names}: give the folder of a sweep, or of some runs")
    return runs


def _unsharded(config: dict[str, Any]) -> dict[str, Any]:
    return config | {"scenarios": config["scenarios"] | {"shard": 0, "shards": 1}}


def _grouped(runs: list[_Run]) -> list[list[_Run]]:
    """Shards of one evaluation together, in order; any other run alone."""
    groups: dict[str, dict[int, _Run]] = {}
    for run in runs:
        record = run.results.record
        cut, origin = record.config["scenarios"], record.provenance
        same = (_unsharded(record.config), cut["shards"], origin.problem_sha256, origin.code_sha256)
        key = json.dumps(same, sort_keys=True) if cut["shards"] > 1 else str(run.folder)
        groups.setdefault(key, {})[cut["shard"]] = run
    for group in groups.values():
        first = group[min(group)]
        shards = first.results.record.config["scenarios"]["shards"]
        if missing := [str(shard) for shard in range(shards) if shard not in group]:
            raise InputError(
                f"scenarios.shard={','.join(missing)} of {shards} is missing beside {first.folder}: "
                "run it with the same settings, data and version, and gather again"
            )
    return [[group[shard] for shard in sorted(group)] for group in groups.values()]


def _joined_entry(parts: list[Entry]) -> Entry:
    about = replace(
        parts[0].about, key=None, evaluate_seconds=sum(one.about.evaluate_seconds for one in parts)
    )
    by_kind = {kind: [part.results[kind] for part in parts if kind in part.results] for kind in KINDS}
    results = {kind: joined(cuts) for kind, cuts in by_kind.items() if cuts}
    # A shard with no scenario of the first kind has appraised another.
    appraisals = [part.appraisal for part in parts if next(iter(results), None) in part.results]
    appraisal = joined(appraisals) if appraisals and all(appraisals) else None
    return Entry(about, results, appraisal, parts[0].dispatch)


def _merge(shards: list[_Run], folder: Path) -> Results:
    records = [shard.results.record for shard in shards]
    record = replace(
        records[0],
        config=_unsharded(records[0].config),
        overrides=[text for text in records[0].overrides if text.split("=")[0] not in _SHARD_KEYS],
        seconds=sum(record.seconds for record in records),
        skipped={name: why for record in records for name, why in record.skipped.items()},
        merged_from=[str(shard.folder) for shard in shards],
    )
    parts: dict[Path, list[tuple[Path, Entry]]] = {}
    for shard in shards:
        for entry in shard.results.entries:
            if entry.about.name not in record.skipped:
                parts.setdefault(entry.place, []).append((shard.folder, entry))
    order = [*record.policies, HINDSIGHT]
    results = Results(record)
    for found in sorted(parts.values(), key=lambda found: order.index(found[0][1].about.name)):
        entry = _joined_entry([part for _, part in found])
        copy_files(found[0][0], folder, entry)
        save_entry(folder, entry)
        results.entries.append(entry)
    return results


def _write_merged(shards: list[_Run], folder: Path, key: str) -> tuple[_Run, Summary]:
    """The merged run, and its summary."""
    with claimed(folder, RUN_NAMES, key):
        _refuse_a_runs_folder(folder)
        clear(folder)
        results = _merge(shards, folder)
        return _Run(folder, results), write_all(folder, results)


def _refuse_a_runs_folder(output: Path) -> None:
    if holds_own_run(output):
        raise InputError(f"{output} holds a run of its own: give its parent, or another folder with --output")


def _jobs(runs: list[_Run], output: Path) -> list[Job]:
    """Each run with the command-line settings that tell it from the others."""
    given = [
        dict(text.lstrip("+").partition("=")[::2] for text in run.results.record.overrides) for run in runs
    ]
    keys = [
        key for key in {k: None for own in given for k in own} if len({own.get(key) for own in given}) > 1
    ]
    return [
        Job(
            legible(Path(os.path.relpath(run.folder, output)).as_posix()),
            {key: own.get(key, "default") for key in keys},
            summary_of(run.results),
        )
        for run, own in zip(runs, given, strict=True)
    ]


def _as_text(cell: str) -> str:
    """Keep a spreadsheet from taking a user's words for a formula."""
    try:
        float(cell)
    except ValueError:
        return f"'{cell}" if cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
    return cell


def _write_table(path: Path, jobs: list[Job]) -> None:
    rows = (
        [
            *map(_as_text, (job.folder, *job.settings.values())),
            name,
            kind,
            rank,
            *(getattr(job.summary.policies[name][kind], figure) for figure in _FIGURES),
            job.summary.bounds.lower,
            job.summary.bounds.upper,
            *(getattr(job.summary.policies[name][kind], figure) for figure in _LATER_FIGURES),
            job.summary.baseline_cost,
        ]
        for job in jobs
        for kind, names in job.summary.ranking.items()
        for rank, name in enumerate(names, 1)
    )
    header = (
        "job",
        *map(_as_text, jobs[0].settings),
        "policy",
        "scenario_kind",
        "rank",
        *_FIGURES,
        "lower_bound",
        "upper_bound",
        *_LATER_FIGURES,
        "baseline_cost",
    )
    write_csv(path, header, rows)


def gather(folders: Sequence[Path], output: Path, terminal: Terminal, key: str = "--output") -> None:
    """One sharded evaluation becomes one run in `output`; anything else a table and a report there.

    `key` is the setting that chose `output`.
    """
    output, runs = output.resolve(), _found(folders, terminal)
    _refuse_a_runs_folder(output)
    groups = _grouped(runs)
    if len(groups) == 1 and len(groups[0]) > 1:
        merged, summary = _write_merged(groups[0], output, key)
        terminal.closing(summary, merged.results.record, output)
        return
    with claimed(output, SWEEP_OUTPUTS, key):
        whole = [
            _write_merged(group, output / "merged" / str(number), key)[0] if group[1:] else group[0]
            for number, group in enumerate(groups)
        ]
        jobs = _jobs(whole, output)
        _write_table(output / "sweep.csv", jobs)
        write_sweep_report(output / "report.html", jobs)
        if page := leaderboard([run.results for run in whole]):
            write_text(output / "leaderboard.md", page)
    terminal.table(sweep_table(jobs), labels=len(jobs[0].settings) + 3)
    terminal.say()
    terminal.say(f"Table: {output / 'sweep.csv'}")
    terminal.say(f"Report: {output / 'report.html'}")
    if page:
        terminal.say(f"Leaderboard: {output / 'leaderboard.md'}")
