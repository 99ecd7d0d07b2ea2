"""`task=`: a frozen task takes the place of the settings that make a problem."""

import copy
from typing import Any

from longcycle.envs._gym import task_named
from longcycle.envs._support import InputError, integer
from longcycle.experiments._project import preset

_GROUPS = {"site": "industrial", "tariff": "time_of_use", "battery": "default", "battery_price": "moderate"}
_NUMBERS = ("days", "start", "discount_rate", "load_atoms", "quote_atoms", "connection")
_OWNER = ("solar", "tax", "battery_incentive", "inflation", "year_end")  # a task has none of these


def _untouched() -> dict[str, Any]:
    """The settings that a task fixes, as they stand when nobody has set them."""
    usual = preset(".", "config")
    groups = {group: usual.get(group, {}) | preset(group, name) for group, name in _GROUPS.items()}
    return groups | {key: usual[key] for key in (*_NUMBERS, "seed")}


def fill_task(config: dict[str, Any]) -> None:
    """Put the task's terms in. A setting that they would override is refused."""
    if config.get("task") is None:
        return
    task = task_named("task", config["task"])
    terms = copy.deepcopy(task.terms)
    frozen: dict[str, Any] = {key: terms[key] for key in (*_GROUPS, *_NUMBERS)} | {"seed": task.seed}
    frozen["site"]["scale"] = 1.0
    scenarios, hindsight = dict(config["scenarios"]), dict(config["hindsight"])
    changed = [key for key, usual in _untouched().items() if config[key] not in (usual, frozen[key])]
    if scenarios["holdout"] not in (None, terms["holdout"]):
        changed.append("scenarios.holdout")
    owner = {key: preset(".", "config")[key] for key in _OWNER}
    changed += [key for key, usual in owner.items() if config.get(key, usual) != usual]
    if scenarios["folds"] != 1:
        changed.append("scenarios.folds")
    if changed:
        other = "set training seeds with policy.NAME.seeds" if changed[0] == "seed" else "drop one of the two"
        raise InputError(f"{changed[0]} is set, but task={config['task']} fixes it: {other}")
    limit = f"n_{task.kind}" if scenarios.get(f"n_{task.kind}") else "n_true"
    scenarios |= {
        "n_true": 0,
        f"n_{task.kind}": min(integer(f"scenarios.{limit}", scenarios[limit], least=1), task.scenarios),
        "n_white_noise": scenarios["n_white_noise"] or 0,
        "holdout": terms["holdout"],
    }
    config.update(frozen, task=task.problem_id, scenarios=scenarios)
    # The task's bound ships with it, so hindsight runs only if it is asked for.
    config["hindsight"] = {key: 0 if value == "auto" else value for key, value in hindsight.items()}
    if config["policies"] is None:
        config["policies"] = ["no_battery", *(task.reference[key]["policy"] for key in ("rule", "reference"))]
