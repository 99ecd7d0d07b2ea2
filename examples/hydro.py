"""A hydro reservoir, run three times a day and serviced week by week: python examples/hydro.py

Water is counted in lots, and money in thousands. The plant must meet a demand that peaks each evening.
What it does not generate comes from thermal plants, each dearer than the last. Rain is independent from
step to step. The turbine is fouled at random; a crew can clean it at the end of a week, for a fee that is
quoted then. All figures are made up.
"""

import numpy as np

from longcycle.policies.general import (
    Axis,
    Fast,
    Noise,
    Slow,
    TwoScaleProblem,
    solve_exact,
    solve_price,
    solve_resource,
)

FULL = 100  # lots
DEMAND = (1, 2, 4)  # lots at night, by day and in the evening
RAIN_CHANCE = {"winter": 0.2, "spring": 0.8, "summer": 0.4, "autumn": 0.5}
FUEL_PRICE = {"winter": 1.5, "spring": 0.8, "summer": 1.0, "autumn": 1.1}


def rain(season):
    return Noise({"inflow": [1, 2]}, [1 - RAIN_CHANCE[season], RAIN_CHANCE[season]])


def generate(season, step, x, u, w):
    output = u.release * (1 - 0.1 * x.fouling)
    thermal = np.maximum(DEMAND[step % 3] - output, 0)
    water = np.minimum(x.water + w.inflow - u.release, FULL)  # the rest spills; below 0 is forbidden
    return FUEL_PRICE[season] * (thermal + thermal**2 / 2), {"water": water}


def service(week, x, u, w):
    fouling = np.where(u.clean == 1, 0, np.minimum(x.fouling + w.silt, 2))
    return u.clean * w.fee, {"fouling": fouling}


def reservoir(years):
    return TwoScaleProblem(
        states={"water": Axis(range(FULL + 1), start=50), "fouling": Axis([0, 1, 2], better="less")},
        classes=[season for season in RAIN_CHANCE for _ in range(13)] * years,
        fast=Fast(generate, steps=21, controls={"release": range(5)}, noise=rain),
        slow=Slow(
            service,
            controls={"clean": [0, 1]},
            noise=Noise({"silt": [0, 0, 1, 1], "fee": [15, 40, 15, 40]}, [0.4, 0.4, 0.1, 0.1]),
        ),
        discount=0.999,
        final_cost=lambda x: 2.0 * (50 - x.water),
    )


def main():
    problem = reservoir(years=1)
    solutions = {"price": solve_price, "exact": solve_exact, "resource": solve_resource}
    print(f"{'':10}{'value':>10}{'policy':>10}{'lookahead':>11}")
    for name, solve in solutions.items():
        found = solve(problem)
        own, ahead = found.policy.expected_cost(), found.lookahead.expected_cost()
        print(f"{name:10}{found.value:10.2f}{own:10.2f}{ahead:11.2f}")

    problem = reservoir(years=20)
    exact = solve_exact(problem)
    print(f"\n{'20 years':10}{'value':>10}{'operations':>12}{'time':>7}  (as shares of brute force)")
    for name, found in {"price": solve_price(problem), "resource": solve_resource(problem)}.items():
        operations, seconds = (
            found.work.operations / exact.work.operations,
            found.work.seconds / exact.work.seconds,
        )
        print(f"{name:10}{found.value / exact.value:10.4f}{operations:12.3f}{seconds:7.3f}")


if __name__ == "__main__":
    main()
