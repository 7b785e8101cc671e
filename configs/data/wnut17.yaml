# English social-media NER. Downloaded on first use.
defaults: [default]

corpus: wnut17
train: wnut17train.conll
dev: emerging.dev.conll
test: emerging.test.annotated
task: ner
