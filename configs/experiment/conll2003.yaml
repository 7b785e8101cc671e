# @package _global_
defaults:
  - override /data: conll2003

trainer:
  adversarial: 0.05
