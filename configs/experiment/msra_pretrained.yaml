# @package _global_
defaults:
  - override /data: msra

model:
  static_vectors: google-bert/bert-base-multilingual-cased
  static_size: 96
  # Its words with their parts of speech. Sentences that share text with dev or test are left out.
  lexicon_corpus: people-daily/199801.txt

trainer:
  max_epochs: 8
