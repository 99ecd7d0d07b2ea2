"""Where a run keeps what it has finished: nowhere but in memory, or in a folder that it holds."""

from pathlib import Path

from longcycle.experiments._outputs import write_progress
from longcycle.experiments._results import Entry, Results, forget_entry, recall, remember, save_entry


class Storage:
    """Keeps nothing."""

    folder: Path | None = None

    def take_over(self, name: str, seed: int | None, key: str, allowed: bool) -> Entry | None:
        """An earlier run's entry with this key, if allowed. Without one, make way for a new one."""
        return None

    def save(self, entry: Entry) -> None:
        """One that has its `key` is finished, and later runs may take it over."""

    def show(self, results: Results, latest: Entry) -> None:
        """Bring the tables and curves up to date."""


class FolderStorage(Storage):
    folder: Path

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def take_over(self, name: str, seed: int | None, key: str, allowed: bool) -> Entry | None:
        if allowed and (entry := recall(key, self.folder, name, seed)):
            remember(key, self.folder)
            return entry
        forget_entry(self.folder, name, seed)
        return None

    def save(self, entry: Entry) -> None:
        save_entry(self.folder, entry)
        if entry.about.key:
            remember(entry.about.key, self.folder)

    def show(self, results: Results, latest: Entry) -> None:
        write_progress(self.folder, results, latest)
