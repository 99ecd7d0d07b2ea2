"""The price decomposition's day, as a table that errs on the low side.

Stored energy s crosses midnight through two functions, chosen for each size and class: a potential
φ(s), and a health equivalent χ(s). The recursion's state is the effective health g = health + χ(s),
and a day's effective wear is Δ = g - g'. Whatever φ and χ are, every policy obeys

    E[bill + λ·Δ + γ·φ'(s')] >= L(λ) + φ(s)     with L(λ) = min_s [ J_0(s) - φ(s) + λ·χ(s) ],

where J_0 is the priced day that closes on γ·φ' - λ·χ'. So a day of expected wear Δ costs at least
F(Δ) = max_λ L(λ) - λ·Δ. The table is a convex function below F, with its corners on the health grid.
"""

import math

import numpy as np

from longcycle.envs._model import derived, purchase_price
from longcycle.envs._support import threaded
from longcycle.policies._core import SolverSettings
from longcycle.policies._decomposition.health_recursion import DayTable, health_spacing
from longcycle.policies._decomposition.hull import hull
from longcycle.policies._dispatch import DayModel, PricedDays, least_excess, solve_day, store_of


def _relevance(model: DayModel, priced: PricedDays, size: int) -> np.ndarray:
    """A weight for each wear price: high where the battery is used, near what new health costs.

    The weights steer where the table is tight. It errs on the low side whatever they are.
    """
    problem, wear_prices = model.problem, priced.thresholds.wear_prices
    arrays, capacity = derived(problem), derived(problem).capacities[size]
    quote = arrays.physics.paid_share * (arrays.forecast / arrays.growth[:-1]).mean()
    replacement = quote + purchase_price(arrays.physics, 0.0, capacity) / arrays.growth.mean() / capacity
    likely = min(1.15 * replacement / problem.battery.lifetime_throughput, wear_prices[-1])
    used = np.maximum(np.diff(priced.costs[size] @ np.bincount(model.type_of_day), append=-np.inf), 0)
    near = (wear_prices / wear_prices[-1] + 0.01) ** 2 * np.exp(-((wear_prices / likely) ** 4))
    return (used + 1e-9 * (used.max() + 1e-9)) * near + 1e-30


def _fit_line(potentials: np.ndarray, wear_prices: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """φ and χ such that φ - λ·χ is close to the potential that suits each wear price λ."""
    root = np.sqrt(weights / weights.max() + 1e-8)[:, None]
    scale = wear_prices[-1]
    design = np.column_stack([np.ones_like(wear_prices), -wear_prices / scale])
    fitted = np.linalg.lstsq(design * root, potentials.reshape(len(root), -1) * root)[0]
    line = (fitted / [[1], [scale]]).reshape(2, *potentials.shape[1:])
    line[:, :, 0] = line[:, -1] = 0  # an empty battery, and the horizon
    return line


def _safe_costs(model: DayModel, size: int, wear_prices: np.ndarray, line: np.ndarray) -> np.ndarray:
    """L, by wear price and type."""
    potential, equivalent = line
    store, discount = (
        store_of(model.problem, derived(model.problem).capacities[size]),
        derived(model.problem).price_weights[1],
    )
    levels = np.empty((model.problem.steps, model.moves.shape[2], 4))
    costs = np.empty((len(wear_prices), len(model.types)))
    for index, wear in enumerate(wear_prices):
        for kind, (today, tomorrow) in enumerate(model.types):
            closing = hull(discount * potential[tomorrow] - wear * equivalent[tomorrow])
            tangents = solve_day(store, model.days[today], wear, closing, levels)
            costs[index, kind] = least_excess(
                tangents, potential[today] - wear * equivalent[today], store.usable_kwh
            )
    return costs


def carried_costs(
    model: DayModel, priced: PricedDays, size: int, wear_prices: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """φ and χ by class and node, fitted to the priced days; and L by these wear prices and by type."""
    line = _fit_line(priced.potentials[size], priced.thresholds.wear_prices, _relevance(model, priced, size))
    return line, _safe_costs(model, size, wear_prices, line)


def _below_conjugate(
    wear_prices: np.ndarray,
    costs: np.ndarray,
    weights: np.ndarray,
    spacing: float,
    lowest: float,
    points: int,
) -> tuple[float, np.ndarray]:
    """The first wear, at most `lowest`, and `points` convex values whose interpolant is below F.

    Each cell takes a line L(λ) - λ·Δ, and each node the lower of its two lines. A corner of F inside
    a cell is costly, so the grid is tried through each corner, and the least loss is kept.
    """
    corners = np.diff(costs) / np.diff(wear_prices)
    firsts = lowest - (lowest - corners) % spacing
    wears = firsts[:, None] + spacing * np.arange(points)
    conjugate = (costs - wear_prices * wears[..., None]).max(axis=2)
    slopes = np.clip(-np.diff(conjugate) / spacing, 0, wear_prices[-1])
    heights = np.interp(slopes, wear_prices, costs)
    below = conjugate
    below[:, :-1] = np.minimum(below[:, :-1], heights - slopes * wears[:, :-1])
    below[:, 1:] = np.minimum(below[:, 1:], heights - slopes * wears[:, 1:])
    kept = (below[..., None] + wear_prices * wears[..., None]).min(axis=1) @ weights
    best = kept.argmax()
    return firsts[best], np.minimum.accumulate(hull(below[best]))


def price_table(model: DayModel, priced: PricedDays, settings: SolverSettings, convexify: bool) -> DayTable:
    """With `convexify`, the recursion allows for wear being random, and its value is a lower bound."""
    problem, wear_prices = model.problem, priced.thresholds.wear_prices
    spacing, bills = health_spacing(problem, settings), model.bills[model.types[:, 0]]

    def of_size(size: int) -> tuple:
        capacity = derived(problem).capacities[size]
        power, life = store_of(problem, capacity).power_kwh, capacity * problem.battery.lifetime_throughput
        weights = _relevance(model, priced, size)
        line = _fit_line(priced.potentials[size], wear_prices, weights)
        opens_empty = settings.paper_shortcuts
        costs = priced.costs[size] if opens_empty else _safe_costs(model, size, wear_prices, line)
        swing = np.ptp(line[1])
        lowest, highest = -max(swing, spacing[size]), min(problem.steps * power, life) + swing
        points = math.ceil((highest - lowest) / spacing[size]) + 2
        firsts, tables = zip(
            *(
                _below_conjugate(wear_prices, day, weights, spacing[size], lowest, points)
                for day in (costs - bills).T
            ),
            strict=True,
        )
        return (
            line[1].min(),
            line[1].max(),
            line[0].max(),
            power + swing,
            points + 1,
            firsts,
            np.array(tables),
        )

    *columns, tables = zip(*threaded(of_size, range(len(spacing))), strict=True)
    floor, headroom, credit, spread, width, firsts = map(np.array, columns)
    costs = np.array([np.pad(table, ((0, 0), (0, width.max() - table.shape[1])), "edge") for table in tables])
    past_idle = np.ceil(-firsts / spacing[:, None]).astype(np.int64) + 1  # so that the top node has a move
    return DayTable(
        spacing,
        floor,
        headroom,
        model.type_of_day,
        firsts,
        costs,
        np.maximum(costs.argmin(axis=2), past_idle).clip(max=costs.shape[2] - 1) + 1,
        width * convexify,
        credit,
        spread * convexify,
        False,
    )
