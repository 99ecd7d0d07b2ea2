"""What each wrapper does, written once on arrays with a row for each environment."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from gymnasium import Space
from gymnasium.spaces import Discrete
from gymnasium.utils import RecordConstructorArgs
from gymnasium.vector import VectorEnv
from gymnasium.vector.utils import batch_space

from longcycle.envs._gym import (
    BOOK_CHANGE,
    CAPACITY_BEFORE,
    DISCOUNT,
    NO_BATTERY_COST,
    REWARD,
    RUNNING,
    STORED_CHANGE,
    WEAR_KWH,
    Openings,
    action_space,
    batch_of,
    checked_decision,
    enriched,
    features_of,
    levels_of,
    numeric,
    observation_space,
    policy_from,
    rich_names,
    rich_space,
    to_charge_actions,
)
from longcycle.envs._model import Problem, derived
from longcycle.envs._support import InputError, flag, integer, lean_kernel, listed, number


class Layer(RecordConstructorArgs):
    """Comes before Gymnasium's `Wrapper` or `VectorWrapper` among a wrapper's bases."""

    @property
    def _vector(self) -> bool:
        return isinstance(self, VectorEnv)

    def _wrap(self, env: Any, **arguments: Any) -> None:
        name = type(self).__name__
        if (batch := batch_of(env)) is None:
            raise InputError(f"{name} cannot wrap {env}: give it one of longcycle's own environments")
        if isinstance(env, VectorEnv) != self._vector:
            module = "longcycle.envs.wrappers" + ("" if self._vector else ".vector")
            raise InputError(f"this {name} cannot wrap {env}: use the one in {module}")
        self._batch = batch
        RecordConstructorArgs.__init__(self, _disable_deepcopy=True, **arguments)
        super(RecordConstructorArgs, self).__init__(env)  # type: ignore[call-arg]

    def _space(self, kind: str) -> Any:
        return getattr(self, f"single_{kind}_space" if self._vector else f"{kind}_space")

    def _set_space(self, kind: str, space: Space[Any], *accepted: Space[Any]) -> None:
        if self._space(kind) not in accepted:
            raise InputError(
                f"{type(self).__name__} cannot follow a wrapper whose {kind}s are {self._space(kind)}: "
                "apply it earlier"
            )
        if self._vector:
            setattr(self, f"single_{kind}_space", space)
            space = batch_space(space, len(self._batch.sims))
        setattr(self, f"{kind}_space", space)


class ActionLayer(Layer):
    def _convert(self, actions: np.ndarray, sims: np.ndarray) -> np.ndarray:
        """The wrapped environment's actions, for sims that stand as given."""
        raise NotImplementedError

    def _inner(self, action: Any) -> np.ndarray:
        sims, shape = self._batch.sims, self._space("action").shape
        if self._vector:
            return self._convert(numeric(action, (len(sims), *shape)), sims)
        return self._convert(numeric(action, shape)[None], sims)[0]


class DispatchOnly(ActionLayer):
    """Leave the agent the first action alone, `Box(-1, 1, (1,))`, and let a policy buy the batteries.

    Args:
        renewal: any policy, or None never to buy. Each environment has its own copy, which is reset
            for each episode and asked on a day's last step only; its charge is ignored. A name, such as
            "adaptive" or "my_module.make", is that of a function that makes the policy from the problem.
    """

    def __init__(self, env: Any, renewal: Any = None) -> None:
        self._wrap(env, renewal=renewal)
        renewal = policy_from(renewal, self._batch.problem)
        if renewal is not None and (not hasattr(renewal, "act") or isinstance(renewal, type)):
            raise InputError(f"renewal is {renewal!r}: give an object with a method act(state), or None")
        self._set_space("action", action_space(1), action_space(2))
        self.renewal = renewal
        self._copies: dict[int, tuple[int, Any]] = {}  # by sim: the episode, and its policy

    def _policy(self, i: int, episode: int) -> Any:
        known, policy = self._copies.get(i, (-1, self.renewal))
        if known < 0:
            policy = copy.deepcopy(policy)
        if known != episode and hasattr(policy, "reset"):
            policy.reset()
        self._copies[i] = episode, policy
        return policy

    def _convert(self, actions: np.ndarray, sims: np.ndarray) -> np.ndarray:
        both = np.full((len(sims), 2), -1.0)
        both[:, :1] = actions
        if self.renewal is not None:
            due = (sims["step"] == self._batch.problem.steps - 1) & (sims["status"] == RUNNING)
            for i in due.nonzero()[0].tolist():
                state = self._batch.state(i)
                decision = self._policy(i, sims["episode"][i]).act(state)
                both[i, 1] = checked_decision(self._batch.world, state, decision)[1]
        return both


@lean_kernel
def _bar_purchases(sims: np.ndarray, worn_per_kwh: float, actions: np.ndarray) -> None:
    for i in range(len(sims)):
        if sims[i]["health_kwh"] > worn_per_kwh * sims[i]["capacity_kwh"] and np.isfinite(actions[i, 1]):
            actions[i, 1] = -1.0


class RenewWhenWorn(ActionLayer):
    """Ignore the purchase until the battery is worn out or missing, so that exploring scraps no good one.

    Args:
        below: the share of a new battery's health at or below which a purchase counts.
    """

    def __init__(self, env: Any, below: float = 0.001) -> None:
        self._wrap(env, below=below)
        self.below = number("below", below, least=0, most=1)
        self._set_space("action", action_space(2), action_space(2))

    def _convert(self, actions: np.ndarray, sims: np.ndarray) -> np.ndarray:
        allowed = np.array(actions, np.float64, order="C")
        _bar_purchases(sims, self.below * self._batch.world.physics.lifetime_throughput, allowed)
        return allowed


class GridTarget(ActionLayer):
    """Let the first action say what to draw from the grid, and work out the charge that does so.

    The *ceiling* is the month's peak so far under the demand charges that apply now, if there are any.
    Between these values the target moves in a straight line:

    - -0.6 and below: draw nothing, and cover the load from the battery.
    - -0.1 to 0.1: hold still, but store any surplus, and shave any load above the ceiling.
    - 0.6: also charge from the grid, as far as the ceiling allows.
    - 1: the same, but let a load above the ceiling set a new peak.

    So exploring never sets a peak by charging. Early in a month the ceiling is at least the highest load of
    the training days at that time of year, less the power limit; and for a charge on all hours, their mean.

    Args:
        export: from -0.6 to -1, go on to discharge into the grid.
    """

    def __init__(self, env: Any, export: bool = False) -> None:
        self._wrap(env, export=export)
        if self._batch.steps_per_day == 1:
            raise InputError(
                "GridTarget cannot wrap a daily environment, whose action is no charge: leave it out"
            )
        self._set_space("action", self._space("action"), action_space(1), action_space(2))
        self.export, self._levels = flag("export", export), levels_of(self._batch.problem)

    def _convert(self, actions: np.ndarray, sims: np.ndarray) -> np.ndarray:
        world, charges = self._batch.world, np.array(actions, np.float64, order="C")
        to_charge_actions(world.physics, self._levels, world.meters, self.export, sims, charges)
        return charges


class DiscreteActions(ActionLayer):
    """Offer `Discrete` actions, as DQN needs. Row k of the attribute `table` is what action k stands for.

    The first action takes `levels` even values from -1 to 1. Unless `DispatchOnly` came first, action
    `level + levels * k` also buys size number k, or nothing if k is 0.
    """

    def __init__(self, env: Any, levels: int = 5) -> None:
        self._wrap(env, levels=levels)
        self.table = np.linspace(-1, 1, integer("levels", levels, least=2, most=10_000))[:, None]
        if self._space("action") == action_space(2):
            sizes = len(self._batch.world.sizes_kwh)
            purchases = np.r_[-1.0, (np.arange(sizes) + 0.5) / sizes]
            self.table = np.c_[np.tile(self.table[:, 0], sizes + 1), np.repeat(purchases, levels)]
        self._set_space("action", Discrete(len(self.table)), action_space(1), action_space(2))

    def _convert(self, actions: np.ndarray, sims: np.ndarray) -> np.ndarray:
        if actions.dtype.kind not in "iu" or actions.min() < 0 or actions.max() >= len(self.table):
            shown = np.array2string(actions.squeeze(), threshold=6)
            raise InputError(f"action is {shown}: give whole numbers from 0 to {len(self.table) - 1}")
        return self.table[actions]


@dataclass(frozen=True)
class _Starts:
    problem: Problem
    days: int
    sizes_kwh: tuple[float, ...]
    top_kw: float  # the highest net load of the training days

    def __call__(self, openings: Openings) -> None:
        rows, battery, terms = openings.rows, self.problem.battery, derived(self.problem).terms
        drawn = np.empty((len(rows), 5 + len(terms.charges)))
        for key, own in zip(rows["key"].tolist(), drawn, strict=True):
            np.random.default_rng(key % 2**64).random(out=own)
        day, size, health, stored, level = drawn.T[:5]
        rows["day"], rows["days"] = day * (self.problem.days - self.days), self.days
        rows["capacity_kwh"] = capacity = np.array(self.sizes_kwh)[(size * len(self.sizes_kwh)).astype(int)]
        rows["health_kwh"] = health * (capacity * battery.lifetime_throughput)
        rows["stored_kwh"] = stored * (capacity * derived(self.problem).physics.usable_fraction)
        today = terms.days[rows["day"], None]
        peaked = (terms.charges["months"] >> today["month"] & 1) * (today["gone"] > 0)
        openings.peaks_kw = peaked * self.top_kw * _between(0.3, level[:, None]) * _between(0.8, drawn[:, 5:])


def _between(least: float, uniform: np.ndarray) -> np.ndarray:
    """Even from `least` to 1."""
    return least + (1 - least) * uniform


class ShortEpisodes(Layer):
    """Play `days` days from a random date, charge, health and peaks, and end in `truncated`.

    The start follows from the seed and the scenario's number. It holds for automatic resets too, since
    it is set on the wrapped environment itself; options given to `reset` override it.

    Args:
        sizes_kwh: the opening capacity is drawn from this list, where 0 is no battery and repeats
            count. By default it is 0 and every size on offer.
    """

    def __init__(self, env: Any, days: int = 7, sizes_kwh: Sequence[float] | None = None) -> None:
        self._wrap(env, days=days, sizes_kwh=sizes_kwh)
        problem = self._batch.problem
        if integer("days", days, least=1) >= problem.days:
            raise InputError(f"days is {days}: a short episode needs fewer than the problem's {problem.days}")
        given = (0, *problem.battery.sizes_kwh) if sizes_kwh is None else sizes_kwh
        sizes = tuple(number("sizes_kwh", size) for size in listed("sizes_kwh", given, "[0,100]"))
        if unknown := set(sizes) - {0, *derived(problem).capacities}:
            raise InputError(f"sizes_kwh holds {min(unknown):g}: give 0 or sizes from battery.sizes_kwh")
        self._batch.starts = _Starts(
            problem, int(days), sizes, self._batch.world.scales.net_load_kwh / problem.step_hours
        )


class ShapedReward(Layer):
    """Make the reward easier to learn from. `info` keeps the true costs.

    With the defaults, an episode's rewards from day 0 to the horizon sum to the saving against no
    battery, less the book value of any battery in place at the start, so policies rank as they do by
    cost. `stored_price` keeps that true; the arguments after it do not.

    Its terms are money, so it must come before any wrapper that changes rewards. One that repeats
    actions and adds up their rewards may come on either side.

    Args:
        saving: add the bill that the site would have paid with no battery.
        spread_purchases: charge a purchase not at once but as the battery wears, with interest, and
            at least as fast as a straight line to the horizon.
        stored_price: credit each kWh put in store at this price, and debit it when it leaves.
        wear_price: charge this for each kWh that goes in or out.
        discounted: if false, give each reward in its own day's money.
        per_kwh: divide by the capacity, or by the smallest size if there is no battery.
    """

    def __init__(
        self,
        env: Any,
        *,
        saving: bool = True,
        spread_purchases: bool = True,
        stored_price: float = 0.0,
        wear_price: float = 0.0,
        discounted: bool = True,
        per_kwh: bool = False,
    ) -> None:
        prices = {"stored_price": stored_price, "wear_price": wear_price}
        switches = {"saving": saving, "spread_purchases": spread_purchases}
        self._wrap(env, **switches, **prices, discounted=discounted, per_kwh=per_kwh)
        weights = {
            NO_BATTERY_COST: float(bool(saving)),
            WEAR_KWH: -number("wear_price", wear_price, least=0),
            BOOK_CHANGE: float(bool(spread_purchases)),
            STORED_CHANGE: number("stored_price", stored_price),
        }
        self._weights = {column: weight for column, weight in weights.items() if weight}
        self._discounted, self._per_kwh = discounted, per_kwh
        self._plain_sum, self._shaped_sum = np.zeros((2, len(self._batch.sims)))

    def step(self, action: Any) -> Any:
        self._plain_sum[:] = self._shaped_sum[:] = 0.0
        self._batch.readers.append(self._add)
        try:
            return super().step(action)  # type: ignore[misc]
        finally:
            self._batch.readers.pop()

    def _add(self, ledger: np.ndarray) -> None:
        shaped = ledger[:, REWARD].copy()
        for column, weight in self._weights.items():
            shaped += weight * ledger[:, column]
        if not self._discounted:
            shaped /= ledger[:, DISCOUNT]
        if self._per_kwh:
            capacity = ledger[:, CAPACITY_BEFORE]
            shaped /= np.where(capacity > 0, capacity, self._batch.world.sizes_kwh[0])
        self._plain_sum += ledger[:, REWARD]
        self._shaped_sum += shaped

    def _shaped(self, rewards: Any) -> np.ndarray:
        if (rewards != self._plain_sum).any() and not np.allclose(rewards, self._plain_sum, 1e-4, 1e-4):
            raise InputError("ShapedReward cannot follow a wrapper that changes rewards: apply it earlier")
        return self._shaped_sum.copy()


class RichObservation(Layer):
    """Add fields that a small network finds hard to work out, listed in `observation_names`.

    They are the clock and the season as sine and cosine, the weekend, the tariff's mean over five
    spans of the next 24 hours, the net load over the power limit, and whether the battery has health left.
    Demand charges add the room that is left below the peaks that apply now, over the power limit.
    """

    observation_names = rich_names(0)

    def __init__(self, env: Any) -> None:
        self._wrap(env)
        charges = self._batch.charges
        self._set_space("observation", rich_space(charges), observation_space(charges))
        self.observation_names = rich_names(charges)
        self._features = features_of(self._batch.problem, charges)

    def _enriched(self, observations: np.ndarray) -> np.ndarray:
        return enriched(self._features, observations, len(self.observation_names))
