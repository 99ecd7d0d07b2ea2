"""What a run keeps on disk, policy by policy, and how a later run finds it again.

A run's folder holds `run.json` and one `results.npz` for each finished entry. The cache holds only
a pointer from an entry's key to the latest folder that has it, so deleting a run forgets it.
"""

import contextlib
import hashlib
import json
import os
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from longcycle.envs._model import KINDS
from longcycle.envs._support import InputError, atomic, cache_root
from longcycle.experiments._results.appraisal import Appraisal
from longcycle.experiments._results.evaluation import Costs, Evaluation
from longcycle.experiments._results.migration import about_from_2, arrays_from_1, record_from_1
from longcycle.experiments._results.record import HINDSIGHT, About, Entry, Results, RunRecord, place_of
from longcycle.experiments._results.serialising import plain, typed

FORMAT_VERSION = 1  # of the files that people open, which only ever gain keys
_STORE_VERSION = 3  # of `run.json` and `results.npz`
RUN_FILE = "run.json"
ENTRY_FOLDERS = (HINDSIGHT, "policies", "tensorboard")
_ENTRY_FILE = "results.npz"
_FIRST_SAVED = ("solution.npz", "agent.zip")  # for entries that do not list their files
_EVENTS = "events.out.tfevents.*"
_DAMAGE = (OSError, ValueError, KeyError, EOFError, NotImplementedError, zipfile.BadZipFile, zlib.error)


def training_logs(name: str, training_seed: int | None) -> Path:
    return Path("tensorboard", name, "training" if training_seed is None else f"seed_{training_seed}")


def write_text(path: Path, text: str) -> None:
    with atomic(path) as draft:
        draft.write_text(text, encoding="utf-8")


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2) + "\n")


def save_entry(folder: Path, entry: Entry) -> None:
    parts = {kind: vars(result) for kind, result in entry.results.items()}
    parts |= {"appraisal": vars(entry.appraisal) if entry.appraisal else {}, "dispatch": entry.dispatch}
    arrays: dict[str, Any] = {f"{part}.{name}": x for part, own in parts.items() for name, x in own.items()}
    with atomic(folder / entry.place / _ENTRY_FILE) as draft:
        np.savez(
            draft, format_version=_STORE_VERSION, about=json.dumps(plain(entry.about)).encode(), **arrays
        )


def fingerprints(place: Path, names: Iterable[str]) -> dict[str, str]:
    """The SHA-256 of those of these files that exist. An entry keeps its own under `files`."""
    found = [name for name in names if (place / name).is_file()]
    return {name: hashlib.sha256((place / name).read_bytes()).hexdigest() for name in found}


def _saved_names(entry: Entry | None) -> list[str]:
    """What a policy saved of itself, beside its results."""
    return list(_FIRST_SAVED if entry is None or entry.about.files is None else entry.about.files)


def _empty(place: Path) -> None:
    for name in (*_saved_names(_load_entry(place)), _ENTRY_FILE):
        (place / Path(name).name).unlink(missing_ok=True)


def forget_entry(folder: Path, name: str, training_seed: int | None) -> None:
    """Make way for new results, so that a crash cannot leave old ones beside a new solution."""
    _empty(folder / place_of(name, training_seed))
    for events in (folder / training_logs(name, training_seed)).rglob(_EVENTS):
        events.unlink()


def forget_entries(inner: Path) -> None:
    """Remove the entries and curves in one of `ENTRY_FOLDERS`. What the user has put beside them stays."""
    for place in sorted(inner.glob("**/"), reverse=True):
        parts = place.relative_to(inner.parent).parts
        if re.fullmatch(rf"{HINDSIGHT}|policies/[^/]+(/seed_\d+)?", "/".join(parts)):
            _empty(place)
        for events in list(place.glob(_EVENTS)):
            events.unlink()
        with contextlib.suppress(OSError):  # it is not empty
            place.rmdir()


def _load_entry(folder: Path) -> Entry | None:
    def part(name: str) -> dict[str, np.ndarray]:
        return {key.partition(".")[2]: x for key, x in stored.items() if key.startswith(f"{name}.")}

    try:
        with (folder / _ENTRY_FILE).open("rb") as file, np.load(file) as archive:
            stored = dict(archive)
        version, facts = stored["format_version"], json.loads(stored["about"].item())
        if version not in range(1, _STORE_VERSION + 1):
            return None
        stored = arrays_from_1(stored) if version == 1 else stored
        about = typed(about_from_2(facts) if version <= 2 else facts, About)
        shape = Costs if about.name == HINDSIGHT else Evaluation
        results = {kind: shape(**part(kind)) for kind in KINDS if part(kind)}
        appraisal = Appraisal(**part("appraisal")) if part("appraisal") else None
    except (*_DAMAGE, TypeError):
        return None
    return Entry(about, results, appraisal, part("dispatch"))


def save_record(folder: Path, results: Results) -> None:
    places = [entry.place.as_posix() for entry in results.entries]
    write_json(
        folder / RUN_FILE, plain(results.record) | {"format_version": _STORE_VERSION, "entries": places}
    )


def _read_record(folder: Path) -> dict[str, Any] | None:
    """What `run.json` holds, or None if it is missing, damaged or not ours."""
    with contextlib.suppress(*_DAMAGE, TypeError):
        record = json.loads((folder / RUN_FILE).read_text(encoding="utf-8"))
        sections = all(isinstance(record[key], dict) for key in ("config", "provenance"))
        if sections and "format_version" in record and "entries" in record:
            return record
    return None


@dataclass(frozen=True)
class Stamp:
    """What is needed of the run in a folder before it is replaced. Any release's gives one."""

    problem_sha256: str | None
    is_merged: bool
    after_run: str


def stamp_of(folder: Path) -> Stamp | None:
    if (record := _read_record(folder)) is None:
        return None
    digest, after_run = record["provenance"].get("problem_sha256"), str(record["config"].get("after_run"))
    return Stamp(digest, "merged_from" in record, after_run)


def load_results(folder: Path) -> Results:
    damaged = InputError(f"{folder / RUN_FILE} is damaged or no run of ours: run that job again")
    if (record := _read_record(folder)) is None:
        raise damaged
    version, places = record.pop("format_version"), record.pop("entries")
    if version not in range(1, _STORE_VERSION + 1):
        raise InputError(
            f"{folder} has format {version}, not {_STORE_VERSION}: upgrade longcycle, or run it again"
        )
    try:
        results = Results(typed(record_from_1(record) if version == 1 else record, RunRecord))
    except (KeyError, TypeError, ValueError):
        raise damaged from None
    for place in places:
        if (entry := _load_entry(folder / place)) is None:
            raise InputError(f"{folder / place / _ENTRY_FILE} is missing or damaged: run that job again")
        results.entries.append(entry)
    return results


def remember(key: str, folder: Path) -> None:
    # A cache that cannot be written costs time, not results.
    with contextlib.suppress(OSError), atomic(_pointer(key)) as draft:
        draft.write_bytes(os.fsencode(folder.resolve()))


def _pointer(key: str) -> Path:
    return cache_root() / f"finished-{_STORE_VERSION}" / key


def _candidates(key: str, folder: Path) -> Iterator[Path]:
    yield folder
    with contextlib.suppress(OSError, ValueError):
        yield Path(os.fsdecode(_pointer(key).read_bytes()))


def copy_files(source: Path, target: Path, entry: Entry) -> None:
    """Copy what an entry saved beside its results: a solution or an agent, and training curves."""
    logs = source / training_logs(entry.about.name, entry.about.training_seed)
    for path in (*(source / entry.place / name for name in _saved_names(entry)), *logs.rglob("*")):
        if path.is_file() and not path.name.startswith("."):
            with atomic(target / path.relative_to(source)) as draft:
                shutil.copyfile(path, draft)


def _is_whole(source: Path, entry: Entry) -> bool:
    saved = entry.about.files or {}
    with contextlib.suppress(OSError):
        return fingerprints(source / entry.place, saved) == saved
    return False


def recall(key: str, folder: Path, name: str, training_seed: int | None) -> Entry | None:
    """The finished entry with this key and all its files, brought into `folder` if it lies in another."""
    for source in _candidates(key, folder):
        entry = _load_entry(source / place_of(name, training_seed))
        if entry and entry.about.key == key and _is_whole(source, entry):
            if source != folder:
                forget_entry(folder, name, training_seed)
                copy_files(source, folder, entry)
                save_entry(folder, entry)
            return entry
    return None
