# Hindsight bounds the first scenarios of each kind, and policies are scored on those.
n_true: 24
n_white_noise: 4
