"""A trained network as compiled rules, which see and act as they did through the training wrappers."""

import math
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._gym import (
    CompiledDispatch,
    Features,
    dispatched,
    enrich,
    observe,
    observe_month,
    play_days,
    purchase_of,
    request_of,
    rich_names,
    wear_price_of,
)
from longcycle.envs._model import State, Terms, capacity_share
from longcycle.envs._support import by_type, called_kernel, lean_kernel, vector_kernel
from longcycle.policies._core import apply_rule, rule
from longcycle.policies._dispatch import DailyTables, follow, nearest
from longcycle.policies._rl.dense import BLOCK, rectified_layer

CLIP, TANH, ARGMAX = range(3)  # how outputs become actions
NORMAL_REACH = 10.0  # normalised observations are clipped here
# Slots of memory. The first two are the action.
_FIRST, _SECOND, _CAPACITY, _SIZE, _WEAR, _SHARE, _SCRATCH = range(7)


class Network(NamedTuple):
    """Two ReLU layers and a linear one, in float32. Fields past those observed have weight 0."""

    mean: np.ndarray
    deviation: np.ndarray
    first: np.ndarray  # by input and unit
    first_bias: np.ndarray
    second: np.ndarray  # by input and unit
    second_bias: np.ndarray
    last: np.ndarray  # by output and input
    last_bias: np.ndarray
    head: int


def inputs_for(charges: int) -> int:
    """The width of a network that is shown so many demand charges."""
    return BLOCK * math.ceil(len(rich_names(charges)) / BLOCK)


def memory_size(network: Network) -> int:
    return _SCRATCH + (len(network.mean) + 2 * len(network.first_bias)) // 2


@vector_kernel
def _forward(network: Network, memory: np.ndarray) -> None:
    """From the observation at the start of the scratch space to the action."""
    scratch, width = memory[_SCRATCH:].view(np.float32), len(network.first_bias)
    inputs = len(network.mean)
    row, hidden, top = scratch[:inputs], scratch[inputs : inputs + width], scratch[inputs + width :]
    reach = np.float32(NORMAL_REACH)
    for i in range(inputs):
        row[i] = min(max((row[i] - network.mean[i]) / network.deviation[i], -reach), reach)
    rectified_layer(network.first, network.first_bias, row, hidden)
    rectified_layer(network.second, network.second_bias, hidden, top)
    best, outputs = np.float32(0), len(network.last_bias)
    for k in range(outputs):
        total = network.last_bias[k]
        for i in range(width):
            total += network.last[k, i] * top[i]
        if network.head != ARGMAX:
            memory[k] = math.tanh(total) if network.head == TANH else total
        elif k == 0 or total > best:
            best, memory[_FIRST] = total, 2.0 * k / (outputs - 1) - 1.0


@lean_kernel
def _think(network: Network, features: Features, terms: Terms | None, memory: np.ndarray, state: Any) -> None:
    row = memory[_SCRATCH:].view(np.float32)
    observe(features.scales, state, row)
    if terms is not None:
        observe_month(features.scales, terms, state, state.peaks_kw, row)
    enrich(features, row)
    _forward(network, memory)


class HalfHourly(NamedTuple):
    network: Network
    features: Features
    terms: Terms | None  # None for an agent that is shown no peaks


@rule(HalfHourly)
def _dispatch(tables: HalfHourly, memory: np.ndarray, state: State) -> float:
    if state.health_kwh <= 0 and state.step < tables.features.physics.steps - 1:  # no action can do anything
        return 0.0
    _think(tables.network, tables.features, tables.terms, memory, state)
    return request_of(tables.features.physics, state.capacity_kwh, memory[_FIRST])


class Daily(NamedTuple):
    network: Network
    features: Features
    terms: Terms | None
    daily: DailyTables


@rule(Daily)
def _dispatch_daily(tables: Daily, memory: np.ndarray, state: State) -> float:
    thresholds = tables.daily.thresholds
    if state.step == tables.features.physics.steps - 1:
        _think(tables.network, tables.features, tables.terms, memory, state)
    if state.health_kwh <= 0:
        memory[_CAPACITY] = 0.0
        return 0.0
    if state.step == tables.features.physics.steps - 1 or memory[_CAPACITY] != state.capacity_kwh:
        memory[_CAPACITY] = state.capacity_kwh
        memory[_SIZE] = nearest(thresholds.capacities, state.capacity_kwh)
        wear_price = wear_price_of(thresholds.wear_prices[-1], memory[_FIRST])
        memory[_WEAR] = nearest(thresholds.wear_prices, wear_price)
        memory[_SHARE] = capacity_share(tables.daily.physics, state.health_kwh, state.capacity_kwh)
    return follow(thresholds, int(memory[_SIZE]), int(memory[_WEAR]), memory[_SHARE], state)


class OwnPurchase(NamedTuple):
    """Carry out the purchase that the dispatch rule's network has just chosen."""

    sizes_kwh: np.ndarray
    worn_below: float  # health for each kWh of capacity


@rule(OwnPurchase)
def _buy(tables: OwnPurchase, memory: np.ndarray, state: State) -> float:
    worn = state.health_kwh <= tables.worn_below * state.capacity_kwh
    return purchase_of(tables.sizes_kwh, memory[_SECOND]) if worn else 0.0


class Buyer(NamedTuple):
    """A network of its own that chooses the purchase, whenever the battery is worn out or missing.

    Its largest output wins: the first buys nothing, and the others a size each.
    """

    network: Network
    features: Features
    terms: Terms | None
    purchase: OwnPurchase


@rule(Buyer)
def _ask_buyer(tables: Buyer, memory: np.ndarray, state: State) -> float:
    if state.health_kwh > tables.purchase.worn_below * state.capacity_kwh:
        return 0.0
    _think(tables.network, tables.features, tables.terms, memory, state)
    return purchase_of(tables.purchase.sizes_kwh, (memory[_FIRST] + 1.0) / 2.0)


class _WithMemory(NamedTuple):
    rule: HalfHourly
    memory: np.ndarray


@by_type(dispatched)
def _dispatched_compiled(dispatch: Any, state: Any, wear_price: Any) -> Any:
    if dispatch.instance_class is _WithMemory:
        return lambda dispatch, state, wear_price: apply_rule(dispatch.rule, dispatch.memory, state)
    return None


_play_days = called_kernel(play_days, __name__)


class NetworkDispatch(CompiledDispatch):
    """A trained network as the daily environment's dispatch rule. It takes no notice of the wear price."""

    def __init__(self, tables: HalfHourly) -> None:
        self.tables = _WithMemory(tables, np.zeros(memory_size(tables.network)))

    def engine(self) -> tuple[Any, _WithMemory]:
        return _play_days, self.tables
