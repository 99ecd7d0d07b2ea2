# @package _global_
# Every agent, trained for longer and with three seeds. docs/reinforcement-learning.md has the results.
defaults:
  - override /hindsight: none

policies: [no_battery, time_of_use, price, ppo, sac, dqn, ppo_daily, ppo_raw]
scenarios:
  n_true: 200

policy:
  ppo:
    seeds: [0, 1, 2]
    training: {steps: 2000000, checks: 10}
  sac:
    seeds: [0, 1, 2]
    training: {steps: 500000, checks: 10}
  dqn:
    seeds: [0, 1, 2]
    training: {steps: 1200000, checks: 10}
  ppo_daily:
    seeds: [0, 1, 2]
    training: {steps: 1200000, checks: 10}
  ppo_raw:
    seeds: [0, 1, 2]
    training: {steps: 2000000, checks: 10}
