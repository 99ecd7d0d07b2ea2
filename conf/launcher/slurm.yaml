# @package _global_
# One SLURM array task for each job. Needs the extra [slurm].
defaults:
  - override /hydra/launcher: submitit_slurm

hydra:
  launcher:
    cpus_per_task: 4
    mem_gb: 4
    timeout_min: 120
    max_num_timeout: 3 # a job that is queued again goes on from its last finished policy
