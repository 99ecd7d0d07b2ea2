# @package _global_
# Your own meter file. The keys are those of longcycle.envs.read_meter; null leaves one to the file.
site:
  path: ???
  load: null
  pv: null
  unit: null
  scale: 1.0 # multiplies load and solar output

# A decision needs no trained agent.
policies: [no_battery, self_consumption, time_of_use]
