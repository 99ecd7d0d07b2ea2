"""Make a folder ready for a run or a sweep: refuse what would harm it, then clear what would mislead."""

import contextlib
from collections.abc import Collection, Iterator
from pathlib import Path

from longcycle.envs._support import InputError
from longcycle.experiments._outputs import RUN_OUTPUTS, remove_curves
from longcycle.experiments._results import (
    ENTRY_FOLDERS,
    RUN_FILE,
    claimed,
    forget_entries,
    owned,
    place_of,
    stamp_of,
    written_by,
)
from longcycle.experiments._run.agenda import Agenda

HYDRA_FOLDER = ".hydra"
SWEEP_SETTINGS = "multirun.yaml"
SWEEP_OUTPUTS = ("sweep.csv", "report.html", "leaderboard.md")
RUN_NAMES = (*RUN_OUTPUTS, *ENTRY_FOLDERS)


def holds_own_run(folder: Path) -> bool:
    """Whether a run was made in the folder itself, as opposed to merged into it."""
    stamp = stamp_of(folder)
    return stamp is not None and not stamp.is_merged


def clear(folder: Path, *, keep_entries: bool = False) -> None:
    """Remove from a claimed folder the earlier outputs, which would pass for those to come."""
    kept = (SWEEP_SETTINGS, RUN_FILE) if keep_entries else (SWEEP_SETTINGS,)  # run.json says whose they are
    for path in owned(folder):
        if path.name in ENTRY_FOLDERS:
            remove_curves(path)
            if not keep_entries:
                forget_entries(path)
        elif path.is_file() and path.name not in kept:
            path.unlink()


def _refuse_to_replace(inputs: dict[str, Path], places: Collection[Path]) -> None:
    for key, path in inputs.items():
        if any(path.resolve().is_relative_to(place.resolve()) for place in places):
            raise InputError(f"{key} is {path}, which this run would replace: give another hydra.run.dir")


@contextlib.contextmanager
def made_ready(
    folder: Path, agenda: Agenda, problem_sha256: str, key: str = "hydra.run.dir"
) -> Iterator[None]:
    """Hold the folder for a run. Only earlier entries for the same problem stay. Errors name `key`."""
    names = (*RUN_NAMES, HYDRA_FOLDER, *written_by(agenda.after_run))
    with claimed(folder, names, key):
        earlier = stamp_of(folder)
        same = earlier is not None and earlier.problem_sha256 == problem_sha256
        remade = [place_of(recipe.name, None) for recipe in agenda.recipes] if same else ENTRY_FOLDERS
        files = filter(Path.is_file, owned(folder))
        _refuse_to_replace(agenda.inputs, [*files, *(folder / place for place in remade)])
        clear(folder, keep_entries=same)
        yield
