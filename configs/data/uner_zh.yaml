# Universal NER, Chinese, by words. Downloaded on first use.
defaults: [default]

corpus: uner-zh
train: zh_gsdsimp-ud-train.iob2
dev: zh_gsdsimp-ud-dev.iob2
test: zh_gsdsimp-ud-test.iob2
task: ner
