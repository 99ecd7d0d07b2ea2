"""What a result depends on: data, code and libraries."""

import functools
import hashlib
import inspect
import json
import platform
from importlib import metadata
from importlib.resources import files
from pathlib import Path

import numpy as np

from longcycle.envs._model import derived
from longcycle.experiments._results import Provenance
from longcycle.experiments._run.agenda import Agenda, Recipe

_LIBRARIES = ("longcycle", "numpy", "numba", "scipy", "pandas", "gymnasium", "hydra-core")
_EXTRAS = ("stable-baselines3", "torch")


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


@functools.cache
def _code_digest() -> str:
    folders = [Path(str(files(f"longcycle.{name}"))) for name in ("envs", "policies", "experiments")]
    return _digest(*(path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py"))))


@functools.cache
def known_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in (*_LIBRARIES, *_EXTRAS):
        for found in metadata.distributions(name=name):
            versions.setdefault(name, found.version)
    return versions


def provenance(agenda: Agenda) -> Provenance:
    site = agenda.problem.site
    return Provenance(
        seed=agenda.seed,
        data_sha256=_digest(site.load.tobytes(), site.pv.tobytes(), site.dates.tobytes()),
        problem_sha256=derived(agenda.problem).digest,
        code_sha256=_code_digest(),
        versions=known_versions(),
        platform=platform.platform(),
    )


def result_key(agenda: Agenda, ranges: dict[str, range], *details: object) -> str:
    """Equal keys mean equal results."""
    asked = (derived(agenda.problem).digest, agenda.seed, agenda.folds, ranges, details)
    parts = (*asked, _code_digest(), known_versions())
    return _digest(json.dumps(parts, default=repr).encode())[:32]


def policy_key(agenda: Agenda, recipe: Recipe, training_seed: int | None, panel_flows: np.ndarray) -> str:
    module = getattr(inspect.getmodule(recipe.factory), "__file__", None)
    source = _digest(Path(module).read_bytes()) if module else None
    settings = agenda.settings if "settings" in recipe.supplied or agenda.project.has_battery else None
    inputs = [_digest(path.read_bytes()) for path in recipe.inputs.values() if recipe.reuse]
    details = (recipe.name, recipe.target, source, recipe.options, inputs, settings, training_seed)
    owner = (agenda.project.finance, agenda.project.problem.battery, _digest(panel_flows.tobytes()))
    drawn = (recipe.ranges == agenda.ranges, agenda.study, agenda.own_site)
    return result_key(agenda, recipe.ranges, *details, *owner, *drawn)
