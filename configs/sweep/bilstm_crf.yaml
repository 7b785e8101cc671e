# Settings that matter for words and for characters alike.
defaults: [default]

space:
  trainer.learning_rate: tag(log, interval(0.0015, 0.012))
  trainer.weight_decay: tag(log, interval(0.001, 0.2))
  model.dropout: interval(0.25, 0.65)
  model.word_dropout: tag(log, interval(0.25, 8.0))
  model.mention_swap: interval(0.0, 0.8)
  model.hidden_size: range(64, 257, 32)
  model.embedding_size: range(50, 201, 50)
