"""The `longcycle` command."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from longcycle.experiments._interrupt import INTERRUPTED, loading

# Arrow's own allocator reserves a gigabyte at a time, which counts against a limit on memory.
os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")

with loading():
    import hydra
    from hydra.core.config_store import ConfigStore
    from hydra.core.hydra_config import HydraConfig
    from omegaconf import DictConfig, OmegaConf

    from longcycle.envs._gym import SUITES
    from longcycle.envs._support import cache_root, thread_count
    from longcycle.experiments._benchmark import problems_named, write_references
    from longcycle.experiments._command import (
        agenda_from,
        for_hydra,
        gather,
        objective_of,
        refusing,
        resolved,
        shares_terminal,
        sweep_claim,
        threads_for_job,
    )
    from longcycle.experiments._inspect import inspect_file
    from longcycle.experiments._outputs import Terminal, flattened
    from longcycle.experiments._run import Command, known_versions, run
    from longcycle.policies import SolverSettings

__all__ = ["main"]

_CONFIG = "longcycle.conf"

for _preset in ("paper", "fast", "default", "tight"):
    ConfigStore.instance().store(_preset, asdict(SolverSettings.preset(_preset)), group="solver")
OmegaConf.register_new_resolver("longcycle_cores", thread_count, replace=True)


@contextlib.contextmanager
def _environment(**values: str) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in values}
    os.environ.update(values)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _command(config: DictConfig, context: Any) -> Command:
    """Hydra would write its three files before the folder is checked, so the run writes them in its place."""
    files = {
        "config.yaml": config,
        "hydra.yaml": HydraConfig.instance().cfg,
        "overrides.yaml": context.overrides.task,
    }
    if any(text.lstrip("+").startswith("hydra.output_subdir=") for text in context.overrides.hydra):
        files = {}  # the user has told Hydra where they go
    return Command(list(context.overrides.task), {name: OmegaConf.to_yaml(x) for name, x in files.items()})


def _job(config: DictConfig) -> float | None:
    context: Any = HydraConfig.get()
    in_sweep = "num" in context.job
    threads = threads_for_job(context.launcher) if in_sweep else None
    terminal = Terminal(f"[{context.job.num}] " if in_sweep and shares_terminal(context.launcher) else "")
    # A sweep's other jobs go on after one fails, and Hydra then names that one.
    with (
        contextlib.nullcontext() if in_sweep else refusing(),
        _environment(LONGCYCLE_THREADS=str(threads or thread_count())),
    ):
        with contextlib.chdir(context.runtime.cwd):  # hydra.job.chdir may have left it
            agenda, cache = agenda_from(resolved(config)), cache_root().absolute()
        with _environment(LONGCYCLE_CACHE=str(cache)):
            run(agenda, folder := Path(context.runtime.output_dir), terminal, _command(config, context))
        return objective_of(agenda, folder) if in_sweep or agenda.objective else None


def _known_keys(arguments: Sequence[str]) -> list[str]:
    """The dotted keys that can be set, given the choices of site and tariff."""
    choices = [argument for argument in arguments if argument in ("site=file", "tariff=file", "tariff=flat")]
    with hydra.initialize_config_module(_CONFIG, version_base="1.3"):
        config: Any = OmegaConf.to_container(hydra.compose("config", choices))
    return list(flattened(config))


def _gather(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser(
        "longcycle gather",
        description="Merge shards, and compare the runs of a sweep in a table and a report.",
    )
    parser.add_argument("folders", nargs="+", type=Path, help="searched for finished runs, at any depth")
    parser.add_argument("--output", type=Path, help="where to write; by default the first folder")
    given = parser.parse_args(arguments)
    gather(given.folders, given.output or given.folders[0], Terminal())


def _references(arguments: list[str]) -> None:
    parser = argparse.ArgumentParser("longcycle references", description="Make the tasks' reference results.")
    parser.add_argument("file", type=Path, help="the JSON file to write; it keeps the results of other tasks")
    parser.add_argument(
        "tasks", nargs="*", help="suites or tasks, such as v1 or SolarShort-v1; by default all"
    )
    parser.add_argument("--bounds", action="store_true", help="remake only the bounds, which moves no score")
    given = parser.parse_args(arguments)
    tasks = [task for name in given.tasks or SUITES for task in problems_named(name)]
    write_references(given.file, tasks, lambda task: print(task.name, "is written", flush=True), given.bounds)


def _dispatch(arguments: list[str]) -> None:
    if arguments[:1] == ["references"]:
        _references(arguments[1:])
        return
    if arguments[:1] == ["gather"]:
        _gather(arguments[1:])
        return
    if arguments[:1] == ["inspect"]:
        inspect_file(arguments[1:])
        return
    if "--version" in arguments:  # Hydra would give its own
        print("longcycle", known_versions().get("longcycle", "(not installed)"))
        return
    before = sys.argv
    sys.argv = ["longcycle", *for_hydra(arguments)]
    try:
        with sweep_claim, _environment(HYDRA_FULL_ERROR="1"):  # so that Hydra raises, with no traceback
            hydra.main(f"pkg://{_CONFIG}", "config", version_base="1.3")(_job)()
    finally:
        sys.argv = before


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command with these arguments, or the process's. Bad input exits with status 2."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.errors in ("strict", "surrogateescape"):
        sys.stdout.reconfigure(errors="backslashreplace")  # Hydra prints settings, whatever the locale
    try:
        with refusing(lambda: _known_keys(arguments)):
            _dispatch(arguments)
    except KeyboardInterrupt:
        print("Interrupted. The same command again reuses what was finished.", file=sys.stderr)
        raise SystemExit(INTERRUPTED) from None
