# English chunking from words and POS. Research only: put it under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: conll2000
train: train.txt
dev: null  # held out of train
test: test.txt
task: ner
