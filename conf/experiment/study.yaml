# @package _global_
# A real decision: a battery with a typical warranty, at installed prices, tested on weeks that they were not fitted on. See docs/your-site.md.
defaults:
  - override /battery: warranty
  - override /battery_price: installed
  - override /hindsight: none

study: true
battery:
  c_rate: [1.0, 0.5, 0.25] # one, two and four hours
scenarios:
  n_true: 500
  n_white_noise: 0
