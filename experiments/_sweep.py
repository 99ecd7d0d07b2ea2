"""Hydra's launchers: how many threads a job may use, and what happens when a sweep ends."""

from pathlib import Path
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig

from longcycle.envs._errors import InputError
from longcycle.envs._threads import thread_count
from longcycle.experiments._console import Terminal
from longcycle.experiments._gather import gather


def threads_for_job(launcher: DictConfig) -> int | None:
    """A job's share of the cores, or None where jobs run one after another."""
    target = launcher.get("_target_", "")
    if "joblib" in target:
        cores, jobs = thread_count(), launcher.n_jobs
        return max(cores // (jobs if jobs > 0 else max(cores + 1 + jobs, 1)), 1)
    if "submitit" in target:
        return launcher.cpus_per_task or 1
    return None


class GatherAtEnd(Callback):
    """Gather a sweep whose jobs all succeeded."""

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        folder, terminal = Path(config.hydra.sweep.dir).resolve(), Terminal()
        try:
            gather([folder], folder, terminal)
        except (InputError, OSError) as error:
            terminal.warn(f"the sweep is not gathered: {error}")
