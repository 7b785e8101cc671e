# Chinese résumé NER. Downloaded on first use.
defaults: [default]

corpus: resume
train: train.char.bmes
dev: dev.char.bmes
test: test.char.bmes
task: ner
