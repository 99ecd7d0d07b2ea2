"""Turn the composed configuration into checked, typed objects, before anything is solved."""

import functools
import inspect
import pkgutil
import re
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from hydra.utils import instantiate
from omegaconf import DictConfig, OmegaConf

from longcycle.envs._model import KINDS, Problem
from longcycle.envs._support import InputError, choice, flag, integer, listed, number
from longcycle.experiments._command.defaults import fill_run
from longcycle.experiments._command.projects import Readings, project_from, tariff_from
from longcycle.experiments._command.sections import Section, fields_of, named_files, section
from longcycle.experiments._command.tasks import fill_task
from longcycle.experiments._results import MOST_SCENARIOS
from longcycle.experiments._run import SUPPLIED, Agenda, Recipe, raised
from longcycle.policies import SolverSettings, batched, load_sb3
from longcycle.policies._core import check_options

_MOST_FOLDS = 52
_RUN_OTHERS_CODE = (batched, load_sb3)
_COUNTS = tuple(f"n_{kind}" for kind in KINDS)


def _ranges(config: object) -> dict[str, range]:
    options = section("scenarios", config, [*_COUNTS, "holdout", "folds", "shards", "shard"])
    counts = [
        integer(
            f"scenarios.{key}",
            options.get(key, 0) if key == "n_markov" else options[key],
            most=MOST_SCENARIOS,
        )
        for key in _COUNTS
    ]
    if not any(counts):
        raise InputError("scenarios.n_true and scenarios.n_white_noise are both 0: raise one of them")
    shards = integer("scenarios.shards", options["shards"], least=1, most=max(counts))
    shard = integer("scenarios.shard", options["shard"], most=shards - 1)
    cuts = [range(n * shard // shards, n * (shard + 1) // shards) for n in counts]
    return {kind: cut for kind, cut in zip(KINDS, cuts, strict=True) if cut}


def _capped(key: str, caps: Mapping[str, Any], ranges: Mapping[str, range]) -> dict[str, range]:
    kept = dict(ranges)
    for kind, name in zip(KINDS, _COUNTS, strict=True):
        if caps.get(name) is not None:
            cap = integer(f"{key}.{name}", caps[name])
            if kind in kept:
                kept[kind] = range(kept[kind].start, min(kept[kind].stop, cap))
    return {kind: cut for kind, cut in kept.items() if cut}


def _locate(key: str, target: object) -> Callable[..., Any]:
    if not isinstance(target, str) or "." not in target.strip("."):
        raise InputError(f"{key} is {target!r}: name a function or class, such as my_module.MyPolicy")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found = pkgutil.resolve_name(target)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"{key} is {target!r}, which cannot be imported ({error}): check the name, and run from "
            "the module's folder or add that to PYTHONPATH"
        ) from None
    except (Exception, SystemExit) as error:
        raise InputError(
            f"{key} is {target!r}, whose module has a fault to correct: {raised(error)}"
        ) from error
    if not callable(found):
        raise InputError(f"{key} is {target!r}, which cannot be called: name a function or class")
    return found


def _arguments(key: str, written: dict[str, Any], inputs: dict[str, Path]) -> dict[str, Any]:
    """A policy's options. Where Hydra has changed the folder since they were read, files get full paths."""
    options = OmegaConf.create(dict(written))
    for name, path in ((name.removeprefix(f"{key}."), path) for name, path in inputs.items()):
        if (given := OmegaConf.select(options, name)) and Path(given).expanduser().absolute() != path:
            OmegaConf.update(options, name, str(path))
    return instantiate(options, _convert_="all")


def _recipe(name: str, config: object, ranges: Mapping[str, range]) -> Recipe:
    key = f"policy.{name}"
    if not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise InputError(f"{key} cannot name a folder: use letters, digits and _, starting with a letter")
    options = section(key, config)
    target = options.pop("_target_", None)
    factory = _locate(f"{key}._target_", target)
    caps = {count: options.pop(count, None) for count in _COUNTS}
    built_in = target.startswith("longcycle.") and factory not in _RUN_OTHERS_CODE
    reuse = flag(f"{key}.reuse", options.pop("reuse", built_in))
    try:
        signature = inspect.signature(factory)
    except ValueError:
        raise InputError(f"{key}._target_ is {target!r}: name a Python function or class") from None
    supplied = tuple(word for word in SUPPLIED if word in signature.parameters and word not in options)
    seeds = options.pop("seeds", None)
    if seeds is not None:
        given = listed(f"{key}.seeds", seeds, "[0,1,2]")
        seeds = tuple(dict.fromkeys(integer(f"{key}.seeds", seed) for seed in given))
        if "seed" not in supplied:
            raise InputError(f"{key}.seeds is set, but {target} is given no seed: drop one or add the other")
    try:
        signature.bind(**options, **dict.fromkeys(supplied))
    except TypeError as error:
        raise InputError(f"{key} does not fit {target} ({error}): correct the keys under {key}") from None
    ranges, inputs = _capped(key, caps, ranges), named_files(key, options)
    return Recipe(
        name=name,
        target=target,
        factory=factory,
        supplied=supplied,
        ranges=ranges,
        options=options,
        arguments=functools.partial(_arguments, key, options, inputs),
        seeds=seeds,
        reuse=reuse,
        built_in=built_in,
        inputs=inputs,
    )


def _check_options(recipe: Recipe, problem: Problem) -> None:
    try:
        check_options(recipe.factory, recipe.options | {"problem": problem})
    except InputError as error:
        raise InputError(f"policy.{recipe.name}.{error}") from None


def _objective(given: object, names: list[str]) -> str | None:
    """What is wrong with its end shows only once the run has made its summary."""
    if given is not None:
        top, _, rest = str(given).partition(".")
        if not rest or (top == "policies" and rest.split(".")[0] not in names):
            example = f"policies.{names[-1]}.true.saving"
            raise InputError(
                f"objective is {given!r}: give a key of this run's summary.json, such as {example}"
            )
    return None if given is None else str(given)


def resolved(config: DictConfig) -> dict[str, Any]:
    plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    return plain


def agenda_from(config: dict[str, Any], sites: dict[str, Readings] | None = None) -> Agenda:
    """Check every setting and read the files. Raises `InputError`, naming the key.

    Calls that share `sites` read each meter file once.
    """
    config = Section(config)
    fill_task(config)
    study, tariff = flag("study", config["study"]), tariff_from(config)
    known = section("policy", config["policy"])
    fill_run(config, tariff)
    ranges = _ranges(config["scenarios"])
    if "no_battery" not in known:
        raise InputError("policy holds the definitions: to choose what runs, write 'policies=[NAME]'")
    asked = [config["policies"]] if isinstance(config["policies"], str) else config["policies"]
    # Hindsight is no policy and has its own settings, but people do list it.
    names = [name for name in listed("policies", asked, "[no_battery,price]") if name != "hindsight"]
    names = list(
        dict.fromkeys(choice("an item of policies", name, known) for name in names or ["no_battery"])
    )
    recipes = [_recipe(name, known[name], ranges) for name in names]
    if config["scenarios"]["shards"] == 1 and not any(recipe.ranges for recipe in recipes):
        raise InputError(f"policy.{names[0]} is allowed no scenarios: raise its n_true or n_white_noise")
    bounds, after_run = config["bounds"], config["after_run"]
    checked: dict[str, Any] = {  # before a large file is read
        "settings": SolverSettings(**fields_of("solver", config["solver"], SolverSettings)),
        "seed": integer("seed", config["seed"]),
        "hindsight": _capped(
            "hindsight", section("hindsight", config["hindsight"], [*_COUNTS, "n_bound"]), ranges
        ),
        "bound_scenarios": integer("hindsight.n_bound", config["hindsight"]["n_bound"], most=10_000),
        "folds": integer("scenarios.folds", config["scenarios"]["folds"], least=1, most=_MOST_FOLDS),
        "bounds": bool({"price", "resource"} & set(names)) if bounds is None else flag("bounds", bounds),
        "reuse": flag("reuse", config["reuse"]),
        "objective": _objective(config.get("objective"), names),
        "after_run": None if after_run is None else _locate("after_run", after_run),
    }
    stated = project_from(config, tariff, {} if sites is None else sites)
    problem = stated.project.planned
    if checked["folds"] > 1 and not problem.holdout:
        raise InputError(
            "scenarios.folds rotates the held-out weeks, but there are none: set scenarios.holdout"
        )
    for recipe in recipes:
        _check_options(recipe, problem)
    return Agenda(
        config=dict(config),
        ranges=ranges,
        recipes=recipes,
        inputs={
            **named_files("site", config["site"]),
            **named_files("tariff", config["tariff"]),
            **named_files("solar", config.get("solar") or {}),
            **{key: path for recipe in recipes for key, path in recipe.inputs.items()},
        },
        own_site="path" in config["site"],
        study=study,
        sensitivity=study and flag("sensitivity", config.get("sensitivity", True)),
        backup_load_share=number(
            "backup_load_share", config.get("backup_load_share", Agenda.backup_load_share), above=0, most=1
        ),
        true_scenarios=config["scenarios"]["n_true"],
        first_shard=config["scenarios"]["shard"] == 0,
        **stated._asdict(),
        **checked,
    )
