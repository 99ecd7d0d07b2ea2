# @package _global_
# Rehearse a SLURM sweep on this machine. Needs the extra [slurm].
defaults:
  - override /hydra/launcher: submitit_local

hydra:
  launcher:
    cpus_per_task: 1
    timeout_min: 120
  sweeper:
    max_batch_size: ${longcycle_cores:} # this launcher starts a whole batch at once
