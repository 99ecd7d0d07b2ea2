"""What the keys that are null, or `auto`, take. That depends on the tariff, the site and the kind of run."""

from typing import Any

from longcycle.envs._model import Site, Tariff
from longcycle.experiments._project import holdout_for, preset, prices_for
from longcycle.experiments._run import usual_policies

_FOR_ENERGY = {
    "policies": [
        "no_battery",
        "self_consumption",
        "time_of_use",
        "price",
        "resource",
        "adaptive",
        "mpc",
        "ppo",
        "ppo_daily",
    ],
    "scenarios": {"n_white_noise": 100},
    "hindsight": {"n_bound": 3},
}
# White noise has no real peaks, and hindsight takes far longer over a month than over its days.
_FOR_PEAKS = {
    "policies": ["no_battery", "time_of_use", "peak_shaving", "adaptive", "mpc"],
    "scenarios": {"n_white_noise": 0},
    "hindsight": {"n_bound": 0},
}
# Caps on scenarios, without demand charges and with them. For these, null means no cap.
_HINDSIGHT_CAPS = {"n_true": (100, 10), "n_markov": (100, 10), "n_white_noise": (10, 0)}
_POLICY_CAPS = {"n_true": (200, 40), "n_markov": (200, 40), "n_white_noise": (20, 4)}
_AGENTS = ("ppo", "ppo_daily")
_COSTS = ("per_kwh", "cost_per_kw", "upkeep_per_kwh_year")
FILLED_BY_SITE = ("sizes_kwh", *_COSTS)


def _fill(config: dict[str, Any], usual: dict[str, Any]) -> None:
    for key, value in usual.items():
        if isinstance(value, dict):
            if isinstance(config[key], dict):  # or else it is refused later
                config[key] = dict(config[key])
                _fill(config[key], value)
        elif config.get(key) is None:
            config[key] = value


def fill_run(config: dict[str, Any], tariff: Tariff) -> None:
    """The policies, and how many scenarios."""
    usual = _FOR_PEAKS if tariff.demand_charges else _FOR_ENERGY
    own_site = isinstance(config["site"], dict) and "path" in config["site"]
    wanted: Any = usual_policies(tariff) if config["study"] else usual["policies"]
    names = [name for name in wanted if name in config["policy"] and not (own_site and name in _AGENTS)]
    if isinstance(config["hindsight"], dict) and (config["study"] or config["hindsight"].get("n_true") == 0):
        _fill(config, {"hindsight": {"n_bound": 0}})
    _fill(config, usual | {"policies": names})
    capped = [
        (config["hindsight"], _HINDSIGHT_CAPS),
        *((own, _POLICY_CAPS) for own in config["policy"].values()),
    ]
    for section, caps in (pair for pair in capped if isinstance(pair[0], dict)):
        section |= {key: cap[usual is _FOR_PEAKS] for key, cap in caps.items() if section.get(key) == "auto"}


def fill_prices(config: dict[str, Any], site: Site) -> None:
    """With `battery_price=installed`, the costs that suit the site's scale."""
    given = config["battery"] | config["battery_price"]
    if any(given.get(key, 0) is None for key in _COSTS):
        _fill(config, preset("battery_price", prices_for(site)))


def fill_holdout(config: dict[str, Any], site: Site, tariff: Tariff) -> list[str]:
    """Peaks, a study and folds need weeks that were held out. Returns any warning."""
    if config["scenarios"]["holdout"] is not None:
        return []
    needed = tariff.demand_charges or config["study"] or config["scenarios"].get("folds", 1) != 1
    holdout, warnings = holdout_for(site) if needed else (0.0, [])
    _fill(config, {"scenarios": {"holdout": holdout}})
    return warnings
