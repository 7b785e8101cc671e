# English news NER. Research only: put it under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: conll2003
train: eng.train
dev: eng.testa
test: eng.testb
task: ner
feature_columns: []  # words alone, so that the model tags raw text; [2, 3] adds POS and chunks
