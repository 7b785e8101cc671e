# @package _global_
defaults:
  - override /data: msra

data:
  dev_share: 0.02

model:
  hidden_size: 160
  dropout: 0.45

trainer:
  optimizer: soap
  adversarial: 0.05
  skip_empty: 0.6  # a third of the characters are in sentences with no entity
  max_epochs: 13
