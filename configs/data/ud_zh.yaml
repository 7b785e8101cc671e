# Chinese POS: 500 sentences of Universal Dependencies, under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: ud-zh
train: zh_gsdsimp-ud-dev.conllu  # a trial size; name the treebank's train file if you have it
dev: null  # held out of train
test: null
task: pos
