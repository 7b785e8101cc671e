# How `nerkit sweep` searches. See docs/sweeps.md.
trials: 20             # in the whole study, whichever workers run them; raise it to search on
jobs: 1                # trials that this command runs side by side
seeds: 1               # runs for each trial, from `seed` up; their mean dev score counts
storage: null          # a database URL, for several machines; null: study.db in output_dir
baseline: true         # the first trial is the run with nothing changed
prune: true            # stop a trial whose best dev score is under the median at that epoch
prune_after_trials: 4  # finished trials before any is pruned
prune_after_epochs: 6  # no trial is pruned before this epoch
space: {}              # setting: range, in Hydra's grammar
