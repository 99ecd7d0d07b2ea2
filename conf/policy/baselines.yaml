# A policy is `_target_`, a function or class that makes it, and that target's keyword arguments.
# The run also passes problem, settings, seed, log_dir and progress to a target that names them.
# These keys are the run's own, and optional:
#   n_true, n_markov, n_white_noise: at most this many scenarios
#   seeds: make the policy once with each of these seeds, and report their mean and spread
#   reuse: whether finished results may be taken over; true for built-in targets, else false
no_battery:
  _target_: longcycle.policies.no_battery
self_consumption:
  _target_: longcycle.policies.self_consumption
time_of_use:
  _target_: longcycle.policies.time_of_use
cma_rule: # a rule of 30 weights, tuned by CMA-ES on so many steps
  _target_: longcycle.policies.cma_rule
  steps: 2000000000
peak_shaving: # for tariffs with demand charges
  _target_: longcycle.policies.peak_shaving
