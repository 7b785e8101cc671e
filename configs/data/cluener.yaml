# Chinese fine-grained NER: 1,343 texts of CLUENER, under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: cluener
train: dev.json  # a trial size; with the whole corpus, data.train=train.json data.test=dev.json
dev: null  # held out of train
test: null
task: ner
