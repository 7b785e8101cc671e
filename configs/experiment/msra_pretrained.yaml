# @package _global_
defaults:
  - msra

model:
  static_vectors: google-bert/bert-base-chinese
  static_size: 128
  # Its words with their parts of speech. Sentences that share text with dev or test are left out.
  lexicon_corpus: people-daily/199801.txt

trainer:
  adversarial: 0.02  # a share of a token vector's length, which these inputs add to
  max_epochs: 10
