# nerkit train -m hydra/launcher=slurm trainer=gpu hydra.launcher.partition=NAME seed=0,1,2
defaults: [submitit_slurm]

timeout_min: 240
max_num_timeout: 5  # a job that runs out of time is queued again, and goes on from its checkpoint
gpus_per_node: 1
cpus_per_task: 4
mem_gb: 16
array_parallelism: 16
