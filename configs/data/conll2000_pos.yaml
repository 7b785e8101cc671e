# English POS from the words alone. Research only: put it under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: conll2000
train: train.txt
dev: null  # held out of train
test: test.txt
task: pos
tag_column: 2
feature_columns: []
