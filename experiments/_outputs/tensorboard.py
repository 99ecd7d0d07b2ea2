"""One TensorBoard run for each policy, under the same tags, so that policies and jobs overlay."""

import hashlib
import io
import re
import time
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from longcycle.envs._support import atomic
from longcycle.experiments._outputs.tables import TextTable, ranked_tables
from longcycle.experiments._outputs.words import legible
from longcycle.experiments._results import Evaluation, Figures, Results, Summary

_EVENTS_FILE = "events.out.tfevents.0.longcycle"
SCORE_TAG = "learning/score"
_POINTS = 500  # on each curve; TensorBoard thins out longer ones at random
_BINS = 30
_PARTS = ("demand_cost", "upkeep_cost")  # where the problem has them
_METRICS = ("mean", "saving", "share_of_bound", "score", "n", "normalised", *_PARTS)
_NO_HPARAMS = ("policies", "policy", "after_run", "reuse", "bounds", "hindsight", "objective")

Point = tuple[int, dict[str, Any]]  # a step, and by tag a number, Markdown or a histogram's fields


def flattened(config: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under their dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        flat |= (
            flattened(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {f"{prefix}{key}": value}
        )
    return flat


def _hparams(config: dict[str, Any], name: str) -> dict[str, Any]:
    settings = flattened({key: value for key, value in config.items() if key not in _NO_HPARAMS})
    settings |= flattened(config["policy"][name], "policy.")
    del settings["policy._target_"]
    plain = {
        key: value if isinstance(value, int | float | str) else str(value)
        for key, value in settings.items()
        if value is not None
    }
    return {"policy": name, **plain}


def _first_columns(results: Results, summary: Summary, name: str) -> dict[str, Any]:
    """HParams shows the first five that differ, by the alphabet. Every policy has these, and `policy`."""
    ranked = next(names for names in summary.ranking.values() if name in names)
    return {
        "decides": summary.about[name].decides or "all",
        "made_by": results.record.options_of(name)["_target_"],
        "n_seeds": len(results.policies[name]),
        "place": ranked.index(name) + 1,
    }


def _histogram(values: np.ndarray) -> dict[str, Any]:
    margin = 1e-6 * max(np.abs(values).max(), 1.0)  # equal values still need bins of some width
    counts, edges = np.histogram(values, _BINS, (values.min() - margin, values.max() + margin))
    return {
        "min": values.min(),
        "max": values.max(),
        "num": len(values),
        "sum": values.sum(),
        "sum_squares": np.square(values).sum(),
        "bucket_limit": edges[1:].tolist(),
        "bucket": counts.tolist(),
    }


def _line(tag: str, value: float, last_step: int) -> list[Point]:
    """One value would show as a dot."""
    return [(step, {tag: value}) for step in (0, last_step)]


def _points(kind: str, evaluation: Evaluation, figures: Figures, leads: bool) -> Iterator[Point]:
    """TensorBoard opens its first two groups by the alphabet, and the kind that `leads` fills those."""
    daily = evaluation.daily
    curves = {
        name: np.cumsum(daily[name])
        for name in ("cost", "saving", *(part for part in _PARTS if getattr(figures, part) is not None))
    }
    curves |= {name: daily[name] for name in ("health_kwh", "capacity_kwh")}
    tags, days = {f"{kind}/{name}": y for name, y in curves.items()}, len(daily["cost"])
    if leads:
        tags |= {"comparison/saving": curves["saving"], "decisions/purchases": np.cumsum(daily["purchases"])}
        tags |= {f"decisions/{name}": daily[name] for name in ("capacity_kwh", "health_kwh")}
        tags["decisions/purchase_cost"] = np.cumsum(daily["purchase_cost"])
        if (score := figures.score if figures.normalised is None else figures.normalised) is not None:
            yield from _line("comparison/score", score, days)
    for day in np.unique(np.linspace(1, days, _POINTS).astype(np.int64)).tolist():
        yield day, {tag: y[day - 1] for tag, y in tags.items()}
    as_in_table = replace(figures, mean=figures.expected_cost, saving=figures.expected_saving)
    totals = {f"summary/{kind}_{key}": x for key in _METRICS if (x := getattr(as_in_table, key)) is not None}
    yield days, totals | {f"{kind}/cost_histogram": _histogram(evaluation.cost)}


def _markdown(table: TextTable) -> str:
    def text(words: str) -> str:
        return re.sub(r"[^\w ]|_", lambda sign: f"&#{ord(sign[0])};", words)

    rows = [
        map(text, table.header),
        ["---", *["--:"] * len(table.header[1:])],
        *(map(text, row) for row in table.rows),
    ]
    return "\n\n".join(
        [text(table.title), "\n".join(" | ".join(row) for row in rows), *map(text, table.notes)]
    )


def _training_steps(config: dict[str, Any], names: list[str]) -> int:
    """The most that any of these policies trains for."""
    settings = (flattened(config["policy"][name]) for name in names)
    return max(sum(int(x) for key, x in own.items() if key.endswith("training.steps")) for own in settings)


def _shared_runs(results: Results, summary: Summary) -> dict[str, list[Point]]:
    """What belongs to no policy. No policy can have these names."""
    tables = {
        f"comparison/ranking_{kind}": _markdown(table) for kind, table in ranked_tables(summary).items()
    }
    runs: dict[str, list[Point]] = {"(ranking)": [(0, tables)]}
    if task := summary.task:
        steps = _training_steps(results.record.config, list(results.policies))
        for name, score in {"(reference)": 1.0, "(bound)": task.bound.normalised}.items():
            runs[name] = _line("comparison/score", score, summary.days)
            runs[name] += _line(SCORE_TAG, score, steps) if steps else []
    return runs


def import_tensorboard() -> None:
    """Import now all that writing the curves will."""
    _encoded([(0, {"text": ""})], ({}, ""))


def _encoded(points: list[Point], trial: tuple[dict[str, Any], str] | None) -> bytes:
    """An event file. This is all that we use of TensorBoard, and none of it is promised to stay.

    Its public writer has no histograms, and appends from a thread, so a kill could leave half a record.
    """
    from tensorboard.compat.proto.event_pb2 import Event
    from tensorboard.compat.proto.summary_pb2 import Summary as Values
    from tensorboard.plugins.hparams.summary_v2 import hparams_pb
    from tensorboard.plugins.text.summary_v2 import text_pb
    from tensorboard.summary.writer.record_writer import RecordWriter

    now, file = time.time(), io.BytesIO()
    events = [Event(wall_time=now, file_version="brain.Event:2")]
    if trial:
        events.append(Event(wall_time=now, summary=hparams_pb(*trial, now)))
    for step, by_tag in points:
        values = [
            text_pb(tag, x).value[0]
            if isinstance(x, str)
            else {"tag": tag, "histo" if isinstance(x, dict) else "simple_value": x}
            for tag, x in by_tag.items()
        ]
        events.append(Event(wall_time=now, step=step, summary=Values(value=values)))
    writer = RecordWriter(file)
    for event in events:
        writer.write(event.SerializeToString())
    return file.getvalue()


def append_points(run: Path, points: list[Point]) -> None:
    """In one write, to a file that TensorBoard may be following. It would not see one that was replaced."""
    run.mkdir(parents=True, exist_ok=True)
    with (run / f"{_EVENTS_FILE}.appended").open("ab") as file:
        file.write(_encoded(points, None))


def write_tensorboard(folder: Path, results: Results, summary: Summary, name: str) -> None:
    run = folder / "tensorboard" / name
    trial = f"{legible(folder.name)}/{name}/{hashlib.sha256(bytes(run.resolve())).hexdigest()[:6]}"
    settings = _hparams(results.record.config, name) | _first_columns(results, summary, name)
    settings["step_minutes"] = summary.step_minutes
    points = [
        point
        for kind, figures in summary.policies[name].items()
        for point in _points(kind, results.evaluations(kind)[name], figures, kind == results.kinds[0])
    ]
    try:
        contents = {other: _encoded(own, None) for other, own in _shared_runs(results, summary).items()}
        contents[name] = _encoded(points, (settings, trial))
    except (ImportError, AttributeError, TypeError) as error:
        said = f"no curves are written, as TensorBoard has changed ({error}): upgrade longcycle"
        warnings.warn(said, stacklevel=1)
        return
    for place, content in contents.items():
        with atomic(run.with_name(place) / _EVENTS_FILE) as draft:
            draft.write_bytes(content)


def remove_curves(inner: Path) -> None:
    """Remove what `write_tensorboard` put in this folder of a run's. Training curves stay."""
    for events in inner.glob(f"*/{_EVENTS_FILE}"):
        events.unlink()
