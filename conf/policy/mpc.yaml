mpc:
  _target_: longcycle.policies.mpc
  n_true: 200
  n_white_noise: 20
  forecaster: autoregressive # or persistence, or perfect, which sees ahead
  horizon: 48 # half hours
