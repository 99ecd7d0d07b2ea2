# @package _global_
# Jobs side by side on this machine, sharing its cores. Needs the extra [joblib].
defaults:
  - override /hydra/launcher: joblib

hydra:
  launcher:
    n_jobs: ${longcycle_cores:}
    batch_size: 1
