# A battery that just honours a typical warranty: 70 % of its capacity after ten years, at one cycle a day.
# docs/configuration.md gives the source. These figures are what battery.warranty.years=10 makes of the default.
defaults:
  - default
  - _self_

lifetime_throughput: 11680.0 # 3,650 cycles of the usable part take half its health,
calendar_life_years: 20.0 # and ten years take the other half
end_of_life_capacity: 0.7
fade_exponent: 1.0
