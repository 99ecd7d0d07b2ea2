# Your own meter file. The keys are those of longcycle.envs.read_meter; null leaves one to the file.
path: ???
load: null # columns, by name or by number from 1; A+B adds, A-B subtracts, none says that there is none
pv: null
unit: null # W, kW or MW for mean power; Wh, kWh or MWh for energy
grid_import: null
grid_export: null
battery_charge: null # of a battery in place, which is taken out of the record
battery_discharge: null
pv_path: null # solar output in a second file
pv_unit: null
cumulative: null # whether energy is a running counter
time: null
date_order: null # dmy, mdy or ymd
label: null # whether a time marks the start or the end of its interval
timezone: null
file_timezone: null
decimal: null # point or comma
meter: null
sheet: null
encoding: null
start: null # the first row's date, in a file without dates
step: null # minutes, in a file without times
pv_timezone: null
pv_typical: null # whether the solar file stands for any year
scale: 1.0 # multiplies load and solar output
