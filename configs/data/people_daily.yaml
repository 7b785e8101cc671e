# Chinese word segmentation. Research only: put it under NERKIT_DATA (see data/README.md).
defaults: [default]

corpus: people-daily
train: 199801.txt
dev: null  # held out of train
test: ../pku/pku_test_gold.utf8
task: seg
