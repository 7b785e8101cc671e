# @package _global_
defaults:
  - override /data: conll2003
  - override /model: transformer_crf

model:
  encoder: FacebookAI/roberta-base
  frozen_layers: 4

trainer:
  max_epochs: 2
  batch_tokens: 1024
  warmup: 0.1
