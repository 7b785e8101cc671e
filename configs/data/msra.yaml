# Chinese news NER. Research only: put it under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: msra
train: msra_train_bio
dev: null  # held out of train
test: msra_test_bio
task: ner
