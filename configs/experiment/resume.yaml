# @package _global_
defaults:
  - override /data: resume

model:
  cell: gru

trainer:
  optimizer: soap
  adversarial: 0.1
  max_epochs: 16
