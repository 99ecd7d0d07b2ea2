# @package _global_
# The paper's case study, written to paper.html and paper.json. docs/paper.md has the results.
defaults:
  - override /solver: paper
  - override /hindsight: none

policies: [no_battery, price, resource]
battery:
  sizes_kwh: [100, 200, 300, 400, 500, 600, 700, 800, 900, 1000, 1100, 1200, 1300, 1400, 1500] # on any site
scenarios:
  n_true: 1000
  n_white_noise: 100
after_run: longcycle.experiments._paper.write_paper
