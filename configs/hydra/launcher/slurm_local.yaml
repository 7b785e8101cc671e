# The same jobs as processes of this machine: a rehearsal for hydra/launcher=slurm.
defaults: [submitit_local]

timeout_min: 1440  # all jobs start at once, so this includes the wait for a core or a GPU
