n_true: 0
n_markov: 0
n_white_noise: 0
n_bound: 0
