# @package _global_
# A first look: the fast solver, few scenarios, no training.
defaults:
  - override /solver: fast
  - override /hindsight: none

policies: [no_battery, time_of_use, price, adaptive]
scenarios:
  n_true: 100
  n_white_noise: 20
