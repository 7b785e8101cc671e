# @package _global_
# The widely copied character BiLSTM-CRF, with none of nerkit's additions. See docs/benchmarks.md.
defaults:
  - override /data: msra

model:
  scheme: BIO
  embedding_size: 300
  hidden_size: 300
  dropout: 0.5
  min_count: 2  # characters seen once train the unknown one
  bigram_size: 0
  shape_size: 0
  word_dropout: 0.0
  mention_swap: 0.0

trainer:
  batch_sentences: 64
  learning_rate: 1.0e-3
  embedding_rate: 1.0
  averaging: 0.0
  schedule: constant
  warmup: 0.0
  weight_decay: 0.0
  gradient_clip_val: 5.0
  max_epochs: 25
  patience: null
