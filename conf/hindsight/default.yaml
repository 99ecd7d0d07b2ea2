# Hindsight bounds the first scenarios of each kind, and policies are scored on those.
n_true: 100
n_white_noise: 10
