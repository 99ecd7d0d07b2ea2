"""Our monthly bills against those of NREL's System Advisor Model, on real loads and URDB records."""

import contextlib
import copy
import io

import numpy as np
from PySAM import Utilityrate5
from PySAM.UtilityRateTools import URDBv8_to_ElectricityRates

from longcycle.envs._model import Meter, bill, close_month, derived, new_totals, note_step

MONEY_CREDITS, NET_BILLING = 1, 2  # SAM's metering options


def our_bills(problem):
    """By month: the demand charges and the whole bill of the site's recorded year, with no battery."""
    terms, prices = derived(problem).terms, derived(problem).prices
    meter, months = Meter(terms, new_totals(terms)), []
    for today, row, loads in zip(terms.days, prices.row, problem.site.net_load, strict=False):
        for step, kwh in enumerate(loads):
            note_step(
                meter, today, step, kwh, bill(kwh, prices.price[row, step], prices.export_price[row, step])
            )
        if today["closes"]:
            parts = close_month(meter, today)
            months.append((parts.demand, sum(parts)))
    return np.array(months)


def sam_bills(problem, record):
    """Likewise, by SAM. Its reader knows neither the older name of the fixed charge, nor that a ratchet
    never lowers the month's own peak, so it is told both.
    """
    with contextlib.redirect_stdout(io.StringIO()):
        rates = URDBv8_to_ElectricityRates(copy.deepcopy(record))
    rates.setdefault("ur_monthly_fixed_charge", record.get("fixedmonthlycharge", 0))
    if rates["ur_enable_billing_demand"]:
        shares = rates["ur_billing_demand_lookback_percentages"]
        rates["ur_billing_demand_lookback_percentages"] = [[share, 1] for share, _ in shares]
        rates["ur_yearzero_usage_peaks"] = [0] * 12
    rates["ur_metering_option"] = MONEY_CREDITS if problem.tariff.net_metering else NET_BILLING
    if problem.tariff.net_metering:  # export earns the price of import
        rates["ur_ec_tou_mat"] = [(*row[:5], row[4]) for row in rates["ur_ec_tou_mat"]]
    model = Utilityrate5.new()
    load_kw, pv_kw = (kwh.ravel() / problem.step_hours for kwh in (problem.site.load, problem.site.pv))
    model.assign(
        {
            "ElectricityRates": rates | {"rate_escalation": [0]},
            "Lifetime": {"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0},
            "Load": {"load": load_kw.tolist()},
            "SystemOutput": {"gen": pv_kw.tolist(), "degradation": [0]},
        }
    )
    model.execute(0)
    out = model.Outputs
    demand = np.add(out.charge_w_sys_dc_fixed_ym[1], out.charge_w_sys_dc_tou_ym[1])
    return np.transpose([demand, out.utility_bill_w_sys_ym[1]])
