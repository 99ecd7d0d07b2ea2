"""Bring what an earlier format of a run's folder holds up to today's.

Format 2 adds demand charges and upkeep, which a run of format 1 could not have. Format 3 keeps a policy's
own facts apart from ours, and adds fields whose defaults describe every earlier run.
"""

from dataclasses import fields
from typing import Any

import numpy as np

from longcycle.envs._model import KINDS
from longcycle.experiments._results.evaluation import TRACES
from longcycle.experiments._results.record import About


def record_from_1(record: dict[str, Any]) -> dict[str, Any]:
    problem = record["problem"]
    added: dict[str, Any] = {
        "connection": {},
        "prices": "moderate" if problem["bundled_forecast"] else None,  # reports name only the source
        "demand_charges": 0,
        "escalation": 0.0,
        **dict.fromkeys(("start", "cells", "bills", "own_peaks")),
    }
    return record | {"problem": problem | added}


def arrays_from_1(arrays: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    added = {}
    for kind in (kind for kind in KINDS if f"{kind}._totals" in arrays):
        totals, units = arrays[f"{kind}._totals"], arrays[f"{kind}._units"]
        more = len(TRACES) - len(totals)
        added[f"{kind}._totals"] = np.pad(totals, ((0, more), (0, 0)))
        added[f"{kind}._units"] = np.pad(units, (0, more), constant_values=1.0)
        added |= {
            f"{kind}.{name}": np.zeros(len(arrays[f"{kind}.cost"])) for name in ("demand_cost", "upkeep_cost")
        }
    return arrays | added


def about_from_2(about: dict[str, Any]) -> dict[str, Any]:
    """Also from format 1."""
    ours = {item.name for item in fields(About)} - {"facts"}
    facts = {key: value for key, value in about.items() if key not in ours}
    return {key: value for key, value in about.items() if key in ours} | {"facts": facts}
