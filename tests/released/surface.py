"""What a program written against a release can rely on, as plain data.

`python tests/released/surface.py NAME` freezes today's in `stored/NAME`, for a release.
"""

import dataclasses
import functools
import importlib
import inspect
import json
import sys
from pathlib import Path

import gymnasium
import hydra
import numpy as np
from omegaconf import OmegaConf

from longcycle.envs import Battery, BatteryPrice, Problem, Tariff, record
from longcycle.experiments.cli import main

STORED = Path(__file__).parent / "stored"
MODULES = (
    "longcycle.envs",
    "longcycle.envs.wrappers",
    "longcycle.envs.wrappers.vector",
    "longcycle.policies",
    "longcycle.policies.general",
    "longcycle.experiments",
    "longcycle.experiments.cli",
)
GROUPS = ("site", "tariff", "battery", "battery_price", "solver", "hindsight", "launcher", "experiment")
EPISODES = [
    f"longcycle/{name} {kind}"
    for name in ("Battery-v0", "BatteryDaily-v0")
    for kind in ("true", "white_noise")
]
# Batteries wear out within days, and every cost term of the first release is switched on.
PROBLEM = Problem(
    battery=Battery(
        (200, 400), lifetime_throughput=6, calendar_life_years=0.2, fixed_cost=3, salvage_per_kwh=1
    ),
    tariff=Tariff(export_price=0.01),
    battery_price=BatteryPrice(0.2, volatility=0.9),
    days=9,
    discount_rate=0.9,
)
_RUN = (
    "days=20 battery.sizes_kwh=[200] battery.lifetime_throughput=10 battery_price.per_kwh=0.2 solver=fast "
    "policies=[no_battery,time_of_use,price,resource,adaptive] scenarios.n_true=3 scenarios.n_white_noise=3"
)


def _parameters(function):
    """Name, kind and default of each. A default that is no plain value is only said to exist."""

    def default(value):
        plain = isinstance(value, int | float | str | tuple | None)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "some"

    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {default(p.default)}" for p in found if not p.name.startswith("_")]


def _members(kind):
    """Those that it inherits too: a method that we come to override must still take the calls it took."""
    bases = [base for base in kind.__mro__ if base.__module__ not in ("builtins", "typing")]
    names = {name for base in bases for name in vars(base)}
    names |= {item.name for item in dataclasses.fields(kind)} if dataclasses.is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_"))


def signatures():
    """By dotted name: the parameters of what can be called, and None for anything else."""
    found = {}
    for module in map(importlib.import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = isinstance(thing, type) and issubclass(thing, Exception)
            found[path] = _parameters(thing) if callable(thing) and not is_error else None
            for member in _members(thing) if isinstance(thing, type) else ():
                part = getattr(thing, member, None)
                found[f"{path}.{member}"] = (
                    _parameters(part) if callable(part) and inspect.isroutine(part) else None
                )
    return found


def named_tuples():
    things = {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, MODULES)
        for name in module.__all__
    }
    return {path: list(thing._fields) for path, thing in things.items() if hasattr(thing, "_fields")}


def dotted(tree, prefix=""):
    if not isinstance(tree, dict):
        return [prefix[:-1]]
    return [key for name, part in tree.items() for key in dotted(part, f"{prefix}{name}.")]


@functools.cache
def config_keys():
    """The default configuration's keys, and by `group=option` those that the option adds."""
    with hydra.initialize_config_module("longcycle.conf", version_base="1.3"):
        loader = hydra.core.global_hydra.GlobalHydra.instance().config_loader()
        choices = [f"{group}={option}" for group in GROUPS for option in loader.get_group_options(group)]
        usual = dotted(OmegaConf.to_container(hydra.compose("config")))
        keys = {
            choice: dotted(OmegaConf.to_container(hydra.compose("config", [choice]))) for choice in choices
        }
    return {"": usual} | {
        choice: [key for key in own if key not in usual or key.startswith(choice.split("=")[0] + ".")]
        for choice, own in keys.items()
    }


def outputs(folder):
    """The columns and keys of the files that a sweep of one run writes."""
    main(["--multirun", *_RUN.split(), f"hydra.sweep.dir={folder}"])
    tables = {name: folder / "0" / name for name in ("results.csv", "hindsight.csv")}
    tables["sweep.csv"] = folder / "sweep.csv"
    found = {name: path.read_text().splitlines()[0].split(",") for name, path in tables.items()}
    for name in ("summary.json", "run.json"):
        keys = dotted(json.loads((folder / "0" / name).read_text()))
        found[name] = [key for key in keys if not key.startswith(("config.", "provenance.versions."))]
    files = (
        path.relative_to(folder / "0").as_posix() for path in (folder / "0").rglob("*") if path.is_file()
    )
    return found | {"files": sorted(name for name in files if not name.startswith("."))}


def environment(name):
    env_id, kind = name.split()
    return gymnasium.make(env_id, problem=PROBLEM, scenarios=kind)


def episode(env):
    """The spaces, then a row for each step: observation, reward, both endings and `info`."""
    spaces = [
        env.observation_space.low,
        env.observation_space.high,
        env.action_space.low,
        env.action_space.high,
    ]
    observation, info = env.reset(seed=7)
    rows, over = [[*observation, 0, 0, 0, *info.values()]], False
    while not over:
        action = np.array([np.sin(0.3 * len(rows)), np.cos(2.0 * len(rows))], np.float32)
        observation, reward, terminated, truncated, info = env.step(action)
        rows.append([*observation, reward, terminated, truncated, *info.values()])
        over = terminated or truncated
    return {
        "spaces": np.concatenate(spaces),
        "info": np.array(list(info)),
        "steps": np.array(rows, np.float64),
    }


def recording(path):
    env = gymnasium.make("longcycle/Battery-v0", problem=PROBLEM, days=2)
    record(lambda seen: [np.cos(9 * seen[0]), 0.4], env, path, episodes=2, seed=3)


if __name__ == "__main__":
    import tempfile

    target = STORED / sys.argv[1]
    target.mkdir(parents=True)
    with tempfile.TemporaryDirectory() as scratch:
        written = outputs(Path(scratch))
    surface = {"signatures": signatures(), "named_tuples": named_tuples(), "config": config_keys()}
    lines = (
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items()) + "\n}"
        for part, rows in (surface | {"outputs": written}).items()
    )
    (target / "surface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    played = {
        f"{name} {key}".replace("/", " "): x
        for name in EPISODES
        for key, x in episode(environment(name)).items()
    }
    (target / "spec.json").write_text(environment(EPISODES[0]).spec.to_json() + "\n")
    np.savez_compressed(target / "episodes.npz", **played)
    recording(target / "recording.npz")
