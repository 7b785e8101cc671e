# @package _global_
defaults:
  - override /data: conll2003

model:
  # Each tokenizer keeps other names whole, and the uncased one reads headlines.
  static_vectors:
    - FacebookAI/roberta-base
    - google-bert/bert-base-multilingual-cased
    - google-bert/bert-base-uncased
  static_size: 160
  embedding_size: 50
  char_size: 120
  word_dropout: 6.0
  mention_swap: 0.25

trainer:
  optimizer: soap
  adversarial: 0.03
  learning_rate: 0.004
  max_epochs: 28
