# @package _global_
# experiment=conll2003 with no CRF, to show what that adds.
defaults:
  - override /data: conll2003
  - override /model: bilstm_softmax
