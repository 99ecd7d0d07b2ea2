mpc:
  _target_: longcycle.policies.mpc
  n_true: auto # 200, or 40 with demand charges
  n_markov: auto # likewise
  n_white_noise: auto # 20, or 4
  forecaster: autoregressive # or persistence, or perfect, which sees ahead
  horizon: 48 # half hours
