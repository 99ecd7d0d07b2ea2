"""The fast time scale: a day with wear priced in, and the thresholds that dispatch it."""

from longcycle.policies._dispatch.daily import DailyTables, daily_env, daily_vector_env, shared_thresholds
from longcycle.policies._dispatch.day_model import (
    DayModel,
    broken_assumption,
    clipping_notes,
    convex_prices,
    in_mid_life,
    store_of,
)
from longcycle.policies._dispatch.either import AnyThresholds, follow
from longcycle.policies._dispatch.fitted import fitted_months, fitted_thresholds
from longcycle.policies._dispatch.load_model import day_classes
from longcycle.policies._dispatch.marginal import demand_prices, marginal_prices
from longcycle.policies._dispatch.month_model import holdable_peaks, least_caps
from longcycle.policies._dispatch.month_solver import MonthSolver, Table, plans_by_month
from longcycle.policies._dispatch.peak_thresholds import AS_SOLVED, Adjustment, PeakThresholds, from_format_2
from longcycle.policies._dispatch.priced_day import (
    EXPORT,
    GRID,
    LOAD,
    SURPLUS,
    TIE,
    Day,
    Store,
    least_excess,
    marginal_costs,
    solve_day,
    steer,
    toward,
)
from longcycle.policies._dispatch.search import (
    Step,
    charge_for,
    charge_range,
    corners,
    expect,
    gained,
    step_back,
    step_cost,
    value_at,
)
from longcycle.policies._dispatch.switching import switched
from longcycle.policies._dispatch.thresholds import (
    Page,
    PricedDays,
    Thresholds,
    charge_at,
    levels_on,
    nearest,
    page_of,
    solve_priced_days,
)

__all__ = [
    "AS_SOLVED",
    "EXPORT",
    "GRID",
    "LOAD",
    "SURPLUS",
    "TIE",
    "Adjustment",
    "AnyThresholds",
    "DailyTables",
    "Day",
    "DayModel",
    "MonthSolver",
    "Page",
    "PeakThresholds",
    "PricedDays",
    "Step",
    "Store",
    "Table",
    "Thresholds",
    "broken_assumption",
    "charge_at",
    "charge_for",
    "charge_range",
    "clipping_notes",
    "convex_prices",
    "corners",
    "daily_env",
    "daily_vector_env",
    "day_classes",
    "demand_prices",
    "expect",
    "fitted_months",
    "fitted_thresholds",
    "follow",
    "from_format_2",
    "gained",
    "holdable_peaks",
    "in_mid_life",
    "least_caps",
    "least_excess",
    "levels_on",
    "marginal_costs",
    "marginal_prices",
    "nearest",
    "page_of",
    "plans_by_month",
    "shared_thresholds",
    "solve_day",
    "solve_priced_days",
    "steer",
    "step_back",
    "step_cost",
    "store_of",
    "switched",
    "toward",
    "value_at",
]
