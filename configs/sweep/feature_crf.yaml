defaults: [default]

prune: false  # early iterations of L-BFGS say little of where it ends
space:
  model.cost: tag(log, interval(0.3, 300))
  model.all_tags_from: tag(log, int(interval(1, 100)))
  model.cutoff: range(1, 3)
