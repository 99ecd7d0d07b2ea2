"""Hydra's sweeps: how many threads a job may use, and what happens before and after the jobs."""

import contextlib
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import InterpolationResolutionError

from longcycle.envs._support import InputError, thread_count
from longcycle.experiments._command.arguments import comma_advice
from longcycle.experiments._command.config import agenda_from, resolved
from longcycle.experiments._command.gathering import gather
from longcycle.experiments._command.messages import refusing
from longcycle.experiments._command.projects import Readings
from longcycle.experiments._outputs import Terminal
from longcycle.experiments._results import claimed, supersede_runs
from longcycle.experiments._run import SWEEP_OUTPUTS, SWEEP_SETTINGS, clear, holds_own_run

_SWEEP_DIR = "hydra.sweep.dir"
# The sweep's hold on its folder. It cannot lie in the callback, which launchers send to other processes,
# and which Hydra does not tell of a failed sweep. So the command closes it.
sweep_claim = contextlib.ExitStack()


def shares_terminal(launcher: DictConfig) -> bool:
    return "joblib" in launcher.get("_target_", "")


def threads_for_job(launcher: DictConfig) -> int | None:
    """A job's share of the cores, or None where jobs run one after another."""
    target = launcher.get("_target_", "")
    if "joblib" in target:
        cores, jobs = thread_count(), launcher.n_jobs
        return max(cores // (jobs if jobs > 0 else max(cores + 1 + jobs, 1)), 1)
    if "submitit" in target:
        return launcher.cpus_per_task or 1
    return None


def _trial_jobs(config: DictConfig) -> list[list[str]]:
    """The fewest of a sweep's jobs among which each swept value comes up."""
    listed = [f"{key}={value}" for key, value in (config.hydra.sweeper.params or {}).items()]
    given: Any = OmegaConf.to_container(config.hydra.overrides.task)
    parser = OverridesParser.create(GlobalHydra.instance().config_loader())
    values = {
        override.get_key_element(): list(override.sweep_string_iterator())
        if override.is_discrete_sweep()
        else [override.get_value_element_as_str()]
        for override in parser.parse_overrides([*listed, *given])
    }
    return [
        [f"{key}={texts[min(n, len(texts) - 1)]}" for key, texts in values.items()]
        for n in range(max(map(len, values.values()), default=1))
    ]


def _folder(config: DictConfig, key: str) -> Path:
    given = OmegaConf.select(config, key)
    if not str(given).strip():
        raise InputError(f"{key} is empty: name a folder, or leave the key out to get a new one")
    return Path(str(given)).resolve()


def _check_values(config: DictConfig) -> None:
    sites: dict[str, Readings] = {}
    # The sweeper reports what cannot be composed, and only a job can resolve ${hydra:...}.
    with contextlib.suppress(HydraException, InterpolationResolutionError):
        for overrides in _trial_jobs(config):
            try:
                agenda_from(resolved(hydra.compose(config.hydra.job.config_name, overrides)), sites)
            except InputError as error:
                given: Any = OmegaConf.to_container(config.hydra.overrides.task)
                raise InputError(f"{error}{comma_advice(str(error), given)}") from error


class CheckAndGather(Callback):
    """Refuse a folder or a swept value before Hydra writes anything; gather a sweep whose jobs succeed."""

    def on_run_start(self, config: DictConfig, **kwargs: Any) -> None:
        with refusing(), contextlib.suppress(InterpolationResolutionError):
            _folder(config, "hydra.run.dir")

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        with refusing():
            folder = _folder(config, _SWEEP_DIR)
            if config.hydra.sweeper._target_.endswith("BasicSweeper"):
                _check_values(config)
            sweep_claim.enter_context(claimed(folder, (*SWEEP_OUTPUTS, SWEEP_SETTINGS), _SWEEP_DIR))
            supersede_runs(folder)
            if not holds_own_run(folder):
                clear(folder)

    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        folder, terminal = _folder(config, _SWEEP_DIR), Terminal()
        sweep_claim.close()
        try:
            gather([folder], folder, terminal, _SWEEP_DIR)
        except (InputError, OSError) as error:
            terminal.warn(f"the sweep is not gathered: {error}")
