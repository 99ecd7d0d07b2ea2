"""Which names in a folder are ours to replace. All else in it is the user's, and is never touched.

Work on a folder begins with `claimed`, which is given the names that will be written. They go into a
hidden ledger. A name that is taken and is not in the ledger stops the work before anything is written.
"""

import contextlib
import hashlib
import json
import os
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

import filelock

from longcycle.envs._support import InputError
from longcycle.experiments._results.store import ENTRY_FOLDERS, RUN_FILE, stamp_of, write_text

F = TypeVar("F", bound=Callable[..., object])

_LEDGER = ".longcycle.json"
_LEDGER_VERSION = 1
_DRAFT = f".{'[0-9a-f]' * 12}."  # `atomic` puts this before a name
_FIRST_RUN_FILES = (RUN_FILE, "results.csv", "hindsight.csv", "summary.json", "report.html")


def writes(*names: str) -> Callable[[F], F]:
    """Declare the files that an `after_run` function puts in the run's folder."""

    def declare(function: F) -> F:
        vars(function)["_writes"] = names
        return function

    return declare


def written_by(function: object) -> tuple[str, ...]:
    return getattr(function, "_writes", ())


def _says(path: Path, words: bytes) -> bool:
    try:
        with path.open("rb") as file:
            return words in file.read(100_000)
    except OSError:
        return False


def _recognised(folder: Path) -> list[str]:
    """What is ours in a folder with no ledger, as release 0.1 left them."""
    names: list[str] = []
    if stamp := stamp_of(folder):
        names += [*_FIRST_RUN_FILES, *ENTRY_FOLDERS]
        if stamp.after_run.endswith(".write_paper"):
            names += ["paper.html", "paper.json"]
    if _says(folder / "sweep.csv", b"score,score_ci95,lower_bound,upper_bound"):
        names += ["sweep.csv", "report.html"]
    for name, file in {".hydra": ".hydra/hydra.yaml", "multirun.yaml": "multirun.yaml"}.items():
        if _says(folder / file, b"longcycle.conf"):
            names.append(name)
    return names


def _ledger(folder: Path) -> dict[str, list[str]]:
    try:
        found: Any = json.loads((folder / _LEDGER).read_text(encoding="utf-8"))
        if found["format_version"] == _LEDGER_VERSION:
            return {part: list(found[part]) for part in ("names", "superseded")}
    except (OSError, ValueError, KeyError, TypeError):
        pass
    return {"names": _recognised(folder), "superseded": []}


def _note(folder: Path, **parts: list[str]) -> None:
    write_text(folder / _LEDGER, json.dumps({"format_version": _LEDGER_VERSION, **_ledger(folder), **parts}))


def _present(folder: Path, names: Collection[str]) -> list[str]:
    return sorted(name for name in set(names) if os.path.lexists(folder / name))


def owned(folder: Path) -> list[Path]:
    """The files and folders of ours that lie directly in this one."""
    names = _ledger(folder)["names"]
    return [path for path in folder.iterdir() if path.name in names]


def _refuse_if_taken(folder: Path, names: Collection[str], key: str) -> None:
    present = _present(folder, names)
    ours = _ledger(folder)["names"]
    if taken := [name for name in present if name not in ours]:
        raise InputError(
            f"{key} is {folder}, which holds {', '.join(taken)}, not written by longcycle: "
            "give another folder, or move that away"
        )


@contextlib.contextmanager
def _locked(folder: Path, key: str) -> Iterator[None]:
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{key} is {folder}, where another run is at work: give each its own") from None
    except NotImplementedError:
        pass  # some cluster file systems have no locks
    try:
        yield
    finally:
        lock.release()


def _remove_drafts(folder: Path) -> None:
    """Those that a killed run left."""
    names = (*_ledger(folder)["names"], _LEDGER)
    beside = [path for path in folder.glob(f"{_DRAFT}*") if path.name.split(".", 2)[2] in names]
    within = [path for inner in owned(folder) if inner.is_dir() for path in inner.rglob(f"{_DRAFT}*")]
    for draft in beside + within:
        draft.unlink()


@contextlib.contextmanager
def claimed(folder: Path, names: Collection[str], key: str) -> Iterator[None]:
    """Take these names of files and folders in `folder`, and keep other runs out. Errors name `key`."""
    _refuse_if_taken(folder, names, key)  # before the lock, which is a file too
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder, key):
        ours = sorted({*_present(folder, _ledger(folder)["names"]), *names})
        _remove_drafts(folder)
        _note(folder, names=ours)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):  # a name that was not used is free for the user again
                _note(folder, names=_present(folder, ours))


def _fingerprint(run: Path) -> str:
    return hashlib.sha256((run / RUN_FILE).read_bytes()).hexdigest()


def supersede_runs(folder: Path) -> None:
    """Mark the runs that lie under a claimed folder now as no part of the sweep that is about to start."""
    _note(folder, superseded=[_fingerprint(file.parent) for file in folder.glob(f"*/**/{RUN_FILE}")])


def is_superseded(run: Path, top: Path) -> bool:
    """Whether a sweep into `top`, or into a folder between the two, has started since this run."""
    between = [folder for folder in run.parents if folder.is_relative_to(top)]
    return any(_fingerprint(run) in _ledger(folder)["superseded"] for folder in between)
