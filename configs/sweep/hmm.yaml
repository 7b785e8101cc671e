defaults: [default]

space:
  model.smoothing: tag(log, interval(0.01, 3.0))
  model.suffix_length: range(1, 7)
