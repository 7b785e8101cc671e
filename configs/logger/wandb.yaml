name: wandb
options:  # for Lightning's WandbLogger
  project: nerkit
  offline: false
