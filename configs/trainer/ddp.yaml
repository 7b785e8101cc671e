# One process for each device, with gradients averaged between them.
defaults: [default]

accelerator: gpu
devices: auto
