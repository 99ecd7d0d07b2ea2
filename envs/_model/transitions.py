"""The step function on batches of states, for planning and model-based learning."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from longcycle.envs._model.calendar import YEAR
from longcycle.envs._model.months import PEAKS, Meter, new_totals, start_peaks
from longcycle.envs._model.physics import Outcome, PeakState, Physics, State, advance
from longcycle.envs._model.problem import Problem, check_problem, derived
from longcycle.envs._support import InputError, kernel

_ROW = np.dtype(
    [(name, np.int64 if kind is int else np.float64) for name, kind in State.__annotations__.items()]
    + [("charge_kwh", np.float64), ("purchase_kwh", np.float64)]
)


class Transition(NamedTuple):
    """What `transition` returns. Each array has the shape of the batch."""

    state: Any  # the next: a `State` or a `PeakState` whose fields are arrays
    reward: np.ndarray
    terminated: np.ndarray
    info: dict[str, np.ndarray]  # as the environment's


@kernel
def _advance_one(physics: Physics, row: np.record, meter: Meter | None) -> Outcome:
    state = State(
        day=row["day"],
        step=row["step"],
        net_load_kwh=row["net_load_kwh"],
        price=row["price"],
        export_price=row["export_price"],
        stored_kwh=row["stored_kwh"],
        health_kwh=row["health_kwh"],
        capacity_kwh=row["capacity_kwh"],
        quote=row["quote"],
    )
    return advance(physics, state, row["charge_kwh"], row["purchase_kwh"], meter)


@kernel
def _advance_all(physics: Physics, rows: np.ndarray, terms: Any, totals: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(rows)):
        for column, value in enumerate(_advance_one(physics, rows[i], Meter(terms, totals[i]))):
            out[column, i] = value


def _check_markovian(problem: Problem) -> None:
    terms = derived(problem).terms
    if len(terms.ladders) or terms.lookback or terms.minimum or terms.net_metering:
        raise InputError(
            "the tariff has energy tiers, a ratchet, a minimum or net metering, which depend on more than a "
            "state holds: plan on copies of the environment, made with copy.deepcopy"
        )


def _rows(problem: Problem, state: Any, decision: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    """The batch as records, and its peaks along a last axis."""
    kinds, charges = (State, PeakState), len(problem.tariff.demand_charges)
    several = isinstance(state, Sequence) and not isinstance(state, kinds)
    if not all(isinstance(one, kinds) for one in (state if several else [state])):
        raise InputError("state is not usable: give a State, whose fields may be arrays, or a list of States")

    def field(name: str) -> Any:
        return [getattr(one, name) for one in state] if several else getattr(state, name)

    try:
        given = {name: np.asarray(field(name), np.float64) for name in State._fields}
        given |= {name: np.asarray(values, np.float64) for name, values in decision.items()}
        peaks_kw = np.asarray(field("peaks_kw"), np.float64)
        shape = np.broadcast_shapes(peaks_kw.shape[:-1], *(values.shape for values in given.values()))
    except (TypeError, ValueError):
        raise InputError(
            "state and the decisions do not fit: give numbers, or arrays that broadcast"
        ) from None
    if peaks_kw.shape[-1:] != (charges,):
        raise InputError(
            f"state.peaks_kw does not fit: give it a last axis of {charges}, one for each charge"
        )
    _check_values(problem, given | {"peaks_kw": peaks_kw})
    rows = np.empty(shape, _ROW)
    for name, values in given.items():
        rows[name] = values
    return rows, np.broadcast_to(peaks_kw, (*shape, charges))


def _check_values(problem: Problem, given: dict[str, np.ndarray]) -> None:
    wanted = {name: ("finite numbers", np.isfinite(values)) for name, values in given.items()}
    for name in ("stored_kwh", "health_kwh", "capacity_kwh", "quote", "peaks_kw"):
        wanted[name] = "finite numbers of at least 0", wanted[name][1] & (given[name] >= 0)
    for name, count in {"day": problem.days, "step": problem.steps}.items():
        wanted[name] = f"whole numbers from 0 to {count - 1}", np.isin(given[name], np.arange(count))
    sizes = (0, *problem.battery.sizes_kwh)
    wanted["purchase_kwh"] = "0 or one of battery.sizes_kwh", np.isin(given["purchase_kwh"], sizes)
    for name, (remedy, sound) in wanted.items():
        if not sound.all():
            raise InputError(f"{name} holds {given[name][~sound].flat[0]:g}: give {remedy}")


def _drawn(
    problem: Problem, rows: np.ndarray, day: np.ndarray, step: np.ndarray, rng: Any
) -> tuple[Any, Any]:
    """The net load of this next step, and the quote if it shows there."""
    if not isinstance(rng, np.random.Generator):
        raise InputError(f"rng is {rng!r}: give numpy.random.default_rng(seed), or None")
    arrays = derived(problem)
    (atoms, moves), before, now = arrays.chain, arrays.chain_class[rows["day"]], arrays.chain_class[day]
    bins = np.abs(atoms[before, rows["step"]] - rows["net_load_kwh"][..., None]).argmin(axis=-1)
    bins = (moves[now, step, bins].cumsum(axis=-1)[..., :-1] <= rng.random((*day.shape, 1))).sum(axis=-1)
    deviation = problem.battery_price.volatility / math.sqrt(YEAR) * (day > 0)
    walked = np.exp(deviation * (rng.standard_normal(day.shape) - deviation / 2))
    return atoms[now, step, bins], rows["quote"] * walked * arrays.forecast[day] / arrays.forecast[
        np.maximum(day - 1, 0)
    ]


def transition(
    problem: Problem,
    state: Any,
    charge_kwh: Any,
    purchase_kwh: Any = 0.0,
    *,
    net_load_kwh: Any = None,
    quote: Any = None,
    rng: np.random.Generator | None = None,
) -> Transition:
    """Take one step from each of a batch of states, as the environment would. Nothing that is given changes.

    Args:
        state: a `State` or `PeakState` whose fields are numbers or arrays, or a list of states. `peaks_kw`
            has a last axis for the demand charges. States and decisions broadcast against each other.
        charge_kwh, purchase_kwh: a policy's decisions, not the environment's actions.
        net_load_kwh, quote: those of the next step. A quote counts only if that is a day's last.
        rng: draws whichever of those two is not given, by the law of `markov` scenarios. Without it, they
            stay as they are.
    """
    check_problem(problem)
    _check_markovian(problem)
    arrays, terms = derived(problem), derived(problem).terms
    rows, peaks_kw = _rows(problem, state, {"charge_kwh": charge_kwh, "purchase_kwh": purchase_kwh})
    totals, out = new_totals(terms, *rows.shape), np.empty((len(Outcome._fields), *rows.shape))
    start_peaks(totals, peaks_kw)
    flat = totals.reshape(-1, totals.shape[-1])
    _advance_all(arrays.physics, rows.reshape(-1), terms, flat, out.reshape(len(out), -1))
    done = Outcome(*out)

    days_on, step = np.divmod(rows["step"] + 1, problem.steps)
    day = rows["day"] + days_on
    over, known_day = day == problem.days, np.minimum(day, problem.days - 1)
    usual = (
        (rows["net_load_kwh"], rows["quote"]) if rng is None else _drawn(problem, rows, known_day, step, rng)
    )
    growth, row = arrays.growth[day] * ~over, arrays.prices.row[known_day]
    following: dict[str, Any] = dict(  # noqa: C408
        day=day,
        step=step,
        net_load_kwh=np.where(over, 0.0, usual[0] if net_load_kwh is None else net_load_kwh),
        price=growth * arrays.prices.price[row, step],
        export_price=growth * arrays.prices.export_price[row, step],
        stored_kwh=done.stored_kwh,
        health_kwh=done.health_kwh,
        capacity_kwh=done.capacity_kwh,
        quote=np.where(step == problem.steps - 1, usual[1] if quote is None else quote, rows["quote"]),
    )
    if charges := len(terms.charges):
        following["peaks_kw"] = totals[..., PEAKS : PEAKS + charges]
    salvage = over * arrays.discounts[-1] * arrays.physics.salvage_per_health * done.health_kwh
    paid = arrays.discounts[rows["day"]] * (done.energy_cost + done.purchase_cost + done.upkeep_cost)
    return Transition((PeakState if charges else State)(**following), salvage - paid, over, done._asdict())
