# The fields of longcycle.envs.Battery.
sizes_kwh: null # null: 100, 200, ... 1500 on a bundled site; fifteen sizes to suit a file or a scaled site
charge_efficiency: 0.95
discharge_efficiency: 0.95
c_rate: 0.25 # power limit, as a share of the capacity per hour; of a list, the run takes the one that pays best
power_kw: null # a further power limit, the same for every size
usable_fraction: 0.8
lifetime_throughput: 4000.0 # kWh in or out, for each kWh of capacity
calendar_life_years: null # an idle battery dies in this time
fixed_cost: 0.0 # for each installation
salvage_per_kwh: 0.0 # value of unworn capacity at the horizon
installed_kwh: 0.0 # the battery in place on day 0,
installed_health: 1.0 # and the share of its health that is left
end_of_life_capacity: 1.0 # share of the capacity that is left when the health is gone
fade_exponent: 1.0 # the capacity lost goes as this power of the share of health that is gone
cost_per_kw: 0.0 # for each kW of the power limit, on top of the price per kWh
incentive: 0.0 # share of each purchase that someone else pays
upkeep_per_kwh_year: 0.0
reserve: 0.0 # share of the usable energy that is kept for outages
warranty: # as it is written: so many cycles or years, to so much capacity. It replaces the ageing above.
  cycles: null
  years: null
  capacity: null # such as 0.7
