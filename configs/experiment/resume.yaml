# @package _global_
defaults:
  - override /data: resume

trainer:
  optimizer: soap
  adversarial: 0.1
  max_epochs: 32
