# Hindsight bounds the first scenarios of each kind, and policies are scored on those.
n_true: auto # null: all; auto: 100, or 10 with demand charges
n_markov: auto # likewise
n_white_noise: auto # auto: 10, or 0 with demand charges
# Scenarios of loads for the bound that is told them, but not the battery prices.
n_bound: null # null: 3, or 0 with demand charges, in a study, or where n_true is 0
