# @package _global_
defaults:
  - override /data: resume

trainer:
  adversarial: 0.05
  max_epochs: 16
