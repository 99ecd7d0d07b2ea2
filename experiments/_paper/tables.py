"""The paper's tables, with ours beside them."""

from collections.abc import Callable, Sequence
from dataclasses import asdict
from typing import Any

from longcycle.experiments._outputs import (
    KIND_NAMES,
    TextTable,
    fixed,
    percent,
    plus_minus,
    quantity,
    rounded,
)
from longcycle.experiments._paper.brute_force import STEPS
from longcycle.experiments._paper.study import METHODS
from longcycle.policies import SolverSettings

# The figures that the paper prints stand in the rows below: price first, then resource.
_NOT_GIVEN = ("", "")


def solver_names(study: dict[str, Any]) -> dict[str, str]:
    as_paper = study["solvers"]["run"]["settings"] == asdict(SolverSettings.preset("paper"))
    return {"run": "solver=paper" if as_paper else "this run's solver", "default": "default solver"}


def _share(part: float | None, whole: float | None = 1.0, decimals: int = 2) -> str:
    return percent(part / whole, decimals) if part is not None and whole and whole > 0 else ""


def _money(study: dict[str, Any], amount: float | None, ci95: float | None = None) -> str:
    small = abs(study["solvers"]["run"]["bounds"]["no_battery"]) < 1000
    return "" if amount is None else plus_minus(amount, ci95, 2 * small)


def _by_method(
    study: dict[str, Any], label: str, printed: Sequence[str], cell: Callable[[dict[str, Any], str], str]
) -> list[str]:
    return [label, *printed, *(cell(own, method) for own in study["solvers"].values() for method in METHODS)]


def _by_solver(
    study: dict[str, Any], label: str, printed: str, cell: Callable[[dict[str, Any]], str]
) -> list[str]:
    return [label, printed, *map(cell, study["solvers"].values())]


def _table(study: dict[str, Any], title: str, rows: list[list[str]], *notes: str) -> TextTable:
    columns = ["the\u00a0paper", *solver_names(study).values()]
    if len(rows[0]) > len(columns) + 1:
        columns = [f"{column}, {method}" for column in columns for method in METHODS]
    return TextTable(title, ["", *columns][: len(rows[0])], rows, list(notes))


def _offline(study: dict[str, Any]) -> TextTable:
    printed = {"cpu": ((1053, 2836), (6221, 1515)), "wall": ((267, 714), (2227, 1310))}
    seconds, rows = study["solvers"]["run"]["offline_seconds"], []
    for clock, name in {"cpu": "CPU", "wall": "wall"}.items():
        intraday, values = (
            [*theirs, *(seconds[method][f"{stage}_{clock}"] for method in METHODS)]
            for stage, theirs in zip(("intraday", "values"), printed[clock], strict=True)
        )
        total = [first + second for first, second in zip(intraday, values, strict=True)]
        for label, cells in {
            "Intraday functions": intraday,
            "Value functions": values,
            "Total": total,
        }.items():
            rows.append([f"{label}, {name} s", *map(quantity, cells)])
    note = (
        f"The paper used six cores of an Intel i7-8850H. Threads here: {study['threads']}. "
        "Compiling and fitting the laws are left out. The machines and the grids differ."
    )
    return _table(study, "Table 1. Offline times", rows, note)


def _values(study: dict[str, Any]) -> TextTable:
    def proven(own: dict[str, Any], method: str) -> str:
        side = "lower" if method == "price" else "upper"
        bound, value = own["bounds"][side], own["value"][method]
        proven = bound is not None and (value <= bound if side == "lower" else value >= bound)
        return f"a proven {side} bound" if proven else "an estimate"

    rows = [
        _by_method(
            study, "Value", ("2.14 M", "2.24 M"), lambda own, method: _money(study, own["value"][method])
        ),
        _by_method(study, "It is", ("an estimate",) * 2, proven),
    ]
    notes = dict.fromkeys(note for own in study["solvers"].values() for note in own["bounds"]["notes"])
    plain = _money(study, study["solvers"]["run"]["bounds"]["no_battery"])
    return _table(
        study,
        "Table 2. Values of the initial state",
        rows,
        f"With no battery the expected cost is {plain} {study['currency']}.",
        "The paper warns that its two values may fail to be bounds.",
        *notes,
    )


def _gaps(study: dict[str, Any]) -> TextTable:
    def of_saving(own: dict[str, Any]) -> str:
        lower, upper, plain = own["value"]["price"], own["value"]["resource"], own["bounds"]["no_battery"]
        return _share(upper - lower, plain - lower) if plain - lower > 1e-9 * abs(plain) else ""

    def largest(own: dict[str, Any]) -> str:
        gaps = own["largest_gap_by_day"]["gap"]
        return "" if None in gaps else _share(max(gaps, default=None))

    rows = [
        _by_solver(study, "Gap at the initial state", "4.84\u00a0%", lambda own: _share(own["initial_gap"])),
        _by_solver(study, "That gap, as a share of the saving", "", of_saving),
        _by_solver(study, "Largest gap on day 1", "7.90\u00a0%", lambda own: _share(own["first_day_gap"])),
        _by_solver(study, "Largest gap on any day", "", largest),
    ]
    return _table(
        study,
        "The gap between the value functions",
        rows,
        "A gap is the resource value less the price value, as a share of the price value; it is blank where "
        "that is not positive. The paper does not say whether its largest gap is day 1's or any day's.",
    )


def _online(study: dict[str, Any]) -> TextTable:
    def cell(scale: float) -> Callable[[dict[str, Any], str], str]:
        return lambda own, method: rounded(scale * own["scenario_cpu_seconds"][method])

    rows = [
        _by_method(study, "One scenario, ms", ("6,190", "5,220"), cell(1e3)),
        _by_method(
            study, "One decision, ns", ("17,700", "14,900"), cell(1e9 / (study["steps"] * study["days"]))
        ),
    ]
    note = "Ours are CPU times, and include drawing the scenario and stepping the battery."
    return _table(study, "Table 3. Simulation times", rows, note)


def _costs(study: dict[str, Any], kind: str) -> TextTable:
    number, printed, above = {
        "white_noise": (4, ("2.18 M", "2.25 M"), _NOT_GIVEN),
        "true": (5, ("2.83 M", "2.86 M"), ("20 to 25\u00a0%",) * 2),
    }[kind]
    name = KIND_NAMES[kind].capitalize()

    def mean(of: str) -> Callable[[dict[str, Any], str], str]:
        return lambda own, method: _money(
            study, *(own["costs"][kind][method][of][k] for k in ("mean", "ci95"))
        )

    def excess(own: dict[str, Any], method: str) -> str:
        cost = own["costs"][kind][method]["cost"]["mean"]
        return _share(cost - own["value"][method], cost)

    def buys(own: dict[str, Any], method: str) -> str:
        return percent(own["costs"][kind][method]["buys"])

    rows = [
        _by_method(study, f"{name} cost", printed, mean("cost")),
        _by_method(study, f"{name} saving", _NOT_GIVEN, mean("saving")),
        _by_method(study, f"{name} cost above the value", above, excess),
        _by_method(study, f"{name} scenarios with a purchase", _NOT_GIVEN, buys),
    ]
    count = study["solvers"]["run"]["costs"][kind]["n"]
    note = (
        f"Scenarios: {count:,}, with 95\u00a0% intervals. The excess over the value is a share of the cost."
    )
    return _table(study, f"Table {number}. Mean costs on {KIND_NAMES[kind]} scenarios", rows, note)


def _contest(study: dict[str, Any]) -> TextTable:
    def lead(own: dict[str, Any]) -> str:
        costs = own["costs"]["true"]
        behind, cost = costs["resource_less_price"], costs["resource"]["cost"]["mean"]
        if cost <= 0:
            return ""
        return plus_minus(100 * behind["mean"] / cost, 100 * (behind["ci95"] or 0) / cost, 2) + "\u00a0%"

    def wins(method: str) -> Callable[[dict[str, Any]], str]:
        return lambda own: percent(own["costs"]["true"][f"{method}_is_cheaper"])

    rows = [
        _by_solver(study, "Price costs less than resource by", "1.05\u00a0%", lead),
        _by_solver(study, "Scenarios where price is cheaper", "100\u00a0%", wins("price")),
        _by_solver(study, "Scenarios where resource is cheaper", "0\u00a0%", wins("resource")),
    ]
    return _table(study, "Price against resource, on true scenarios", rows)


def _three(study: dict[str, Any]) -> TextTable:
    def cost(place: int) -> Callable[[dict[str, Any], str], str]:
        return lambda own, method: _money(study, own["scenarios"][place][method]["cost"])

    printed = (("2.722 M", "2.757 M"), ("2.820 M", "2.825 M"), ("3.199 M", "3.200 M"))
    rows = [_by_method(study, f"Scenario {k + 1}", pair, cost(k)) for k, pair in enumerate(printed)]
    return _table(
        study, "Table 6. Costs on the three scenarios", rows, "The paper's three scenarios are not ours."
    )


def _appendix(compared: dict[str, Any]) -> TextTable:
    names = {
        "brute_force": "Brute force",
        "resource": "Resource",
        "price": "Price",
        "resource_with_charge": "Resource, with targets for the charge",
    }
    rows = [
        [
            names[name],
            "" if own["value"] is None else fixed(own["value"]),
            *(rounded(own[f"{scale}_operations"] / 1e6) for scale in ("fast", "slow")),
            quantity(own["fast_seconds"] + own["slow_seconds"]),
            *(
                "" if own[key] is None else quantity(own[key])
                for key in ("formula_ratio", "operations_ratio", "seconds_ratio")
            ),
        ]
        for name, own in compared["methods"].items()
    ]
    header = ["", "value", "intraday operations, millions", "daily operations, millions", "CPU\u00a0s"]
    ratios = ["ratio by the appendix", "ratio of operations", "ratio of CPU time"]
    title = f"D = {compared['days']:,}, M = {STEPS}, I = {compared['classes']}"
    return TextTable(title, [*header, *ratios], rows, [])


def tables(study: dict[str, Any]) -> dict[str, Any]:
    """By name. Those of a kind of scenario that did not run are absent."""
    kinds = study["solvers"]["run"]["costs"]
    return {
        "values": _values(study),
        "gaps": _gaps(study),
        **{kind: _costs(study, kind) for kind in reversed(kinds)},
        **({"contest": _contest(study)} if "true" in kinds else {}),
        "three": _three(study),
        "offline": _offline(study),
        "online": _online(study),
        "appendix": [_appendix(compared) for compared in study["appendix"]],
    }
