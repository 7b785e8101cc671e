# @package _global_
# CRF++'s chunking example, as `crf_learn -f 3 -c 1` trains it. See docs/classical.md.
defaults:
  - override /model: feature_crf
  - override /data: conll2000

data:
  dev_share: 0  # the published figures train on every sentence

model:
  scheme: BIO
  constrained: false
  cutoff: 3
  cost: 1.0
  prune: 0.0
  tolerance: 5.0e-5
  template:
    # Words, and pairs of words
    - "Uw-2:%x[-2,0]"
    - "Uw-1:%x[-1,0]"
    - "Uw0:%x[0,0]"
    - "Uw1:%x[1,0]"
    - "Uw2:%x[2,0]"
    - "Uww-1:%x[-1,0]/%x[0,0]"
    - "Uww0:%x[0,0]/%x[1,0]"
    # Parts of speech, their pairs and their triples
    - "Up-2:%x[-2,1]"
    - "Up-1:%x[-1,1]"
    - "Up0:%x[0,1]"
    - "Up1:%x[1,1]"
    - "Up2:%x[2,1]"
    - "Upp-2:%x[-2,1]/%x[-1,1]"
    - "Upp-1:%x[-1,1]/%x[0,1]"
    - "Upp0:%x[0,1]/%x[1,1]"
    - "Upp1:%x[1,1]/%x[2,1]"
    - "Uppp-2:%x[-2,1]/%x[-1,1]/%x[0,1]"
    - "Uppp-1:%x[-1,1]/%x[0,1]/%x[1,1]"
    - "Uppp0:%x[0,1]/%x[1,1]/%x[2,1]"
    # Pairs of neighbouring tags
    - "B"
